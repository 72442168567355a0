//! Reading a log as loggers, firmware, serial monitors and spreadsheets write it.
//!
//! Each format gives a table. Three of its columns are chosen, and streamed into a series.

mod cell;
mod collect;
mod columns;
mod decode;
mod error_codes;
mod format;
#[cfg(test)]
mod fuzz;
mod options;
mod selection;
mod series;
mod stamp;
mod table;
mod time;
mod time_unit;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub use columns::Column;
pub use options::Options;
pub use series::Row;

use crate::text::short;
use collect::{Collected, Collector};
use decode::MAX_BYTES;
use selection::Selection;
use table::Settings;
use time::Timeline;

pub const MIN_ROWS: usize = 20;

#[derive(Clone)]
pub struct Log {
    /// In seconds from the first row, strictly rising, with every number finite.
    pub rows: Vec<Row>,
    pub time: Option<Column>,
    /// How the time was read, such as "in ms".
    pub time_format: String,
    pub input: Column,
    pub output: Column,
    /// The usual time between rows.
    pub interval: f64,
    /// Only their names say which of the two is the input.
    pub is_guessed: bool,
    /// The actuator's limits, if the format fixes them.
    pub input_range: Option<(f64, f64)>,
    /// The most input that the firmware allowed.
    pub max_power: Option<f64>,
    /// The lowest and the highest that the log names.
    pub setpoints: Option<(f64, f64)>,
    /// As they stood in the configuration.
    pub klipper_gains: Option<[f64; 3]>,
    pub smooth_time: Option<f64>,
    pub warnings: Vec<String>,
    /// The rows without what look like a sensor's error codes, and the warnings that go with them.
    cleaned: Option<(Vec<Row>, Vec<String>)>,
}

impl Log {
    /// The same log without its sensor's error codes, if it seems to have any.
    pub fn take_cleaned(&mut self) -> Option<Self> {
        let (rows, warnings) = self.cleaned.take()?;
        Some(Self { rows, warnings: [&self.warnings[..], &warnings].concat(), ..self.clone() })
    }
}

/// Reads a file, or standard input for `-`. `sample_time` stands in for a missing time column.
pub fn open(path: &Path, options: &Options, sample_time: Option<f64>) -> Result<Log> {
    if path == Path::new("-") {
        return read(std::io::stdin().lock(), options, sample_time).context("standard input");
    }
    let read_file = || {
        let file = File::open(path)?;
        ensure!(file.metadata()?.len() <= MAX_BYTES, decode::too_large());
        read(file, options, sample_time)
    };
    read_file().with_context(|| path.display().to_string())
}

fn read(source: impl Read, options: &Options, sample_time: Option<f64>) -> Result<Log> {
    let mut table = format::read(source, options)?;
    let selection = Selection::choose(&table, options, sample_time.is_some())?;
    let timeline =
        Timeline::new(selection.time.as_ref(), options.time_unit, sample_time, table.decimal_mark);
    let mut collector = Collector::new(&table, &selection, timeline);
    while let Some((line, cells)) = table.records.next()? {
        collector.add(line, &cells)?;
    }
    let Collected { mut rows, setpoints, time_format, units, mut warnings } =
        collector.finish(table.records.ended_mid_line())?;
    // The step came as the log began, whether or not the sensor was ready.
    let keep_start = |rows: &mut [Row]| {
        let lost = selection.input.step.map(|_| series::fill_start(rows));
        lost.filter(|lost| *lost > 0.0).map(|lost| format!("the first {} s after the step have no reading, so the output is taken to have stood still; if it moved, the delay is too long and the gain too small", short(lost)))
    };
    let cleaned = error_codes::leave_out(&rows).and_then(|(mut rows, warning)| {
        let warnings = warning.into_iter().chain(keep_start(&mut rows)).collect();
        (series::tidy(&mut rows).min(rows.len()) >= MIN_ROWS).then_some((rows, warnings))
    });
    warnings.extend(keep_start(&mut rows));
    let usable = series::tidy(&mut rows);
    let Selection { time, mut input, mut output, other_inputs, is_guessed, setpoint } = selection;
    if let (Some(time), true) = (&time, rows.len() <= 2 && usable >= MIN_ROWS) {
        bail!("time never advances in {time}; choose the time column with --time");
    }
    let count = usable.min(rows.len());
    ensure!(
        count >= MIN_ROWS,
        "too few rows: {count} can be used, and a fit needs at least {MIN_ROWS}{}",
        table.hints.warnings.iter().map(|choice| format!("\n{choice}")).collect::<String>()
    );
    for (column, unit) in [&mut input, &mut output].into_iter().zip(units) {
        column.unit = unit.or(column.unit.take());
    }
    warnings.extend(table.hints.warnings);
    warnings.extend(other_inputs.first().map(|other| format!("{other} looks like a second input; the model leaves out its effect, and may be wrong for that")));
    warnings.extend(setpoint.filter(|_| input.step.is_some()).map(|setpoint| format!("{setpoint} suggests that a controller was running; if so, the input was no step and the gains are wrong")));
    let (interval, input_range) = (series::usual_interval(&rows), table.hints.input_range);
    let settings = table.hints.settings.iter().filter(|(column, _)| *column == output.index);
    let setpoints =
        settings.clone().filter_map(|(_, one)| one.setpoint).fold(setpoints, collect::widened);
    let Settings { klipper_gains, max_power, smooth_time, .. } =
        settings.map(|(_, one)| *one).next_back().unwrap_or_default();
    Ok(Log {
        rows,
        time,
        time_format,
        input,
        output,
        interval,
        is_guessed,
        input_range,
        max_power,
        setpoints,
        klipper_gains,
        smooth_time,
        warnings,
        cleaned,
    })
}
