//! The clamp behind a command that has no unit, found by fitting the log under each likely limit.

use std::f64::consts::SQRT_2;

use anyhow::{Error, anyhow};
use paretune::tune::Model;

use super::feedback::is_undisturbed;
use super::fitting::takes_time;
use super::hold::{extent, has_many_levels, rows_before_hold};
use super::limit_scan::likely_ranges;
use super::{FitOptions, Measurement, Refusal, Residual};
use crate::log::Log;
use crate::text::rough;

/// A command that goes up to one of these and no further was logged after its clamp.
const USUAL_LIMITS: [f64; 7] = [1.0, 100.0, 127.0, 255.0, 1000.0, 1023.0, 4095.0];
/// A clamp must cut the model's error to this share of what it was, and of the output's movement.
const CLEARLY_LESS: f64 = 0.7;
const CONVINCING: f64 = 0.2;
/// A limit whose error is within this factor of the least is as good.
const AS_GOOD: f64 = 1.05;
/// A start in motion can stand in for a first stretch at the limit, so its error counts this often.
const MOVING_START: f64 = 2.0;

type Outcome = Result<Measurement, Box<Refusal>>;

/// The largest and the lowest command, unless the log leaves no room for a hidden clamp.
fn extremes(log: &Log) -> Option<(f64, f64)> {
    // Only a controller asks for more than there is.
    if log.input_range.is_some() || log.input.unit.is_some() || !has_many_levels(&log.rows) {
        return None;
    }
    let (lowest, highest) = extent(&log.rows, |row| row.input);
    let is_clamped = USUAL_LIMITS.contains(&highest) && (lowest >= 0.0 || lowest == -highest);
    (!is_clamped && highest > 0.0).then_some((highest.max(-lowest), lowest))
}

/// The mean distance of the output from its mean.
fn movement(log: &Log) -> f64 {
    let count = log.rows.len() as f64;
    let mean = log.rows.iter().map(|row| row.output).sum::<f64>() / count;
    log.rows.iter().map(|row| (row.output - mean).abs()).sum::<f64>() / count
}

/// How a log fits under some limits.
#[derive(Clone, Copy)]
struct Trial {
    range: (f64, f64),
    error: f64,
    is_positive: bool,
    /// An unclamped command follows from the reading, so the controller's inverse fits better than
    /// any plant. It shows by answering at once, and has the other sign.
    may_be_inverse: bool,
}

impl Trial {
    fn of(outcome: &Outcome, range: (f64, f64)) -> Self {
        let Ok(measurement @ Measurement { log, fit, .. }) = outcome else {
            return Self { range, error: f64::INFINITY, is_positive: false, may_be_inverse: true };
        };
        let weight = if fit.started_moving() { MOVING_START } else { 1.0 };
        Self {
            range,
            error: weight * Residual::of(measurement).mean_error(),
            is_positive: fit.model.gain() > 0.0,
            may_be_inverse: !takes_time(&fit.model, log.interval),
        }
    }

    /// Its range, with this upper limit.
    fn scaled_to(&self, limit: f64) -> (f64, f64) {
        (if self.range.0 < 0.0 { -limit } else { self.range.0 }, limit)
    }
}

fn undisturbed_rows(outcome: &Outcome) -> usize {
    outcome.as_ref().ok().filter(|one| is_undisturbed(&one.fit)).map_or(0, |one| one.window.end)
}

/// A command that follows the reading can explain a rise that was made at the limit, with too low
/// a gain. So an opening proves nothing if it fits as well under a clamp.
fn may_be_saturated(opening: &Measurement, options: &FitOptions) -> bool {
    let rows = opening.rows();
    let options = FitOptions { time_range: Some((0.0, rows[rows.len() - 1].time)), ..*options };
    let largest = rows.iter().map(|row| row.input.abs()).fold(0.0, f64::max);
    likely_ranges(rows, opening.log.interval)
        .into_iter()
        .chain([(-0.5 * largest, 0.5 * largest)])
        .filter(|range| range.1 < largest / SQRT_2)
        .any(|range| {
            undisturbed_rows(&Measurement::of(opening.log.clone(), &options, Some(range))) > 0
        })
}

fn explain_load_or_clamp(log: &Log, limit: f64) -> Error {
    anyhow!(
        "{} may have been logged before a clamp at {}, but a load explains the log as well, so the gain is unknown. Give the actuator's limits with --input-range",
        log.input,
        rough(limit)
    )
}

