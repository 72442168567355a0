//! Learns the plant from its first approach, where no profile describes it.
//!
//! A plant with a gain and two lags, started from rest, obeys at every moment
//! `product·y + sum·∫y + ∫∫y = gain·∫∫u`, where `product` and `sum` are those of the lags. The first
//! stretch of time and the last two give the three unknowns, and the integrals keep noise out.

use super::block::Block;
use super::shadow::Shadow;
use crate::numeric::{larger, root, smaller};
use crate::tune::Reaction;

/// The first stretch ends when the output has gone this share of the way to its limit.
const FIRST_RISE: f32 = 0.08;
/// Each further one ends this many times as long after the start.
const SPACING: f32 = 1.35;
/// Within this share of its rise the output has arrived, or is still at its furthest.
const NEAR: f32 = 0.1;
/// Learning ends this many times as long after the start as the first fit that counts.
const SETTLING: f32 = 2.5;
/// A fit counts if its slope is within this share of the last one's.
const AGREEMENT: f32 = 0.15;
/// A curved gain can hide the delay, so it is at least this share of the first stretch.
const LEAST_DELAY: f32 = 0.25;
/// It is also at least this many times as long as a slow sensor holds a reading.
const HELD_DELAY: f32 = 1.5;

type Row = [f32; 3];

#[derive(Clone, Debug)]
pub(super) struct Learning {
    /// Seconds since the push began, and that at the end of the first and the latest stretch.
    pub time: f32,
    stretch_ends: (f32, f32),
    idle_time: f32,
    rest: f32,
    /// The least and the greatest rise, the rise on arrival, and the time of the first fit since.
    extremes: (f32, f32),
    arrival: (f32, f32),
    /// `∫u`, `∫∫u`, `∫y` and `∫∫y`.
    push: (f32, f32),
    rise: (f32, f32),
    /// `y`, `∫y`, `∫∫u` and `∫∫y` at the end of the latest stretch, and the slope that was fitted.
    latest: [f32; 4],
    slope: f32,
    /// The equation over the first stretch and the latest, divided by its `∫∫y`.
    rows: (Option<Row>, Option<Row>),
}

impl Learning {
    pub const NEW: Self = Self {
        time: 0.0,
        stretch_ends: (f32::INFINITY, 0.0),
        idle_time: f32::INFINITY,
        rest: 0.0,
        extremes: (0.0, 0.0),
        arrival: (0.0, f32::INFINITY),
        push: (0.0, 0.0),
        rise: (0.0, 0.0),
        latest: [0.0; 4],
        slope: 0.0,
        rows: (None, None),
    };

    /// A shadow, whenever a stretch confirms a plant.
    pub fn observe(&mut self, now: &Block<'_>) -> Option<Shadow> {
        if now.is_two_sided || self.time > SETTLING * self.arrival.1 {
            return None;
        } else if self.idle_time > now.setup.response_time {
            *self = Self { rest: now.output, idle_time: 0.0, ..Self::NEW };
        }
        let rise = now.output - self.rest;
        let is_idle = now.push == 0.0 || larger(now.error.abs(), rise.abs()) < now.movement;
        self.idle_time = if is_idle { self.idle_time + now.time } else { 0.0 };
        if is_idle && rise.abs() < now.movement {
            (self.time, self.push, self.rise) = (0.0, (0.0, 0.0), (0.0, 0.0));
            return None;
        }
        self.time += now.time;
        integrate(&mut self.push, now.push - now.known_load, now.time);
        integrate(&mut self.rise, rise, now.time);
        let (along, to_go) = (now.heading * rise, now.heading * now.error);
        self.extremes = (smaller(self.extremes.0, along), larger(self.extremes.1, along));
        let ((least, furthest), way) =
            (self.extremes, (now.setup.limit(now.heading) - self.rest).abs());
        // An output that first goes the other way was not at rest.
        if least < -now.movement || furthest < larger(FIRST_RISE * way, now.movement) {
            return None;
        }
        // A sensor that falls out must not teach the model its lie.
        let has_fallen = smaller(furthest - along, to_go) > NEAR * furthest + now.movement;
        if to_go < NEAR * furthest && furthest > SPACING * self.arrival.0 {
            self.arrival = (furthest, f32::INFINITY);
        } else if self.time < SPACING * self.stretch_ends.1 || has_fallen {
            return None;
        }
        let [product, sum, gain] = self.close_stretch(rise)?;
        let lesser = 0.5 * (sum - root(larger(0.0, sum * sum - 4.0 * product)));
        let held = now.refresh * now.setup.goals.sample_time;
        let least_delay = larger(HELD_DELAY * held, LEAST_DELAY * self.stretch_ends.0);
        let (lag, delay) = (sum - lesser, larger(lesser, least_delay));
        let ahead = self.rest + (gain * self.push.0 - self.rise.0 - lesser * rise) / lag;
        let plant = Reaction { slope: gain / lag, leak: 1.0 / lag, delay };
        let last = core::mem::replace(&mut self.slope, plant.slope);
        // Before the arrival the lesser lags pass for a leak, and each fit is better than the last.
        let agrees = (plant.slope - last).abs() < AGREEMENT * last.abs() && self.arrival.0 > 0.0;
        // Across a further move, a curved gain or a dead zone passes for a far longer lag.
        let is_settling = self.arrival.1.is_finite() && furthest < SPACING * self.arrival.0;
        if !((agrees || is_settling) && sum > 0.0 && gain * now.direction > 0.0) {
            return None;
        }
        self.arrival.1 = smaller(self.arrival.1, self.time);
        Some(Shadow::new(plant.leaky(), self.rest, ahead, now))
    }

    /// The unknowns, once there are three stretches.
    fn close_stretch(&mut self, rise: f32) -> Option<Row> {
        let old =
            core::mem::replace(&mut self.latest, [rise, self.rise.0, self.push.1, self.rise.1]);
        let scale = 1.0 / (self.rise.1 - old[3]);
        let c = [
            (rise - old[0]) * scale,
            (self.rise.0 - old[1]) * scale,
            (old[2] - self.push.1) * scale,
        ];
        let (a, b) = self.rows;
        self.rows = if a.is_none() { (Some(c), None) } else { (a, Some(c)) };
        self.stretch_ends = (smaller(self.stretch_ends.0, self.time), self.time);
        let (a, b) = (a?, b?);
        // Its product with each row is -1, so it is normal to their differences.
        let (p, q) =
            ([b[0] - a[0], b[1] - a[1], b[2] - a[2]], [c[0] - b[0], c[1] - b[1], c[2] - b[2]]);
        let [x, y, z] =
            [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]];
        let scale = -1.0 / (x * c[0] + y * c[1] + z * c[2]);
        Some([x * scale, y * scale, z * scale])
    }
}

fn integrate((once, twice): &mut (f32, f32), value: f32, time: f32) {
    *twice += (*once + 0.5 * value * time) * time;
    *once += value * time;
}
