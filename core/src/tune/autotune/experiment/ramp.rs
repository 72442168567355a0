//! Pushes ever harder until the output leaves its drift.

use core::f32::consts::LN_2;

use super::amplitude::FIRST_PUSH;
use super::hold::Drift;
use super::observation::Observation;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Failure;

/// The push doubles in this share of the hold's window.
const DOUBLING: f32 = 0.5;
/// With less than this share of the input's range on one side, the push goes the other way.
const LEAST_ROOM: f32 = 0.05;

#[derive(Clone, Debug)]
pub(super) struct Ramp {
    pub drift: Drift,
    pub time: f32,
    time_flat_out: f32,
    /// From the resting input.
    pub push: f32,
}

impl Ramp {
    /// Toward the set point if that way is known and open, or else where the input has most room.
    pub fn new(now: &Observation<'_>, drift: Drift, resting_input: f32, direction: f32) -> Self {
        let (low, high) = now.setup.test_inputs;
        let (up, down) = (high - resting_input, low - resting_input);
        let toward = now.error() * direction;
        let wanted = if toward > 0.0 { up } else { down };
        let is_open = wanted * toward > 0.0 && wanted.abs() > LEAST_ROOM * now.input_span();
        let roomier = if up >= -down { up } else { down };
        let push = FIRST_PUSH * if is_open { wanted } else { roomier };
        Self { drift, time: 0.0, time_flat_out: 0.0, push }
    }

    /// The output's departure from its drift, once that is clear.
    pub fn observe(
        &mut self,
        now: &Observation<'_>,
        resting_input: f32,
    ) -> Result<Option<f32>, Failure> {
        self.time += now.elapsed;
        if let Some(departure) = self.drift.departure(now, self.time) {
            return Ok(Some(departure));
        }
        let (low, high) = now.setup.test_inputs;
        let growth = 1.0 + LN_2 * now.elapsed / (DOUBLING * self.drift.window);
        let wanted = self.push * smaller(growth, 2.0);
        self.push =
            limited(wanted, smaller(0.0, low - resting_input), larger(0.0, high - resting_input));
        self.time_flat_out += if self.push == wanted { 0.0 } else { now.elapsed };
        let is_overdue = self.time_flat_out > now.setup.response_time * now.setup.guards.runaway;
        if is_overdue { Err(Failure::NoResponse) } else { Ok(None) }
    }
}
