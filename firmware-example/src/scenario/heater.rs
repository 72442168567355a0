//! A simulated heater, behind the traits that real hardware has.

use core::convert::Infallible;

use embedded_hal::pwm::{ErrorType, SetDutyCycle};
use paretune::Real;
use paretune::tune::{Model, Sensor};

pub const INPUT_RANGE: (f32, f32) = (0.0, 255.0);
const AMBIENT: f32 = 21.0;
const FULL_DUTY: u16 = 10_000;
/// The plant moves in tenths of a second, so that its delay is a whole number of them.
const STEP: f32 = 0.1;

/// Its PWM input.
pub struct Element(u16);

impl ErrorType for Element {
    type Error = Infallible;
}

impl SetDutyCycle for Element {
    fn max_duty_cycle(&self) -> u16 {
        FULL_DUTY
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Infallible> {
        self.0 = duty;
        Ok(())
    }
}

/// Its sensor: noise of deviation 0.1, in steps of 0.3 degrees.
pub struct Thermometer {
    pub temperature: f32,
    random: u32,
}

impl Sensor for Thermometer {
    fn read(&mut self) -> Option<f32> {
        // Three uniform numbers from -1 to 1 sum to nearly a normal one of deviation 1.
        let mut noise = 0.0;
        for _ in 0..3 {
            self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            noise += self.random as i32 as f32 / 2_147_483_648.0;
        }
        Some(((self.temperature + 0.1 * noise) / 0.3 + 0.5) as i32 as f32 * 0.3)
    }
}

pub struct Heater {
    pub element: Element,
    pub thermometer: Thermometer,
    gain: f32,
    lags: [f32; 2],
    delay: f32,
    states: [f32; 2],
    duties: [u16; 160],
    now: usize,
}

impl Heater {
    /// Cold, with a second lag of zero for none. The delay must be under 16 s.
    pub const fn new(gain: f32, lags: [f32; 2], delay: f32) -> Self {
        let thermometer = Thermometer { temperature: AMBIENT, random: 1 };
        Self {
            element: Element(0),
            thermometer,
            gain,
            lags,
            delay,
            states: [0.0; 2],
            duties: [0; 160],
            now: 0,
        }
    }

    /// The one that `autotune` must find out about.
    pub const UNKNOWN: Self = Self::new(0.363, [136.5, 9.9], 4.3);

    pub fn true_model(&self) -> Model {
        Model::new(self.gain, &self.lags, self.delay).unwrap()
    }

    /// Lets some tenths of a second pass.
    pub fn advance(&mut self, seconds: f32) {
        let length = self.duties.len();
        let shares = self.lags.map(|lag| 1.0 - Real::exp(-STEP / lag));
        for _ in 0..(seconds / STEP + 0.5) as usize {
            self.now = (self.now + 1) % length;
            self.duties[self.now] = self.element.0;
            let duty =
                self.duties[(self.now + length - (self.delay / STEP + 0.5) as usize) % length];
            let mut signal = self.gain * INPUT_RANGE.1 * f32::from(duty) / f32::from(FULL_DUTY);
            for (state, share) in self.states.iter_mut().zip(shares) {
                *state += share * (signal - *state);
                signal = *state;
            }
        }
        self.thermometer.temperature = AMBIENT + self.states[1];
    }
}
