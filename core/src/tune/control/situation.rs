//! What the guard and its challenges see at one tick.

use super::Setup;
use crate::numeric::{larger, limited};

/// The least and the most of the output range that counts as room beyond the set point.
pub(super) const ROOM: (f32, f32) = (0.1, 0.3);
/// An error within this share of that room is ordinary regulation, where only a frozen sensor could lie.
const NEAR: f32 = 0.15;

/// One tick, as the guard sees it.
pub(super) struct Situation<'a> {
    pub setup: &'a Setup,
    pub output: f32,
    /// Since the last tick.
    pub input: f32,
    pub feed_forward: f32,
    /// The least change of the output that is more than noise.
    pub movement: f32,
    /// Seconds for which the reading has been the very same.
    pub unchanged: f32,
    /// A test is already moving the input to see the output answer, and a challenge would spoil it.
    pub is_under_test: bool,
}

impl Situation<'_> {
    pub fn error(&self) -> f32 {
        self.setup.setpoint - self.output
    }

    /// From the set point to the limit that `heading` points at, neither tiny nor vast.
    pub fn room(&self, heading: f32) -> f32 {
        let Setup { setpoint, output_range: (floor, ceiling), .. } = *self.setup;
        let room = if heading > 0.0 { ceiling - setpoint } else { setpoint - floor };
        limited(room, ROOM.0 * (ceiling - floor), ROOM.1 * (ceiling - floor))
    }

    pub fn is_near(&self) -> bool {
        self.error().abs() <= larger(NEAR * self.room(self.error()), 2.0 * self.movement)
    }

    /// The end of the input range on the side of `push`.
    pub fn extreme(&self, push: f32) -> f32 {
        let (low, high) = self.setup.goals.input_range;
        if push > 0.0 { high } else { low }
    }

    /// From 0 at the safe input to 1 at a limit.
    pub fn effort(&self, input: f32) -> f32 {
        let push = input - self.setup.safe_input;
        if push == 0.0 { 0.0 } else { push / (self.extreme(push) - self.setup.safe_input) }
    }
}
