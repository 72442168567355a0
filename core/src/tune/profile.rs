//! All that a controller needs to run a plant, and so all that is stored.

use super::{Failure, Field, Gains, Model, Setup};
use crate::numeric::{larger, smaller};

/// In delays.
const SHORT_LAG: f32 = 5.0;
const USUAL_LAG: f32 = 15.0;
const LONGEST_LAG: f32 = 100.0;
/// A guessed rest is this many times as far from the set point as the far limit is.
const BEYOND_RANGE: f32 = 1.5;

/// `(s² + 2·zero_damping·ωs + ω²) / (s² + 2·pole_damping·ωs + ω²)`, on the measured output.
///
/// ```
/// use paretune::tune::{Gains, Notch, Profile};
///
/// // A belt rings at 30 Hz: pass a fifth of that.
/// let frequency = 30.0 * core::f32::consts::TAU;
/// let notch = Notch { frequency, zero_damping: 0.1, pole_damping: 0.5 };
/// assert_eq!(Profile::new(Gains::new(0.02, 0.4, 0.0)).with_notch(notch).validate(), Ok(()));
/// ```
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
///
/// ```
/// use paretune::tune::{Model, Reaction};
///
/// let reaction = Reaction::of(&Model::new(0.5, &[128.0], 10.0)?, 1.0).unwrap();
/// assert_eq!((reaction.slope, reaction.leak), (0.5 / 128.0, 1.0 / 128.0));
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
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

    /// Whether it settles within a few delays, and so within a test.
    pub(super) fn is_quick(&self) -> bool {
        self.leak * self.delay * SHORT_LAG > 1.0
    }

    /// With a leak, without which an error in a one-sided actuator's holding input would add up for ever.
    pub(super) fn leaky(self) -> Self {
        Self { leak: larger(self.leak, 1.0 / (LONGEST_LAG * self.delay)), ..self }
    }

    fn validate(&self) -> Result<(), Failure> {
        let is_timed = (0.0..=1e12).contains(&self.leak) && (1e-12..=1e12).contains(&self.delay);
        Field::Reaction.require(is_timed && self.slope.is_normal())
    }
}

/// Gains, with the notch that they were tuned with and what the guards need to know of the plant.
///
/// ```
/// use paretune::tune::{Gains, Profile, Reaction};
///
/// // A hotend that 77 of 255 holds at 200 °C, in a room at 22 °C.
/// const PROFILE: Profile = Profile::new(Gains::new(22.2, 1.08, 114.0))
///     .with_reaction(Reaction { slope: 0.0094, leak: 0.0094 * 77.0 / (200.0 - 22.0), delay: 6.8 })
///     .with_rest_output(22.0);
/// assert_eq!(PROFILE.validate(), Ok(()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Profile {
    /// The PID's gains.
    pub gains: Gains,
    /// Gains tuned with a notch may be unstable without it.
    pub notch: Option<Notch>,
    /// Without it the guards have to learn the plant from its first approach.
    pub reaction: Option<Reaction>,
    /// Where the reaction's output settles under the safe input. Without it the guards take the
    /// first reading for that.
    pub rest_output: Option<f32>,
}

impl Profile {
    /// These gains alone.
    pub const fn new(gains: Gains) -> Self {
        Self { gains, notch: None, reaction: None, rest_output: None }
    }

    /// The same with this notch.
    #[must_use]
    pub const fn with_notch(self, notch: Notch) -> Self {
        Self { notch: Some(notch), ..self }
    }

    /// The same with this reaction.
    #[must_use]
    pub const fn with_reaction(self, reaction: Reaction) -> Self {
        Self { reaction: Some(reaction), ..self }
    }

    /// The same with this output at rest.
    #[must_use]
    pub const fn with_rest_output(self, output: f32) -> Self {
        Self { rest_output: Some(output), ..self }
    }

    /// Makes the reaction pass through an input and the output that it was seen to hold.
    ///
    /// A short test leaves a slow plant's leak unsure, so a measured `rest` decides it. Failing
    /// that, a one-sided plant rests at its far limit or beyond: a leak too large would hide a danger.
    pub(super) fn calibrate(
        &mut self,
        (input, output): (f32, f32),
        rest: Option<f32>,
        setup: &Setup,
    ) {
        let Some(reaction) = &mut self.reaction else { return };
        let drive = reaction.slope * (input - setup.safe_input);
        let through = |rest: f32| drive / (output - rest);
        let fitted = reaction.leak;
        reaction.leak = match rest.map(through) {
            Some(leak) if leak > 0.0 => leak,
            _ if setup.is_two_sided() => fitted,
            _ if fitted == reaction.leaky().leak => smaller(fitted, through(setup.limit(-drive))),
            _ => smaller(
                through(setup.limit(-drive)) / BEYOND_RANGE,
                1.0 / (USUAL_LAG * reaction.delay),
            ),
        };
        self.rest_output = Some(output - drive / reaction.leak).filter(|rest| rest.abs() <= 1e15);
    }

    /// Whether a controller will take it.
    pub fn validate(&self) -> Result<(), Failure> {
        self.gains.validate()?;
        self.notch.as_ref().map_or(Ok(()), Notch::validate)?;
        Field::Reaction.require(self.rest_output.is_none_or(|output| output.abs() <= 1e15))?;
        self.reaction.as_ref().map_or(Ok(()), Reaction::validate)
    }
}

impl From<Gains> for Profile {
    fn from(gains: Gains) -> Self {
        Self::new(gains)
    }
}
