//! Logs that were taken under feedback, and what a user can say of the plant.

use paretune::tune::{Gains, Model, Pid};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::feedback_log::FeedbackLog;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::population::{Grade, best_gains, over_seeds};
use paretune_host_tests::random::Random;

use crate::{assert_near, csv, gains, heater, number, pulse, record, tune_log};

/// How the printed gains do on the true plant.
struct Outcome {
    seed: u64,
    grade: Grade,
    has_right_sign: bool,
    has_warning: bool,
}

fn outcome(seed: u64) -> Option<Outcome> {
    outcome_of(seed, FeedbackLog::random(seed))
}

fn late_outcome(seed: u64) -> Option<Outcome> {
    outcome_of(seed, FeedbackLog::random(seed).begun_late())
}

/// `None` is a refusal.
fn outcome_of(seed: u64, log: FeedbackLog) -> Option<Outcome> {
    let FeedbackLog { heater, programme, disturbance, rows } = log;
    let run = tune_log(csv("time (s),heater,temperature", &rows), &[]);
    if run.code != Some(0) {
        run.assert_refused(&[]);
        println!("seed {seed}, {programme:?}, {disturbance:?}: {}", run.stderr.trim_end());
        return None;
    }
    let result = run.json();
    let step = number(&result, "/controller/sample_time");
    let best = best_gains(&heater.model(), step);
    Some(Outcome {
        seed,
        grade: Grade::of(&gains(&result), &best, &heater.plant(), step),
        has_right_sign: number(&result, "/controller/ki") > 0.0,
        has_warning: !run.stderr.is_empty(),
    })
}

fn assert_all_sound(tuned: &[Outcome]) {
    let unsound: Vec<_> = tuned
        .iter()
        .filter(|one| !(one.has_right_sign && one.grade.sensitivity <= 2.0))
        .map(|one| (one.seed, one.has_right_sign, one.grade.sensitivity))
        .collect();
    assert!(unsound.is_empty(), "seed, right sign and true Ms: {unsound:?}");
}

/// These seeds were in view while the fit was designed. Those from 90,000 on were not.
#[test]
#[ignore = "a large population"]
fn three_hundred_logs_under_feedback() {
    let tuned: Vec<_> = over_seeds(20_000..20_300, outcome).into_iter().flatten().collect();
    let spread = |figure: fn(&Grade) -> f64| {
        [0.5, 0.9, 1.0].map(|share| quantile(tuned.iter().map(|one| figure(&one.grade)), share))
    };
    println!(
        "{} of 300 tuned, {} with a warning; true Ms {:.2?}, IAE ratio {:.2?} (median, 90 %, worst)",
        tuned.len(),
        tuned.iter().filter(|one| one.has_warning).count(),
        spread(|grade| grade.sensitivity),
        spread(|grade| grade.iae_ratio)
    );
    assert_all_sound(&tuned);
    assert!(tuned.len() >= 270);
}

#[test]
fn a_log_that_shows_neither_rest_nor_its_delay_is_refused() {
    // No move of the input's own, a false rest, clamps that are none, wrong signs, a smooth fall.
    for seed in [30_057, 30_169, 30_373, 30_064, 30_338, 30_484, 30_119, 30_444, 30_422] {
        let log = csv("time (s),heater,temperature", &FeedbackLog::random(seed).begun_late().rows);
        tune_log(&log, &[]).assert_refused(&["the delay is unknown", "a large step"]);
    }
}

#[test]
fn a_stated_sign_does_not_settle_the_delay() {
    let log = csv("time (s),heater,temperature", &FeedbackLog::random(30_057).begun_late().rows);
    tune_log(log, &["--sign", "positive"]).assert_warns("may be unstable");
}

#[test]
fn a_move_of_the_inputs_own_makes_up_for_a_late_start() {
    // The power leaves its limit, the set point steps, and it does so beside a fan.
    let tuned: Vec<_> = [30_182, 30_138, 30_310].into_iter().filter_map(late_outcome).collect();
    assert_all_sound(&tuned);
    assert_eq!(tuned.iter().map(|one| one.has_warning).collect::<Vec<_>>(), [false, false, true]);
}

#[test]
fn a_short_opening_of_a_controllers_log_is_not_taken_for_a_step_test() {
    assert_all_sound(&[outcome(70_299).unwrap()]);
}

