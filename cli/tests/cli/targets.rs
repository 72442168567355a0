//! The printed numbers under each target's own law, written here from its source.

use num_complex::Complex64;
use paretune_host_tests::plant::Plant;

use crate::{heater, number, run};

const FULL_SCALE: f64 = 80.0;

/// From the error and the reading to the input, without limits.
fn law(target: &str, [kp, ki, kd]: [f64; 3], h: f64) -> Box<dyn FnMut(f64, f64) -> f64> {
    let (mut sum, mut slope, mut last, mut errors) = (0.0, 0.0, 0.0, [0.0; 2]);
    match target {
        "arduino" | "esphome" => {
            let scale = if target == "arduino" { 1.0 } else { FULL_SCALE };
            Box::new(move |error, reading| {
                sum += ki * h * error;
                scale
                    * (kp * error + sum
                        - kd / h * (reading - std::mem::replace(&mut last, reading)))
            })
        }
        "klipper" => Box::new(move |error, reading| {
            slope = slope * (1.0 - h) + reading - std::mem::replace(&mut last, reading);
            sum += error * h;
            FULL_SCALE / 255.0 * (kp * error + ki * sum - kd * slope)
        }),
        "marlin" => Box::new(move |error, reading| {
            slope += 0.05 * (kd / h * (std::mem::replace(&mut last, reading) - reading) - slope);
            sum += error;
            FULL_SCALE / 255.0 * (kp * error + ki * h * sum + slope)
        }),
        "pid-crate" => {
            let mut pid = pid::Pid::new(0.0, f64::MAX);
            pid.p(kp, f64::MAX).i(ki, f64::MAX).d(kd, f64::MAX).next_control_output(0.0);
            Box::new(move |error, reading| {
                pid.setpoint(error + reading).next_control_output(reading).output
            })
        }
        _ => Box::new(move |error, _| {
            sum += (kp + ki + kd) * error - (kp + 2.0 * kd) * errors[0] + kd * errors[1];
            errors = [error, errors[0]];
            sum
        }),
    }
}

#[test]
fn each_target_is_robust_and_overshoots_as_printed() {
    let plants = [
        ("--gain 2.4 --lag 120 --lag 12 --delay 5", heater(2.4)),
        ("--gain 0.9 --lag 20 --delay 10", Plant::with_lags(0.9, &[20.0], 10.0)),
        (
            "--gain 0.02 --integrating --lag 3 --delay 2",
            Plant::with_lags(0.02, &[3.0], 2.0).integrating(),
        ),
    ];
    for target in ["arduino", "klipper", "marlin", "esphome", "pid-crate", "cmsis"] {
        for (flags, plant) in &plants {
            let tick = if ["arduino", "klipper", "marlin"].contains(&target) {
                ""
            } else {
                " --sample-time 0.5"
            };
            let command = format!("tune {flags} --for {target} --input-range 0,{FULL_SCALE}{tick}");
            let result = run(&format!("{command} --json")).json();
            let (typed, h) = (
                ["kp", "ki", "kd"].map(|name| number(&result, &format!("/target/{name}"))),
                number(&result, "/target/sample_time"),
            );
            let respond = |setpoint: f64, blip: f64| -> Vec<f64> {
                let (mut control, mut plant) = (law(target, typed, h), plant.sampled(h));
                std::iter::successors(Some(blip), |y| {
                    Some(plant.advance(control(setpoint - y, *y)))
                })
                .take((800.0 / h) as usize)
                .collect()
            };
            let overshoot = respond(1.0, 0.0).into_iter().fold(0.0, f64::max) - 1.0;
            let noise = respond(0.0, 1.0);
            let at = |i: i32| {
                let shift = Complex64::from_polar(1.0, -std::f64::consts::PI * 0.97f64.powi(i));
                noise.iter().rev().fold(Complex64::ZERO, |sum, sample| sum * shift + sample).norm()
            };
            let peak = (0..300).map(at).fold(0.0, f64::max);
            let printed = number(&result, "/scores/overshoot");
            assert!(
                (1.45..1.62).contains(&peak) && (overshoot - printed).abs() < 0.02,
                "{command}: {peak} {overshoot} {printed}"
            );
            let pasted: f64 = format!("{:.4e}", typed[1]).parse().unwrap();
            assert!(run(&command).stdout.contains(&pasted.to_string()));
        }
    }
}

#[test]
fn what_a_target_needs_or_cannot_do_is_said() {
    let cooler = "tune --gain -2 --lag 50 --delay 4";
    let text = run(&format!("{cooler} --for arduino")).stdout;
    assert!(text.contains("REVERSE") && !text.contains("SetTunings(-"));
    run(&format!("{cooler} --for klipper --input-range 0,1")).assert_refused(&["heaters"]);
    run("tune --gain 2 --lag 50 --delay 4 --for marlin").assert_refused(&["--input-range"]);
    run(&format!("{cooler} --for cmsis")).assert_refused(&["--sample-time"]);
    assert!(run(cooler).stdout.contains("need the printed set-point weight and filter"));
}
