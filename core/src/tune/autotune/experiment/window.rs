//! A signal's mean and swing over a stretch of time.

use crate::numeric::{larger, smaller};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Window {
    pub time: f32,
    pub mean: f32,
    lowest: f32,
    highest: f32,
}

impl Window {
    pub fn add(&mut self, value: f32, elapsed: f32) {
        if self.time == 0.0 {
            (self.lowest, self.highest) = (value, value);
        }
        (self.lowest, self.highest) = (smaller(self.lowest, value), larger(self.highest, value));
        self.time += elapsed;
        self.mean += (value - self.mean) * (elapsed / self.time);
    }

    /// From peak to peak.
    pub fn swing(&self) -> f32 {
        self.highest - self.lowest
    }
}