fn best_of(trials: impl Iterator<Item = Trial>) -> Option<Trial> {
    trials.filter(|trial| !trial.may_be_inverse).min_by(|a, b| a.error.total_cmp(&b.error))
}

/// Fits the log as it stands, or under a clamp if that explains it far better.
pub fn measure(log: Log, options: &FitOptions) -> Outcome {
    let Some((largest, lowest)) = extremes(&log) else {
        return Measurement::of(log, options, None);
    };
    let under = |range| Measurement::of(log.clone(), options, range);
    // An opening that is spent at the limit fits under any, so limits are compared on all the rows.
    let (from, to) = options.time_range.unwrap_or((0.0, f64::INFINITY));
    let all_rows = FitOptions { time_range: Some((from, to)), ..*options };
    let tried = |range| Trial::of(&Measurement::of(log.clone(), &all_rows, Some(range)), range);
    let outcome = Measurement::of(log.clone(), &all_rows, None);
    let free = under(None);
    let free_rows = undisturbed_rows(&free);
    let without = |whole: Outcome| match free {
        Ok(opening) if opening.is_opening && may_be_saturated(&opening, options) => {
            whole.map(|whole| {
                let is_alike = |model: &Model| model.gain() * whole.fit.model.gain() > 0.0;
                Measurement { other_model: Some(opening.fit.model).filter(is_alike), ..whole }
            })
        }
        Ok(opening) if opening.is_opening => Ok(opening),
        _ => whole,
    };
    let unclamped = Trial::of(&outcome, (lowest, largest));
    // No model gets far below the noise.
    let noise = outcome.as_ref().map_or(0.0, |one| f64::from(one.fit.noise));
    if !unclamped.may_be_inverse && unclamped.error < noise {
        return without(outcome);
    }
    let error_without = |trial: &Trial| {
        let is_inverse = unclamped.may_be_inverse && unclamped.is_positive != trial.is_positive;
        if is_inverse { f64::INFINITY } else { unclamped.error }
    };

    let rows = &log.rows[..log.rows.partition_point(|row| row.time <= to)];
    let rows = &rows[rows.partition_point(|row| row.time < from)..];
    let guesses = likely_ranges(rows, log.interval).into_iter().map(tried);
    let is_convincing = |best: &Trial| {
        best.error < (CLEARLY_LESS * error_without(best)).min(CONVINCING * movement(&log))
    };
    let Some(best) = best_of(guesses).filter(is_convincing) else { return without(outcome) };
    // A clamp can mimic a load, so it must also leave more of the log undisturbed than there is without it.
    let clamped_rows = undisturbed_rows(&under(Some(best.range)));
    if free_rows > 0
        && free_rows >= clamped_rows
        && clamped_rows < rows_before_hold(&log.rows)
        && options.time_range.is_none()
    {
        return match without(outcome) {
            Ok(measurement) if is_undisturbed(&measurement.fit) => Ok(measurement),
            _ => Err(Box::new(Refusal { reason: explain_load_or_clamp(&log, best.range.1), log })),
        };
    }

    let limit = best.range.1;
    let as_good = |limits: &mut dyn Iterator<Item = f64>| {
        let trials = limits.map(|limit| tried(best.scaled_to(limit)));
        best_of(trials).filter(|trial| trial.error <= AS_GOOD * best.error)
    };
    // The model's gain is as unsure as the limit.
    let floor = best.range.0.max(0.0);
    let [lower, higher] = [1.0 / SQRT_2, SQRT_2].map(|factor| floor + factor * (limit - floor));
    if let Some(rival) = as_good(&mut [lower, higher].into_iter().filter(|one| *one < largest)) {
        let reason = anyhow!(
            "{} seems to have been logged before a clamp, but a limit of {} fits as well as one of {}, so the gain is unknown. Give the actuator's limits with --input-range",
            log.input,
            rough(rival.range.1),
            rough(limit)
        );
        return Err(Box::new(Refusal { log, reason }));
    }
    let usual = as_good(&mut USUAL_LIMITS.into_iter().filter(|one| (lower..higher).contains(one)));
    let range = usual.unwrap_or(best).range;
    let mut measurement = under(Some(range))?;
    // A limit that the command never passed is not the actuator's.
    measurement.log.input_range = (range.1 < largest).then_some(range);
    Ok(measurement)
}
