//! What the user tells the autotuner.

use crate::numeric::smaller;
use crate::tune::{Failure, Field, Gains, Goals, Preference};

/// The plant's limits and the user's wishes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Setup {
    /// The output to hold, and to tune at.
    pub setpoint: f32,
    /// Tuning fails, and the actuator goes safe, when the output leaves this range.
    pub output_range: (f32, f32),
    /// The input when the sensor cannot be trusted or there are no gains. Default: the lowest.
    pub safe_input: f32,
    /// The two inputs that the experiment switches between. They must be able to drive the output
    /// past the set point both ways. Default: the whole input range.
    pub test_inputs: (f32, f32),
    /// Whether more input raises the output. At the default, `None`, the gains' sign says so, or
    /// else the first clear response; a strong drift at the start can mislead that.
    pub input_raises_output: Option<bool>,
    /// The longest the experiment may take, in seconds.
    pub max_duration: f32,
    /// The longest the reading may stand still while the input drives it, in seconds. It must
    /// exceed the plant's delay. Default: a quarter of `max_duration`.
    pub response_time: f32,
    /// How many missing readings in a row are bridged by holding the input. Default 5.
    pub max_dropouts: u16,
    /// Which gains to try. Default: `Balanced`.
    pub preference: Preference,
    /// The sample time, input range and limits. `current` holds the gains to start with, if any.
    /// The noise, operating input and step sizes are measured or chosen by the autotuner.
    pub goals: Goals,
}

impl Setup {
    /// A loop that ticks every `sample_time` seconds, with no gains yet.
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
            safe_input: input_range.0,
            test_inputs: input_range,
            input_raises_output: None,
            max_duration,
            response_time: 0.25 * max_duration,
            max_dropouts: 5,
            preference: Preference::Balanced,
            goals: Goals { input_range, operating_input: input_range.0, ..Goals::new(sample_time) },
        }
    }

    /// The same, starting with these gains.
    #[must_use]
    pub const fn with_gains(mut self, gains: Option<Gains>) -> Self {
        self.goals.current = gains;
        self
    }

    pub(super) fn validate(&self) -> Result<(), Failure> {
        let is_span = |(low, high): (f32, f32)| low < high && low >= -1e15 && high <= 1e15;
        let (lowest, highest) = self.goals.input_range;
        Field::InputRange.require(is_span(self.goals.input_range))?;
        Goals { operating_input: lowest, ..self.goals }.validate()?;
        Field::OutputRange.require(is_span(self.output_range))?;
        self.check_setpoint(self.setpoint)?;
        Field::SafeInput.require((lowest..=highest).contains(&self.safe_input))?;
        Field::TestInputs.require(
            is_span(self.test_inputs)
                && self.test_inputs.0 >= lowest
                && self.test_inputs.1 <= highest,
        )?;
        let sample_time = self.goals.sample_time;
        Field::Duration.require(self.max_duration > sample_time && self.response_time > sample_time)
    }

    pub(super) fn check_setpoint(&self, setpoint: f32) -> Result<(), Failure> {
        Field::Setpoint.require(self.output_range.0 < setpoint && setpoint < self.output_range.1)
    }

    /// From the set point to the nearer limit of the output.
    pub(super) fn headroom(&self) -> f32 {
        smaller(self.setpoint - self.output_range.0, self.output_range.1 - self.setpoint)
    }

    pub(super) fn ticks_in(&self, seconds: f32) -> u32 {
        (seconds / self.goals.sample_time) as u32
    }
}
