//! What the guards see: means over a few ticks, which keep out noise and rounding.

use super::Setup;

/// A push this near to another counts as reaching it.
const NEARLY: f32 = 0.95;

/// A finished block, and how things stand at its end.
pub(super) struct Block<'a> {
    pub setup: &'a Setup,
    /// Its length in seconds.
    pub time: f32,
    /// The mean input less the safe one, and that as a share of the most on its side.
    pub push: f32,
    pub effort: f32,
    /// How far the feed-forward has risen since the start, which announces a load of that size.
    pub known_load: f32,
    /// The mean reading, which is stale if the block is blind, and the set point less that.
    pub output: f32,
    pub error: f32,
    pub is_blind: bool,
    /// The least change of the output that is more than noise, and a distance that is far.
    pub movement: f32,
    pub far: f32,
    /// Seconds since the reading last moved by that much, and for which it has been the very same.
    pub still_time: f32,
    pub unchanged: f32,
    /// Ticks for which a slow sensor holds each reading.
    pub refresh: f32,
    pub is_manual: bool,
    /// The sign of the plant's gain, and which way a one-sided actuator drives the output. They are
    /// zero while that is not known.
    pub direction: f32,
    pub heading: f32,
    pub is_two_sided: bool,
}

impl Block<'_> {
    pub fn reaches(&self, push: f32) -> bool {
        self.push.abs() >= NEARLY * push.abs()
    }

    pub fn is_flat_out(&self) -> bool {
        self.effort >= NEARLY
    }
}
