//! From a log to a measurement, without the sensor's error codes and behind the actuator's clamp.

use super::fitting::LARGE_LOAD;
use super::{FitOptions, Measurement, Refusal, Residual, clamp};
use crate::log::Log;

/// Readings that look like error codes stay if they raise the residual by no more than this factor.
const NO_MORE: f64 = 1.2;

pub fn interpret(
    log: Log,
    options: &FitOptions,
    input_range: Option<(f64, f64)>,
) -> Result<Measurement, Box<Refusal>> {
    // This comes last, or a refusal would hand the choice to a worse reading of the log.
    best_reading(log, options, input_range)?.with_known_delay()
}

fn best_reading(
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
    let miss = |measurement: &Measurement| Residual::of(measurement).root_mean_square();
    let allowed = NO_MORE * cleaned.as_ref().map_or(f64::INFINITY, miss);
    let is_explained = |whole: &Measurement| {
        (!whole.fit.was_disturbed() || whole.missed < LARGE_LOAD)
            && miss(whole) <= allowed.max(whole.fit.noise.into())
    };
    match measure(log) {
        Ok(whole) if is_explained(&whole) => Ok(whole),
        _ => cleaned,
    }
}
