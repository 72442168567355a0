//! What is asked of a tuning, and what it gives.

use super::pid::check_sample_time;
use super::{Failure, Field, Gains, Notch, Profile, Scores};

/// Noise that moves the input by this share of its range a tick wears nothing out.
const NEGLIGIBLE_CHATTER: f32 = 0.04;

/// A place on the trade-off between load rejection and a quiet actuator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Preference {
    /// The lowest load IAE within the limits.
    Rejection,
    /// The least actuator travel for a load IAE within 5 % of the lowest.
    #[default]
    Balanced,
    /// The least actuator travel for a load IAE within twice the lowest.
    Quiet,
}

/// The loop's circumstances and limits.
///
/// ```
/// use paretune::tune::{Goals, Model, Preference, Tuner};
///
/// let mut goals = Goals::new(1.0);
/// (goals.max_sensitivity, goals.derivative) = (1.4, false); // A cautious PI.
/// let tuning = Tuner::new().tune(&Model::new(0.4, &[140.0], 14.0)?, &goals)?;
/// assert_eq!(tuning.choice(Preference::Balanced).gains.kd, 0.0);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Goals {
    /// Seconds between control ticks.
    pub sample_time: f32,
    /// The limit on peak sensitivity, Ms. Default 1.6.
    pub max_sensitivity: f32,
    /// The set-point overshoot to stay under if the set-point weight can do it. Default 0.1.
    pub max_overshoot: f32,
    /// How far noise may move the input from tick to tick, on average, as a share of its range.
    /// Default 0.1.
    pub max_chatter: f32,
    /// `false` tunes a PI. Default `true`.
    pub derivative: bool,
    /// Whether a plant that rings may get a [`Notch`]. Default `false`.
    pub notch: bool,
    /// For a controller whose derivative filter cannot be set: its time. Default `None`.
    pub fixed_filter_time: Option<f32>,
    /// For one whose set-point weight cannot be. The gains then hold `max_overshoot`, if any can.
    /// Default `None`.
    pub fixed_setpoint_weight: Option<f32>,
    /// The gains in use, if any. Default `None`.
    pub current: Option<Gains>,
    /// The notch in use with them. Default `None`.
    pub current_notch: Option<Notch>,
    /// Whether a result may be worse than `current` in some objective. Default `false`.
    pub allow_trade_offs: bool,
    /// Travel below this, in units of input a second, does not count as worse than `current`'s.
    /// The default, `None`, is 4 % of the input range a tick if that and the noise are given.
    pub negligible_travel: Option<f32>,
    /// The sensor's standard deviation. At the default, zero, travel is given per unit of noise.
    pub noise: f32,
    /// The actuator's limits. Default: none.
    pub input_range: (f32, f32),
    /// The input that holds the set point. Default 0.
    pub operating_input: f32,
    /// The simulated load, in units of input. Its size matters only through saturation. Default 1.
    pub load_step: f32,
    /// The simulated set-point change, likewise. Default 1.
    pub setpoint_step: f32,
}

impl Goals {
    /// The defaults, for this many seconds between control ticks.
    pub const fn new(sample_time: f32) -> Self {
        Self {
            sample_time,
            max_sensitivity: 1.6,
            max_overshoot: 0.1,
            max_chatter: 0.1,
            derivative: true,
            notch: false,
            fixed_filter_time: None,
            fixed_setpoint_weight: None,
            negligible_travel: None,
            current: None,
            current_notch: None,
            allow_trade_offs: false,
            noise: 0.0,
            input_range: (f32::NEG_INFINITY, f32::INFINITY),
            operating_input: 0.0,
            load_step: 1.0,
            setpoint_step: 1.0,
        }
    }

    /// The travel of an input that crosses its whole range at every tick.
    pub(super) fn range_per_second(&self) -> f32 {
        (self.input_range.1 - self.input_range.0) / self.sample_time
    }

    pub(super) fn negligible_travel(&self) -> f32 {
        let usual = NEGLIGIBLE_CHATTER * self.range_per_second();
        self.negligible_travel.unwrap_or(if usual.is_finite() && self.noise > 0.0 {
            usual
        } else {
            0.0
        })
    }

    pub(super) fn validate(&self) -> Result<(), Failure> {
        self.validate_at(self.operating_input)
    }

    /// With this in place of its own operating input.
    pub(super) fn validate_at(&self, operating_input: f32) -> Result<(), Failure> {
        check_sample_time(self.sample_time)?;
        Field::MaxSensitivity.require((1.05..=10.0).contains(&self.max_sensitivity))?;
        Field::MaxOvershoot.require(self.max_overshoot > 0.0)?;
        Field::MaxChatter.require(self.max_chatter > 0.0)?;
        let is_size = |number: Option<f32>| (0.0..=1e30).contains(&number.unwrap_or(0.0));
        Field::MaxChatter.require(is_size(self.negligible_travel))?;
        Field::Gains
            .require(is_size(self.fixed_filter_time) && is_size(self.fixed_setpoint_weight))?;
        Field::Noise.require(self.noise >= 0.0 && self.noise.is_finite())?;
        let (low, high) = self.input_range;
        let holds_input = (low..=high).contains(&operating_input) && operating_input.is_finite();
        Field::InputRange.require(low < high && holds_input)?;
        Field::Steps.require(self.load_step.is_normal() && self.setpoint_step.is_normal())?;
        self.current_notch.as_ref().map_or(Ok(()), Notch::validate)?;
        self.current.as_ref().map_or(Ok(()), Gains::validate)
    }
}

/// Gains, and how they do on the model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Choice {
    /// The gains.
    pub gains: Gains,
    /// The notch that they need, if `Goals::notch` allowed one and it helped.
    pub notch: Option<Notch>,
    /// Their objectives.
    pub scores: Scores,
}

impl Choice {
    pub(super) const NONE: Self =
        Self { gains: Gains::ZERO, notch: None, scores: Scores::UNSTABLE };

    /// The gains with their notch, for a controller.
    pub fn profile(&self) -> Profile {
        Profile { notch: self.notch, ..Profile::new(self.gains) }
    }
}

/// A small front: one [`Choice`] for each [`Preference`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Tuning {
    /// The gains that were in use, scored on the same model.
    pub current: Option<Choice>,
    /// Whether every choice is held to be no worse than `current` in any objective. That is given
    /// up when it cannot be had within the limits, as when `current` exceeds the sensitivity limit.
    pub no_worse: bool,
    pub(super) choices: [Choice; 3],
}

impl Tuning {
    /// The choice for a preference.
    pub fn choice(&self, preference: Preference) -> &Choice {
        &self.choices[preference as usize]
    }

    /// Whether that choice is anything but the current gains, handed back for want of better.
    pub fn is_new(&self, preference: Preference) -> bool {
        self.current.is_none_or(|current| current.gains != self.choice(preference).gains)
    }

    /// Sets the choices from `first` on.
    #[inline(never)] // Inlined, the copies link `memmove`.
    pub(super) fn fill(&mut self, first: usize, choice: &Choice) {
        self.choices.iter_mut().skip(first).for_each(|slot| *slot = *choice);
    }
}
