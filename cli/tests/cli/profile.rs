//! The `Profile` that is printed, read back from the report and run on the true plant.

use paretune::tune::{Controller, Gains, Profile, Reaction};
use paretune_host_tests::field::Machine;
use paretune_host_tests::heater::{BED, BOILER, Body, HOTEND, Heater};
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::{
    assert_near, clean, csv, gains, heater, number, paretune, read, record, run, thermostat_log,
    tune_log,
};

/// As a compiler would read the report's Rust.
fn pasted(report: &str) -> Profile {
    let rust = report.split_once("const GAINS").unwrap().1;
    let after = |label: &str| -> Option<f32> {
        let literal = rust.split_once(label)?.1.split([',', ' ', ')']).next()?;
        assert!(literal.contains(['.', 'e']), "{literal} is no float");
        Some(literal.parse().unwrap())
    };
    let field = |name: &str| after(&format!(" {name}: ")).unwrap();
    let [kp, ki, kd, filter_time, setpoint_weight] =
        ["kp", "ki", "kd", "filter_time", "setpoint_weight"].map(field);
    assert!(rust.contains("Profile = paretune::tune::Profile::new(GAINS)"));
    let mut profile = Profile::new(Gains { kp, ki, kd, filter_time, setpoint_weight });
    if rust.contains(".with_reaction(paretune::tune::Reaction {") {
        let [slope, leak, delay] = ["slope", "leak", "delay"].map(field);
        profile = profile.with_reaction(Reaction { slope, leak, delay });
    }
    profile.rest_output = after(".with_rest_output(");
    assert_eq!(profile.validate(), Ok(()));
    profile
}

fn profile_of(log: &str, flags: &[&str]) -> Profile {
    pasted(&paretune(&[&["tune", "-"], flags].concat(), log.as_bytes()).stdout)
}

/// The input at which the profile's model stands still at this output, less the safe input.
fn holding_input(profile: &Profile, output: f64) -> f64 {
    let Reaction { slope, leak, .. } = profile.reaction.unwrap();
    f64::from(leak / slope) * (output - f64::from(profile.rest_output.unwrap()))
}

#[test]
fn the_pasted_profile_warms_the_true_heater_as_printed_with_no_fault() {
    for heater in [HOTEND, BED, BOILER] {
        let log = thermostat_log(heater, 1.0);
        let (profile, result) = (profile_of(&log, &[]), tune_log(&log, &[]).json());
        assert_eq!(profile.gains, gains(&result));
        assert_eq!(profile.rest_output, Some(number(&result, "/profile/rest_output") as f32));
        assert_eq!(
            profile.reaction.unwrap().leak,
            number(&result, "/profile/reaction/leak") as f32
        );
        assert!((number(&result, "/profile/rest_output") - heater.ambient).abs() < 0.5);

        let mut controller = Controller::new(heater.setup());
        controller.set_profile(profile).unwrap();
        let (mut body, mut random, mut overshoot) = (Body::new(heater), Random::new(4), 0f64);
        for _ in 0..(heater.duration / heater.tick) as usize {
            let input = controller.tick(read(&body, &mut random) as f32);
            body.advance(input.into(), heater.tick);
            assert_eq!(controller.fault(), None);
            overshoot = overshoot.max(body.sensed() - heater.setpoint);
        }
        let printed = number(&result, "/warm_up/overshoot");
        assert!((overshoot - printed).abs() <= (0.2 * printed).max(1.0), "{overshoot} {printed}");
        assert!(result["warm_up"]["fault"].is_null());
        assert!((body.sensed() - heater.setpoint).abs() < 0.5, "{}", body.sensed());
    }
}

#[test]
fn the_model_passes_through_the_input_that_holds_the_set_point() {
    let radiating = Heater { radiation: 2e-10, ..HOTEND };
    for (heater, draught) in [(HOTEND, 1.0), (BOILER, 1.0), (HOTEND, 1.4), (radiating, 1.0)] {
        let radiated = [heater.setpoint, heater.ambient].map(|at| (at + 273.15f64).powi(4));
        let watts = draught * heater.loss * (heater.setpoint - heater.ambient)
            + heater.radiation * (radiated[0] - radiated[1]);
        let profile = profile_of(&thermostat_log(heater, draught), &[]);
        assert_near(holding_input(&profile, heater.setpoint), 255.0 * watts / heater.power, 0.05);
    }
}

#[test]
fn the_output_at_rest_is_for_the_safe_input_that_the_report_names() {
    // The log rests at 20 under an input of 10.5, with a gain of 2.
    for (flags, safe, rest) in [
        (&[][..], "0.", -1.0),
        (&["--input-range", "-30,30"], "0.", -1.0),
        (&["--input-range", "4,30"], "4, the lowest.", 7.0),
    ] {
        let report = paretune(&[&["tune", "-"], flags].concat(), clean().as_bytes()).stdout;
        assert!(report.contains(&format!("a safe input of {safe}")), "{report}");
        assert!((pasted(&report).rest_output.unwrap() - rest).abs() < 0.3, "{report}");
    }
}

#[test]
fn what_is_not_known_is_left_out() {
    let parts = |profile: Profile| (profile.reaction.is_some(), profile.rest_output.is_some());
    let of_flags = |flags: &str| parts(pasted(&run(&format!("tune {flags} --delay 0.1")).stdout));
    assert_eq!(of_flags("--gain 2 --lag 5"), (true, false));
    assert_eq!(of_flags("--numerator 1 --denominator 1,0,0"), (false, false));

    let tank = Plant::with_lags(0.01, &[], 4.0).integrating();
    let mut rows = record(&tank, |time, _| [0.0, 20.0, 0.0, -10.0][time as usize / 40 % 4]);
    assert_eq!(parts(profile_of(&csv("t,u,y", &rows), &[])), (true, false));
    // With an outflow it drains under the safe input, which the small model cannot say.
    rows.iter_mut().for_each(|row| row[1] += 40.0);
    assert_eq!(parts(profile_of(&csv("t,u,y", &rows), &[])), (false, false));

    let (mut rows, mut random) = (crate::pulse(&heater(0.9), 40.0), Random::new(1));
    rows.iter_mut().for_each(|row| row[2] += 3.0 * random.normal());
    assert_eq!(parts(profile_of(&csv("t,u,y", &rows), &[])), (false, false));
}
