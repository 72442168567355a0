//! Klipper's `heattest.txt`: `pwm: TIME VALUE` for each change of power, then `TIME TEMPERATURE`.

use anyhow::Result;

use super::LineFormat;
use super::sheet::{Sheet, TIME};
use crate::log::decode::Text;
use crate::log::table::Hints;

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

fn two_numbers(text: &str) -> Option<(f64, f64)> {
    let (time, value) = text.trim().split_once(' ')?;
    time.parse().ok().filter(|time: &f64| time.is_finite()).zip(value.parse().ok())
}

fn recognizes(start: &str) -> bool {
    start
        .trim_start()
        .lines()
        .next()
        .and_then(|line| two_numbers(line.strip_prefix("pwm: ")?))
        .is_some()
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let mut sheet =
        Sheet::new(Hints { input_range: Some((0.0, 1.0)), is_sparse: true, ..Hints::default() });
    let mut first_switch = None;
    text.for_each_line(|number, line| {
        let (name, rest) =
            line.strip_prefix("pwm:").map_or(("temperature (°C)", line), |rest| ("pwm", rest));
        let Some((time, value)) = two_numbers(rest) else { return Ok(()) };
        sheet.begin_row(number);
        sheet.set(TIME, time)?;
        sheet.set(name, value)?;
        // The heater is off until it is first switched.
        if time < *first_switch.get_or_insert(time) {
            sheet.set("pwm", 0.0)?;
        }
        Ok(())
    })?;
    sheet.sort_by_time();
    sheet.pair("pwm", "temperature (°C)");
    Ok(sheet)
}
