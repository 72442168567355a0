//! The printed numbers under each target's own law, written here from its source.

use num_complex::Complex64;
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::laws::Pasted;
use crate::{SAMPLE, assert_near, csv, gains, heater, number, paretune, pulse, run, tune_log};

const FULL_SCALE: f64 = 80.0;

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
            let pasted = Pasted::of(&result, FULL_SCALE);
            let h = pasted.tick;
            // Around a held point, and small enough that no clamp acts and Klipper holds all back.
            let (held, size) = (0.5 * FULL_SCALE, 1e-3);
            let respond = |setpoint: f64, blip: f64| -> Vec<f64> {
                let (mut control, mut plant) = (pasted.start(held), plant.sampled(h));
                (0..40).for_each(|_| _ = control(0.0, 0.0));
                std::iter::successors(Some(blip), |y| {
                    Some(plant.advance(control(size * setpoint, size * y) - held) / size)
                })
                .take((800.0 / h) as usize)
                .collect()
            };
            let overshoot = respond(1.0, 0.0).into_iter().fold(0.0, f64::max) - 1.0;
            let printed = number(&result, "/scores/overshoot");
            // Klipper's hold varies with time: a mean delay only comes near it, and its loop has
            // no frequency response. So that is taken with the hold at its shortest and its mean.
            if target == "klipper" {
                let is_kept = (0.8 * printed..printed + 0.02).contains(&overshoot);
                assert!(is_kept, "{command}: {overshoot} {printed}");
                for lateness in [0.3, 1.35] {
                    let late = Plant { delay: plant.delay + lateness, ..plant.clone() };
                    assert!(judge(&late, &gains(&result), h).sensitivity < 1.62, "{command}");
                }
                continue;
            }
            assert!((overshoot - printed).abs() < 0.02, "{command}: {overshoot} {printed}");
            let noise = respond(0.0, 1.0);
            let at = |i: i32| {
                let shift = Complex64::from_polar(1.0, -std::f64::consts::PI * 0.97f64.powi(i));
                noise.iter().rev().fold(Complex64::ZERO, |sum, sample| sum * shift + sample).norm()
            };
            let peak = (0..300).map(at).fold(0.0, f64::max);
            assert!((1.45..1.62).contains(&peak), "{command}: {peak}");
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

/// The cells of the table's row that begins with this name.
fn row(report: &str, name: &str) -> Vec<f64> {
    let cells = report.lines().find_map(|line| line.trim_start().strip_prefix(name)).unwrap();
    cells.split_whitespace().take(3).map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn the_table_and_the_current_gains_are_in_the_targets_units() {
    let cases = [
        ("klipper", 300, "12,0.3,40"),
        ("marlin", 300, "12,0.3,40"),
        ("esphome", -300, "0.04,0.001,0.1"),
        ("arduino", -300, "0.04,0.001,0.1"),
        ("pid-crate", -300, "-0.04,-0.0005,-0.2"),
    ];
    for (target, gain, current) in cases {
        let tick =
            if ["esphome", "pid-crate"].contains(&target) { " --sample-time 0.5" } else { "" };
        let command = format!(
            "tune --gain {gain} --lag 125 --lag 5 --delay 2.5 --input-range 0,1 --for {target}{tick} --current {current}"
        );
        let (text, result) = (run(&command), run(&format!("{command} --json")).json());
        assert!(!text.stderr.contains("unstable"), "{command}: {}", text.stderr);
        let given = current.split(',').map(|gain| gain.parse().unwrap());
        let shown = [row(&text.stdout, "--current"), row(&text.stdout, "> balanced")].concat();
        for (shown, typed) in shown.into_iter().zip(given.chain(Pasted::of(&result, 1.0).gains)) {
            assert_near(shown, typed, 1e-3);
        }
        assert!(
            number(&result, "/scores/overshoot") < 0.26 || result["no_worse_than_from"] == true
        );
    }
}

#[test]
fn from_stays_in_the_plants_units() {
    let command = "tune --gain 300 --lag 125 --lag 5 --delay 2.5 --input-range 0,1 --for klipper";
    let report = run(&format!("{command} --from 0.04,0.001,0.1")).stdout;
    assert_near(row(&report, "--from")[1], 0.255, 1e-3);
    run(&format!("{command} --from 12,0.3,40")).assert_warns("use --current");
    run(&format!("{command} --from 1,1,1 --current 1,1,1")).assert_refused(&["--current"]);
    run("tune --gain 1 --delay 1 --current 1,1,1").assert_refused(&["--for"]);
    run(&format!("{command} --allow-trade-offs")).assert_refused(&["--from or --current"]);
}

#[test]
fn a_free_tick_is_chosen_and_a_given_one_kept() {
    // A slow plant, logged ten times a second through a coarse sensor.
    let (mut plant, mut rise) = (Plant::with_lags(0.9, &[600.0, 30.0], 15.0).sampled(0.1), 0.0f64);
    let mut random = Random::new(1);
    let row = |tick: u32| {
        let output = ((21.0 + rise + 0.05 * random.normal()) * 4.0).round() / 4.0;
        let input = if (500..9000).contains(&tick) { 60.0 } else { 0.0 };
        rise = plant.advance(input);
        [f64::from(tick) / 10.0, input, output]
    };
    let log = csv("t,heater (%),y", &(0..15_000).map(row).collect::<Vec<_>>());
    let chosen = tune_log(&log, &["--for", "arduino"]).json();
    let given = tune_log(&log, &["--for", "arduino", "--sample-time", "0.1"]).json();
    assert_eq!([&chosen, &given].map(|one| Pasted::of(one, 100.0).tick > 0.1), [true, false]);
    assert!(number(&chosen, "/scores/load_iae") < number(&given, "/scores/load_iae"));
    // Nothing shows that a sensor can be read faster than it was logged.
    for target in ["arduino", "esphome", "pid-crate"] {
        let result = paretune(&["tune", SAMPLE, "--for", target, "--json"], b"").json();
        assert!(number(&result, "/target/sample_time") >= 2.0);
    }
}

#[test]
fn a_tick_that_the_present_gains_or_the_target_may_not_have_is_said() {
    let bath = "tune --gain 0.3 --lag 600 --lag 30 --delay 15 --input-range 0,255";
    run(&format!("{bath} --for klipper --sample-time 2")).assert_warns("ticks every 0.3 s");
    assert!(!run(&format!("{bath} --for klipper")).stderr.contains("tick"));
    let sample = |flags: &str| {
        paretune(&["tune", SAMPLE].into_iter().chain(flags.split(' ')).collect::<Vec<_>>(), b"")
    };
    sample("--for arduino --current 5,0.05,10").assert_warns("judged at the chosen tick");
    assert!(!sample("--for arduino --current 5,0.05,10 --sample-time 1").stderr.contains("tick"));
}

#[test]
fn arduinos_limits_are_pasted_and_an_assumption_is_said() {
    let known = paretune(&["tune", SAMPLE, "--for", "arduino"], b"");
    assert!(
        known.stdout.contains("SetOutputLimits(0.0, 100.0)") && !known.stderr.contains("assumed")
    );
    let unknown = tune_log(csv("t,u,y", &pulse(&heater(0.9), 40.0)), &["--for", "arduino"]);
    assert!(
        unknown.assert_warns("assumed to run from 0 to 255").stdout.contains("Limits(0.0, 255.0)")
    );
}
