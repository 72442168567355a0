//! A sensor that is slower than its log repeats each reading, and the steps would pass for a resonance.
//!
//! So only fresh readings are fitted, and their mean age is added to the delay.

use super::hold::{changes, has_many_levels};
use crate::log::Row;

/// A change of this many times the least one has skipped a code of the sensor's.
const SKIP: f64 = 1.5;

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

/// One row for each reading, with the mean input until the next.
pub fn fresh(rows: &[Row], per_reading: f64) -> Vec<Row> {
    let stays = rows.chunk_by(|row, next| row.output == next.output);
    let holds = stays.flat_map(|stay| {
        let count = (stay.len() as f64 / per_reading).round().max(1.0) as usize;
        let edge = move |index: usize| index * stay.len() / count;
        (0..count).map(move |index| &stay[edge(index)..edge(index + 1)])
    });
    let as_row = |hold: &[Row]| {
        let change: f64 = hold.iter().map(|row| row.input - hold[0].input).sum();
        Row { input: hold[0].input + change / hold.len() as f64, ..hold[0] }
    };
    holds.map(as_row).collect()
}
