//! The controller.

use super::biquad::Biquad;
use super::{Failure, Field, Gains, Notch, Profile};
use crate::numeric::{larger, limited, root, smaller};

/// A discrete PID with a filtered derivative on the output, set-point weighting and anti-windup.
///
/// The integral is trapezoidal and the derivative a backward difference. The integral stops where
/// the command reaches a limit, so it cannot wind up. It has no guards: for a real actuator, prefer
/// [`Controller`](super::Controller).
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
    notch: Option<(Notch, Biquad)>,
    sample_time: f32,
    /// The time that the coefficients below are for.
    step: f32,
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
            notch: None,
            sample_time,
            step: sample_time,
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

    /// Changes the gains. With a `ki` there is no bump: the next command carries on from the last.
    pub fn set_gains(&mut self, gains: Gains) -> Result<(), Failure> {
        gains.validate()?;
        self.set_profile(&Profile { notch: self.notch(), ..Profile::new(gains) });
        Ok(())
    }

    /// The notch in use.
    pub fn notch(&self) -> Option<Notch> {
        self.notch.map(|(notch, _)| notch)
    }

    /// Filters the output through a notch before the PID sees it, or stops doing so.
    pub fn set_notch(&mut self, notch: Option<Notch>) -> Result<(), Failure> {
        notch.as_ref().map_or(Ok(()), Notch::validate)?;
        self.set_profile(&Profile { notch, ..Profile::new(self.gains) });
        Ok(())
    }

    /// Moves the integral only as far as it takes to keep the command, so the same gains change
    /// nothing. Without `ki` that offset would stay for ever, so there is none.
    pub(super) fn set_profile(&mut self, profile: &Profile) {
        let (setpoint, output) = self.previous.unwrap_or((0.0, 0.0));
        let (error, rest) = (setpoint - output, self.integral + self.derivative);
        let (old, new) = (self.gains.kp * error + rest, profile.gains.kp * error + rest);
        let kept = limited(old, self.range.0, self.range.1);
        if profile.gains.ki != 0.0
            && limited(new, self.range.0, self.range.1) != kept
            && new.is_finite()
        {
            self.integral += kept - new;
        }
        let state = self.notch.map_or([output, 0.0], |(_, filter)| filter.state);
        self.gains = profile.gains;
        self.notch = profile.notch.map(|notch| (notch, notch_filter(&notch, self.step, state)));
        self.set_step(self.step);
    }

    fn set_step(&mut self, step: f32) {
        let fresh = Self::unchecked(self.gains, step, self.range);
        (self.step, self.integral_gain) = (step, fresh.integral_gain);
        (self.derivative_gain, self.derivative_decay) =
            (fresh.derivative_gain, fresh.derivative_decay);
        if let Some((notch, filter)) = &mut self.notch {
            *filter = notch_filter(notch, step, filter.state);
        }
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
        let (term, Gains { setpoint_weight, .. }) = (self.gains.kp * error, self.gains);
        // Against a limit the error makes no bump, and hiding it in the integral would wind that up.
        let is_pinned = limited(self.command + term, self.range.0, self.range.1) == self.command;
        self.integral = self.command - term * if is_pinned { 1.0 - setpoint_weight } else { 1.0 };
        self.integral_remainder = 0.0;
        self.calm_filters();
    }

    fn calm_filters(&mut self) {
        self.derivative = 0.0;
        if let (Some((_, filter)), Some((_, output))) = (&mut self.notch, self.previous) {
            filter.state = [output, 0.0];
        }
    }

    /// Carries on from a command that something else gave, at this set point and output.
    pub(super) fn take_over(&mut self, setpoint: f32, output: f32, command: f32) {
        self.previous = output.is_finite().then_some((setpoint, output));
        self.carry_on_from(command);
    }

    /// After a pause, keeps the jump to `output` from kicking the derivative.
    pub(super) fn resume_at(&mut self, output: f32) {
        self.previous = self.previous.map(|(setpoint, _)| (setpoint, output));
        self.calm_filters();
    }

    pub(super) fn set_range(&mut self, range: (f32, f32)) {
        self.range = range;
    }

    /// Takes over an offset that was being added to its command.
    pub(super) fn shift(&mut self, offset: f32) {
        self.integral += offset;
        self.command = limited(self.command + offset, self.range.0, self.range.1);
    }

    /// Sets the integral so that it comes to `holding` after this much error times time, and
    /// returns the command with it.
    pub(super) fn aim_integral(&mut self, holding: f32, error_to_come: f32) -> f32 {
        let Gains { kp, ki, .. } = self.gains;
        let error = self.previous.map_or(0.0, |(setpoint, output)| setpoint - output);
        let integral = holding - ki * error_to_come;
        if integral.is_finite() {
            self.integral = integral;
            self.command =
                limited(integral + kp * error + self.derivative, self.range.0, self.range.1);
        }
        self.command
    }

    pub(super) fn integral(&self) -> f32 {
        self.integral
    }

    /// The command for this sample. If either argument is not finite, it repeats the last.
    pub fn update(&mut self, setpoint: f32, output: f32) -> f32 {
        self.update_after(self.sample_time, setpoint, output)
    }

    /// An [`update`](Self::update) that comes `elapsed` seconds after the last. A time outside
    /// 1e-12 to 1e12 counts as the sample time.
    pub fn update_after(&mut self, elapsed: f32, setpoint: f32, output: f32) -> f32 {
        if elapsed != self.step {
            let is_believable = (1e-12..=1e12).contains(&elapsed);
            self.set_step(if is_believable { elapsed } else { self.sample_time });
        }
        self.advance(setpoint, output)
    }

    /// One update at the present step.
    #[inline(always)]
    pub(super) fn advance(&mut self, setpoint: f32, mut output: f32) -> f32 {
        if let (Some((_, filter)), true) = (&mut self.notch, output.abs() <= 1e30) {
            if self.previous.is_none() {
                filter.state = [output, 0.0];
            }
            output += filter.advance(output);
        }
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

/// What the notch takes from its input. Adding that back leaves a steady output exact.
fn notch_filter(notch: &Notch, step: f32, state: [f32; 2]) -> Biquad {
    let depth = 2.0 * (notch.zero_damping - notch.pole_damping);
    let mut filter = Biquad::new(notch.frequency * step, notch.pole_damping, [0.0, depth, 0.0]);
    filter.state = state;
    filter
}

pub(super) fn check_sample_time(sample_time: f32) -> Result<(), Failure> {
    Field::SampleTime.require((1e-9..=1e9).contains(&sample_time))
}
