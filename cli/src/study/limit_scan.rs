//! A quick guess at the limits behind an unclamped command.
//!
//! Only a limit within a few per cent of the true one fits, and a whole fit for each would be slow.
//! So each is judged by linear regression: the output on low-pass filtered copies of itself and of
//! the clamped command, which stands for any plant of third order.

use super::hold::extent;
use crate::log::Row;

const ORDER: usize = 3;
/// The filters' time constants, in rows. One of them will be near the plant's own pace.
const FILTER_ROWS: [f64; 3] = [4.0, 16.0, 64.0];
/// The limits fall from the largest command in so many steps of this ratio, to about a hundredth.
const STEPS: i32 = 152;
const RATIO: f64 = 0.97;
const MAX_ROWS: usize = 5000;
/// The output at rest is the mean of so many rows.
const FIRST_ROWS: usize = 3;

/// The best range for each filter and each input before the first row. It runs from zero, about
/// zero, or from the value at which the command idles, as at 4 mA, if it later goes below that.
pub fn likely_ranges(rows: &[Row], interval: f64) -> Vec<(f64, f64)> {
    let rows = &rows[..rows.len().min(MAX_ROWS)];
    let (lowest, _) = extent(rows, |row| row.input);
    let largest = rows.iter().map(|row| row.input.abs()).fold(0.0, f64::max);
    let limits = (0..STEPS).map(|step| largest * RATIO.powi(step)).filter(|limit| *limit > lowest);
    let two_sided = limits.clone().filter(|_| lowest < 0.0).map(|limit| (-limit, limit));
    let idle = rows.first().map_or(0.0, |row| row.input);
    let is_idle = rows.iter().take(FIRST_ROWS).all(|row| row.input == idle);
    let from_idle = (0..STEPS)
        .filter(|_| is_idle && idle > lowest.max(0.0))
        .map(|step| (idle, idle + (largest - idle) * RATIO.powi(step)));
    let ranges: Vec<_> =
        limits.map(|limit| (0.0, limit)).chain(two_sided).chain(from_idle).collect();
    let rest = rows.iter().take(FIRST_ROWS).map(|row| row.output).sum::<f64>() / FIRST_ROWS as f64;
    let output: Vec<f64> = rows.iter().map(|row| row.output - rest).collect();

    let mut likely = Vec::new();
    for time in FILTER_ROWS.map(|count| count * interval) {
        let share = |pair: &[Row]| 1.0 - ((pair[0].time - pair[1].time) / time).exp();
        let shares: Vec<f64> = rows.windows(2).map(share).collect();
        let mut known = Regression { basis: Vec::new(), residual: output.clone() };
        known.add(vec![1.0; rows.len()]);
        known.add_filtered(&output, &shares);
        for was_off in [true, false] {
            let miss = |&(low, high): &(f64, f64)| {
                let before = if was_off { 0.0 } else { rows[0].input.clamp(low, high) };
                let input: Vec<_> =
                    rows.iter().map(|row| row.input.clamp(low, high) - before).collect();
                let mut regression = known.clone();
                regression.add_filtered(&input, &shares);
                (dot(&regression.residual, &regression.residual), (low, high))
            };
            let best = ranges.iter().map(miss).min_by(|a, b| a.0.total_cmp(&b.0));
            likely.extend(best.map(|best| best.1).filter(|range| !likely.contains(range)));
        }
    }
    likely
}

/// Least squares by modified Gram–Schmidt, for the residual alone.
#[derive(Clone)]
struct Regression {
    basis: Vec<Vec<f64>>,
    residual: Vec<f64>,
}

impl Regression {
    fn add(&mut self, mut column: Vec<f64>) {
        self.basis.iter().for_each(|unit| remove(unit, &mut column));
        let length = dot(&column, &column).sqrt();
        if length.is_normal() {
            column.iter_mut().for_each(|value| *value /= length);
            remove(&column, &mut self.residual);
            self.basis.push(column);
        }
    }

    /// Adds a signal filtered once, twice and so on, from earlier rows only.
    fn add_filtered(&mut self, signal: &[f64], shares: &[f64]) {
        let mut signal = signal.to_vec();
        for _ in 0..ORDER {
            let later = signal.iter().zip(shares).scan(0.0, |state, (value, share)| {
                *state += share * (value - *state);
                Some(*state)
            });
            signal = [0.0].into_iter().chain(later).collect();
            self.add(signal.clone());
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Takes out of a column its part along a unit vector.
fn remove(unit: &[f64], column: &mut [f64]) {
    let along = dot(unit, column);
    column.iter_mut().zip(unit).for_each(|(value, unit)| *value -= along * unit);
}
