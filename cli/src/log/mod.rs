//! Reading a log as loggers, serial monitors and spreadsheets write it.
//!
//! The start of the text decides the encoding, layout and columns. The rest is streamed, and only
//! the three columns in use are kept.

mod cell;
mod collect;
mod columns;
mod decode;
#[cfg(test)]
mod fuzz;
mod layout;
mod series;
mod time;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub use columns::Column;
pub use series::Row;
pub use time::TimeUnit;

use crate::arguments::LogOptions;
use crate::text::short;
use collect::Collector;
use columns::Selection;
use decode::{Lines, MAX_BYTES};
use layout::Layout;
use time::Timeline;

const MIN_ROWS: usize = 20;
/// How much text the layout is guessed from.
const SAMPLE_BYTES: u64 = 256 * 1024;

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
    pub warnings: Vec<String>,
}

/// Reads a file, or standard input for `-`. `sample_time` stands in for a missing time column.
pub fn open(path: &Path, options: &LogOptions, sample_time: Option<f64>) -> Result<Log> {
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

fn read(source: impl Read, options: &LogOptions, sample_time: Option<f64>) -> Result<Log> {
    let mut text = Lines::new(source, options.encoding)?;
    let mut sample = Vec::new();
    text.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)?;
    let layout = Layout::guess(&sample)?;
    let selection = Selection::choose(&layout, options, sample_time.is_some())?;
    let timeline =
        Timeline::new(selection.time.as_ref(), options.time_unit, sample_time, layout.decimal_mark);
    let mut collector = Collector::new(&layout, &selection, timeline);
    let mut records = layout.records(sample.as_slice().chain(&mut text));
    while let Some((line, cells)) = records.next()? {
        collector.add(line, &cells)?;
    }
    let (mut rows, time_format, mut warnings) = collector.finish(text.ended_with_newline)?;
    let usable = series::tidy(&mut rows);
    check_content(&rows, usable, &selection)?;
    let Selection { time, input, output, other_inputs } = selection;
    let also = |other: &Column| {
        format!(
            "{other} looks like a second input; the model leaves out its effect, and may be wrong for that"
        )
    };
    warnings.extend(other_inputs.first().map(also));
    Ok(Log {
        interval: series::usual_interval(&rows),
        rows,
        time,
        time_format,
        input,
        output,
        warnings,
    })
}

fn check_content(rows: &[Row], usable: usize, selection: &Selection) -> Result<()> {
    if let (Some(time), true) = (&selection.time, rows.len() == 1 && usable >= MIN_ROWS) {
        bail!("time never advances in {time}; choose the time column with --time");
    }
    let count = usable.min(rows.len());
    ensure!(
        count >= MIN_ROWS,
        "too few rows: {count} can be used, and a fit needs at least {MIN_ROWS}"
    );
    let is_constant = |value: fn(&Row) -> f64| rows.iter().all(|row| value(row) == value(&rows[0]));
    ensure!(
        !is_constant(|row| row.input),
        "the input never moves: {} is always {}. Log a change of the input with some rows before it, or choose another column with --input",
        selection.input,
        short(rows[0].input),
    );
    ensure!(
        !is_constant(|row| row.output),
        "the output never moves: {} is always {}. Check the sensor, or choose another column with --output",
        selection.output,
        short(rows[0].output),
    );
    Ok(())
}