#[test]
fn a_short_staircase_is_not_taken_for_a_controllers_log() {
    let plant = Plant::with_lags(2.0, &[5.0], 2.0);
    let rows = record(&plant, |time, _| 5.0 * (time / 2.0).ceil());
    tune_log(csv("t,u,y", &rows[..30]), &[]).assert_suits(&plant);
}

#[test]
fn a_sweep_need_not_begin_at_rest() {
    let rows = record(&heater(0.9), |time, _| 30.0 - 30.0 * (time * (0.05 + time / 4000.0)).cos());
    tune_log(csv("t,u (%),y", &rows[50..]), &[]).assert_suits(&heater(0.9));
}

#[test]
fn a_door_in_the_first_rise_does_not_empty_the_bound_on_the_delay() {
    let log = FeedbackLog::disturbed_within(30_045, (0.0, 0.3));
    assert_all_sound(&[outcome_of(30_045, log).unwrap()]);
}

#[test]
fn warm_ups_with_fans_and_doors_give_robust_gains() {
    let tuned: Vec<_> = over_seeds(100..110, outcome).into_iter().flatten().collect();
    assert_all_sound(&tuned);
    assert!(tuned.len() >= 8);
}

#[test]
fn a_disturbed_log_is_fitted_up_to_its_disturbance() {
    // A door in a soak, a door as the power goes off, and a fan that ends a long hold.
    for seed in [30_176, 30_345, 40_396] {
        let FeedbackLog { heater, rows, .. } = FeedbackLog::random(seed);
        let result =
            tune_log(csv("time (s),heater,temperature", &rows), &[]).assert_suits(&heater.plant());
        assert!(number(&result, "/log/fitted_to") < 0.7 * rows[rows.len() - 1][0]);
        assert_eq!(result["fit"]["disturbed"], false);
    }
}

#[test]
fn gains_allow_for_a_delay_that_the_rows_hide() {
    let tuned: Vec<_> = [30_054, 30_197, 40_049].into_iter().filter_map(outcome).collect();
    assert_all_sound(&tuned);
    assert_eq!(tuned.len(), 3);
}

#[test]
fn a_short_delay_that_the_log_shows_clearly_costs_only_a_row() {
    let (plant, mut integral) = (Plant::with_lags(1.2, &[150.0, 30.0], 0.5), 0.0);
    let rows = record(&plant, |time, reading| {
        let setpoint = [21.0, 80.0, 60.0][usize::from(time >= 20.0) + usize::from(time >= 300.0)];
        let command = 3.0 * (setpoint - reading) + integral;
        integral += if (0.0..100.0).contains(&command) { 0.02 * (setpoint - reading) } else { 0.0 };
        command.clamp(0.0, 100.0)
    });
    let result = tune_log(csv("t,u (%),y", &rows), &["--prefer", "rejection"]).assert_suits(&plant);
    let a_row_later = best_gains(&Model::new(1.2, &[150.0, 30.0], 1.5).unwrap(), 1.0);
    let grade = Grade::of(&gains(&result), &a_row_later, &plant, 1.0);
    assert!(grade.iae_ratio < 1.25, "{grade:?}");
}

#[test]
fn a_rise_that_is_under_way_is_not_taken_for_a_step_from_zero() {
    for seed in [30_042, 30_048, 30_083] {
        let FeedbackLog { heater, rows, .. } = FeedbackLog::random(seed).begun_late();
        let run = tune_log(csv("time (s),heater,temperature", &rows), &[]);
        if run.code == Some(0) {
            assert!(run.assert_robust_on(&heater.plant())["log"]["input_before"].is_null());
        } else {
            run.assert_refused(&[]);
        }
    }
}

#[test]
fn gains_from_an_opening_hold_where_a_curved_gain_is_steeper() {
    let (mut integral, mut inputs) = (0.0, Vec::new());
    let mut rows = record(&Plant::with_lags(1.0, &[30.0, 4.0], 4.0), |time, reading| {
        let error =
            [21.0, 46.0, 85.0][usize::from(time >= 15.0) + usize::from(time >= 280.0)] - reading;
        integral += 0.03 * error;
        let input = (0.9 * error + integral).clamp(0.0, 100.0);
        inputs.push(input);
        input + 0.5 * (input - 40.0).max(0.0)
    });
    rows.iter_mut().zip(inputs).for_each(|(row, input)| row[1] = input);
    let run = tune_log(csv("t,u (%),y", &rows), &[]);
    let result = run.assert_robust_on(&Plant::with_lags(1.5, &[30.0, 4.0], 4.0));
    assert!(
        number(&result, "/log/fitted_to") < 300.0 && result["models"][2].is_object(),
        "{}",
        result["log"]
    );
}

