//! Peak sensitivity and stability, from the Nyquist curve of the sampled loop.

use core::f32::consts::PI;

use super::Loop;
use super::phasor::Phasor;
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::Gains;

const POINTS_PER_SLICE: u8 = 12;
const MAX_POINTS: u8 = 250;
/// Past this phase lag from the delay, the curve is taken to point at -1 wherever it is.
const SPINNING_PHASE: f32 = 11.0;

/// Where the curve comes closest to -1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    frequency: f32,
    /// Of the plant and the sampling together.
    delay: f32,
    /// How nearly the plant falls off like 1/s at the Nyquist frequency, from 0 to 1.
    aliased_share: f32,
    is_stable: bool,
}

impl Peak {
    pub const NONE: Self =
        Self { frequency: 1.0, delay: 0.0, aliased_share: 0.0, is_stable: false };

    pub fn margin(&self, gains: &Gains, control_loop: &Loop) -> f32 {
        let distance =
            self.distance(self.loop_gain(self.frequency, gains, control_loop), self.frequency);
        let size = root(distance.abs());
        if self.is_stable && distance > 0.0 { size } else { -size }
    }

    fn loop_gain(&self, frequency: f32, gains: &Gains, Loop { model, goals, .. }: &Loop) -> Phasor {
        let Phasor { re: cos, im: sin } = Phasor::unit(0.5 * frequency * goals.sample_time);
        // The backward difference, 1 - 1/z, per second.
        let rate = 2.0 * sin / goals.sample_time;
        let (re, im) = (rate * sin, rate * cos);
        let mut gain = Phasor { re: gains.kd * re, im: gains.kd * im }
            .over(1.0 + gains.filter_time * re, gains.filter_time * im);
        gain.re = (gain.re + gains.kp) * model.gain();
        gain.im = (gain.im - gains.ki * cos / rate) * model.gain();
        if model.is_integrating() {
            gain = gain.times(0.0, -1.0 / frequency);
        }
        for lag in model.lags() {
            gain = gain.over(1.0, frequency * lag);
        }
        let turn = Phasor::unit(smaller(SPINNING_PHASE, frequency * self.delay));
        // Near the Nyquist frequency, sampling a plant that falls off like 1/s raises its gain.
        let aliasing = 1.0 + (frequency / rate - 1.0) * self.aliased_share;
        gain.times(aliasing * turn.re, -aliasing * turn.im)
    }

    /// The squared distance from -1, negated where a spinning curve lies outside the unit circle.
    fn distance(&self, gain: Phasor, frequency: f32) -> f32 {
        if frequency * self.delay < SPINNING_PHASE {
            return Phasor { re: 1.0 + gain.re, im: gain.im }.norm_squared();
        }
        let gap = 1.0 - root(gain.norm_squared());
        gap * gap.abs()
    }
}

#[derive(Clone, Debug)]
pub(super) struct FrequencySweep {
    peak: Peak,
    least: f32,
    frequency: f32,
    /// Still going down to a frequency where the loop gain is high.
    descents_left: u8,
    points: u8,
    /// Net clockwise crossings of the real axis left of -1.
    windings: i16,
    last_gain: Phasor,
    /// The last two frequencies and their distances.
    behind: [(f32, f32); 2],
}

impl FrequencySweep {
    pub fn new(gains: &Gains, Loop { model, goals, .. }: &Loop) -> Self {
        let delay = model.delay() + model.sampling_delay(goals.sample_time);
        // Below the controller's zeros and the plant's lesser lags, the phase is within one turn.
        let plant = model.reduced(goals.sample_time);
        let mut slowest = plant.delay + plant.second_lag;
        if gains.ki != 0.0 {
            slowest = larger(slowest, gains.kp / gains.ki);
        }
        let frequency = 0.5 / slowest;
        let passed = |lag: f32| {
            1.0 / (1.0 + (PI * lag / goals.sample_time) * (PI * lag / goals.sample_time))
        };
        let first_lag = if model.is_integrating() {
            f32::INFINITY
        } else {
            model.lags().first().copied().unwrap_or(0.0)
        };
        let aliased_share = (1.0 - passed(first_lag)) * passed(plant.second_lag);
        let peak = Peak {
            frequency,
            delay,
            aliased_share,
            is_stable: gains.direction() * model.gain() >= 0.0,
        };
        let last_gain = Phasor { re: 0.0, im: 0.0 };
        Self {
            peak,
            least: f32::INFINITY,
            frequency,
            descents_left: 24,
            points: 0,
            windings: 0,
            last_gain,
            behind: [(0.0, f32::NEG_INFINITY); 2],
        }
    }

    pub fn advance(&mut self, gains: &Gains, control_loop: &Loop) -> Option<Peak> {
        let nyquist = PI / control_loop.goals.sample_time;
        for _ in 0..POINTS_PER_SLICE {
            let frequency = self.frequency;
            let gain = self.peak.loop_gain(frequency, gains, control_loop);
            if self.descents_left > 0 && gain.norm_squared() < 25.0 {
                (self.descents_left, self.frequency) = (self.descents_left - 1, 0.5 * frequency);
                continue;
            }
            self.descents_left = 0;
            let distance = self.consider(gain, frequency);
            let is_spinning = frequency * self.peak.delay >= SPINNING_PHASE;
            if !is_spinning {
                self.count_crossing(gain);
            }
            self.points += 1;
            // Once the delay spins the curve, a gain this low cannot come back to matter.
            let has_faded = is_spinning && gain.norm_squared() < 1e-3;
            if frequency >= nyquist || has_faded || self.points >= MAX_POINTS || distance.is_nan() {
                let is_stable = self.peak.is_stable
                    && self.windings == 0
                    && (has_faded || (frequency >= nyquist && gain.norm_squared() < 1.0));
                return Some(Peak { is_stable, ..self.peak });
            }
            let is_far = distance > 4.0 && frequency * self.peak.delay < 0.5;
            let fine = smaller(0.2 * frequency, 0.45 / self.peak.delay);
            self.frequency = smaller(
                frequency + if is_far || is_spinning { 0.5 * frequency } else { fine },
                nyquist,
            );
            if let Some(dip) = self.dip_between(frequency, distance) {
                self.consider(self.peak.loop_gain(dip, gains, control_loop), dip);
                break;
            }
        }
        None
    }

    fn consider(&mut self, gain: Phasor, frequency: f32) -> f32 {
        let distance = self.peak.distance(gain, frequency);
        if distance < self.least {
            (self.least, self.peak.frequency) = (distance, frequency);
        }
        distance
    }

    fn count_crossing(&mut self, gain: Phasor) {
        let last = core::mem::replace(&mut self.last_gain, gain);
        if (last.im > 0.0) != (gain.im > 0.0) {
            let share = if self.points == 0 { 1.0 } else { last.im / (last.im - gain.im) };
            if last.re + share * (gain.re - last.re) < -1.0 {
                self.windings += if gain.im > 0.0 { 1 } else { -1 };
            }
        }
    }

    /// The bottom of the parabola through the last three points, if the middle one is the lowest.
    fn dip_between(&mut self, frequency: f32, distance: f32) -> Option<f32> {
        let [(low, at_low), (middle, at_middle)] = self.behind;
        self.behind = [(middle, at_middle), (frequency, distance)];
        (at_middle < at_low && at_middle <= distance).then(|| {
            let falling = (at_middle - at_low) / (middle - low);
            let rising = (distance - at_middle) / (frequency - middle);
            let bottom =
                0.5 * (low + middle) + 0.5 * (frequency - low) * falling / (falling - rising);
            limited(bottom, low, frequency)
        })
    }
}
