//! All that a controller needs to run a plant, and so all that is stored.

use super::{Failure, Field, Gains, Model};

/// `(s² + 2·zero_damping·ωs + ω²) / (s² + 2·pole_damping·ωs + ω²)`, on the measured output.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Notch {
    /// ω, in radians a second. Keep it below the Nyquist frequency, π over the sample time.
    pub frequency: f32,
    /// The gain at ω is this over `pole_damping`.
    pub zero_damping: f32,
    /// More makes the notch wider.
    pub pole_damping: f32,
}

impl Notch {
    pub(super) fn validate(&self) -> Result<(), Failure> {
        let is_damped =
            (0.0..=10.0).contains(&self.zero_damping) && (0.01..=10.0).contains(&self.pole_damping);
        Field::Notch.require(is_damped && (1e-9..=1e10).contains(&self.frequency))
    }
}

/// How the output must answer the input, as the guards see it: one lag and a delay.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Reaction {
    /// The output's first rate after a step: output per second and unit of input.
    pub slope: f32,
    /// One over the longest lag, per second; zero for an integrator.
    pub leak: f32,
    /// Seconds until that rate shows: the delay and the lesser lags.
    pub delay: f32,
}

impl Reaction {
    /// The reaction of a model sampled every `sample_time` seconds. One that is unstable or
    /// integrates twice has none.
    pub fn of(model: &Model, sample_time: f32) -> Option<Self> {
        let plant = model.reduced(sample_time);
        let delay = plant.delay + plant.second_lag;
        let reaction = Self { slope: plant.slope, leak: plant.leak, delay };
        (model.is_tame() && reaction.validate().is_ok()).then_some(reaction)
    }

    fn validate(&self) -> Result<(), Failure> {
        let is_timed = (0.0..=1e12).contains(&self.leak) && (1e-12..=1e12).contains(&self.delay);
        Field::Reaction.require(is_timed && self.slope.is_normal())
    }
}

/// Gains, with the notch that they were tuned with and what the guards need to know of the plant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Profile {
    /// The PID's gains.
    pub gains: Gains,
    /// Gains tuned with a notch may be unstable without it.
    pub notch: Option<Notch>,
    /// Without it the guards judge the plant by the gains, and act later.
    pub reaction: Option<Reaction>,
}

impl Profile {
    /// These gains alone.
    pub const fn new(gains: Gains) -> Self {
        Self { gains, notch: None, reaction: None }
    }

    /// Whether a controller will take it.
    pub fn validate(&self) -> Result<(), Failure> {
        self.gains.validate()?;
        self.notch.as_ref().map_or(Ok(()), Notch::validate)?;
        self.reaction.as_ref().map_or(Ok(()), Reaction::validate)
    }
}

impl From<Gains> for Profile {
    fn from(gains: Gains) -> Self {
        Self::new(gains)
    }
}
