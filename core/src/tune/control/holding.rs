//! The shadow's stand-in for a one-sided plant that started warm, and so taught no model.
//!
//! The push that held the set point bounds the plant's gain, as its rest is no further off than the
//! far limit. While the reading has collapsed, the push is capped at what would hold the ceiling.

use super::block::Block;
use crate::numeric::smaller;

/// A reading has collapsed when it is short of the set point by this many `far`s.
const COLLAPSE: f32 = 2.0;

/// Means over the time spent near the present set point.
#[derive(Clone, Debug)]
pub(super) struct Holding {
    push: f32,
    output: f32,
    time: f32,
}

impl Holding {
    pub const UNKNOWN: Self = Self { push: 0.0, output: 0.0, time: 0.0 };

    /// The most push for now, signed; infinite if there is no cap.
    pub fn cap(&mut self, now: &Block<'_>) -> f32 {
        let (setup, push) = (now.setup, now.push - now.known_load);
        let is_near = now.error.abs() < 0.5 * now.far;
        let is_let_go = !is_near && push.abs() < 0.9 * self.push.abs();
        if is_let_go || (setup.setpoint - self.output).abs() > now.far {
            *self = Self::UNKNOWN;
        }
        if is_near && now.time > 0.0 {
            self.time = smaller(self.time, setup.response_time) + now.time;
            self.push += (push - self.push) * now.time / self.time;
            self.output += (now.output - self.output) * now.time / self.time;
        }
        if self.push == 0.0 || now.heading * now.error < COLLAPSE * now.far {
            return f32::INFINITY;
        }
        let rest = setup.limit(-now.heading);
        now.known_load + self.push * (setup.ceiling(now.heading) - rest) / (self.output - rest)
    }
}
