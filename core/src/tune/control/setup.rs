//! What the user tells the autotuner.

use super::{Guards, Mode};
use crate::numeric::{larger, smaller};
use crate::tune::{Failure, Field, Gains, Goals, Preference};

/// The share of the room from the set point to a limit that is under the ceiling. The rest is for
/// a model's errors.
const USABLE_ROOM: f32 = 0.7;
/// A side of the actuator with less than this share of the other's push does not count.
const TRICKLE: f32 = 0.1;

/// How the experiment moves the plant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Method {
    /// `ClosedLoop` for a two-sided actuator whose gains hold it near the set point, else `Relay`.
    #[default]
    Automatic,
    /// The input switches between two values, with the PID off.
    Relay,
    /// The present gains stay in control, and a small signal is added to their command.
    ClosedLoop,
}

/// The five things that every [`Setup`] needs, by name. [`Setup::of`] takes them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Essentials {
    /// Seconds between control ticks.
    pub sample_time: f32,
    /// The least and the most that the actuator can be told.
    pub input_range: (f32, f32),
    /// The least and the most reading that is safe.
    pub output_range: (f32, f32),
    /// The output to hold, and to tune at.
    pub setpoint: f32,
    /// The longest the experiment may take, in seconds.
    pub max_duration: f32,
}

/// The plant's limits and the user's wishes.
///
/// ```
/// use paretune::tune::{Controller, Essentials, Setup};
///
/// const CABINET: Setup = Setup::of(Essentials {
///     sample_time: 2.0,
///     input_range: (0.0, 1.0),
///     output_range: (10.0, 50.0),
///     setpoint: 30.0,
///     max_duration: 7200.0,
/// });
/// let mut setup = CABINET;
/// setup.safe_input = 1.0; // In doubt, its fan runs.
/// assert_eq!(Controller::new(setup).tick(f32::NAN), 1.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Setup {
    /// The output to hold, and to tune at.
    pub setpoint: f32,
    /// Outside this range a run fails, and the input may only push the output back.
    pub output_range: (f32, f32),
    /// The input when the sensor cannot be trusted or there are no gains. Default: zero if the
    /// input range spans it, else the lowest.
    pub safe_input: f32,
    /// The least and most input that the experiment may use. They must be able to drive the output
    /// past the set point both ways. Default: the whole input range.
    pub test_inputs: (f32, f32),
    /// Whether more input raises the output. At the default, `None`, the gains' sign says so, or
    /// else the first clear departure from the output's drift.
    pub input_raises_output: Option<bool>,
    /// The longest the experiment may take, in seconds.
    pub max_duration: f32,
    /// The longest the reading may stand still while the input drives it, in seconds. It must
    /// exceed the plant's delay. Default: a twelfth of `max_duration`.
    pub response_time: f32,
    /// How many missing readings in a row are bridged by holding the input. Default 5.
    pub max_dropouts: u16,
    /// Which gains to try. Default: `Balanced`.
    pub preference: Preference,
    /// How to experiment. Default: `Automatic`.
    pub method: Method,
    /// Whether a profile's model leads large moves, so that they arrive sooner and without
    /// overshoot. Default `true`.
    pub approach: bool,
    /// Default: all on.
    pub guards: Guards,
    /// The sample time, input range and limits. `current` holds the gains to start with, if any.
    /// The noise, operating input and step sizes are measured or chosen by the autotuner.
    pub goals: Goals,
}

impl Setup {
    /// The defaults for this loop, with no gains yet.
    pub const fn of(essentials: Essentials) -> Self {
        let Essentials { sample_time, input_range, output_range, setpoint, max_duration } =
            essentials;
        Self::new(sample_time, input_range, output_range, setpoint, max_duration)
    }

    /// The same by position. Prefer [`of`](Self::of), where the two ranges cannot be swapped unseen.
    pub const fn new(
        sample_time: f32,
        input_range: (f32, f32),
        output_range: (f32, f32),
        setpoint: f32,
        max_duration: f32,
    ) -> Self {
        Self {
            setpoint,
            output_range,
            safe_input: if input_range.0 < 0.0 && input_range.1 >= 0.0 {
                0.0
            } else {
                input_range.0
            },
            test_inputs: input_range,
            input_raises_output: None,
            max_duration,
            response_time: max_duration / 12.0,
            max_dropouts: 5,
            preference: Preference::Balanced,
            method: Method::Automatic,
            approach: true,
            guards: Guards::ON,
            goals: Goals { input_range, operating_input: input_range.0, ..Goals::new(sample_time) },
        }
    }

