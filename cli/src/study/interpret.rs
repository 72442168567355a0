//! From a log to a measurement, without the sensor's error codes and behind the actuator's clamp.

use super::{FitOptions, Measurement, Refusal, clamp};
use crate::log::Log;

/// Readings that look like error codes stay if that leaves at most this share of the unexplained.
const CLEARLY_LESS: f32 = 0.5;

pub fn interpret(
    mut log: Log,
    options: &FitOptions,
    input_range: Option<(f64, f64)>,
) -> Result<Measurement, Box<Refusal>> {
    let measure = |mut log: Log| {
        if let (Some(_), Some(before)) = (log.input.step, options.input_before) {
            log.rows.iter_mut().for_each(|row| row.input += before);
        }
        match input_range {
            Some(_) => Measurement::of(log, options, input_range),
            None => clamp::measure(log, options),
        }
    };
    let Some(cleaned) = log.take_cleaned().map(measure) else { return measure(log) };
    // A plant that answers within a row leaps too, but then the input explains the leaps.
    let to_beat = CLEARLY_LESS * cleaned.as_ref().map_or(1.0, |one| 1.0 - one.fit.explained);
    match measure(log) {
        Ok(whole) if !whole.fit.was_disturbed() && 1.0 - whole.fit.explained < to_beat => Ok(whole),
        _ => cleaned,
    }
}
