//! What a log leaves unsaid is fitted each way, and the reading with the least misfit is kept.

use std::f64::consts::SQRT_2;

use paretune::tune::{Failure, Fit};

use super::fitting::{Fitted, LARGE_LOAD, Reading, fit, takes_time};
use super::hold::{changes, has_many_levels};
use crate::log::Row;

/// Each excuse that a fit needs multiplies its misfit by this.
const PER_EXCUSE: f64 = SQRT_2;
/// An assumption that the user did not make must cut the misfit to this share, and to below the next.
const LESS: f64 = 0.9;
const CONVINCING: f64 = 0.2;
const PLAIN_FIT: f32 = 0.9;

pub type Outcome = Result<Fitted, Failure>;

/// A moving start, a wandering load, or a plant richer than lags can each stand in for what was misread.
pub fn excuses(fit: &Fit) -> i32 {
    let is_rich = fit.model.zero().is_some()
        || fit.model.resonance().is_some()
        || fit.model.unstable_pole().is_some();
    i32::from(fit.started_moving()) + i32::from(fit.was_disturbed()) + i32::from(is_rich)
}

/// The share of the movement that a fit misses, as the geometric mean with and without its load:
/// beside a load every reading has about the same error, and the right one leaves it least to do.
fn misfit(outcome: &Outcome) -> f64 {
    outcome.as_ref().map_or(f64::INFINITY, |Fitted { fit, missed, .. }| {
        (f64::from(1.0 - fit.explained) * missed).sqrt() * PER_EXCUSE.powi(excuses(fit))
    })
}

/// The best reading of some rows so far.
pub struct Inquiry<'a> {
    pub rows: &'a [Row],
    pub interval: f64,
    pub reading: Reading,
    pub outcome: Outcome,
}

impl<'a> Inquiry<'a> {
    pub fn new(rows: &'a [Row], interval: f64, reading: Reading) -> Self {
        Self::of_opening(rows, rows.len(), interval, reading)
    }

    /// Of a log's first `count` rows, which may be too few to show that a controller wrote them.
    /// Most people switch the actuator on as the log begins, so a start from zero is tried too.
    pub fn of_opening(log: &'a [Row], count: usize, interval: f64, reading: Reading) -> Self {
        let (rows, is_controllers) = (&log[..count], has_many_levels(log));
        let under =
            |reading| Self { rows, interval, reading, outcome: fit(rows, interval, &reading) };
        let mut inquiry = under(reading);
        // A step or relay test that plain lags explain needs no other reading.
        let is_plain =
            |Fitted { fit, .. }: &Fitted| excuses(fit) == 0 && fit.explained >= PLAIN_FIT;
        let is_settled = !is_controllers && inquiry.outcome.as_ref().is_ok_and(is_plain);
        if !is_settled && reading.input_before.is_none() && reading.apply(&rows[0]).input != 0.0 {
            let from_zero = under(Reading { input_before: Some(0.0), ..reading });
            // A controller's log may begin at any moment, so it must show the plant at rest. And with
            // no change of input to go by, a load or a drift could have done it all.
            let is_doubtful = |Fitted { fit, missed, .. }: &Fitted| match changes(rows, |row| {
                row.input
            }) {
                0 => fit.started_moving() || *missed > LARGE_LOAD,
                _ => is_controllers && (fit.started_moving() || !takes_time(&fit.model, interval)),
            };
            if !from_zero.outcome.as_ref().is_ok_and(is_doubtful) {
                inquiry.keep_better(from_zero);
            }
        }
        inquiry
    }

    pub fn consider(&mut self, reading: Reading) {
        let other = Self::new(self.rows, self.interval, reading);
        // Beside a large load, swapped columns would fit the controller.
        if !(reading.is_swapped && other.outcome.as_ref().is_ok_and(|new| new.missed > LARGE_LOAD))
        {
            self.keep_better(other);
        }
    }

    fn keep_better(&mut self, other: Self) {
        if misfit(&other.outcome) < (LESS * misfit(&self.outcome)).min(CONVINCING) {
            *self = other;
        }
    }
}
