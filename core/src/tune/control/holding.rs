//! The shadow's stand-in for a one-sided plant that started warm, and so taught no model.
//!
//! The push that held the set point bounds the plant's gain, as its rest is no further off than the
//! far limit. While the reading has collapsed or stands still, the push is capped at what would hold
//! the ceiling.

use super::block::Block;
use crate::numeric::smaller;

/// A reading has collapsed when it is short of the set point by this many `far`s.
const COLLAPSE: f32 = 2.0;
/// It stands still when it has not moved for this share of `response_time`.
const STILLNESS: f32 = 0.25;
/// An experiment's push says what holds the output only once it has crossed its mean so often.
const WHOLE_CYCLE: u8 = 3;

#[derive(Clone, Debug)]
pub(super) struct Holding {
    /// Means over `time` spent near the present set point.
    push: f32,
    output: f32,
    time: f32,
    /// Seconds for which the push has been at the cap or over it.
    overdriven: f32,
    crossings: u8,
}

impl Holding {
    pub const UNKNOWN: Self =
        Self { push: 0.0, output: 0.0, time: 0.0, overdriven: 0.0, crossings: 0 };

    /// The most push for now, signed.
    pub fn cap(&mut self, now: &Block<'_>, is_experimenting: bool) -> Option<f32> {
        let (setup, is_near) = (now.setup, now.error.abs() < 0.5 * now.far);
        let (rest, patience) =
            (setup.limit(-now.heading), STILLNESS * setup.response_time * setup.guards.frozen);
        // A fall under less push is no surprise, but a moment of that must not wipe the memory.
        if !is_near && !now.reaches(self.push) {
            self.time -= now.time / STILLNESS;
        }
        let has_collapsed = now.heading * now.error > COLLAPSE * now.far;
        let has_swung_through = has_collapsed && is_experimenting && self.crossings < WHOLE_CYCLE;
        if self.time < 0.0 || has_swung_through || (setup.setpoint - self.output).abs() > now.far {
            *self = Self::UNKNOWN;
        }
        // An integral that winds up on a frozen reading must not be taken for the holding push.
        let is_known = now.still_time > patience && self.time > setup.response_time;
        if is_near && now.time > 0.0 && !is_known {
            self.time = smaller(self.time, setup.response_time) + now.time;
            self.push += (now.push - self.push) * now.time / self.time;
            self.output += (now.output - self.output) * now.time / self.time;
            let has_crossed = now.reaches(self.push) != self.crossings.is_multiple_of(2);
            self.crossings = smaller(self.crossings + u8::from(has_crossed), WHOLE_CYCLE);
        }
        let cap = self.push * (setup.ceiling(now.heading) - rest) / (self.output - rest);
        self.overdriven = if now.reaches(cap) { self.overdriven + now.time } else { 0.0 };
        let is_doubted = has_collapsed || smaller(self.overdriven, now.still_time) > patience;
        // Close to rest, the push says more of a dead zone than of the gain.
        let is_telling = self.push != 0.0 && (self.output - rest).abs() > COLLAPSE * now.far;
        (is_doubted && is_telling).then_some(cap)
    }
}
