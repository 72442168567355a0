//! The clamp behind a command that has no unit, found by fitting the log under each likely limit.

use std::f64::consts::SQRT_2;

use anyhow::anyhow;
use paretune::tune::Reaction;

use super::limit_scan::likely_ranges;
use super::{FitOptions, Measurement, Refusal, Residual};
use crate::log::Log;
use crate::text::rough;

/// A command that goes up to one of these and no further was logged after its clamp.
const USUAL_LIMITS: [f64; 7] = [1.0, 100.0, 127.0, 255.0, 1000.0, 1023.0, 4095.0];
/// Only a controller asks for more than there is, and its command takes more values than a staircase
/// that is set by hand.
const LEAST_LEVELS: usize = 32;
/// A clamp must cut the model's error to this share of what it was, and of the output's movement.
const CLEARLY_LESS: f64 = 0.7;
const CONVINCING: f64 = 0.2;
/// A limit whose error is within this factor of the least is as good.
const AS_GOOD: f64 = 1.05;
/// A start in motion can stand in for a first stretch at the limit, so its error counts this often.
const MOVING_START: f64 = 2.0;
/// A plant takes at least so many rows to answer its input.
const LEAST_ANSWER: f64 = 2.0;

type Outcome = Result<Measurement, Box<Refusal>>;

/// The largest and the lowest command, unless the log leaves no room for a hidden clamp.
fn extremes(log: &Log) -> Option<(f64, f64)> {
    if log.input_range.is_some() || log.input.unit.is_some() {
        return None;
    }
    let mut levels: Vec<f64> = log.rows.iter().map(|row| row.input).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let (lowest, highest) = (*levels.first()?, *levels.last()?);
    let is_clamped = USUAL_LIMITS.contains(&highest) && (lowest >= 0.0 || lowest == -highest);
    (levels.len() >= LEAST_LEVELS && !is_clamped && highest > 0.0)
        .then_some((highest.max(-lowest), lowest))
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
        let takes_time = |plant: Reaction| f64::from(plant.delay) >= LEAST_ANSWER * log.interval;
        Self {
            range,
            error: weight * Residual::of(measurement).mean_error(),
            is_positive: fit.model.gain() > 0.0,
            may_be_inverse: fit.model.resonance().is_some()
                || !Reaction::of(&fit.model, log.interval as f32).is_some_and(takes_time),
        }
    }

    /// Its range, with this upper limit.
    fn scaled_to(&self, limit: f64) -> (f64, f64) {
        (if self.range.0 < 0.0 { -limit } else { 0.0 }, limit)
    }
}

fn best_of(trials: impl Iterator<Item = Trial>) -> Option<Trial> {
    trials.filter(|trial| !trial.may_be_inverse).min_by(|a, b| a.error.total_cmp(&b.error))
}

/// Fits the log as it stands, or under a clamp from zero or about zero if that explains it far better.
pub fn measure(log: Log, options: &FitOptions) -> Outcome {
    let Some((largest, lowest)) = extremes(&log) else {
        return Measurement::of(log, options, None);
    };
    let under = |range| Measurement::of(log.clone(), options, range);
    let tried = |range| Trial::of(&under(Some(range)), range);
    let outcome = under(None);
    let unclamped = Trial::of(&outcome, (lowest, largest));
    // No model gets far below the noise.
    let noise = outcome.as_ref().map_or(0.0, |one| f64::from(one.fit.noise));
    if !unclamped.may_be_inverse && unclamped.error < noise {
        return outcome;
    }
    let error_without = |trial: &Trial| {
        let is_inverse = unclamped.may_be_inverse && unclamped.is_positive != trial.is_positive;
        if is_inverse { f64::INFINITY } else { unclamped.error }
    };

    let (from, to) = options.time_range.unwrap_or((0.0, f64::INFINITY));
    let rows = &log.rows[..log.rows.partition_point(|row| row.time <= to)];
    let rows = &rows[rows.partition_point(|row| row.time < from)..];
    let guesses = likely_ranges(rows, log.interval).into_iter().map(tried);
    let is_convincing = |best: &Trial| {
        best.error < (CLEARLY_LESS * error_without(best)).min(CONVINCING * movement(&log))
    };
    let Some(best) = best_of(guesses).filter(is_convincing) else { return outcome };

    let limit = best.range.1;
    let as_good = |limits: &mut dyn Iterator<Item = f64>| {
        let trials = limits.map(|limit| tried(best.scaled_to(limit)));
        best_of(trials).filter(|trial| trial.error <= AS_GOOD * best.error)
    };
    // The model's gain is as unsure as the limit.
    let (lower, higher) = (limit / SQRT_2, limit * SQRT_2);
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
