//! One tick as the experiment sees it, and the one rule for how hard to push.

use crate::numeric::{larger, limited, smaller};
use crate::tune::Setup;
use crate::tune::noise::Noise;

/// A push changes by at most this factor, up or down.
const MOST_CHANGE: f32 = 3.0;
/// The wanted swing is this many clear movements, and between these shares of the headroom.
const ABOVE_NOISE: f32 = 8.0;
const SWING_SHARES: (f32, f32) = (0.1, 0.6);
/// A swing of this share of the headroom is too near the limit, whatever speaks for it.
pub(super) const TOO_WIDE: f32 = 0.8;

/// The rule: scale the push by the movement that is wanted over the movement that it caused.
pub(super) fn rescaled(push: f32, wanted: f32, caused: f32) -> f32 {
    let factor = if caused > 0.0 { wanted / caused } else { MOST_CHANGE };
    push * limited(factor, 1.0 / MOST_CHANGE, MOST_CHANGE)
}

pub(super) struct Observation<'a> {
    pub setup: &'a Setup,
    pub noise: Noise,
    /// Lightly smoothed, so that noise alone switches nothing.
    pub output: f32,
    /// The reading differs from the last.
    pub has_changed: bool,
    pub error: f32,
    pub elapsed: f32,
    pub time_left: f32,
    /// On the usual swing.
    pub swing_factor: f32,
}

impl Observation<'_> {
    /// From peak to peak: far above the noise, and well within the output's range.
    pub fn wanted_swing(&self) -> f32 {
        let (headroom, (least, most)) = (self.setup.headroom(), SWING_SHARES);
        let usual = larger(ABOVE_NOISE * self.noise.clear_movement(), least * headroom);
        smaller(self.swing_factor * usual, most * headroom)
    }

    /// Half of the `distance` that is left, and a swing to carry it past the set point.
    pub fn wanted_movement(&self, distance: f32) -> f32 {
        self.wanted_swing() + 0.5 * larger(0.0, distance)
    }

    /// The nearest input that the experiment may use.
    pub fn allowed(&self, input: f32) -> f32 {
        limited(input, self.setup.test_inputs.0, self.setup.test_inputs.1)
    }

    pub fn input_span(&self) -> f32 {
        self.setup.test_inputs.1 - self.setup.test_inputs.0
    }
}
