//! Sees early that the set point is out of reach, as it is to a sensor that barely feels the heat.
//!
//! Under a constant input the rate falls in proportion to the distance covered, which says where
//! the output will level off.

use super::observation::Observation;
use super::window::Window;
use crate::numeric::{larger, smaller};

/// Each stretch is this much longer than the last, so a slow plant gets long ones.
const GROWTH: f32 = 1.2;
/// A slower mode may lie behind the one that shows, so the output is allowed this many times the
/// distance that is foreseen.
const BENEFIT_OF_THE_DOUBT: f32 = 2.0;
/// A stretch's mean is in doubt by this many of its deviations, and this share of the sensor's step.
const DOUBT: (f32, f32) = (5.0, 0.1);
/// The rise is over once it is this many times slower than it was.
const SLOWED: f32 = 10.0;
/// It is too slow if it would take this many times the time that is left.
const TOO_SLOW: f32 = 4.0;

/// Watches one stay of the input at its limit. Outputs count toward the set point.
#[derive(Clone, Debug, Default)]
pub(super) struct Reach {
    age: f32,
    length: f32,
    /// Of the output less `level`, which is the last stretch's mean.
    stretch: Window,
    level: f32,
    /// The rates between the last four stretches, oldest first.
    rates: [f32; 3],
    best_rate: f32,
    stretches: u8,
}

impl Reach {
    pub fn new(level: f32, length: f32) -> Self {
        Self { level, length, ..Self::default() }
    }

    /// `heading` is the sign of the way to the set point.
    pub fn is_short(
        &mut self,
        now: &Observation<'_>,
        heading: f32,
        has_spare_time: &mut bool,
    ) -> bool {
        self.stretch.add(now.output - self.level, now.elapsed);
        if self.stretch.time < self.length || !core::mem::take(has_spare_time) {
            return false;
        }
        let Window { time, mean: change, .. } = core::mem::take(&mut self.stretch);
        let spacing = 0.5 * (self.length + self.length / GROWTH);
        let ([_, first, second], third) = (self.rates, change * heading / spacing);
        (self.rates, self.best_rate) = ([first, second, third], larger(self.best_rate, third));
        (self.level, self.length) = (self.level + change, GROWTH * self.length);
        (self.age, self.stretches) = (self.age + time, self.stretches.saturating_add(1));

        let averaged = now.noise.averaged(spacing / now.setup.goals.sample_time);
        let noise = (DOUBT.0 * averaged + DOUBT.1 * now.noise.resolution) / spacing;
        // A load that comes on slows the output once; a lag slows it in both comparisons.
        let leak = |early: f32, late: f32, time: f32| (early - late - noise) / (early * time);
        let leak = smaller(leak(first, second, spacing / GROWTH), leak(second, third, spacing));
        let distance = now.error * heading;
        let is_slowing = first > 0.0 && second > 0.0 && third > -noise && leak > 0.0;
        let levels_off = is_slowing && BENEFIT_OF_THE_DOUBT * (third + noise) < leak * distance;

        let fastest = larger(larger(first, second), third) + noise;
        let has_had_time = self.age > now.setup.response_time || SLOWED * fastest < self.best_rate;
        let is_too_slow = has_had_time && TOO_SLOW * fastest * now.time_left < distance;
        self.stretches >= 4 && now.setup.guards.reach && (levels_off || is_too_slow)
    }
}
