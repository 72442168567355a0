//! The stuck guard: the reading does not move though it is driven hard. Time at rest does not count.

use super::block::Block;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Reaction;
use crate::tune::stopwatch::Stopwatch;

/// The rise in effort that counts as hard.
const HARD_RISE: f32 = 0.5;
/// The share of a motor's drive that may go on more friction than it has shown.
const FRICTION: f32 = 0.15;
/// An axis is stopped when it would have gone this share of the way to its limit.
const UNSEEN_TRAVEL: f32 = 0.2;

#[derive(Clone, Debug)]
pub(super) struct Stuck {
    /// The reading at its last clear movement, and the effort then.
    output: f32,
    effort: f32,
    /// Seconds since then, and seconds of full effort. A gentle push counts for little.
    pub still_time: f32,
    driven: Stopwatch,
}

impl Stuck {
    pub const NEW: Self =
        Self { output: f32::NAN, effort: 0.0, still_time: 0.0, driven: Stopwatch::ZERO };

    /// If the reading has moved, the guard starts again from there.
    pub fn has_moved(&mut self, now: &Block<'_>) -> bool {
        let is_first = self.output.is_nan();
        let has_moved = !is_first && (now.output - self.output).abs() > now.movement;
        self.still_time += now.time;
        if has_moved || is_first {
            let effort = if has_moved { now.effort } else { 0.0 };
            *self = Self { output: now.output, effort, ..Self::NEW };
        }
        has_moved
    }

    /// A loop that only lacks the power to arrive is at full effort too, but is not `suspect`.
    pub fn is_driven_hard(&self, now: &Block<'_>, is_suspect: bool) -> bool {
        now.effort - self.effort > HARD_RISE || (now.is_flat_out() && is_suspect)
    }

    pub fn is_timing(&self) -> bool {
        self.driven.seconds > 0.0
    }

    pub fn is_overdue(&mut self, now: &Block<'_>, patience: f32) -> bool {
        self.driven.add(now.time * now.effort * now.effort);
        self.driven.seconds > patience
    }
}

/// For a position, which cannot wait that long: how far the model has gone on an unchanged reading.
#[derive(Clone, Debug)]
pub(super) struct Travel {
    /// The drive that friction and load took when the reading last changed, and that reading.
    holding: f32,
    output: f32,
    time: f32,
    distance: f32,
}

impl Travel {
    pub const NEW: Self = Self { holding: 0.0, output: f32::NAN, time: 0.0, distance: 0.0 };

    pub fn is_too_far(&mut self, now: &Block<'_>, plant: &Reaction) -> bool {
        let (setup, drive) = (now.setup, plant.slope * (now.push - now.known_load));
        let absorbed =
            self.holding.abs() + FRICTION * (plant.slope * setup.full_push(now.push)).abs();
        let rate = drive - limited(drive, -absorbed, absorbed);
        (self.time, self.distance) = (self.time + now.time, self.distance + rate * now.time);
        if now.output != self.output {
            let moved = if self.output.is_nan() { 0.0 } else { now.output - self.output };
            let change = ((drive - self.holding) * self.time - moved) / (self.time + plant.delay);
            *self = Self { holding: self.holding + change, output: now.output, ..Self::NEW };
        }
        let room = larger((setup.limit(self.distance) - now.output).abs(), now.far);
        let in_transit = 2.0 * rate.abs() * plant.delay;
        self.distance.abs() > larger(UNSEEN_TRAVEL * room, in_transit) * setup.guards.frozen
    }
}

/// For a one-sided actuator with no model: where full effort will take the reading, by how its
/// rise slows. Outputs count along the actuator's heading.
#[derive(Clone, Debug)]
pub(super) struct Plateau {
    least_output: f32,
    peak: f32,
    /// The readings at the last two marks, half a `response_time` of full effort apart.
    marks: (Option<f32>, Option<f32>),
    driven: Stopwatch,
}

impl Plateau {
    pub const NEW: Self = Self {
        least_output: f32::INFINITY,
        peak: f32::MIN,
        marks: (None, None),
        driven: Stopwatch::ZERO,
    };

    /// Whether it has fallen far back, or will level off before it is halfway to the set point.
    pub fn is_far_short(&mut self, now: &Block<'_>, is_capped: bool) -> bool {
        let (setup, far) = (now.setup, now.far);
        let (output, target) = (now.heading * now.output, now.heading * setup.setpoint);
        self.least_output = smaller(self.least_output, output);
        let to_go = target - larger(0.5 * (target - self.least_output), far) - output;
        // Under a cap there is no hurry, so the rise is judged from the bottom of the fall.
        if to_go < 0.0
            || (is_capped && self.marks.1.is_some_and(|last| output < last - now.movement))
        {
            *self = Self { least_output: self.least_output, ..Self::NEW };
        }
        if now.heading == 0.0 || to_go < 0.0 || !(now.is_flat_out() || is_capped) {
            return false;
        }
        let ((older, last), spacing) =
            (self.marks, 0.5 * setup.response_time * setup.guards.runaway);
        self.driven.add(now.time);
        self.peak = larger(self.peak, output);
        if last.is_some() {
            if self.driven.seconds < spacing {
                return false;
            }
            self.driven.add(-spacing);
        }
        self.marks = (last, Some(output));
        let has_fallen = output < self.peak - far;
        let (Some(older), Some(last)) = (older, last) else { return has_fallen };
        let noise = 0.25 * now.movement;
        let (first, second) = (last - older - noise, larger(0.0, output - last) + noise);
        // What is left of a rise that keeps slowing like this is second² / (first − second).
        let levels_off = second * second < (first - second) * to_go;
        levels_off || output - older <= now.movement || has_fallen
    }
}
