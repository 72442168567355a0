//! Other people's controllers: their laws, and their units.
//!
//! All weight the set point by one, and add `ki·h·error` to the integral before using it. That is
//! the core's trapezoid with `ki·h/2` more of `kp`. Their filters are the core's backward difference.

use anyhow::{Result, anyhow, ensure};
use clap::ValueEnum;
use paretune::tune::Gains;

/// Klipper's default `smooth_time`, and Marlin's default `PID_K1`.
pub const SMOOTH_TIME: f64 = 1.0;
pub const PID_K1: f64 = 0.95;
/// Both write their gains for an output of 0 to 255.
const PRINTER_SCALE: f64 = 255.0;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Target {
    /// The Arduino PID library
    Arduino,
    /// A Klipper heater
    Klipper,
    /// A Marlin heater
    Marlin,
    /// ESPHome's PID climate
    Esphome,
    /// The Rust crate `pid`
    PidCrate,
    /// CMSIS-DSP's arm_pid_f32
    Cmsis,
}

/// The numbers to type in.
#[derive(Clone, Copy)]
pub struct Typed {
    pub target: Target,
    pub gains: [f64; 3],
    /// More input lowers the output, and the target takes that apart from the gains.
    pub is_reverse: bool,
}

impl Target {
    pub fn name(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
    }

    /// `None` where it is the user's or the sensor's.
    pub fn sample_time(self) -> Option<f64> {
        match self {
            Self::Arduino => Some(0.1),
            Self::Klipper => Some(0.3),
            Self::Marlin => Some(0.16384),
            Self::Esphome | Self::PidCrate | Self::Cmsis => None,
        }
    }

    pub fn filter_time(self, sample_time: f64) -> f64 {
        match self {
            Self::Klipper => (SMOOTH_TIME - sample_time).max(0.0),
            Self::Marlin => sample_time * PID_K1 / (1.0 - PID_K1),
            _ => 0.0,
        }
    }

    /// Klipper schedules each new power one report after its reading.
    pub fn acts_a_tick_late(self) -> bool {
        self == Self::Klipper
    }

    /// Its derivative acts on the set point too.
    pub fn differentiates_error(self) -> bool {
        self == Self::Cmsis
    }

    pub fn convert(
        self,
        gains: &Gains,
        sample_time: f64,
        input_range: Option<(f64, f64)>,
    ) -> Result<Typed> {
        let [kp, ki, kd] = [gains.kp, gains.ki, gains.kd].map(f64::from);
        let (kp, name) = (kp - 0.5 * ki * sample_time, self.name());
        let full_scale = || {
            let needed = || {
                anyhow!(
                    "{name} scales its gains by the actuator's range; give it with --input-range LOW,HIGH"
                )
            };
            input_range.map(|(low, high)| low.abs().max(high.abs())).ok_or_else(needed)
        };
        let scale = match self {
            Self::PidCrate | Self::Cmsis => {
                return Ok(Typed {
                    target: self,
                    gains: [kp, ki * sample_time, kd / sample_time],
                    is_reverse: false,
                });
            }
            Self::Arduino => 1.0,
            Self::Klipper | Self::Marlin => {
                ensure!(ki > 0.0, "{name} drives heaters, but here more input lowers the output");
                PRINTER_SCALE / full_scale()?
            }
            Self::Esphome => 1.0 / full_scale()?,
        };
        ensure!(
            kp * ki >= 0.0,
            "this plant needs a kp of the other sign than ki, which {name} cannot take; try --pi or a shorter --sample-time"
        );
        Ok(Typed {
            target: self,
            gains: [kp, ki, kd].map(|gain| gain.abs() * scale),
            is_reverse: ki < 0.0,
        })
    }
}
