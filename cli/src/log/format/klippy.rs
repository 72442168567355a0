//! Klipper's `klippy.log`, whose `Stats TIME:` lines hold `NAME: target=.. temp=.. pwm=..` for each heater.

use anyhow::Result;

use super::LineFormat;
use super::printer_config::{self, PrinterConfig};
use super::sheet::{Sheet, TIME};
use crate::log::decode::Text;
use crate::log::table::{Hints, Settings};

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

const STARTS: [&str; 2] = ["Starting Klippy", "Start printer at"];
/// Klipper writes every second while anything is active, so the heaters are unknown in a longer gap.
const LONGEST_GAP: f64 = 30.0;

fn stats(line: &str) -> Option<(f64, &str)> {
    let (time, rest) = line.strip_prefix("Stats ")?.split_once(':')?;
    Some((time.parse().ok()?, rest))
}

fn is_start(line: &str) -> bool {
    STARTS.iter().any(|start| line.starts_with(start))
}

fn recognizes(start: &str) -> bool {
    start.lines().any(|line| {
        is_start(line)
            || line.starts_with(printer_config::HEADING)
            || stats(line).is_some_and(|(_, rest)| rest.contains(" pwm="))
    })
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let mut sheet = Sheet::new(Hints { input_range: Some((0.0, 1.0)), ..Hints::default() });
    let (mut last, mut config) = (f64::NAN, PrinterConfig::default());
    text.for_each_line(|number, line| {
        let Some((time, rest)) = stats(line) else {
            config.read(line);
            last = if is_start(line) { f64::NAN } else { last };
            return Ok(());
        };
        if !(0.0..LONGEST_GAP).contains(&(time - std::mem::replace(&mut last, time))) {
            sheet.restart();
        }
        sheet.begin_row(number);
        sheet.set(TIME, time)?;
        let (mut section, mut temperature, mut setpoint) = ("", f64::NAN, None);
        for word in rest.split_ascii_whitespace() {
            match word.split_once('=').map(|(key, value)| (key, value.parse().unwrap_or(f64::NAN)))
            {
                Some(("target", value)) => setpoint = Settings::setpoint(value),
                Some(("temp", value)) => temperature = value,
                Some(("pwm", value)) => {
                    sheet.set(&format!("{section} pwm"), value)?;
                    let sensor = format!("{section} temp (°C)");
                    sheet.set(&sensor, temperature)?;
                    sheet.note(&sensor, Settings { setpoint, ..config.settings(section) });
                }
                Some(_) => {}
                None => {
                    (section, temperature, setpoint) = (word.trim_end_matches(':'), f64::NAN, None)
                }
            }
        }
        Ok(())
    })?;
    sheet.pair(" pwm", " temp (°C)");
    Ok(sheet)
}
