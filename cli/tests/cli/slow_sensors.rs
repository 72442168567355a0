//! Sensors that repeat their readings, and what only looks like one.

use paretune::tune::Model;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::population::{Grade, best_gains};
use paretune_host_tests::random::Random;

use crate::{assert_near, csv, gains, heater, number, paretune, pulse, record, tune_log};

const HEADER: &str = "time,heater (%),temperature";

/// The row whose reading a sensor with this many rows to a refresh still shows.
fn shown(row: f64, refresh: f64) -> usize {
    ((row / refresh).floor() * refresh).ceil().min(row) as usize
}

fn held(rows: &[[f64; 3]], refresh: f64) -> Vec<[f64; 3]> {
    rows.iter().map(|&[time, input, _]| [time, input, rows[shown(time, refresh)][2]]).collect()
}

/// The gains are those of the heater with the reading's mean age as further delay.
#[track_caller]
fn assert_tuned_for_the_heater(rows: &[[f64; 3]], refresh: f64) {
    let delay = 5.0 + 0.5 * (refresh - 1.0);
    let plant = Plant::with_lags(0.9, &[120.0, 12.0], delay);
    let run = tune_log(csv(HEADER, rows), &["--prefer", "rejection"]);
    let result = run.assert_suits(&plant);
    assert!(result["model"]["resonance"].is_null() && run.stderr.is_empty(), "{}", run.stderr);
    let lags = result["model"]["lags"].as_array().unwrap();
    let lesser_lags: f64 = lags[1..].iter().map(|lag| lag.as_f64().unwrap()).sum();
    assert_near(number(&result, "/model/delay") + lesser_lags, delay + 12.0, 0.05);
    let best = best_gains(&Model::new(0.9, &[120.0, 12.0], delay as f32).unwrap(), 1.0);
    let grade = Grade::of(&gains(&result), &best, &plant, 1.0);
    assert!(grade.iae_ratio < 1.5, "{refresh}: {grade:?}");
}

#[test]
fn a_repeated_reading_is_a_delay_and_no_resonance() {
    let step = record(&heater(0.9), |time, _| if time < 42.0 { 0.0 } else { 80.0 });
    for refresh in [2.0, 3.0, 3.7, 5.0, 7.5] {
        assert_tuned_for_the_heater(&held(&step, refresh), refresh);
    }
}

#[test]
fn a_reading_holds_over_the_empty_cells_until_the_next() {
    let mut rows = record(&heater(0.9), |time, _| if time < 42.0 { 0.0 } else { 80.0 });
    let repeated = tune_log(csv(HEADER, &held(&rows, 8.0)[..497]), &[]).json();
    rows.iter_mut().filter(|row| row[0] % 8.0 != 0.0).for_each(|row| row[2] = f64::NAN);
    assert_eq!(tune_log(csv(HEADER, &rows), &[]).json()["model"], repeated["model"]);
    // An outage is no plateau.
    rows[150..260].iter_mut().for_each(|row| row[2] = f64::NAN);
    let aged = Plant::with_lags(0.9, &[120.0, 12.0], 8.5);
    tune_log(csv(HEADER, &rows), &[]).assert_suits(&aged);
}

#[test]
fn a_controller_may_act_on_a_repeated_reading() {
    let (mut readings, mut integral) = (Vec::new(), 0.0);
    let rows = record(&heater(0.9), |time, reading| {
        readings.push(reading);
        let setpoint = [21.0, 60.0, 45.0][usize::from(time >= 20.0) + usize::from(time >= 300.0)];
        let error = setpoint - readings[shown(time, 4.0)];
        integral += 0.015 * error;
        (1.8 * error + integral).clamp(0.0, 100.0)
    });
    assert_tuned_for_the_heater(&held(&rows, 4.0), 4.0);
}

#[test]
fn a_dozen_fresh_readings_give_no_zero_and_robust_gains() {
    let mut random = Random::new(1);
    for _ in 0..40 {
        let lag = random.uniform(100.0, 200.0);
        let (lags, delay) = ([lag, lag * random.uniform(0.03, 0.1)], random.uniform(2.0, 30.0));
        let (start, refresh) = (random.uniform(40.0, 100.0), random.uniform(35.0, 60.0).round());
        let step = |time: f64, _| if time < start { 0.0 } else { 80.0 };
        let rows = held(&record(&Plant::with_lags(0.9, &lags, delay), step), refresh);
        let aged = Plant::with_lags(0.9, &lags, delay + 0.5 * refresh);
        let run = tune_log(csv(HEADER, &rows), &["--prefer", "rejection"]);
        let model = &run.assert_robust_on(&aged)["model"];
        assert!(model["zero"].is_null(), "{model}");
    }
}

