//! Marlin's temperature reports, `T:21.0 /200.0 B:21.0 /0.0 @:127 B@:0`, after any host's time stamp.

use anyhow::Result;

use super::LineFormat;
use super::sheet::Sheet;
use crate::log::decode::Text;
use crate::log::table::{Hints, Settings};
use crate::log::time::Timeline;

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

/// Marlin reports its soft PWM, which is half of the PID's output.
const FULL_POWER: f64 = 127.0;

/// The heater that a key belongs to, and whether it is the power.
fn heater(key: &str) -> Option<(String, bool)> {
    let name = match key.trim_matches('@') {
        "" | "T" => "hotend".to_owned(),
        "B" => "bed".to_owned(),
        "C" => "chamber".to_owned(),
        tool => format!("hotend {}", tool.trim_start_matches('T').parse::<u8>().ok()?),
    };
    (!key.is_empty() && !key.starts_with(|c: char| c.is_ascii_digit()))
        .then(|| (name, key.contains('@')))
}

fn is_report(line: &str) -> bool {
    line.contains("@:") && (line.contains("T:") || line.contains("T0:"))
}

fn recognizes(start: &str) -> bool {
    start.lines().filter(|line| is_report(line)).nth(2).is_some()
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let mut sheet = Sheet::new(Hints { input_range: Some((0.0, FULL_POWER)), ..Hints::default() });
    let mut timeline = Timeline::of_stamps();
    text.for_each_line(|number, line| {
        if line == "start" || line.ends_with("Recv: start") {
            sheet.restart();
        }
        if !is_report(line) {
            return Ok(());
        }
        sheet.begin_row(number);
        sheet.set_stamp(&mut timeline, number, line)?;
        let mut words = line.split_ascii_whitespace().peekable();
        while let Some(word) = words.next() {
            let Some((key, value)) = word.split_once(':') else { continue };
            let Some((name, is_power)) = heater(key) else { continue };
            let name = format!("{name} {}", if is_power { "power" } else { "temp (°C)" });
            let spaced = words.peek().and_then(|next| next.strip_prefix('/'));
            let (value, target) =
                value.split_once('/').map_or((value, spaced), |(a, b)| (a, Some(b)));
            sheet.set(&name, value.parse().unwrap_or(f64::NAN))?;
            if let Some(target) = target.and_then(|target| target.parse().ok()) {
                let setpoint = Settings::setpoint(target);
                sheet.note(&name, Settings { setpoint, ..Settings::default() });
            }
        }
        Ok(())
    })?;
    sheet.pair(" power", " temp (°C)");
    Ok(sheet)
}