/// A PI whose integral time is the longest lag.
fn under_a_pi(lags: [f64; 2], delay: f64, kp: f64, rise: fn(f64) -> f64) -> (Plant, Vec<[f64; 3]>) {
    let (plant, mut integral) = (Plant::with_lags(1.0, &lags, delay), 0.0);
    let rows = record(&plant, |time, reading| {
        let error = 21.0 + rise(time) - reading;
        integral += kp * error / lags[0];
        (kp * error + integral).clamp(0.0, 100.0)
    });
    (plant, rows)
}

#[test]
fn a_controllers_first_step_into_two_lags_is_not_taken_for_a_ramp_into_one() {
    for (lags, kp) in [([60.0, 25.0], 0.5), ([80.0, 30.0], 0.7), ([100.0, 45.0], 0.9)] {
        for delay in [1.0, 3.0, 6.0] {
            let (plant, rows) = under_a_pi(lags, delay, kp, |_| 30.0);
            let mut run = tune_log(csv("t,u (%),y", &rows), &[]);
            if run.code != Some(0) {
                run.assert_refused(&["--input-before"]);
                run = tune_log(csv("t,u (%),y", &rows), &["--input-before", "0"]);
            }
            assert_near(number(&run.assert_robust_on(&plant), "/model/gain"), 1.0, 0.1);
        }
    }
}

#[test]
fn a_mild_controllers_step_from_a_holding_input_is_not_taken_for_one_from_zero() {
    for rise in
        [|time| if time < 8.0 { 0.0 } else { 6.0 }, |time| if time < 15.0 { 0.0 } else { 9.0 }]
    {
        let (plant, mut rows) = under_a_pi([60.0, 8.0], 3.0, 0.8, rise);
        rows.iter_mut().for_each(|row| row[1] += 40.0);
        let result = tune_log(csv("t,u (%),y", &rows), &[]).assert_robust_on(&plant);
        assert_near(number(&result, "/model/gain"), 1.0, 0.1);
    }
}

#[test]
fn a_log_that_begins_partway_up_a_ramp_gets_no_bold_gains() {
    let tuned = (16..32).step_by(2).filter(|cut| {
        let (plant, rows) = under_a_pi([80.0, 30.0], 6.0, 0.9, |time| (0.125 * time).min(30.0));
        let run = tune_log(csv("t,u (%),y", &rows[*cut..]), &[]);
        run.code == Some(0) && run.assert_robust_on(&plant).is_object()
    });
    assert!(tuned.count() > 0);
}

#[test]
fn a_ramp_that_is_logged_a_delay_late_does_not_begin_at_zero() {
    let (_, rows) = under_a_pi([50.0, 1.0], 6.0, 0.6, |time| (0.6 * time).min(30.0));
    tune_log(csv("t,u (%),y", &rows[5..]), &[]).assert_refused(&["the delay is unknown"]);
}

#[test]
fn a_ramp_of_the_set_point_from_rest_is_tuned() {
    for (idle, delay) in [(60.0, 4.0), (3.0, 4.0), (0.0, 4.0), (0.0, 9.0)] {
        let (plant, mut integral) = (Plant::with_lags(2.5, &[100.0, 8.0], delay), 0.0);
        let mut rest = None;
        let rows = record(&plant, |time, reading| {
            let error =
                *rest.get_or_insert(reading) + (0.5 * (time - idle)).clamp(0.0, 100.0) - reading;
            integral += 0.015 * error;
            (1.2 * error + integral).clamp(0.0, 100.0)
        });
        tune_log(csv("t,u (%),y", &rows), &[]).assert_robust_on(&plant);
    }
}

#[test]
fn what_the_user_knows_rules_models_out() {
    let ringing = Plant::with_lags(0.9, &[], 3.0).over(&[400.0, 20.0, 1.0]);
    let log = csv("t,u,y", &pulse(&ringing, 40.0));
    assert!(tune_log(&log, &[]).json()["model"]["resonance"].is_object());
    assert!(tune_log(&log, &["--no-resonance"]).json()["model"]["resonance"].is_null());
    let log = csv("t,u,y", &pulse(&heater(0.9), 40.0));
    tune_log(&log, &["--sign", "positive", "--stable"]).assert_suits(&heater(0.9));
    tune_log(&log, &["--sign", "negative"]).assert_refused(&["poor fit", "agree with --sign"]);
    let log = csv("t,u,y", &pulse(&heater(-0.9), 40.0));
    tune_log(&log, &[]).assert_warns("--sign").assert_suits(&heater(-0.9));
    assert_eq!(tune_log(&log, &["--sign", "negative"]).stderr, "");
}

