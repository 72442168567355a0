//! The heaters' settings in the configuration that Klipper copies into its log.

use std::collections::BTreeMap;

use crate::log::table::Settings;

/// It is also written when the file rolls over, with no restart.
pub const HEADING: &str = "===== Config file =====";

#[derive(Default)]
struct Heater {
    gains: [Option<f64>; 3],
    max_power: Option<f64>,
    smooth_time: Option<f64>,
    has_other_control: bool,
}

#[derive(Default)]
pub struct PrinterConfig {
    /// By the name that the statistics use: the last word of the section's.
    heaters: BTreeMap<String, Heater>,
    /// `None` outside the configuration.
    section: Option<String>,
}

impl PrinterConfig {
    /// Takes any line of the log.
    pub fn read(&mut self, line: &str) {
        if line.starts_with(HEADING) {
            *self = Self { section: Some(String::new()), ..Self::default() };
        } else if line.starts_with("=====") {
            self.section = None;
        }
        let Some(section) = &mut self.section else { return };
        if let Some(name) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            name.rsplit(' ').next().unwrap_or(name).clone_into(section);
        } else if let Some((key, value)) = line.split_once(['=', ':']) {
            let (heater, value) = (self.heaters.entry(section.clone()), value.trim());
            let number = value.parse().ok().filter(|number| (0.0..=1e12).contains(number));
            match key.trim().to_ascii_lowercase().as_str() {
                "pid_kp" => heater.or_default().gains[0] = number,
                "pid_ki" => heater.or_default().gains[1] = number,
                "pid_kd" => heater.or_default().gains[2] = number,
                "max_power" => heater.or_default().max_power = number,
                "smooth_time" => heater.or_default().smooth_time = number,
                "control" => heater.or_default().has_other_control = value != "pid",
                _ => {}
            }
        }
    }

    pub fn settings(&self, heater: &str) -> Settings {
        let Some(heater) = self.heaters.get(heater) else { return Settings::default() };
        let gains = match heater.gains {
            [Some(kp), Some(ki), Some(kd)] if !heater.has_other_control => Some([kp, ki, kd]),
            _ => None,
        };
        let max_power = heater.max_power.filter(|power| (1e-3..=1.0).contains(power));
        let smooth_time = heater.smooth_time.filter(|time| (1e-3..=1e3).contains(time));
        Settings { setpoint: None, klipper_gains: gains, max_power, smooth_time }
    }
}
