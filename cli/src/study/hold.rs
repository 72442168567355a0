//! The marks of feedback in a log: an input that follows the reading, and a hold at the end.
//!
//! In a hold the input only answers noise and loads, so it shows the controller and not the plant.
//! A long hold would outvote the warm-up.

use std::collections::HashSet;

use crate::log::{MIN_ROWS, Row};

/// The output is held while it is within this share of its greatest distance from its late median.
const BAND: f64 = 0.05;
/// A door or a fan may take it away for the rest of the hold.
const MOSTLY: f64 = 0.6;
/// The arrival goes on for this share of the rows before it, and for so many at least.
const SETTLING: (f64, usize) = (0.25, 30);
/// Feedback changes the input in more than this share of the rows. A relay test does not.
const RESTLESS: f64 = 0.25;
/// A staircase that is set by hand has no more levels than this.
const TEST_LEVELS: usize = 32;
/// A controller's input turns one way with the reading in more than this share of its turns.
const FOLLOWING: f64 = 2.0 / 3.0;
/// An input chatters if this share of its variance is new in each row.
const CHATTER: f64 = 1.0 / 3.0;
/// One that is at its lowest in this share of the rows was clamped there.
const CLAMPED: f64 = 0.25;

pub fn changes(rows: &[Row], value: fn(&Row) -> f64) -> usize {
    rows.windows(2).filter(|pair| value(&pair[0]) != value(&pair[1])).count()
}

/// The least and the greatest.
pub fn extent(rows: &[Row], value: fn(&Row) -> f64) -> (f64, f64) {
    rows.iter().map(value).fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)))
}

/// Whether the input changes as often as it does under feedback.
pub fn is_restless(rows: &[Row]) -> bool {
    changes(rows, |row| row.input) as f64 > RESTLESS * rows.len() as f64
}

/// Whether the input takes more values than a test by steps or by a relay would.
pub fn has_many_levels(rows: &[Row]) -> bool {
    let mut levels = HashSet::new();
    let stays = rows.chunk_by(|row, next| row.input == next.input);
    stays.filter(|stay| levels.insert(stay[0].input.to_bits())).nth(TEST_LEVELS).is_some()
}

/// Whether noise throws the input against its floor and back so fast that the rows are only samples
/// of it. A test by random levels is as quick, but seldom repeats its lowest.
pub fn is_undersampled(rows: &[Row]) -> bool {
    let (inputs, count) = (rows.iter().map(|row| row.input), rows.len() as f64);
    let (mean, floor) = (inputs.clone().sum::<f64>() / count, extent(rows, |row| row.input).0);
    let whole: f64 = inputs.clone().map(|input| (input - mean).powi(2)).sum();
    let steps: f64 = rows.windows(2).map(|pair| (pair[1].input - pair[0].input).powi(2)).sum();
    0.5 * steps > CHATTER * whole
        && inputs.filter(|input| *input == floor).count() as f64 > CLAMPED * count
}

/// Whether the input rises or falls with the reading's noise, if it follows that. A controller
/// opposes its plant, so one whose input rises with the reading holds a plant of negative gain.
pub fn input_rises_with_reading(rows: &[Row]) -> Option<bool> {
    let (mut moves, mut with, mut against) = (0, 0, 0);
    for rows in rows.windows(3) {
        let [before, after] = [0, 1].map(|index| rows[index + 1].input - rows[index].input);
        moves += usize::from(before * after != 0.0);
        // A sweep seldom turns, and a relay or a binary test only turns back to where it was.
        if before * after < 0.0 && rows[0].input != rows[2].input {
            let bend = (rows[2].output - rows[1].output) - (rows[1].output - rows[0].output);
            with += usize::from(after * bend > 0.0);
            against += usize::from(after * bend < 0.0);
        }
    }
    let turns = with + against;
    let is_clear = turns >= MIN_ROWS
        && turns as f64 > RESTLESS * moves as f64
        && with.max(against) as f64 > FOLLOWING * turns as f64;
    is_clear.then_some(with > against)
}

/// How many rows come before the hold; all of them if there is none.
pub fn rows_before_hold(rows: &[Row]) -> usize {
    let mut outputs: Vec<f64> = rows[rows.len() / 2..].iter().map(|row| row.output).collect();
    outputs.sort_by(f64::total_cmp);
    let distance = |index: &usize| (rows[*index].output - outputs[outputs.len() / 2]).abs();
    let farthest = (0..rows.len()).max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    let is_held = |index: &usize| distance(index) <= BAND * distance(&farthest);
    let arrival = (farthest..rows.len()).find(is_held).unwrap_or(rows.len());
    let start = arrival + ((SETTLING.0 * arrival as f64) as usize).max(SETTLING.1);
    let hold = rows.get(start..).unwrap_or(&[]);
    let held = (start..rows.len()).filter(is_held).count();
    if is_restless(hold) && held as f64 > MOSTLY * hold.len() as f64 { start } else { rows.len() }
}
