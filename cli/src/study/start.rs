//! An input that only answers the output fits a plant with any delay, if the plant's state at the
//! first row is free as well.
//!
//! So a controller's log that does not begin at rest gives gains only if its input makes a move of
//! its own, and the fit then bounds the delay.

use paretune::tune::Model;

use super::Measurement;
use super::fitting::WIDE_DOUBT;
use super::hold::{extent, has_many_levels, input_rises_with_reading};
use super::rest::answering_rows;
use crate::log::Row;

/// Noise seldom makes a change of this many times the median one, which is over five deviations.
const LEAP: f64 = 8.0;
/// A large move of the input covers this share of its range.
const LARGE_MOVE: f64 = 0.25;
/// A warm-up's input crosses its range up, down and perhaps back. A sweep's does so more often.
const FEW_SWINGS: usize = 3;

pub fn may_be_feedback(rows: &[Row]) -> bool {
    has_many_levels(rows) && !is_test(rows)
}

/// Whether a controller's log leaves open what its plant was doing as it began.
fn is_start_unknown(measurement: &Measurement) -> bool {
    let fit = &measurement.fit;
    let is_stated = measurement.is_start_stated && !fit.started_moving();
    // An unstable plant is never at rest, and its fit allows for that.
    measurement.may_be_feedback
        && fit.model.unstable_pole().is_none()
        && !(is_stated || measurement.shows_rest)
}

pub fn is_delay_unknown(measurement: &Measurement) -> bool {
    is_start_unknown(measurement)
        && !(measurement.has_own_move && measurement.fit.doubt() <= WIDE_DOUBT)
}

/// `rows` are as they were logged, since a clamp that is only assumed would make up such a move.
pub fn has_own_move(rows: &[Row], model: &Model, interval: f64) -> bool {
    begins_held(rows, answering_rows(model, interval)) || leaps(rows)
}

/// Whether a load and a start in motion may together have taken credit for the input's moves.
pub fn may_be_understated(measurement: &Measurement) -> bool {
    let fit = &measurement.fit;
    fit.was_disturbed() && fit.model.suits_rules() && is_start_unknown(measurement)
}

/// An input that stays as it is until the plant has forgotten its start does not answer it.
fn begins_held(rows: &[Row], count: usize) -> bool {
    rows.iter().take_while(|row| row.input == rows[0].input).count() > count.max(1)
}

/// As it does when the set point steps. An answer to a load takes several rows, and noise does not last.
fn leaps(rows: &[Row]) -> bool {
    let changes = rows.windows(2).map(|pair| (pair[1].input - pair[0].input).abs());
    let mut changes: Vec<f64> = changes.filter(|change| *change > 0.0).collect();
    changes.sort_by(f64::total_cmp);
    let Some(median) = changes.get(changes.len() / 2) else { return false };
    let inputs = |rows| extent(rows, |row| row.input);
    let (low, high) = inputs(rows);
    let least = (LEAP * median).max(LARGE_MOVE * (high - low));
    rows.windows(4).any(|rows| {
        let (before, after) = (inputs(&rows[..2]), inputs(&rows[2..]));
        (after.0 - before.1).max(before.0 - after.1) > least
    })
}

/// Whether the input crosses its range again and again without following the reading, as a sweep
/// or a test by random levels does.
fn is_test(rows: &[Row]) -> bool {
    let (low, high) = extent(rows, |row| row.input);
    let offsets = rows.iter().map(|row| row.input - low.midpoint(high));
    let outer = offsets.filter(|offset| offset.abs() > LARGE_MOVE * (high - low));
    let mut sides: Vec<bool> = outer.map(|offset| offset > 0.0).collect();
    sides.dedup();
    sides.len() > FEW_SWINGS + 1 && input_rises_with_reading(rows).is_none()
}
