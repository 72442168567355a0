//! The solver's variables for a model.

use super::regression::Dynamics;
use crate::tune::{VARIABLES, Variables};

/// Keeps the slope from vanishing at small times, where a descent would stall.
const OFFSET: f32 = 2.9;
pub(super) const SCALE: Variables = [0.3, 0.2, 0.3, 1.0, 1.0];

/// The variables are the logarithms of the first lag, of the second lag and delay together, and of
/// the delay's share in that. The sum is well determined even when the split is not.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub x: Variables,
    pub drifts: bool,
    pub integrates: bool,
}

/// In bins.
fn lesser_times(x: &Variables) -> f32 {
    libm::expf(x[1]) - OFFSET
}

impl Candidate {
    pub const NONE: Self = Self { x: [0.0; VARIABLES], drifts: false, integrates: false };

    pub fn dynamics(&self, x: &Variables) -> Dynamics {
        let (lesser, share) = (lesser_times(x), libm::expf(x[2]));
        let leak = if self.integrates { 0.0 } else { libm::expf(-x[0]) };
        Dynamics {
            leak,
            second_lag: lesser * (1.0 - share),
            delay: lesser * share,
            drifts: self.drifts,
        }
    }

    /// `span` is the logarithm of the number of bins.
    pub fn bounds(&self, span: f32) -> (Variables, Variables) {
        let (shortest, longest) = if self.integrates { (0.0, 0.0) } else { (-3.0, span + 4.0) };
        // Just above ln 3, so that the lesser times are at least a tenth of a bin.
        ([shortest, 1.1, -7.0, 0.0, 0.0], [longest, span + 1.0, 0.0, 0.0, 0.0])
    }

    pub fn log_delay(x: &Variables) -> f32 {
        libm::logf(lesser_times(x)) + x[2]
    }

    /// Two lags act alike in either order, but only the first can become an integrator.
    pub fn put_longer_lag_first(&mut self) {
        let Dynamics { leak, second_lag, delay, .. } = self.dynamics(&self.x);
        if second_lag * leak > 1.0 {
            let lesser = delay + 1.0 / leak;
            self.x = [
                libm::logf(second_lag),
                libm::logf(lesser + OFFSET),
                libm::logf(delay / lesser),
                0.0,
                0.0,
            ];
        }
    }
}
