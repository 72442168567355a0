//! Keeps an eye on the sensor: what is missing, what is a spike, and how fine it is.

use super::Setup;
use crate::numeric::{larger, limited, smaller};
use crate::tune::noise::{LARGEST_READING, NoiseEstimator};
use crate::tune::stopwatch::Stopwatch;

#[derive(Clone, Debug)]
pub(in crate::tune) struct Watch {
    /// The last reading believed; NaN before the first.
    pub output: f32,
    /// Readings in a row that were missing.
    pub missing: u32,
    /// Seconds since the reading last changed.
    pub unchanged: Stopwatch,
    /// The last reading believed came in a leap that the one before gave no hint of.
    pub has_jumped: bool,
    /// The last reading was held back, for the next to confirm or not.
    is_doubting: bool,
    pub estimator: NoiseEstimator,
}

impl Watch {
    pub const NEW: Self = Self {
        output: f32::NAN,
        missing: 0,
        unchanged: Stopwatch::ZERO,
        has_jumped: false,
        is_doubting: false,
        estimator: NoiseEstimator::UNKNOWN,
    };

    /// Whether the reading is to be acted on. No change up to `least_spike` is doubted, and
    /// `leniency` widens what is believed beyond that.
    pub fn observe(&mut self, reading: f32, elapsed: f32, least_spike: f32, leniency: f32) -> bool {
        if !(-LARGEST_READING..=LARGEST_READING).contains(&reading) {
            self.missing = self.missing.saturating_add(1);
            return false;
        }
        let change = if self.output.is_nan() { 0.0 } else { reading - self.output };
        let gap = (smaller(self.missing, 8) + 1) as f32;
        let is_leap =
            change.abs() > leniency * larger(least_spike, gap * self.estimator.usual_change());
        self.missing = 0;
        self.is_doubting = is_leap && !self.is_doubting;
        if self.is_doubting {
            return false;
        }
        self.estimator.observe(change);
        if change == 0.0 {
            self.unchanged.add(elapsed);
        } else {
            self.unchanged = Stopwatch::ZERO;
        }
        (self.has_jumped, self.output) = (is_leap || self.output.is_nan(), reading);
        true
    }

    pub fn is_lost(&self, setup: &Setup) -> bool {
        self.missing > setup.max_dropouts.into()
    }

    /// The least change that is more than noise. A lone leap can pass for a very coarse sensor's
    /// step, so it is never more than a tenth of the range.
    pub fn movement(&self, setup: &Setup) -> f32 {
        limited(self.estimator.clear_movement(), setup.least_movement(), 0.1 * setup.span())
    }
}
