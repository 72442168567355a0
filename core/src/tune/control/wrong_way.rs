//! The wrong-way guard: the output runs away from what the input asks, by more than a load explains.

use super::block::Block;
use crate::numeric::{limited, smaller};

/// An output that has never followed the input may retreat to its limit, but at least and at most
/// by these shares of its range.
const RETREAT: (f32, f32) = (0.05, 0.35);
/// An output that follows by this many clear movements shows the wires the right way round.
const PROOF: f32 = 3.0;
/// The share of full drive that no load is taken to add.
const SURPLUS: f32 = 0.4;
/// The share of the way from the set point to the limit that is ordinary overshoot.
const OVERSHOOT: f32 = 0.4;

#[derive(Clone, Debug)]
pub(super) struct WrongWay {
    /// The sign of the gain with which the output has followed the input, or zero.
    followed: f32,
    /// Which way the input drives the output.
    side: f32,
    /// Along that way: the reading and the error when the push began, and the least reading since.
    start: (f32, f32),
    least: f32,
    /// Seconds for which something else has driven the output toward its limit.
    overrun: f32,
}

impl WrongWay {
    pub const NEW: Self =
        Self { followed: 0.0, side: 0.0, start: (0.0, 0.0), least: 0.0, overrun: 0.0 };

    /// Wires do not change places in use, so an output that has once followed is not judged again.
    pub fn is_reversed(&mut self, now: &Block<'_>) -> bool {
        // An experiment finds the direction only after the output has followed, so that counts too.
        let is_known = now.direction != 0.0;
        let direction = if is_known { now.direction } else { 1f32.copysign(now.error * now.push) };
        let (setup, drive) = (now.setup, now.push * direction);
        // A plant that starts warm may well cool under a modest manual input.
        if self.followed == direction || drive == 0.0 || (now.is_manual && !now.is_flat_out()) {
            self.side = 0.0;
            return false;
        }
        let side = 1f32.copysign(drive);
        let (output, error) = (side * now.output, side * now.error);
        if side != self.side {
            (self.side, self.start, self.least) = (side, (output, error), output);
        }
        self.least = smaller(self.least, output);
        if output - self.least > PROOF * now.movement {
            self.followed = direction;
        }
        let (room, span) = (self.start.0 - side * setup.limit(-side), setup.span());
        let allowed =
            limited(if room < 0.0 { span } else { room }, RETREAT.0 * span, RETREAT.1 * span);
        // Following a set point that retreats is no retreat.
        let retreat = smaller(self.start.0 - output, error - self.start.1);
        is_known && retreat > (allowed + now.movement) * setup.guards.runaway
    }

    /// `surplus` is the share of full drive that the output shows unasked.
    pub fn is_stuck_on(&mut self, now: &Block<'_>, surplus: f32, delay: f32) -> bool {
        let is_unasked = surplus > SURPLUS * now.setup.guards.runaway && !now.is_two_sided;
        self.overrun = if is_unasked { self.overrun + now.time } else { 0.0 };
        self.overrun > delay
            && now.error / (now.setup.setpoint - now.setup.limit(now.heading)) > OVERSHOOT
    }
}
