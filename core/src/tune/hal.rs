//! The thin boundary to hardware.

use embedded_hal::pwm::SetDutyCycle;

use super::{Autotuner, Controller, Setup, Simulation};
use crate::numeric::limited;

/// The plant's output. embedded-hal has no ADC trait; any `FnMut() -> Option<f32>` is a sensor.
///
/// It needs the feature `embedded-hal`.
///
/// ```
/// use paretune::tune::Sensor;
///
/// // A TMP36, whose voltage is near zero when a wire is off.
/// let volts = 0.0;
/// let mut thermometer = || (volts > 0.1).then(|| 100.0 * volts - 50.0);
/// assert_eq!(thermometer.read(), None);
/// ```
pub trait Sensor {
    /// A reading in the plant's units, or `None` if there is none to trust.
    fn read(&mut self) -> Option<f32>;
}

impl<F: FnMut() -> Option<f32>> Sensor for F {
    fn read(&mut self) -> Option<f32> {
        self()
    }
}

/// Sets a PWM so that `range` spans no duty to full duty. NaN gives none.
///
/// It needs the feature `embedded-hal`.
pub fn drive<P: SetDutyCycle>(pwm: &mut P, input: f32, range: (f32, f32)) -> Result<(), P::Error> {
    // Some chips' float routines take NaN for infinity, so it must not get into the arithmetic.
    let input = if input.is_nan() { range.0 } else { input };
    let share = limited((input - range.0) / (range.1 - range.0), 0.0, 1.0);
    pwm.set_duty_cycle((share * f32::from(pwm.max_duty_cycle()) + 0.5) as u16)
}

/// As [`drive`] over the setup's input range. One that was refused for being reversed gives no duty.
pub(super) fn drive_within<P: SetDutyCycle>(
    pwm: &mut P,
    input: f32,
    setup: &Setup,
) -> Result<(), P::Error> {
    let (low, high) = setup.goals.input_range;
    if low < high { drive(pwm, input, (low, high)) } else { pwm.set_duty_cycle_fully_off() }
}

impl<S: Simulation> Autotuner<S> {
    /// One [`tick`](Self::tick) from a sensor to a PWM, whose duty spans the input range.
    /// It needs the feature `embedded-hal`.
    pub fn control<P: SetDutyCycle>(
        &mut self,
        sensor: &mut impl Sensor,
        pwm: &mut P,
    ) -> Result<(), P::Error> {
        drive_within(pwm, self.tick(sensor.read().unwrap_or(f32::NAN)), self.setup())
    }
}

impl Controller {
    /// One [`tick`](Self::tick) from a sensor to a PWM, whose duty spans the input range.
    /// It needs the feature `embedded-hal`.
    pub fn control<P: SetDutyCycle>(
        &mut self,
        sensor: &mut impl Sensor,
        pwm: &mut P,
    ) -> Result<(), P::Error> {
        drive_within(pwm, self.tick(sensor.read().unwrap_or(f32::NAN)), self.setup())
    }
}
