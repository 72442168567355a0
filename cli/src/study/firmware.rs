//! A target as it is to be set up: its tick, its limits, and the units of its gains.

use anyhow::{Result, anyhow, ensure};
use paretune::tune::Gains;

use super::{Actuator, Target};

/// Klipper and Marlin write their gains for an output of 0 to 255.
const PRINTER_SCALE: f64 = 255.0;
/// Klipper's default.
const SMOOTH_TIME: f64 = 1.0;
/// Marlin's defaults.
pub const PID_K1: f64 = 0.95;
const PID_FUNCTIONAL_RANGE: f64 = 10.0;
/// ESPHome's integral may reach this multiple of the holding input, which leaves room for a load.
const INTEGRAL_ROOM: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Firmware {
    pub target: Target,
    pub sample_time: f64,
    pub actuator: Actuator,
    /// More input lowers the output, and the target takes that apart from the gains.
    pub is_reverse: bool,
    /// Arduino's `P_ON_M`: the proportional term leaves out the set point, and shares the
    /// integral's clamp.
    pub is_on_measurement: bool,
    /// Further than this from the set point, Marlin is fully on or off and forgets its integral.
    pub functional_range: f64,
    /// Klipper averages the reading's rate over this time.
    pub smooth_time: f64,
    /// The input that holds the warm-up's set point.
    holding_input: Option<f64>,
    /// From kp, ki and kd to the numbers to type in.
    scales: [f64; 3],
}

impl Firmware {
    pub fn new(
        target: Target,
        sample_time: f64,
        actuator: Actuator,
        input_raises_output: bool,
        holding_input: Option<f64>,
        smooth_time: Option<f64>,
    ) -> Result<Self> {
        let name = target.name();
        let full_scale = actuator.full_scale.ok_or_else(|| {
            anyhow!(
                "{name} scales its gains by the actuator's range; give it with --input-range LOW,HIGH"
            )
        });
        let is_reverse = !input_raises_output && !target.has_gains_per_tick();
        let sign = if is_reverse { -1.0 } else { 1.0 };
        let scales = match target {
            Target::PidCrate | Target::Cmsis => [1.0, sample_time, 1.0 / sample_time],
            Target::Arduino => [sign; 3],
            Target::Klipper | Target::Marlin => {
                ensure!(
                    !is_reverse,
                    "{name} drives heaters, but here more input lowers the output"
                );
                [PRINTER_SCALE / full_scale?; 3]
            }
            Target::Esphome => [sign / full_scale?; 3],
        };
        Ok(Self {
            target,
            sample_time,
            actuator,
            is_reverse,
            is_on_measurement: false,
            functional_range: if target == Target::Marlin {
                PID_FUNCTIONAL_RANGE
            } else {
                f64::INFINITY
            },
            smooth_time: smooth_time.unwrap_or(SMOOTH_TIME),
            holding_input,
            scales,
        })
    }

    /// Of the derivative.
    pub fn filter_time(&self) -> f64 {
        match self.target {
            Target::Klipper => (self.smooth_time - self.sample_time).max(0.0),
            Target::Marlin => self.sample_time * PID_K1 / (1.0 - PID_K1),
            _ => 0.0,
        }
    }

    /// The same with `P_ON_M`, if the target has that.
    pub fn on_measurement(&self) -> Option<Self> {
        (self.target == Target::Arduino).then_some(Self { is_on_measurement: true, ..*self })
    }

    /// The gains that the target's own law multiplies by, in the plant's units.
    pub fn rectangular(&self, gains: &Gains) -> [f64; 3] {
        let [kp, ki, kd] = [gains.kp, gains.ki, gains.kd].map(f64::from);
        [kp - 0.5 * ki * self.sample_time, ki, kd]
    }

    /// The numbers to type in.
    pub fn typed(&self, gains: &Gains) -> [f64; 3] {
        let gains = self.rectangular(gains);
        // Adding zero turns a negative zero into zero.
        [0, 1, 2].map(|term| gains[term] * self.scales[term] + 0.0)
    }

    /// The gains that those numbers stand for.
    pub fn untyped(&self, typed: [f64; 3]) -> Gains {
        let [kp, ki, kd] = [0, 1, 2].map(|term| typed[term] / self.scales[term]);
        Gains::new((kp + 0.5 * ki * self.sample_time) as f32, ki as f32, kd as f32)
    }

    pub fn takes(&self, gains: &Gains) -> bool {
        self.target.has_gains_per_tick() || self.typed(gains)[0] >= 0.0
    }

    /// In units of input; infinite if there are none.
    pub fn limits(&self) -> (f64, f64) {
        self.actuator.limits.unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
    }

    /// The clamp on the integral term, in units of input.
    pub fn integral_limits(&self) -> (f64, f64) {
        let (low, high) = self.limits();
        match self.target {
            Target::Arduino | Target::Klipper | Target::Marlin => (low, high),
            Target::PidCrate => (low.min(-high), high.max(-low)),
            Target::Cmsis => (f64::NEG_INFINITY, f64::INFINITY),
            Target::Esphome => match self.holding_input.map(|input| INTEGRAL_ROOM * input) {
                Some(most) if most > 0.0 => (low.min(0.0), high.min(most)),
                Some(most) if most < 0.0 => (low.max(most), high.max(0.0)),
                _ => (low.min(0.0), high.max(0.0)),
            },
        }
    }

    /// ESPHome's `min_integral` and `max_integral`.
    pub fn typed_integral_limits(&self) -> Option<[f64; 2]> {
        let (low, high) = self.integral_limits();
        let [low, high] = [low, high].map(|limit| limit * self.scales[0] + 0.0);
        (self.target == Target::Esphome).then_some([low.min(high), low.max(high)])
    }
}