    /// The same, starting with these gains. Where there is a whole [`Profile`](crate::tune::Profile),
    /// `set_profile` is better.
    #[must_use]
    pub const fn with_gains(mut self, gains: Option<Gains>) -> Self {
        self.goals.current = gains;
        self
    }

    pub(in crate::tune) fn validate(&self) -> Result<(), Failure> {
        let is_span = |(low, high): (f32, f32)| low < high && low >= -1e15 && high <= 1e15;
        let (lowest, highest) = self.goals.input_range;
        Field::InputRange.require(is_span(self.goals.input_range))?;
        self.goals.validate_at(lowest)?;
        Field::OutputRange.require(is_span(self.output_range))?;
        self.check_setpoint(self.setpoint)?;
        Field::SafeInput.require((lowest..=highest).contains(&self.safe_input))?;
        Field::TestInputs.require(
            is_span(self.test_inputs)
                && self.test_inputs.0 >= lowest
                && self.test_inputs.1 <= highest,
        )?;
        self.guards.validate()?;
        let sample_time = self.goals.sample_time;
        Field::Duration.require(self.max_duration > sample_time && self.response_time > 0.0)
    }

    pub(in crate::tune) fn check_setpoint(&self, setpoint: f32) -> Result<(), Failure> {
        Field::Setpoint.require(self.output_range.0 < setpoint && setpoint < self.output_range.1)
    }

    /// Whether there are gains that control.
    pub(in crate::tune) fn has_gains(&self) -> bool {
        self.goals.current.as_ref().is_some_and(Gains::is_controlling)
    }

    /// From the set point to the nearer limit of the output.
    pub(in crate::tune) fn headroom(&self) -> f32 {
        smaller(self.setpoint - self.output_range.0, self.output_range.1 - self.setpoint)
    }

    pub(in crate::tune) fn check_mode(&self, mode: Mode) -> Result<(), Failure> {
        let (low, high) = self.goals.input_range;
        Field::Input.require(!matches!(mode, Mode::Manual(input) if !(low..=high).contains(&input)))
    }

    /// Test inputs that spanned the whole range go on doing so; others are cut to fit.
    pub(in crate::tune) fn set_limits(
        &mut self,
        input_range: (f32, f32),
        output_range: (f32, f32),
    ) -> Result<(), Failure> {
        let old = (self.goals.input_range, self.output_range, self.test_inputs);
        if self.test_inputs == self.goals.input_range {
            self.test_inputs = input_range;
        }
        let (low, high) = self.test_inputs;
        self.test_inputs = (larger(low, input_range.0), smaller(high, input_range.1));
        (self.goals.input_range, self.output_range) = (input_range, output_range);
        self.validate()
            .inspect_err(|_| (self.goals.input_range, self.output_range, self.test_inputs) = old)
    }

    /// Whether the actuator can push both ways from its safe input, as a motor can. A heater that
    /// is safe at a trickle cannot.
    pub(in crate::tune) fn is_two_sided(&self) -> bool {
        let (up, down) = (self.full_push(1.0), -self.full_push(-1.0));
        smaller(up, down) > TRICKLE * larger(up, down)
    }

    /// However fine the sensor, a change of the output below this proves nothing and harms nothing.
    pub(in crate::tune) fn least_movement(&self) -> f32 {
        0.002 * self.span()
    }

    pub(in crate::tune) fn span(&self) -> f32 {
        self.output_range.1 - self.output_range.0
    }

    /// The output's upper limit if `side` is positive, else its lower.
    pub(in crate::tune) fn limit(&self, side: f32) -> f32 {
        if side > 0.0 { self.output_range.1 } else { self.output_range.0 }
    }

    /// How far toward that limit the guards let an output go that they cannot see.
    pub(super) fn ceiling(&self, side: f32) -> f32 {
        self.setpoint + (self.limit(side) - self.setpoint) * USABLE_ROOM * self.guards.runaway
    }

    /// From the safe input to the highest if `side` is positive, else to the lowest.
    pub(in crate::tune) fn full_push(&self, side: f32) -> f32 {
        let (low, high) = self.goals.input_range;
        (if side > 0.0 { high } else { low }) - self.safe_input
    }

    /// The safe input, or if that is not to be trusted, the default one or zero.
    pub(super) const fn idle_input(&self) -> f32 {
        let ((low, high), safe) = (self.goals.input_range, self.safe_input);
        if low < high && low <= safe && safe <= high && safe.is_finite() {
            safe
        } else if low < high && (low > 0.0 || high < 0.0) && low.is_finite() {
            low
        } else {
            0.0
        }
    }
}
