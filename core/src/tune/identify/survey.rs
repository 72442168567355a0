//! A first look at a recording: how much there is to explain.

use super::recording::Bin;
use crate::numeric::larger;

const BINS_PER_SLICE: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct Survey {
    visited: usize,
    mean: f32,
    /// The output's mean and largest absolute deviation from its mean.
    pub spread: f32,
    furthest: f32,
    pub input_moves: bool,
}

impl Survey {
    pub const NEW: Self =
        Self { visited: 0, mean: 0.0, spread: 0.0, furthest: 0.0, input_moves: false };

    /// A slice of two passes: for the mean, then for the deviation. Returns whether they are done.
    pub fn advance(&mut self, bins: &[Bin]) -> bool {
        let share = 1.0 / bins.len() as f32;
        for bin in bins.iter().chain(bins).skip(self.visited).take(BINS_PER_SLICE) {
            self.input_moves |= bin.input != 0.0;
            if self.visited < bins.len() {
                self.mean += share * bin.output;
            } else {
                self.spread += share * (bin.output - self.mean).abs();
                self.furthest = larger(self.furthest, (bin.output - self.mean).abs());
            }
            self.visited += 1;
        }
        self.visited >= 2 * bins.len()
    }

    pub fn has_outliers(&self) -> bool {
        self.furthest > 8.0 * self.spread
    }
}
