//! The plant, as the tuner sees it.

use super::lag::Lag;
use super::{Failure, Field};
use crate::numeric::larger;

pub(super) const MAX_LAGS: usize = 8;

/// `gain · e^(-delay·s) / Π(1 + lag·s)`, and for an integrating plant also `1/s`.
///
/// ```
/// let heater = paretune::tune::Model::new(0.363, &[9.9, 136.5], 4.3)?;
/// assert_eq!(heater.lags(), [136.5, 9.9]);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Model {
    gain: f32,
    delay: f32,
    integrating: bool,
    lag_count: u8,
    /// Longest first, then zeros.
    lags: [f32; MAX_LAGS],
}

impl Model {
    pub(super) const UNIT: Self =
        Self { gain: 1.0, delay: 0.0, integrating: false, lag_count: 0, lags: [0.0; MAX_LAGS] };

    /// A plant that settles at `gain` units of output per unit of input. Times are in seconds.
    pub fn new(gain: f32, lags: &[f32], delay: f32) -> Result<Self, Failure> {
        let is_time = |time: &f32| (0.0..=1e9).contains(time);
        Field::Gain.require((1e-12..=1e12).contains(&gain.abs()))?;
        Field::Lags.require(lags.len() <= MAX_LAGS && lags.iter().all(is_time))?;
        Field::Delay.require(is_time(&delay))?;
        let mut model = Self { gain, delay, ..Self::UNIT };
        for &lag in lags.iter().filter(|lag| **lag > 0.0) {
            let mut carried = lag;
            for slot in &mut model.lags {
                if carried > *slot {
                    core::mem::swap(slot, &mut carried);
                }
            }
            model.lag_count += 1;
        }
        Ok(model)
    }

    /// The same with an integrator: the gain becomes output per unit of input and second.
    #[must_use]
    pub fn integrating(self) -> Self {
        Self { integrating: true, ..self }
    }

    /// Output per unit of input; for an integrating plant, per second too.
    pub fn gain(&self) -> f32 {
        self.gain
    }

    /// The time constants in seconds, longest first.
    pub fn lags(&self) -> &[f32] {
        self.lags.get(..usize::from(self.lag_count)).unwrap_or(&[])
    }

    /// The dead time in seconds.
    pub fn delay(&self) -> f32 {
        self.delay
    }

    /// Whether a constant input makes the output ramp.
    pub fn is_integrating(&self) -> bool {
        self.integrating
    }

    /// A sample time short enough not to matter: a thousandth of the delay that limits the loop.
    ///
    /// With no delay and at most two lags nothing but sampling limits it, and this is a hundredth
    /// of the shortest lag.
    pub fn negligible_sample_time(&self) -> f32 {
        let limiting = self.delay + self.lags[2 - usize::from(self.integrating)];
        let shortest = self.lags().last().copied().unwrap_or(1.0);
        larger(1e-9, if limiting > 0.0 { 1e-3 * limiting } else { 1e-2 * shortest })
    }

    pub(super) fn with_delay(self, delay: f32) -> Self {
        Self { delay, ..self }
    }

    /// The delay that sampling every `step` seconds adds to the loop.
    pub(super) fn sampling_delay(&self, step: f32) -> f32 {
        let total = if self.integrating { 1e30 } else { self.lags.iter().sum() };
        step * Lag::of_steps(total / step).sampling_delay()
    }

    /// The same plant as two lags and a delay, by Skogestad's half rule, with sampling counted in.
    pub(super) fn reduced(&self, sample_time: f32) -> Reduced {
        let sampling = self.sampling_delay(sample_time);
        let [first, second, third, ..] = self.lags;
        let total: f32 = self.lags.iter().sum();
        let (slope, leak, second, third, kept) = if self.integrating {
            (self.gain, 0.0, first, second, first)
        } else {
            let leak = 1.0 / larger(first, sampling);
            (self.gain * leak, leak, second, third, first + second)
        };
        let neglected = larger(0.0, total - kept - 0.5 * third);
        Reduced {
            slope,
            leak,
            second_lag: second + 0.5 * third,
            delay: self.delay + sampling + neglected,
        }
    }
}

/// `slope · e^(-delay·s) / ((s + leak)(1 + second_lag·s))`, which covers integrators too.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reduced {
    pub slope: f32,
    pub leak: f32,
    pub second_lag: f32,
    /// Never zero. It sets how fast the loop can be.
    pub delay: f32,
}