#[test]
fn a_few_fresh_readings_still_show_ringing() {
    let ringing = |delay| Plant::with_lags(1.0, &[], delay).over(&[1600.0, 16.0, 1.0]);
    let rows = record(&ringing(4.0), |time, _| if time < 60.0 { 0.0 } else { 60.0 });
    let result = tune_log(csv(HEADER, &held(&rows, 30.0)), &[]).assert_robust_on(&ringing(19.0));
    assert!(!result["model"]["resonance"].is_null(), "{}", result["model"]);
}

#[test]
fn too_few_fresh_readings_are_refused() {
    tune_log(csv(HEADER, &held(&pulse(&heater(0.9), 40.0), 75.0)), &[])
        .assert_refused(&["repeats each reading", "Log for longer"]);
    // Nor are the columns swapped to make it long enough.
    let step = record(&heater(0.9), |time, _| if time < 42.0 { 0.0 } else { 80.0 });
    tune_log(csv(HEADER, &held(&step, 8.0)[32..80]), &[]).assert_refused(&["Log for longer"]);
}

#[test]
fn the_last_readings_of_a_steep_rise_are_no_error_codes() {
    let readings = [20.0, 20.06, 20.0, 20.06, 31.25, 44.38, 49.88];
    let row = |time: u32| [time.into(), f64::from(time / 50 * 50), readings[time as usize / 14]];
    let run = tune_log(csv(HEADER, &(0..98).map(row).collect::<Vec<_>>()), &[]);
    assert!(!run.stderr.contains("left out"), "{}", run.stderr);
}

#[test]
fn a_coarse_sensor_is_not_taken_for_a_slow_one() {
    let mut rows = pulse(&heater(0.9), 40.0);
    rows.iter_mut().for_each(|row| row[2] = row[2].round());
    // Glitches skip codes, and come after long waits.
    for start in [200, 240, 440] {
        rows[start..start + 20].iter_mut().for_each(|row| row[2] += 2.0);
    }
    let report = paretune(&["tune", "-"], csv(HEADER, &rows).as_bytes()).stdout;
    assert!(report.contains("Model") && !report.contains("repeats"), "{report}");
}

/// A tank that fills at this gain, and a log in which `read` gives a row's level with no noise.
fn filling(gain: f64, read: fn(u32, f64) -> f64) -> (Plant, String) {
    let plant = Plant::with_lags(gain, &[7.0], 5.0).integrating();
    let (mut tank, mut level) = (plant.sampled(1.0), 20.0);
    let row = |time: u32| {
        let row = [time.into(), if time < 30 { 0.0 } else { 50.0 }, read(time, level)];
        level = 20.0 + tank.advance(row[1]);
        row
    };
    (plant, csv("time,pump,level", &(0..700).map(row).collect::<Vec<_>>()))
}

#[test]
fn a_missing_reading_does_not_turn_a_coarse_sensors_sawtooth_into_a_resonance() {
    for gain in [0.002, 0.0032, 0.005, 0.008, 0.0182] {
        let (plant, log) =
            filling(gain, |row, level| if row % 29 == 28 { f64::NAN } else { level.round() });
        let result = tune_log(log, &[]).assert_robust_on(&plant);
        assert!(result["model"]["resonance"].is_null(), "{gain}: {}", result["model"]);
    }
}

#[test]
fn a_coarse_sensors_uneven_steps_are_no_skips() {
    let (_, log) = filling(0.003, |_, level| ((level / 1.8).round() * 1.8).round());
    let report = paretune(&["tune", "-", "--no-resonance"], log.as_bytes()).stdout;
    assert!(report.contains("Model") && !report.contains("repeats"), "{report}");
}

#[test]
fn a_plant_that_answers_within_a_row_has_no_slow_sensor_and_no_error_codes() {
    let level = |time: f64| [10f64, 70.0, 40.0][(time / 20.0) as usize % 3];
    // The first reads the same between steps, and the others flicker between codes.
    for (lag, code, curve) in [(0.05, 1.0, 0.0), (0.05, 0.1, 0.004), (0.2, 0.2, 0.004)] {
        let mut rows = record(&Plant::with_lags(1.0, &[lag], 2.0), |time, _| {
            level(time) + curve * level(time).powi(2)
        });
        for row in &mut rows {
            *row = [row[0], level(row[0]), (row[2] / code).round() * code];
        }
        let run = tune_log(csv("time,pump (%),flow", &rows[5..]), &[]);
        assert!(!run.stderr.contains("left out"), "{}", run.stderr);
        assert_near(number(&run.json(), "/model/gain"), 1.0 + 80.0 * curve, 0.2);
        assert_near(number(&run.json(), "/model/delay"), 2.0, 0.25);
    }
}
