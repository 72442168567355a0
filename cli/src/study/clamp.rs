//! The clamp behind a command that has no unit, found by fitting the log under one limit after another.

use std::f64::consts::SQRT_2;

use anyhow::anyhow;
use paretune::tune::Reaction;

use super::{FitOptions, Measurement, Refusal, Residual};
use crate::log::Log;
use crate::text::rough;

/// A command that goes up to one of these and no further was logged after its clamp.
const USUAL_LIMITS: [f64; 7] = [1.0, 100.0, 127.0, 255.0, 1000.0, 1023.0, 4095.0];
/// Only a controller asks for more than there is, and its command takes at least so many values.
const LEAST_LEVELS: usize = 8;
/// The search halves the largest command this often, and then tries these parts of a halving.
const HALVINGS: i32 = 6;
const REFINEMENTS: [f64; 4] = [0.5, 0.25, 0.125, 0.0625];
/// A clamp must cut the model's error to this share of what it was, and of the output's movement.
const CLEARLY_LESS: f64 = 0.5;
const CONVINCING: f64 = 0.2;
/// A limit whose error is within this factor of the least is as good.
const AS_GOOD: f64 = 1.05;
/// A start in motion can stand in for a first stretch at the limit, so its error counts this often.
const MOVING_START: f64 = 3.0;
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

    let limits = (0..=HALVINGS).map(|halvings| largest / 2f64.powi(halvings));
    let ranges = limits.filter(|limit| *limit > lowest).flat_map(|limit| {
        [(0.0, limit)].into_iter().chain((lowest < 0.0).then_some((-limit, limit)))
    });
    let Some(mut best) = best_of(ranges.map(tried)).filter(|best| best.error < error_without(best))
    else {
        return outcome;
    };
    let nearby = |best: Trial, factor: f64| {
        let limits = [best.range.1 / factor, best.range.1 * factor].into_iter();
        limits.filter(|limit| *limit < largest).map(move |limit| tried(best.scaled_to(limit)))
    };
    for part in REFINEMENTS {
        best = best_of([best].into_iter().chain(nearby(best, part.exp2()))).unwrap_or(best);
    }
    if best.error >= (CLEARLY_LESS * error_without(&best)).min(CONVINCING * movement(&log)) {
        return outcome;
    }

    // The model's gain is as unsure as the limit.
    let (limit, is_as_good) = (best.range.1, |trial: &Trial| trial.error <= AS_GOOD * best.error);
    if let Some(rival) = best_of(nearby(best, SQRT_2)).filter(is_as_good) {
        let reason = anyhow!(
            "{} seems to have been logged before a clamp, but a limit of {} fits as well as one of {}, so the gain is unknown. Give the actuator's limits with --input-range",
            log.input,
            rough(rival.range.1),
            rough(limit)
        );
        return Err(Box::new(Refusal { log, reason }));
    }
    let usual =
        USUAL_LIMITS.into_iter().filter(|usual| (limit / SQRT_2..limit * SQRT_2).contains(usual));
    let usual = best_of(usual.map(|usual| tried(best.scaled_to(usual)))).filter(is_as_good);
    let range = usual.unwrap_or(best).range;
    let mut measurement = under(Some(range))?;
    // A limit that the command never passed is not the actuator's.
    measurement.log.input_range = (range.1 < largest).then_some(range);
    Ok(measurement)
}
