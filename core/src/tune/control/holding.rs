//! The shadow's stand-in for a one-sided plant that started warm, and so taught no model.
//!
//! The push that held the set point bounds the plant's gain, as its rest is no further off than the
//! far limit. While the reading has collapsed or stands still, the push is capped at what would hold
//! the ceiling.

use super::block::Block;
use crate::numeric::limited;

/// A reading has collapsed when it is short of the set point by this many `far`s.
const COLLAPSE: f32 = 2.0;
/// It stands still when it has not moved for this share of `response_time`.
const STILLNESS: f32 = 0.25;

/// Means over the time spent near the present set point.
#[derive(Clone, Debug)]
pub(super) struct Holding {
    push: f32,
    output: f32,
    time: f32,
}

impl Holding {
    pub const UNKNOWN: Self = Self { push: 0.0, output: 0.0, time: 0.0 };

    /// The most push for now, signed.
    pub fn cap(&mut self, now: &Block<'_>) -> Option<f32> {
        let setup = now.setup;
        let is_near = now.error.abs() < 0.5 * now.far;
        let is_still = now.still_time > STILLNESS * setup.response_time * setup.guards.frozen;
        // A fall under less push is no surprise, but a moment of that must not wipe the memory.
        if !is_near && !now.reaches(self.push) {
            self.time -= now.time / STILLNESS;
        }
        if !is_still && (self.time < 0.0 || (setup.setpoint - self.output).abs() > now.far) {
            *self = Self::UNKNOWN;
        }
        if is_near && now.time > 0.0 && !(is_still && self.time > setup.response_time) {
            self.time = limited(self.time, 0.0, setup.response_time) + now.time;
            self.push += (now.push - self.push) * now.time / self.time;
            self.output += (now.output - self.output) * now.time / self.time;
        }
        let rest = setup.limit(-now.heading);
        let cap = self.push * (setup.ceiling(now.heading) - rest) / (self.output - rest);
        let is_doubted =
            now.heading * now.error > COLLAPSE * now.far || (is_still && now.reaches(cap));
        (is_doubted && self.push != 0.0).then_some(cap)
    }
}
