//! The lines to paste into another controller's firmware or configuration.

use crate::study::{Firmware, PID_K1, Study, Target};
use crate::text::short;

/// Five digits with a point and no exponent, which G-code, YAML, C and Rust all read as a number.
fn decimal(number: f64) -> String {
    let rounded: f64 = format!("{number:.4e}").parse().unwrap_or(number);
    if rounded.fract() == 0.0 { format!("{:.1}", rounded + 0.0) } else { rounded.to_string() }
}

/// Marlin's command for the heater that the sensor's column names, and a remark if it names none.
fn marlin_command(study: &Study) -> (String, &'static str) {
    let Some(sensor) = study.measurements.first().map(|measurement| &measurement.log.output) else {
        return ("M301".to_owned(), "M304 for the bed; ");
    };
    let name = sensor.name.as_deref().unwrap_or("");
    let tool =
        name.strip_prefix("hotend ").and_then(|rest| rest.split(' ').next()?.parse::<u8>().ok());
    if sensor.mentions("bed heatbed") {
        ("M304".to_owned(), "")
    } else if sensor.mentions("chamber") {
        ("M309".to_owned(), "")
    } else if let Some(tool) = tool {
        (format!("M301 E{tool}"), "")
    } else {
        (
            "M301".to_owned(),
            if sensor.mentions("hotend extruder nozzle") { "" } else { "M304 for the bed; " },
        )
    }
}

pub fn lines(study: &Study, firmware: &Firmware) -> String {
    let [kp, ki, kd] = firmware.typed(&study.chosen().gains).map(decimal);
    let step = short(firmware.sample_time);
    let limits = firmware.actuator.limits.map(|(low, high)| [low, high].map(decimal));
    let clamp = limits.as_ref().map_or_else(String::new, |[low, high]| {
        format!(", and keep its output from {low} to {high}")
    });
    match firmware.target {
        Target::Arduino => format!(
            "pid.SetSampleTime({});\n{}pid.SetControllerDirection({});\npid.SetTunings({kp}, {ki}, {kd}, P_ON_E);",
            (1e3 * firmware.sample_time).round(),
            limits.map_or_else(String::new, |[low, high]| format!(
                "pid.SetOutputLimits({low}, {high});\n"
            )),
            if firmware.is_reverse { "REVERSE" } else { "DIRECT" }
        ),
        Target::Klipper => format!(
            "control: pid\npid_Kp: {kp}\npid_Ki: {ki}\npid_Kd: {kd}\nsmooth_time: {:?}",
            firmware.smooth_time
        ),
        Target::Marlin => {
            let (command, remark) = marlin_command(study);
            format!(
                "{command} P{kp} I{ki} D{kd} ; {remark}for PID_K1 {PID_K1} and PID_FUNCTIONAL_RANGE {}\nM500",
                firmware.functional_range
            )
        }
        Target::Esphome => {
            let [least, most] =
                firmware.typed_integral_limits().unwrap_or([-1.0, 1.0]).map(decimal);
            format!(
                "# For a sensor that reports every {step} s, and the actuator as {}\ncontrol_parameters:\n  kp: {kp}\n  ki: {ki}\n  kd: {kd}\n  # Widen these if it settles short of a further set point, or under a heavy load\n  min_integral: {least}\n  max_integral: {most}\n  derivative_averaging_samples: 1",
                if firmware.is_reverse { "cool_output" } else { "heat_output" }
            )
        }
        Target::PidCrate => format!(
            "// Call next_control_output every {step} s{clamp}.\npid.p({kp}, f32::MAX).i({ki}, {}).d({kd}, f32::MAX);",
            limits.map_or("limit".to_owned(), |_| decimal(firmware.integral_limits().1))
        ),
        Target::Cmsis => format!(
            "/* Call arm_pid_f32 every {step} s{clamp}. It has no anti-windup of its own. */\narm_pid_instance_f32 pid = {{.Kp = {kp}f, .Ki = {ki}f, .Kd = {kd}f}};\narm_pid_init_f32(&pid, 1);"
        ),
    }
}
