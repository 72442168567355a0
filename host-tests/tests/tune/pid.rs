use paretune::tune::{Failure, Field, Gains, Pid};
use paretune_host_tests::plant::Plant;

use crate::assert_near;

const WIDE: (f32, f32) = (-1e6, 1e6);

#[test]
fn each_term_matches_its_continuous_formula() {
    let gains = Gains { kp: 2.0, ki: 0.5, kd: 3.0, filter_time: 0.4, setpoint_weight: 0.25 };
    let mut pid = Pid::new(gains, 1e-3, WIDE).unwrap();
    let mut command = 0.0;
    for tick in 0..=1000 {
        command = pid.update(4.0, tick as f32 * 1e-3);
    }
    // A set point of 4 and an output of t, at t = 1.
    let expected =
        2.0 * (0.25 * 4.0 - 1.0) + 0.5 * (4.0 - 0.5) - 3.0 * (1.0 - (-1.0f64 / 0.4).exp());
    assert_near(command, expected, 3e-3);
}

#[test]
fn a_change_of_gains_makes_no_bump() {
    let mut pid = Pid::new(Gains::new(2.0, 0.1, 5.0), 0.01, WIDE).unwrap();
    let before = (0..500).map(|_| pid.update(10.0, 7.0)).last().unwrap();
    pid.set_gains(Gains { setpoint_weight: 0.3, ..Gains::new(40.0, 0.1, 90.0) }).unwrap();
    assert_near(pid.update(10.0, 7.0), before.into(), 1e-3);
}

#[test]
fn a_long_warm_up_does_not_wind_the_integral() {
    let mut oven = Plant::with_lags(1.0, &[2000.0], 10.0).sampled(1.0);
    let mut pid = Pid::new(Gains::new(60.0, 0.8, 0.0), 1.0, (0.0, 100.0)).unwrap();
    let (mut output, mut highest, mut saturated) = (0.0, 0.0f64, 0);
    for _ in 0..8000 {
        let command = pid.update(80.0, output as f32);
        saturated += u32::from(command == 100.0);
        output = oven.advance(command.into());
        highest = highest.max(output);
    }
    assert!(saturated > 3000 && highest < 80.5, "{saturated} {highest}");
    assert_near(output, 80.0, 1e-4);
}

#[test]
fn increments_below_the_rounding_of_the_integral_add_up() {
    let mut pid = Pid::new(Gains::new(0.0, 1e-3, 0.0), 1e-3, WIDE).unwrap();
    pid.reset(1000.0);
    assert_near((0..1_000_000).map(|_| pid.update(1.0, 0.0)).last().unwrap(), 1001.0, 1e-6);
}

#[test]
fn bad_gains_and_readings_change_nothing() {
    let gains = Gains::new(1.0, 1.0, 1.0);
    let mut pid = Pid::new(gains, 0.1, WIDE).unwrap();
    let command = pid.update(1.0, 0.0);
    let mut undisturbed = pid;
    for bad in [
        Gains::new(f32::NAN, 1.0, 0.0),
        Gains::new(1.0, -1.0, 0.0),
        Gains { filter_time: -1.0, ..gains },
    ] {
        assert_eq!(pid.set_gains(bad), Err(Failure::Invalid(Field::Gains)));
    }
    for bad in [f32::NAN, f32::INFINITY, f32::MAX] {
        assert_eq!(pid.update(1.0, bad), command);
    }
    assert_eq!(pid.update(1.0, 0.5), undisturbed.update(1.0, 0.5));
}
