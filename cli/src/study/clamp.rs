//! The clamp behind a command that has no unit, found by fitting the log under one limit after another.

use std::f64::consts::SQRT_2;

use anyhow::anyhow;

use super::{FitOptions, Measurement, Refusal, Residual};
use crate::log::Log;
use crate::text::{rough, short};

/// A command that goes up to one of these and no further was logged after its clamp.
const USUAL_LIMITS: [f64; 7] = [1.0, 100.0, 127.0, 255.0, 1000.0, 1023.0, 4095.0];
/// The search halves the largest command this often, and then halves its own step.
const HALVINGS: i32 = 8;
const REFINEMENTS: [f64; 4] = [0.5, 0.25, 0.125, 0.0625];
/// A clamp must cut the model's error to this share of what it was, and of the output's movement.
const CLEARLY_LESS: f64 = 0.5;
const CONVINCING: f64 = 0.2;
/// A limit whose error is within this factor of the least is as good.
const AS_GOOD: f64 = 1.05;

type Outcome = Result<Measurement, Box<Refusal>>;

/// An unstable model only predicts from the readings so far, so its error says nothing.
fn error(outcome: &Outcome) -> f64 {
    let stable = outcome.as_ref().ok().filter(|one| one.fit.model.unstable_pole().is_none());
    stable.map_or(f64::INFINITY, |one| Residual::of(one).mean_error())
}

/// The largest and the lowest command, unless the log leaves no room for a hidden clamp.
fn extremes(log: &Log) -> Option<(f64, f64)> {
    let inputs = || log.rows.iter().map(|row| row.input);
    let (lowest, highest) = (inputs().reduce(f64::min)?, inputs().reduce(f64::max)?);
    // To a command of two levels a clamp is only another gain.
    let has_levels_between = inputs().any(|input| lowest < input && input < highest);
    let is_clamped = USUAL_LIMITS.contains(&highest) && (lowest >= 0.0 || lowest == -highest);
    let is_unknown = log.input_range.is_none() && log.input.unit.is_none();
    (is_unknown && has_levels_between && !is_clamped && highest > 0.0)
        .then_some((highest.max(-lowest), lowest))
}

/// The mean distance of the output from its mean.
fn movement(log: &Log) -> f64 {
    let count = log.rows.len() as f64;
    let mean = log.rows.iter().map(|row| row.output).sum::<f64>() / count;
    log.rows.iter().map(|row| (row.output - mean).abs()).sum::<f64>() / count
}

#[derive(Clone, Copy)]
struct Trial {
    limit: f64,
    is_two_sided: bool,
    error: f64,
}

impl Trial {
    fn range(&self) -> (f64, f64) {
        (if self.is_two_sided { -self.limit } else { 0.0 }, self.limit)
    }

    fn better(self, other: Self) -> Self {
        if other.error < self.error { other } else { self }
    }
}

/// Fits the log as it stands, or under a clamp from zero or about zero if that explains it far better.
pub fn measure(log: Log, options: &FitOptions) -> Outcome {
    let Some((largest, lowest)) = extremes(&log) else {
        return Measurement::of(log, options, None);
    };
    let under = |range| Measurement::of(log.clone(), options, range);
    let unclamped = under(None);
    let to_beat = (CLEARLY_LESS * error(&unclamped)).min(CONVINCING * movement(&log));
    // No model gets far below the noise.
    if unclamped.as_ref().is_ok_and(|one| to_beat < CLEARLY_LESS * f64::from(one.fit.noise)) {
        return unclamped;
    }
    let tried = |limit: f64, is_two_sided| {
        let trial = Trial { limit, is_two_sided, error: f64::INFINITY };
        Trial { error: error(&under(Some(trial.range()))), ..trial }
    };
    let mut best = Trial { limit: largest, is_two_sided: false, error: f64::INFINITY };
    for is_two_sided in [false, true].into_iter().filter(|both| !both || lowest < 0.0) {
        let limits = (0..=HALVINGS).map(|halvings| largest / 2f64.powi(halvings));
        best = limits.map(|limit| tried(limit, is_two_sided)).fold(best, Trial::better);
    }
    for step in REFINEMENTS {
        let limits = [-step, step].map(|step| best.limit * step.exp2()).into_iter();
        let trials =
            limits.filter(|limit| *limit < largest).map(|limit| tried(limit, best.is_two_sided));
        best = trials.fold(best, Trial::better);
    }
    if best.error >= to_beat {
        return unclamped;
    }
    let is_as_good = |limit: &f64| tried(*limit, best.is_two_sided).error <= AS_GOOD * best.error;
    // The model's gain is as unsure as the limit.
    let rivals = [best.limit / SQRT_2, best.limit * SQRT_2];
    if let Some(rival) = rivals.into_iter().filter(|limit| *limit < largest).find(is_as_good) {
        let reason = anyhow!(
            "{} seems to have been logged before a clamp, but a limit of {} fits as well as one of {}, so the gain is unknown. Give the actuator's limits with --input-range",
            log.input,
            rough(rival),
            rough(best.limit)
        );
        return Err(Box::new(Refusal { log, reason }));
    }
    let is_near = |limit: &f64| (rivals[0]..rivals[1]).contains(limit);
    let limit = USUAL_LIMITS.into_iter().filter(is_near).find(is_as_good);
    let range =
        Trial { limit: limit.unwrap_or(short(best.limit).parse().unwrap_or(best.limit)), ..best }
            .range();
    let mut measurement = under(Some(range))?;
    // A limit that the command never passed is not the actuator's.
    measurement.log.input_range = (best.limit < largest).then_some(range);
    Ok(measurement)
}
