//! What a user should know before trusting a fitted model.

use super::Measurement;
use super::fitting::{GOOD_FIT, LARGE_LOAD, WIDE_DOUBT};
use super::hold::{changes, extent, rows_before_hold};
use super::replay::replay;
use super::start::{is_delay_unknown, may_be_understated};
use crate::log::Log;
use crate::text::short;

/// A miss beyond this many deviations of the noise is the model's.
const CLEAR_MISS: f64 = 3.0;
/// An output is at its set point within this share of its range.
const AT_SETPOINT: f64 = 0.05;

pub fn doubts(measurement: &Measurement) -> Vec<String> {
    let (fit, rows) = (&measurement.fit, measurement.rows());
    let model = &fit.model;
    let mut doubts = measurement.log.warnings.clone();
    if input_may_be_setpoint(&measurement.log) {
        doubts.push(format!("the output settles at the value of {}, as it would at a set point. If it is one, the gains are wrong: log the controller's output too. --input says that it is the actuator", measurement.log.input));
    }
    if fit.explained < GOOD_FIT {
        let share = 100.0 * fit.explained;
        doubts.push(format!("the model explains only {share:.0} % of the output's movement; check it with --plot before trusting the gains"));
    }
    let observed = rows[rows.len() - 1].time - measurement.first_step().0;
    // Logging for longer would only add to a hold that was left out.
    let log = &measurement.log.rows;
    let ends_in_hold =
        measurement.window.end < log.len() && rows_before_hold(log) <= measurement.window.end;
    if !(ends_in_hold || measurement.is_opening)
        && observed < f64::from(2.0 * model.delay() + model.lags().iter().sum::<f32>())
    {
        doubts.push(format!("the log ends {} s after the input first moves, long before the output settles, so the model is uncertain", short(observed)));
    }
    if let Some(rate) = model.unstable_pole() {
        doubts.push(format!("the plant is unstable: left alone it doubles its distance every {} s. Keep a way to stop it while trying the gains", short(2f32.ln() / rate)));
    } else if model.gain() < 0.0 && !measurement.is_sign_stated {
        doubts.push("the gain is negative: more input lowers the output. If that is not so, check the columns, and --input-before; --sign says which way it is".to_owned());
    }
    if fit.was_disturbed() && measurement.missed > LARGE_LOAD {
        doubts.push(format!("something besides the input accounts for {:.0} % of the output's movement, or the plant is not linear over this range. The fit leans on the input's quick changes, so its gain and longest lag are rough; check it with --plot", 100.0 * measurement.missed.min(1.0)));
    } else if fit.was_disturbed() && changes(rows, |row| row.input) <= 1 {
        doubts.push("the output drifts, or the plant is not linear over this range, and one step cannot tell that from the gain and the longest lag; log a step back as well".to_owned());
    }
    if is_delay_unknown(measurement) {
        doubts.push("the log does not show the plant at rest, so the delay may be several times the model's and the gains may be unstable; log a large step from rest".to_owned());
    } else if may_be_understated(measurement) {
        doubts.push("the log does not show the plant at rest and something else moves it too, so the gains allow for a plant that takes twice as long to answer; a log from rest would give better ones".to_owned());
    } else if fit.doubt() > WIDE_DOUBT {
        let longest = fit.models().map(|model| model.delay()).fold(0.0, f32::max);
        doubts.push(format!("the delay may be as long as {} s, and the gains allow for that; a larger step or faster logging would give better ones", short(longest)));
    }
    // The gains already hold on a model of the rest, if there is one.
    if !(measurement.is_opening && measurement.other_model.is_some())
        && let Some(share) =
            explained_elsewhere(measurement).filter(|share| *share < f64::from(GOOD_FIT))
    {
        let unless = if measurement.is_opening {
            ", unless a load such as a door or a fan explains that"
        } else {
            ""
        };
        doubts.push(format!("outside the stretch that was fitted, the model explains only {:.0} % of the output's movement; the gains may not hold there{unless}", 100.0 * share.max(0.0)));
    }
    doubts
}

/// Whether the output equals the input for a quarter of the time that it is away from its first
/// value, and neither a name nor a flag says that the input is an actuator's.
fn input_may_be_setpoint(Log { rows, input, is_guessed, .. }: &Log) -> bool {
    let (low, high) = extent(rows, |row| row.output);
    let is_near = |first: f64, second: f64| (first - second).abs() < AT_SETPOINT * (high - low);
    let moved = rows.iter().filter(|row| !is_near(row.output, rows[0].output));
    let followed = moved.clone().filter(|row| is_near(row.output, row.input));
    *is_guessed && !input.is_named_as_input() && 4 * followed.count() > moved.count()
}

/// Whether the model itself is in doubt, and not merely how far its plant would go.
pub fn is_doubtful(measurement: &Measurement) -> bool {
    let fit = &measurement.fit;
    fit.explained < GOOD_FIT || fit.doubt() > WIDE_DOUBT || is_delay_unknown(measurement)
}

/// The share of the movement that the model explains in the rows that were not fitted, with an
/// offset for each stretch as long as the fitted one. `None` if there is nothing clear to miss.
fn explained_elsewhere(
    Measurement { log, fit, window, input_before, .. }: &Measurement,
) -> Option<f64> {
    let rows = &log.rows[..rows_before_hold(&log.rows).max(window.end)];
    if window.len() == rows.len() || fit.model.unstable_pole().is_some() {
        return None;
    }
    let before = input_before.filter(|_| window.start == 0).unwrap_or(rows[0].input);
    let outputs = rows.iter().map(|row| row.output);
    let pairs: Vec<[f64; 2]> = outputs
        .zip(replay(&fit.model, rows, log.interval, before))
        .map(|(read, model)| [read, read - model])
        .collect();
    let stretches =
        pairs[..window.start].chunks(window.len()).chain(pairs[window.end..].chunks(window.len()));
    let mut squares = [0.0; 2];
    for stretch in stretches {
        for (index, sum) in squares.iter_mut().enumerate() {
            let mean = stretch.iter().map(|pair| pair[index]).sum::<f64>() / stretch.len() as f64;
            *sum += stretch.iter().map(|pair| (pair[index] - mean).powi(2)).sum::<f64>();
        }
    }
    let [movement, miss] = squares.map(|sum| (sum / (pairs.len() - window.len()) as f64).sqrt());
    (miss > CLEAR_MISS * f64::from(fit.noise.max(fit.error))).then(|| 1.0 - miss / movement)
}
