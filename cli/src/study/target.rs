//! Other people's controllers, as the tuner sees them: linear, for small steps.
//!
//! All weight the set point by one, and add `ki·h·error` to the integral before using it. That is
//! the core's trapezoid with `ki·h/2` more of `kp`. Their filters are the core's backward difference.

use clap::ValueEnum;

/// Klipper's controller board wants word of a heater that is on within this many seconds.
const MAX_HEAT_TIME: f64 = 3.0;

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

impl Target {
    pub fn name(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
    }

    /// Its default; `None` where it is the user's or the sensor's.
    pub fn sample_time(self) -> Option<f64> {
        match self {
            Self::Arduino => Some(0.1),
            Self::Klipper => Some(0.3),
            Self::Marlin => Some(0.16384),
            Self::Esphome | Self::PidCrate | Self::Cmsis => None,
        }
    }

    /// Whether the user's own program says how often it runs.
    pub fn has_free_tick(self) -> bool {
        self == Self::Arduino || self.has_gains_per_tick()
    }

    pub fn has_gains_per_tick(self) -> bool {
        matches!(self, Self::PidCrate | Self::Cmsis)
    }

    /// The nearest that it can be set to.
    pub fn possible_tick(self, seconds: f64) -> f64 {
        if self == Self::Arduino { (1e3 * seconds).round().max(1.0) / 1e3 } else { seconds }
    }

    /// How much later than at its tick a small change takes effect, on average. Klipper schedules
    /// each new power one tick ahead, and holds a small change back.
    pub fn lateness(self, sample_time: f64) -> f64 {
        if self == Self::Klipper {
            0.5 * f64::from(klippers_hold(sample_time) + 1) * sample_time
        } else {
            0.0
        }
    }

    /// Its derivative acts on the set point too.
    pub fn differentiates_error(self) -> bool {
        self == Self::Cmsis
    }
}

/// Ticks from one power that Klipper sends to the next, if they differ little.
pub fn klippers_hold(sample_time: f64) -> u16 {
    ((MAX_HEAT_TIME - 1e-3) / sample_time - 2.0).ceil().clamp(1.0, 1e4) as u16
}
