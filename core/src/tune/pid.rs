//! The controller.

use super::{Failure, Field, Gains};
use crate::numeric::{larger, limited, root, smaller};

/// A discrete PID with a filtered derivative on the output, set-point weighting and anti-windup.
///
/// The integral is trapezoidal and the derivative a backward difference. The integral stops where
/// the command reaches a limit, so it cannot wind up.
///
/// ```
/// use paretune::tune::{Gains, Pid};
///
/// let mut pid = Pid::new(Gains::new(2.0, 0.5, 0.0), 0.1, (0.0, 255.0))?;
/// assert_eq!(pid.update(200.0, 20.0), 255.0);
/// assert_eq!(pid.update(200.0, f32::NAN), 255.0); // A bad reading changes nothing.
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pid {
    gains: Gains,
    sample_time: f32,
    range: (f32, f32),
    integral_gain: f32,
    derivative_gain: f32,
    derivative_decay: f32,
    integral: f32,
    /// What rounding dropped from the integral. At fast sampling that can be the whole increment.
    integral_remainder: f32,
    derivative: f32,
    /// The last set point and output.
    previous: Option<(f32, f32)>,
    command: f32,
}

impl Pid {
    /// A controller to be updated every `sample_time` seconds, whose command stays in `range`.
    pub fn new(gains: Gains, sample_time: f32, range: (f32, f32)) -> Result<Self, Failure> {
        gains.validate()?;
        check_sample_time(sample_time)?;
        Field::InputRange.require(range.0 < range.1)?;
        let mut pid = Self::unchecked(gains, sample_time, range);
        pid.reset(0.0);
        Ok(pid)
    }

    pub(super) const fn unchecked(gains: Gains, sample_time: f32, range: (f32, f32)) -> Self {
        let inverse_span = 1.0 / (gains.filter_time + sample_time);
        Self {
            gains,
            sample_time,
            range,
            integral_gain: 0.5 * gains.ki * sample_time,
            derivative_gain: gains.kd * inverse_span,
            derivative_decay: gains.filter_time * inverse_span,
            integral: 0.0,
            integral_remainder: 0.0,
            derivative: 0.0,
            previous: None,
            command: 0.0,
        }
    }

    /// The gains in use.
    pub fn gains(&self) -> Gains {
        self.gains
    }

    /// Changes the gains without a bump: the next command carries on from the last.
    pub fn set_gains(&mut self, gains: Gains) -> Result<(), Failure> {
        gains.validate()?;
        let Self { previous, command, .. } = *self;
        *self = Self { previous, ..Self::unchecked(gains, self.sample_time, self.range) };
        self.carry_on_from(command);
        Ok(())
    }

    /// Forgets the past, and takes `command` to be what holds the output where it is.
    pub fn reset(&mut self, command: f32) {
        self.previous = None;
        self.carry_on_from(command);
    }

    fn carry_on_from(&mut self, command: f32) {
        let command = if command.is_finite() { command } else { self.command };
        self.command = limited(command, self.range.0, self.range.1);
        let error = self.previous.map_or(0.0, |(setpoint, output)| setpoint - output);
        self.integral = self.command - self.gains.kp * error;
        (self.integral_remainder, self.derivative) = (0.0, 0.0);
    }

    /// After a gap in the readings, keeps the jump to `output` from kicking the derivative.
    pub(super) fn resume_at(&mut self, output: f32) {
        self.previous = self.previous.map(|(setpoint, _)| (setpoint, output));
        self.derivative = 0.0;
    }

    /// Takes over an offset that was being added to its command.
    pub(super) fn shift(&mut self, offset: f32) {
        self.integral += offset;
        self.command = limited(self.command + offset, self.range.0, self.range.1);
    }

    pub(super) fn integral(&self) -> f32 {
        self.integral
    }

    /// The command for this sample. If either argument is not finite, it repeats the last.
    #[inline(always)]
    pub fn update(&mut self, setpoint: f32, output: f32) -> f32 {
        let Gains { kp, setpoint_weight, .. } = self.gains;
        let (last_setpoint, last_output) = self.previous.unwrap_or((output, output));
        let error = setpoint - output;
        // Weighting the change, not the set point itself, keeps a large offset out of the integral.
        let integral = self.integral - kp * (1.0 - setpoint_weight) * (setpoint - last_setpoint);
        let derivative =
            self.derivative_decay * self.derivative - self.derivative_gain * (output - last_output);
        let free = kp * error + integral + derivative;
        let wanted = self.integral_gain * (error + (last_setpoint - last_output));
        let (mut increment, mut command) = (wanted, free + wanted);
        if !(self.range.0 < command && command < self.range.1) {
            if !command.is_finite() {
                return self.command;
            }
            increment = limited(
                wanted,
                smaller(0.0, self.range.0 - free),
                larger(0.0, self.range.1 - free),
            );
            command = limited(free + increment, self.range.0, self.range.1);
        }
        let owed = increment + self.integral_remainder;
        self.integral = integral + owed;
        self.integral_remainder = owed - (self.integral - integral);
        self.derivative = derivative;
        self.previous = Some((setpoint, output));
        self.command = command;
        command
    }

    /// The mean change in the command from one sample to the next, for white noise of deviation one
    /// on the output. It leaves out the little noise that comes back round the loop.
    pub(super) fn chatter(&self) -> f32 {
        let (kick, decay) = (self.derivative_gain, self.derivative_decay);
        let first = self.gains.kp + self.integral_gain + kick;
        let second = self.integral_gain - self.gains.kp + kick * (decay - 2.0);
        let fade = 1.0 - decay;
        let rest = kick * kick * fade * fade * fade / (1.0 + decay);
        root(core::f32::consts::FRAC_2_PI * (first * first + second * second + rest))
    }
}

pub(super) fn check_sample_time(sample_time: f32) -> Result<(), Failure> {
    Field::SampleTime.require((1e-9..=1e9).contains(&sample_time))
}
