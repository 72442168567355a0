//! A sensor that is slower than its log repeats each reading, and the steps would pass for a resonance.
//!
//! So only fresh readings are fitted, and their mean age is added to the delay.

use paretune::tune::Prior;

use super::hold::{changes, has_many_levels};
use crate::log::{MIN_ROWS, Row};

/// A change of this many times the least one has skipped a code of the sensor's. One of twice
/// need not have, as whole °C that are printed in whole °F show.
const SKIP: f64 = 2.5;
/// Beyond this many rows from each reading, the fit would be of the lines between them.
const MOST_PARTS: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Refresh {
    /// The mean age of a reading, in seconds, which the fit leaves out.
    pub age: f64,
    /// Readings that are too few to fit each become so many rows, on a straight line to the next.
    parts: usize,
}

impl Refresh {
    /// With the rows to fit, and the time between them.
    pub fn of(rows: &[Row], interval: f64) -> (Self, Vec<Row>, f64) {
        let per_reading = rows_per_reading(rows);
        let lines = (rows.len() as f64 / per_reading - 1.0).max(1.0);
        let parts = (MIN_ROWS as f64 / lines).ceil().min(MOST_PARTS).min(per_reading.floor());
        let refresh = Self { age: 0.5 * (per_reading - 1.0) * interval, parts: parts as usize };
        (refresh, fresh(rows, per_reading, refresh.parts), per_reading * interval / parts)
    }

    /// A straight line cuts the corner of a delay, which would pass for a zero.
    pub fn narrow(&self, mut prior: Prior) -> Prior {
        prior.may_have_zero &= self.parts == 1;
        prior
    }

    /// A fit doubts its delay by half a row, and added rows must not lessen that.
    pub fn doubt(&self) -> f64 {
        self.age - self.age / self.parts as f64
    }
}

/// For how many rows each reading stands. A coarse sensor repeats itself too, but then moves by
/// one code, so only the waits before a larger change count.
pub fn rows_per_reading(rows: &[Row]) -> f64 {
    let stays: Vec<&[Row]> = rows.chunk_by(|row, next| row.output == next.output).collect();
    // A plant that answers within a row stays put for as long as a test's input does.
    if stays.len() <= 2 * changes(rows, |row| row.input) && !has_many_levels(rows) {
        return 1.0;
    }
    // The first stay may have begun before the log.
    let waits = stays.windows(2).skip(1);
    let waits = waits.map(|pair| (pair[0].len(), (pair[1][0].output - pair[0][0].output).abs()));
    let code = waits.clone().map(|(_, change)| change).fold(f64::INFINITY, f64::min);
    let skips = waits.clone().filter(|(_, change)| *change > SKIP * code);
    let mut counts: Vec<usize> = skips.map(|(count, _)| count).collect();
    counts.sort_unstable();
    let Some(&usual) = counts.get(counts.len() / 4) else { return 1.0 };
    // A slow sensor cannot change sooner, unless its clock jitters.
    let early = waits.filter(|(count, _)| *count < usual).count();
    if usual == 1 || counts.len() < 2 || 4 * early > stays.len() {
        return 1.0;
    }
    // The two paces need not divide each other, and a fresh reading can equal the last.
    counts.retain(|count| *count <= usual + 1);
    counts.iter().sum::<usize>() as f64 / counts.len() as f64
}

/// So many rows for each reading, each with the mean input until the next row.
fn fresh(rows: &[Row], per_reading: f64, parts: usize) -> Vec<Row> {
    let stays = rows.chunk_by(|row, next| row.output == next.output);
    let holds =
        stays.flat_map(|stay| split(stay, (stay.len() as f64 / per_reading).round() as usize));
    let (mut holds, mut fresh) = (holds.peekable(), Vec::new());
    while let Some(hold) = holds.next() {
        let next = holds.peek().map(|next| next[0]);
        for (index, part) in split(hold, next.map_or(1, |_| parts)).enumerate() {
            let Row { time, input, mut output } = part[0];
            if let Some(next) = next.filter(|_| index > 0) {
                output +=
                    (next.output - output) * (time - hold[0].time) / (next.time - hold[0].time);
            }
            let change: f64 = part.iter().map(|row| row.input - input).sum();
            fresh.push(Row { time, input: input + change / part.len() as f64, output });
        }
    }
    fresh
}

/// Into about so many even parts, none of them empty.
fn split(rows: &[Row], count: usize) -> impl Iterator<Item = &[Row]> {
    let count = count.clamp(1, rows.len());
    let edge = move |index: usize| index * rows.len() / count;
    (0..count).map(move |index| &rows[edge(index)..edge(index + 1)])
}
