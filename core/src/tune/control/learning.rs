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
/// Learning ends this many times as long after the start as the arrival.
const SETTLING: f32 = 3.0;
/// A curved gain can hide the delay, so it is at least this share of the first stretch.
const LEAST_DELAY: f32 = 0.25;

type Row = [f32; 3];

#[derive(Clone, Debug)]
pub(super) struct Learning {
    /// Seconds since the push began: now, at the end of the first and the latest stretch, and at the end.
    pub time: f32,
    first_time: f32,
    latest_time: f32,
    end_time: f32,
    rest: f32,
    /// The greatest rise, and what that was on arrival.
    furthest: f32,
    arrival: f32,
    /// `∫u`, `∫∫u`, `∫y` and `∫∫y`.
    push: (f32, f32),
    rise: (f32, f32),
    /// `y`, `∫y`, `∫∫u` and `∫∫y` at the end of the latest stretch.
    latest: [f32; 4],
    /// The equation over the first stretch and the latest, divided by its `∫∫y`.
    rows: (Row, Row),
}

impl Learning {
    pub const NEW: Self = Self {
        time: 0.0,
        first_time: f32::INFINITY,
        latest_time: 0.0,
        end_time: f32::INFINITY,
        rest: f32::NAN,
        furthest: 0.0,
        arrival: 0.0,
        push: (0.0, 0.0),
        rise: (0.0, 0.0),
        latest: [0.0; 4],
        rows: ([f32::NAN; 3], [f32::NAN; 3]),
    };

    /// A shadow, whenever a stretch gives a plant.
    pub fn observe(&mut self, now: &Block<'_>) -> Option<Shadow> {
        if self.time > self.end_time || now.is_two_sided {
            return None;
        }
        let rise = now.output - self.rest;
        let is_idle = now.push == 0.0 || larger(now.error.abs(), rise.abs()) < now.movement;
        if self.latest_time == 0.0 && (is_idle || rise.is_nan()) {
            (self.rest, self.time, self.furthest) = (now.output, 0.0, 0.0);
            (self.push, self.rise) = ((0.0, 0.0), (0.0, 0.0));
            return None;
        }
        self.time += now.time;
        integrate(&mut self.push, now.push - now.known_load, now.time);
        integrate(&mut self.rise, rise, now.time);
        self.furthest = larger(self.furthest, now.heading * rise);
        let way = now.heading * (now.setup.limit(now.heading) - self.rest);
        if self.furthest < larger(FIRST_RISE * way, now.movement) {
            return None;
        }
        if now.heading * now.error < NEAR * self.furthest && self.furthest > SPACING * self.arrival
        {
            (self.arrival, self.end_time) = (self.furthest, SETTLING * self.time);
        }
        // A sensor that falls out must not teach the model its lie.
        let short = smaller(self.furthest - now.heading * rise, now.heading * now.error);
        let has_fallen = short > NEAR * self.furthest + now.movement;
        if self.time < SPACING * self.latest_time || has_fallen {
            return None;
        }
        let [product, sum, gain] = self.close_stretch(rise);
        let lesser = 0.5 * (sum - root(larger(0.0, sum * sum - 4.0 * product)));
        let (lag, delay) = (sum - lesser, larger(lesser, LEAST_DELAY * self.first_time));
        let ahead = self.rest + (gain * self.push.0 - self.rise.0 - lesser * rise) / lag;
        let plant = Reaction { slope: gain / lag, leak: 1.0 / lag, delay };
        let is_plausible = sum > 0.0 && gain * now.direction > 0.0 && ahead.is_finite();
        is_plausible.then(|| Shadow::new(plant, self.rest, ahead, now))
    }

    /// The unknowns, which are NaN until there are three stretches.
    fn close_stretch(&mut self, rise: f32) -> Row {
        let old =
            core::mem::replace(&mut self.latest, [rise, self.rise.0, self.push.1, self.rise.1]);
        let scale = 1.0 / (self.rise.1 - old[3]);
        let c = [
            (rise - old[0]) * scale,
            (self.rise.0 - old[1]) * scale,
            (old[2] - self.push.1) * scale,
        ];
        let (a, b) = self.rows;
        self.rows = if self.latest_time == 0.0 { (c, b) } else { (a, c) };
        (self.first_time, self.latest_time) = (smaller(self.first_time, self.time), self.time);
        // Its product with each row is -1, so it is normal to their differences.
        let (p, q) =
            ([b[0] - a[0], b[1] - a[1], b[2] - a[2]], [c[0] - b[0], c[1] - b[1], c[2] - b[2]]);
        let [x, y, z] =
            [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]];
        let scale = -1.0 / (x * c[0] + y * c[1] + z * c[2]);
        [x * scale, y * scale, z * scale]
    }
}

fn integrate((once, twice): &mut (f32, f32), value: f32, time: f32) {
    *twice += (*once + 0.5 * value * time) * time;
    *once += value * time;
}
