//! The printed warm-up, against the pasted lines on the true heater.

use paretune_host_tests::field::Machine;
use paretune_host_tests::heater::{BED, BOILER, Body, HOTEND, Heater, KETTLE};
use paretune_host_tests::random::Random;
use serde_json::Value;

use crate::laws::Pasted;
use crate::{SAMPLE, assert_near, csv, number, paretune, read, run, thermostat_log, tune_log};

/// Flags for each target, and for Arduino at the tick that suits noise least.
const TARGETS: [&str; 7] =
    ["arduino", "arduino --sample-time 0.1", "klipper", "marlin", "esphome", "pid-crate", "cmsis"];

/// The overshoot, and the mean error over the last quarter.
fn warm_up(heater: Heater, pasted: &Pasted, duration: f64) -> (f64, f64) {
    // Finer than the tick, so that the delay is right.
    let parts = (pasted.tick / heater.tick).ceil();
    let heater = Heater { tick: pasted.tick / parts, ..heater };
    let (mut body, mut random, mut control) =
        (Body::new(heater), Random::new(9), pasted.start(0.0));
    let tick = |_| {
        let input = control(heater.setpoint, read(&body, &mut random));
        (0..parts as usize).for_each(|_| body.advance(input, heater.tick));
        body.sensed() - heater.setpoint
    };
    let errors: Vec<f64> = (0..(duration / pasted.tick) as usize).map(tick).collect();
    let end = &errors[3 * errors.len() / 4..];
    (errors.iter().copied().fold(0.0, f64::max), end.iter().sum::<f64>() / end.len() as f64)
}

/// How far the printed overshoot is off, as a share of 1 °C or a fifth of itself. The loop must settle.
fn miss(heater: Heater, pasted: &Pasted, printed: &Value) -> f64 {
    let settled = printed["settling_time"].as_f64();
    let settled = settled.unwrap_or_else(|| panic!("{heater:?} {} {printed}", pasted.lines));
    let (overshoot, error) = warm_up(heater, pasted, 3.0 * settled + 60.0 * heater.lesser_times());
    assert!(error.abs() < 0.5, "{heater:?} ends {error} off under {}", pasted.lines);
    let promised = number(printed, "/overshoot");
    (overshoot - promised).abs() / (0.2 * promised).max(1.0)
}

/// A usual heater, with each size and time up to 1.6 times as large or as small.
fn varied(usual: Heater, random: &mut Random) -> Heater {
    let mut vary = |value: f64| value * random.log_uniform(1.0 / 1.6, 1.6);
    let (mass, loss, noise) = (vary(usual.mass), vary(usual.loss), vary(usual.noise));
    let rise = (usual.setpoint - usual.ambient).min(0.8 * usual.power / loss);
    Heater {
        mass,
        loss,
        noise,
        lags: usual.lags.map(&mut vary),
        delay: vary(usual.delay),
        setpoint: (usual.ambient + rise * random.uniform(0.7, 1.0)).round(),
        window: 0.0,
        ..usual
    }
}

fn population_warms_up_as_printed(of_each_kind: usize, seed: u64) {
    let mut random = Random::new(seed);
    let kinds = [HOTEND, BED, BOILER, KETTLE].repeat(of_each_kind);
    let heaters: Vec<Heater> = kinds.into_iter().map(|usual| varied(usual, &mut random)).collect();
    let logs: Vec<String> = heaters.iter().map(|heater| thermostat_log(*heater, 1.0)).collect();
    for target in TARGETS {
        let flags = format!("--input-range 0,255 --for {target}");
        let of_one = |(heater, log): (&Heater, &String)| {
            let result = tune_log(log, &flags.split(' ').collect::<Vec<_>>()).json();
            assert_eq!(result["warm_up"]["setpoint"], heater.setpoint);
            let mut pasted = Pasted::of(&result, 255.0);
            pasted.is_rounded = true;
            miss(*heater, &pasted, &result["warm_up"])
        };
        let mut misses: Vec<f64> = heaters.iter().zip(&logs).map(of_one).collect();
        misses.sort_by(f64::total_cmp);
        let (median, worst) = (misses[misses.len() / 2], misses[misses.len() - 1]);
        println!(
            "{target}: off by {median:.2} of what is allowed in the median, {worst:.2} at worst"
        );
        assert!(worst <= 1.0, "{target}: {misses:?}");
    }
}

#[test]
fn each_target_warms_up_as_printed() {
    population_warms_up_as_printed(1, 1);
}

#[test]
#[ignore = "a large population"]
fn many_heaters_warm_up_as_printed() {
    population_warms_up_as_printed(15, 2);
}

#[test]
fn arduinos_other_mode_warms_up_as_printed() {
    let boiler = Heater { window: 0.0, setpoint: 70.0, ..BOILER };
    let run = tune_log(thermostat_log(boiler, 1.0), &["--for", "arduino"]);
    let result = run.assert_warns("P_ON_M in place of P_ON_E avoids that").json();
    let mut pasted = Pasted::of(&result, 255.0);
    pasted.lines = pasted.lines.replace("P_ON_E", "P_ON_M");
    assert!(miss(boiler, &pasted, &result["warm_up_on_measurement"]) <= 1.0);
}

#[test]
fn noise_does_not_lift_a_low_set_point_that_the_log_never_named() {
    let sample = Heater {
        power: 90.0,
        mass: 120.0,
        loss: 1.0,
        lags: [15.0, 1e-6],
        delay: 6.0,
        ambient: 21.0,
        start: 21.0,
        resolution: 0.25,
        setpoint: 35.0,
        ..HOTEND
    };
    for tick in [&[][..], &["--sample-time", "0.1"]] {
        let arguments = [&["tune", SAMPLE, "--json", "--for", "arduino"], tick].concat();
        let pasted = Pasted::of(&paretune(&arguments, b"").json(), 100.0);
        // The sample's heater is driven in per cent.
        let (_, error) = warm_up(Heater { power: sample.power * 2.55, ..sample }, &pasted, 2000.0);
        assert!(error.abs() < sample.resolution, "{error} {}", pasted.lines);
    }
}

