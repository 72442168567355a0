//! The Nyquist curve of the sampled loop.

use core::f32::consts::PI;

use crate::numeric::{larger, root, smaller};
use crate::tune::phasor::Phasor;
use crate::tune::{Gains, Model, Notch, Profile};

/// Past this phase lag from the delay, the curve is taken to point at -1 wherever it is.
const SPINNING_PHASE: f32 = 11.0;
/// An undamped resonance is the limit of this one, which `f32` can step through.
pub(super) const LEAST_DAMPING: f32 = 1e-4;

/// What sampling makes of one model.
#[derive(Clone, Copy, Debug)]
pub(in crate::tune) struct Curve {
    sample_time: f32,
    /// Of the plant and the sampling together.
    pub delay: f32,
    /// How nearly the plant falls off like 1/s at the Nyquist frequency, from 0 to 1.
    aliased_share: f32,
}

impl Curve {
    pub const NONE: Self = Self { sample_time: 1.0, delay: 0.0, aliased_share: 0.0 };

    pub fn new(model: &Model, sample_time: f32) -> Self {
        let passed = |lag: f32| 1.0 / (1.0 + (PI * lag / sample_time) * (PI * lag / sample_time));
        let plant = model.reduced(sample_time);
        let first_lag =
            if model.lags().is_empty() && model.suits_rules() { 0.0 } else { 1.0 / plant.leak };
        let first_lag = if model.is_integrating() {
            f32::INFINITY
        } else {
            model.lags().first().copied().unwrap_or(first_lag)
        };
        let falls_once = if model.integrators() < 2 { passed(plant.second_lag) } else { 0.0 };
        Self {
            sample_time,
            delay: model.delay() + model.sampling_delay(sample_time),
            aliased_share: (1.0 - passed(first_lag)) * falls_once,
        }
    }

    pub fn nyquist(&self) -> f32 {
        PI / self.sample_time
    }

    /// Whether the phase can no longer be followed.
    pub fn spins_at(&self, frequency: f32) -> bool {
        frequency * self.delay >= SPINNING_PHASE || frequency > self.nyquist()
    }

    /// The plant with its delay.
    pub fn plant(&self, model: &Model, frequency: f32) -> Phasor {
        let turn = Phasor::unit(smaller(SPINNING_PHASE, frequency * self.delay));
        let mut gain = Phasor { re: model.gain() * turn.re, im: -model.gain() * turn.im };
        for _ in 0..model.integrators() {
            gain = gain.times(0.0, -1.0 / frequency);
        }
        for lag in model.lags() {
            gain = gain.over(1.0, frequency * lag);
        }
        if let Some(time) = model.zero() {
            gain = gain.times(1.0, frequency * time);
        }
        if let Some(rate) = model.unstable_pole() {
            gain = gain.over(1.0, -frequency / rate);
        }
        if let Some((natural, damping)) = model.resonance() {
            let ratio = frequency / natural;
            gain = gain.over(1.0 - ratio * ratio, 2.0 * larger(damping, LEAST_DAMPING) * ratio);
        }
        if let Some((natural, damping)) = model.antiresonance() {
            let ratio = frequency / natural;
            gain = gain.times(1.0 - ratio * ratio, 2.0 * damping * ratio);
        }
        gain
    }

    pub fn loop_gain(&self, model: &Model, profile: &Profile, frequency: f32) -> Phasor {
        let Gains { kp, ki, kd, filter_time, .. } = profile.gains;
        let half_turn @ Phasor { re: cos, im: sin } =
            Phasor::unit(0.5 * frequency * self.sample_time);
        // The backward difference, 1 - 1/z, per second.
        let rate = 2.0 * sin / self.sample_time;
        let (re, im) = (rate * sin, rate * cos);
        let mut gain =
            Phasor { re: kd * re, im: kd * im }.over(1.0 + filter_time * re, filter_time * im);
        (gain.re, gain.im) = (gain.re + kp, gain.im - ki * cos / rate);
        if let Some(notch) = &profile.notch {
            gain = self.notched(gain, notch, half_turn);
        }
        // Near the Nyquist frequency, sampling a plant that falls off like 1/s raises its gain.
        // Beyond it, the hold lowers every plant's.
        let aliasing = if frequency > self.nyquist() {
            rate / frequency
        } else {
            1.0 + (frequency / rate - 1.0) * self.aliased_share
        };
        let plant = self.plant(model, frequency);
        gain.times(aliasing * plant.re, aliasing * plant.im)
    }

    /// The trapezoidal rule maps each frequency to the tangent of half its angle.
    fn notched(&self, gain: Phasor, notch: &Notch, half_turn: Phasor) -> Phasor {
        let centre = crate::tune::biquad::half_turn(notch.frequency * self.sample_time);
        let (a, b) = (half_turn.re * centre.im, half_turn.im * centre.re);
        let length = a.abs() + b.abs();
        let (a, b) = (a / length, b / length);
        let (re, im) = (a * a - b * b, 2.0 * a * b);
        gain.times(re, notch.zero_damping * im).over(re, notch.pole_damping * im)
    }

    /// The squared distance from -1, negated where a spinning curve lies outside the unit circle.
    pub fn distance(&self, gain: Phasor, frequency: f32) -> f32 {
        if !self.spins_at(frequency) {
            return Phasor { re: 1.0 + gain.re, im: gain.im }.norm_squared();
        }
        let gap = 1.0 - root(gain.norm_squared());
        gap * gap.abs()
    }
}
