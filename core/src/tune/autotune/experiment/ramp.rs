//! Pushes ever harder until the output leaves its drift.

use core::f32::consts::LN_2;

use super::hold::Drift;
use super::observation::Observation;
use crate::numeric::smaller;
use crate::tune::Failure;

/// The push begins at a 64th of its room, and so doubles six times.
const DOUBLINGS: u8 = 6;
/// Each takes this share of the hold's window.
const DOUBLING: f32 = 0.5;
/// With less than this share of the input's range on one side, the push goes the other way.
const LEAST_ROOM: f32 = 0.05;

#[derive(Clone, Debug)]
pub(super) struct Ramp {
    pub drift: Drift,
    pub time: f32,
    /// From the resting input.
    pub push: f32,
    room: f32,
}

impl Ramp {
    /// Toward the set point if that way is known and open, or else where the input has most room.
    pub fn new(now: &Observation<'_>, drift: Drift, resting_input: f32, direction: f32) -> Self {
        let ((low, high), toward) = (now.setup.test_inputs, now.error * direction);
        let (up, down) = (high - resting_input, low - resting_input);
        let wanted = if toward > 0.0 { up } else { down };
        let is_open = wanted * toward > 0.0 && wanted.abs() > LEAST_ROOM * now.input_span();
        let roomier = if up >= -down { up } else { down };
        let room = if is_open { wanted } else { roomier };
        Self { drift, time: 0.0, push: room / f32::from(1u16 << DOUBLINGS), room }
    }

    /// The output's departure from its drift, once that is clear.
    pub fn observe(&mut self, now: &Observation<'_>) -> Result<Option<f32>, Failure> {
        self.time += now.elapsed;
        let doubling = DOUBLING * self.drift.window;
        let grown = self.push.abs() * smaller(2.0, 1.0 + LN_2 * now.elapsed / doubling);
        self.push = smaller(grown, self.room.abs()).copysign(self.room);
        let patience =
            f32::from(DOUBLINGS) * doubling + now.setup.response_time * now.setup.guards.runaway;
        match self.drift.departure(now, self.time) {
            None if self.time > patience => Err(Failure::NoResponse),
            departure => Ok(departure),
        }
    }
}
