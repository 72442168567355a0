//! Other people's controllers whole: with their clamps, their anti-windup and their holds.

use paretune::tune::Gains;

use super::target::klippers_hold;
use super::{Firmware, Target};

/// Marlin's heaters have this many steps of power.
const MARLIN_STEPS: f64 = 127.0;
/// Klipper holds back a change of power below this share of the most.
const SMALL_CHANGE: f64 = 0.05;

/// In the plant's units throughout.
pub struct Law {
    firmware: Firmware,
    gains: [f64; 3],
    setpoint: f64,
    integral: f64,
    /// The reading's, filtered.
    rate: f64,
    last_reading: Option<f64>,
    hold: Hold,
}

impl Law {
    pub fn new(firmware: &Firmware, gains: &Gains, setpoint: f64) -> Self {
        Self {
            firmware: *firmware,
            gains: firmware.rectangular(gains),
            setpoint,
            integral: 0f64.clamp(firmware.integral_limits().0, firmware.integral_limits().1),
            rate: 0.0,
            // A derivative of the error sees it leap from zero.
            last_reading: firmware.target.differentiates_error().then_some(setpoint),
            hold: Hold::default(),
        }
    }

    /// The input until the next tick.
    pub fn tick(&mut self, reading: f64) -> f64 {
        let (Firmware { target, sample_time, .. }, [kp, ki, kd]) = (self.firmware, self.gains);
        let ((low, high), (least, most)) =
            (self.firmware.limits(), self.firmware.integral_limits());
        let error = self.setpoint - reading;
        let change = reading - self.last_reading.replace(reading).unwrap_or(reading);
        if error.abs() > self.firmware.functional_range {
            (self.integral, self.rate) = (0.0, 0.0);
            return if error > 0.0 { high } else { low };
        }
        let filter_time = self.firmware.filter_time();
        self.rate = (filter_time * self.rate + change) / (filter_time + sample_time);
        let (summed, direct) =
            if self.firmware.is_on_measurement { (-kp * change, 0.0) } else { (0.0, kp * error) };
        let integral = (self.integral + ki * sample_time * error + summed).clamp(least, most);
        let command = direct + integral - kd * self.rate;
        let input = command.clamp(low, high);
        if target != Target::Klipper || input == command {
            self.integral = integral;
        }
        match target {
            Target::Klipper => self.hold.pass(input, SMALL_CHANGE * high, sample_time),
            Target::Marlin => (input / high * (MARLIN_STEPS + 0.5)).floor() / MARLIN_STEPS * high,
            _ => input,
        }
    }
}

/// Klipper's way from its PID to the heater.
#[derive(Default)]
struct Hold {
    sent: f64,
    ticks_left: u16,
}

impl Hold {
    /// Returns what was sent a tick ago. A heater that is off stays off until a change is large.
    fn pass(&mut self, power: f64, small: f64, sample_time: f64) -> f64 {
        let in_force = self.sent;
        self.ticks_left = self.ticks_left.saturating_sub(1);
        if (power - self.sent).abs() >= small || (self.ticks_left == 0 && self.sent != 0.0) {
            (self.sent, self.ticks_left) = (power, klippers_hold(sample_time));
        }
        in_force
    }
}
