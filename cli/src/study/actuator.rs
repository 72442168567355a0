//! The actuator's limits: given, shown by the log, or assumed.

use paretune::tune::Setup;

use super::{Measurement, Options, Target};

/// The Arduino library's own, until `SetOutputLimits` is called.
const ARDUINO_LIMITS: (f64, f64) = (0.0, 255.0);

#[derive(Clone, Copy)]
pub struct Actuator {
    pub limits: Option<(f64, f64)>,
    /// `None` where the limits are only assumed.
    pub full_scale: Option<f64>,
}

impl Actuator {
    pub fn of(measurement: Option<&Measurement>, options: &Options) -> Self {
        if let Some((low, high)) = options.input_range.or_else(|| measurement?.input_range()) {
            let capped = measurement.and_then(|measurement| measurement.log.max_power);
            let limit = capped.filter(|_| options.input_range.is_none()).unwrap_or(high);
            // Where the format fixes the scale, a narrower range only limits the power.
            let fixed = measurement.and_then(|measurement| measurement.log.input_range);
            let full_scale = low.abs().max(high.abs()).max(fixed.map_or(0.0, |(_, full)| full));
            return Self { limits: Some((low, limit)), full_scale: Some(full_scale) };
        }
        let inputs = measurement.iter().flat_map(|measurement| &measurement.log.rows);
        let (low, high) =
            inputs.fold((0.0, 0.0), |(low, high), row| (row.input.min(low), row.input.max(high)));
        let is_arduinos = options.target == Some(Target::Arduino)
            && low >= ARDUINO_LIMITS.0
            && high <= ARDUINO_LIMITS.1;
        let limits = if is_arduinos { ARDUINO_LIMITS } else { (low, high) };
        Self { limits: (limits.0 < limits.1).then_some(limits), full_scale: None }
    }

    pub fn is_assumed(&self) -> bool {
        self.full_scale.is_none()
    }

    /// The one that a `Setup` takes by default.
    pub fn safe_input(&self) -> f64 {
        self.limits.map_or(0.0, |(low, high)| {
            let setup = Setup::new(1.0, (low as f32, high as f32), (0.0, 1.0), 0.5, 1.0);
            if setup.safe_input == 0.0 { 0.0 } else { low }
        })
    }
}
