//! The lines to paste into another controller's firmware or configuration.

use crate::study::{PID_K1, SMOOTH_TIME, Target, Typed};
use crate::text::short;

/// Five digits with a point and no exponent, which G-code, YAML, C and Rust all read as a number.
fn decimal(number: f64) -> String {
    let rounded: f64 = format!("{number:.4e}").parse().unwrap_or(number);
    if rounded.fract() == 0.0 { format!("{:.1}", rounded + 0.0) } else { rounded.to_string() }
}

pub fn lines(Typed { target, gains, is_reverse }: &Typed, sample_time: f32) -> String {
    let ([kp, ki, kd], step) = (gains.map(decimal), short(sample_time));
    match target {
        Target::Arduino => format!(
            "pid.SetSampleTime({});\npid.SetControllerDirection({});\npid.SetTunings({kp}, {ki}, {kd}, P_ON_E);",
            (1e3 * sample_time).round().max(1.0),
            if *is_reverse { "REVERSE" } else { "DIRECT" }
        ),
        Target::Klipper => format!(
            "control: pid\npid_Kp: {kp}\npid_Ki: {ki}\npid_Kd: {kd}\nsmooth_time: {SMOOTH_TIME:?}"
        ),
        Target::Marlin => {
            format!("M301 P{kp} I{ki} D{kd} ; M304 for the bed; for PID_K1 {PID_K1}\nM500")
        }
        Target::Esphome => format!(
            "# For a sensor that reports every {step} s, and the actuator as {}\ncontrol_parameters:\n  kp: {kp}\n  ki: {ki}\n  kd: {kd}\n  derivative_averaging_samples: 1",
            if *is_reverse { "cool_output" } else { "heat_output" }
        ),
        Target::PidCrate => format!(
            "// Call next_control_output every {step} s. Leave p and d room beyond the output's limit.\npid.p({kp}, f32::MAX).i({ki}, limit).d({kd}, f32::MAX);"
        ),
        Target::Cmsis => format!(
            "/* Call arm_pid_f32 every {step} s. It has no anti-windup of its own. */\narm_pid_instance_f32 pid = {{.Kp = {kp}f, .Ki = {ki}f, .Kd = {kd}f}};\narm_pid_init_f32(&pid, 1);"
        ),
    }
}