#[test]
fn esphomes_integral_limit_cuts_the_overshoot_and_bears_a_fan() {
    let boiler = Heater { window: 0.0, ..BOILER };
    let flags = ["--for", "esphome", "--input-range", "0,255"];
    let result = tune_log(thermostat_log(boiler, 1.0), &flags).json();
    let mut pasted = Pasted::of(&result, 255.0);
    let (limited, _) = warm_up(boiler, &pasted, 2000.0);
    let (_, error) = warm_up(Heater { loss: 1.6 * boiler.loss, ..boiler }, &pasted, 2000.0);
    pasted.lines = pasted.lines.replace("max_integral:", "max_integral: 1.0 #");
    assert!(limited < 0.5 * warm_up(boiler, &pasted, 2000.0).0 && error.abs() < 0.5, "{error}");
}

#[test]
fn gains_that_noise_upsets_are_shown_not_to_settle() {
    let flags = "--for arduino --sample-time 0.1 --setpoint 35 --current 12,0.2,135 --json";
    let arguments = ["tune", SAMPLE].into_iter().chain(flags.split(' '));
    let result = paretune(&arguments.collect::<Vec<_>>(), b"").json();
    let current = &result["yardsticks"][0]["warm_up"];
    assert!(current["settling_time"].is_null() && number(current, "/final_output") > 36.0);
    assert!(result["warm_up"]["settling_time"].is_number());
}

#[test]
fn a_stall_at_the_edge_of_marlins_range_is_foretold_with_its_cure() {
    let sluggish = Heater { mass: 16.0, loss: 0.133, lags: [4.0, 6.0], delay: 5.0, ..HOTEND };
    let run =
        tune_log(thermostat_log(sluggish, 1.0), &["--for", "marlin", "--input-range", "0,255"]);
    let (result, cure) = (run.json(), run.stderr.split_once("It does with ").unwrap().1);
    let mut pasted = Pasted::of(&result, 255.0);
    let stalled = sluggish.setpoint + warm_up(sluggish, &pasted, 3000.0).1;
    assert!(stalled < 195.0 && (stalled - number(&result, "/warm_up/final_output")).abs() < 1.0);
    pasted.lines = cure.to_owned();
    assert!(warm_up(sluggish, &pasted, 3000.0).1.abs() < 0.5);
}

#[test]
fn a_cooler_mirrors_a_heater() {
    for target in ["", " --for arduino", " --for esphome", " --for pid-crate"] {
        let [heater, cooler] = ["2 --setpoint 50", "-2 --setpoint -50"].map(|plant| {
            let rest = "--lag 90 --lag 9 --delay 3 --input-range 0,100 --sample-time 1 --json";
            run(&format!("tune --gain {plant} {rest}{target}")).json()
        });
        for key in ["/warm_up/overshoot", "/warm_up/settling_time"] {
            assert!((number(&cooler, key) - number(&heater, key)).abs() <= 1.0, "{target} {key}");
        }
        if target.ends_with("esphome") {
            assert_near(number(&cooler, "/target/min_integral"), -0.5, 1e-6);
            assert_near(number(&heater, "/target/max_integral"), 0.5, 1e-6);
        }
    }
}

#[test]
fn the_set_point_is_the_flags_or_the_logs_or_where_the_log_works() {
    let setpoint =
        |log: &str, flags: &[&str]| number(&tune_log(log, flags).json(), "/warm_up/setpoint");
    let rows = crate::pulse(&crate::heater(0.9), 40.0);
    let named =
        crate::lines(&rows, |[t, u, y]| format!("{t},{u},{y},{}", if u > 0.0 { 45 } else { 0 }));
    let named = format!("time,heater,temp,Set point\n{named}");
    assert_eq!([setpoint(&named, &[]), setpoint(&named, &["--setpoint", "33"])], [45.0, 33.0]);
    let highest = rows.iter().map(|row| row[2]).fold(0.0, f64::max);
    assert!((25.0..highest).contains(&setpoint(&csv("t,u,y", &rows), &[])));
}

#[test]
fn a_moving_start_lengthens_the_move_and_never_shortens_it() {
    for (start, from) in [(90.0, HOTEND.ambient), (0.0, 0.0)] {
        let result = tune_log(thermostat_log(Heater { start, ..HOTEND }, 1.0), &[]).json();
        assert!((number(&result, "/warm_up/from") - from).abs() < 2.0, "{}", result["warm_up"]);
    }
}

#[test]
fn a_warm_up_that_cannot_be_is_refused_with_its_cause() {
    let heater = "tune --gain 2 --lag 90 --delay 3 --sample-time 1";
    assert!(run(&format!("{heater} --input-range 0,10 --json")).json()["warm_up"].is_null());
    run(&format!("{heater} --setpoint 5")).assert_refused(&["--input-range"]);
    for setpoint in ["25", "-5", "0", "1e300"] {
        run(&format!("{heater} --input-range 0,10 --setpoint {setpoint}"))
            .assert_refused(&["0 to 10"]);
    }
    run("tune --numerator 1 --denominator 1,-1 --delay 0.1 --input-range -1,1 --setpoint 0.1")
        .assert_refused(&["does not rest"]);
    run("tune --gain 2 --lag 90 --delay 3 --sample-time 1e-5 --input-range 0,10 --setpoint 5")
        .assert_warns("too many ticks");
}
