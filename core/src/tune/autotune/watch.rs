//! Keeps an eye on the sensor.

use crate::numeric::larger;
use crate::tune::identify::median;

#[derive(Clone, Debug)]
pub(super) struct Watch {
    /// The last three good readings, newest last.
    window: Option<[f32; 3]>,
    /// Missing readings in a row.
    pub missing: u16,
    /// Ticks since the reading last changed, and the longest such run that has ended.
    pub unchanged: u32,
    pub longest_unchanged: u32,
}

impl Watch {
    pub const NEW: Self = Self { window: None, missing: 0, unchanged: 0, longest_unchanged: 0 };

    /// The reading, or in its absence the last good one.
    pub fn observe(&mut self, reading: f32) -> Option<f32> {
        // No sensor reads this much, and sums of such readings would overflow.
        if reading.abs() <= 1e15 {
            let [_, older, newer] = self.window.unwrap_or([reading; 3]);
            self.unchanged = self.unchanged.saturating_add(1);
            if reading != newer {
                self.longest_unchanged = larger(self.longest_unchanged, self.unchanged);
                self.unchanged = 0;
            }
            (self.window, self.missing) = (Some([older, newer, reading]), 0);
        } else {
            self.missing = self.missing.saturating_add(1);
        }
        self.window.map(|window| window[2])
    }

    /// What decisions are made on, so that a lone spike makes none.
    pub fn steady(&self) -> f32 {
        self.window.map_or(f32::NAN, |[a, b, c]| median(a, b, c))
    }
}
