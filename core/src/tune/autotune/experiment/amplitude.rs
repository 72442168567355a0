//! The one rule for how hard the experiment pushes: scale the push by the movement that is wanted
//! over the movement that it caused, by at most a factor of three each way.

use crate::numeric::{larger, limited, smaller};
use crate::tune::Setup;

/// The first push, as a share of the room that the input has.
pub(super) const FIRST_PUSH: f32 = 1.0 / 64.0;
/// The same both ways, or a push that goes up and down would dwindle.
const MOST_CHANGE: f32 = 3.0;
/// The wanted swing is this many clear movements, and between these shares of the headroom.
const ABOVE_NOISE: f32 = 8.0;
const SWING_SHARES: (f32, f32) = (0.1, 0.6);
/// A swing of this share of the headroom is too near the limit, whatever speaks for it.
pub(super) const TOO_WIDE: f32 = 0.8;

pub(super) fn rescaled(push: f32, wanted: f32, caused: f32) -> f32 {
    let factor = if caused > 0.0 { wanted / caused } else { MOST_CHANGE };
    push * limited(factor, 1.0 / MOST_CHANGE, MOST_CHANGE)
}

/// From peak to peak: far above the noise, and well within the output's range.
pub(super) fn wanted_swing(setup: &Setup, clear_movement: f32, factor: f32) -> f32 {
    let (headroom, (least, most)) = (setup.headroom(), SWING_SHARES);
    smaller(factor * larger(ABOVE_NOISE * clear_movement, least * headroom), most * headroom)
}