/// A PI that is on from the first row, with an input that stays within its limits.
fn gentle_warm_up(plant: &Plant, kp: f64, integral_time: f64) -> Vec<[f64; 3]> {
    let mut integral = 0.0;
    record(plant, |_, reading| {
        integral += kp / integral_time * (60.0 - reading);
        kp * (60.0 - reading) + integral
    })
}

#[test]
fn a_richer_plant_does_not_stand_in_for_the_step_as_the_log_began() {
    for (lag, kp) in [(45.0, 0.5), (45.0, 0.7), (60.0, 0.6), (60.0, 0.8), (80.0, 0.7)] {
        let plant = Plant::with_lags(1.4, &[lag, 7.0], 3.0);
        let log = csv("t,u (%),y", &gentle_warm_up(&plant, kp, lag));
        tune_log(log, &[]).assert_suits(&plant);
    }
}

#[test]
fn the_controllers_inverse_is_not_taken_for_the_plant() {
    let log = csv("time (s),heater,temperature", &FeedbackLog::random(10_289).rows);
    // A time range keeps the door in the fit.
    tune_log(log, &["--time-range", "0,1000"]).assert_refused(&["controller's inverse", "--sign"]);
}

#[test]
fn a_poor_fit_under_feedback_gives_gains_only_once_it_is_confirmed() {
    let log = csv("time (s),heater,temperature", &FeedbackLog::random(20_053).rows);
    tune_log(&log, &[]).assert_refused(&["poor fit", "--sign"]);
    tune_log(&log, &["--sign", "positive"]).assert_warns("explains only");
}

#[test]
fn a_sweep_of_a_quick_and_curved_plant_is_not_taken_for_feedback() {
    let mut rows = record(&Plant::with_lags(1.0, &[1.5], 0.0), |time, _| {
        30.0 - 30.0 * (time * (0.05 + time / 2000.0)).cos()
    });
    rows.iter_mut().for_each(|row| row[2] += 0.003 * row[2] * row[2]);
    assert!(number(&tune_log(csv("t,u (%),y", &rows), &[]).json(), "/model/gain") > 0.0);
}

#[test]
fn a_hold_that_is_left_out_does_not_make_the_log_short() {
    let plant = Plant::with_lags(4.0, &[300.0, 4.0], 2.0);
    let rows = record(&plant, |time, reading| {
        if time < 10.0 { 0.0 } else { (10.0 + 5.0 * (60.0 - reading)).clamp(0.0, 100.0) }
    });
    let run = tune_log(csv("t,u (%),y", &rows), &[]);
    assert!(number(&run.assert_suits(&plant), "/log/fitted_to") < 300.0);
    assert_eq!(run.stderr, "");
}

/// A boiler whose bold derivative throws the power about on each tick, logged every fifth one.
fn chattering_warm_up(plant: &Plant, seed: u64) -> Vec<[f64; 3]> {
    const TICK: f64 = 0.3;
    let gains = Gains { filter_time: 0.7, ..Gains::new(0.07, 2.5e-4, 4.5) };
    let mut pid = Pid::new(gains, TICK as f32, (0.0, 1.0)).unwrap();
    let (mut plant, mut random, mut rise) = (plant.sampled(TICK), Random::new(seed), 0.0);
    let tick = |count: u32| {
        let reading = ((22.0 + rise + 0.12 * random.normal()) * 5.0f64).round() / 5.0;
        let input = f64::from(pid.update(90.0, reading as f32));
        rise = plant.advance(input);
        [f64::from(count) * TICK, input, reading]
    };
    (0..3000)
        .map(tick)
        .enumerate()
        .filter(|(count, _)| count % 5 == 0)
        .map(|(_, row)| row)
        .collect()
}

#[test]
fn a_power_that_chatters_between_rows_gives_robust_gains_or_none() {
    let plant = Plant::with_lags(1700.0, &[1500.0, 9.0, 6.0], 4.0);
    for seed in 0..6 {
        let log = csv("time (s),heater,temperature", &chattering_warm_up(&plant, seed));
        let run = tune_log(log, &["--input-range", "0,1"]);
        if run.code == Some(0) {
            run.assert_robust_on(&plant);
        } else {
            run.assert_refused(&["poor fit", "a large step"]);
        }
    }
}
