//! A table built up from named values, for the formats that do not come in columns.

use std::borrow::Cow;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::runs::{self, Run};
use crate::log::Options;
use crate::log::columns::Column;
use crate::log::selection::Asked;
use crate::log::stamp::leading_stamp;
use crate::log::table::{Cells, Heading, Hints, Kind, Records, Settings, Table, samples};
use crate::log::time::Timeline;

const MAX_NAMES: usize = 200;
const MAX_VALUES: usize = 10_000_000;
/// The rows from which a column's heading is described.
const SAMPLE_ROWS: usize = 1000;

/// The name that a format gives to a time that it has worked out itself.
pub const TIME: &str = "time (s)";

#[derive(Clone, Copy)]
struct Row {
    line: u32,
    /// Its part of the values.
    first: u32,
    count: u32,
}

#[derive(Default)]
pub struct Sheet {
    names: Vec<String>,
    rows: Vec<Row>,
    columns: Vec<u8>,
    values: Vec<f64>,
    /// The rows at which the logger started again.
    restarts: Vec<usize>,
    /// For each column, the rows from which new settings hold.
    settings: Vec<Vec<(usize, Settings)>>,
    hints: Hints,
}

impl Sheet {
    pub fn new(hints: Hints) -> Self {
        Self { hints, ..Self::default() }
    }

    pub fn begin_row(&mut self, line: u64) {
        self.rows.pop_if(|row| row.count == 0);
        self.rows.push(Row { line: line as u32, first: self.values.len() as u32, count: 0 });
    }

    /// The rows from here on are another run.
    pub fn restart(&mut self) {
        if self.rows.len() > self.restarts.last().copied().unwrap_or(0) {
            self.restarts.push(self.rows.len());
        }
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// Whether the latest row has a value of this name; true if there is no row to add one to.
    pub fn is_taken(&self, name: &str) -> bool {
        self.rows.last().is_none_or(|row| {
            self.column(name).is_some_and(|column| self.get(row, column).is_some())
        })
    }

    /// Adds to the latest row. A value that is not finite only names its column.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let column = self.column(name).unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        });
        ensure!(column < MAX_NAMES, "the log has more than the limit of {MAX_NAMES} named signals");
        ensure!(
            self.values.len() < MAX_VALUES,
            "the log has more than the limit of {MAX_VALUES} named values; keep the part around the input's changes"
        );
        if let (Some(row), true) = (self.rows.last_mut(), value.is_finite()) {
            row.count += 1;
            self.columns.push(column as u8);
            self.values.push(value);
        }
        Ok(())
    }

    /// Gives the settings of a sensor's controller at the latest row. They make no column.
    pub fn note(&mut self, sensor: &str, settings: Settings) {
        let Some(column) = self.column(sensor) else { return };
        self.settings.resize(self.names.len(), Vec::new());
        let changes = &mut self.settings[column];
        if changes.last().is_none_or(|last| last.1 != settings) {
            changes.push((self.rows.len().saturating_sub(1), settings));
        }
    }

    /// Says that an actuator and a sensor belong together where their names differ only in these endings.
    pub fn pair(&mut self, input_ending: &str, output_ending: &str) {
        let partner = |name: &String| {
            self.column(&format!("{}{output_ending}", name.strip_suffix(input_ending)?))
        };
        self.hints.pairs = self
            .names
            .iter()
            .enumerate()
            .filter_map(|(input, name)| Some((input, partner(name)?)))
            .collect();
    }

    /// Gives the latest row the time of the stamp before its line, if there is one.
    pub fn set_stamp(&mut self, timeline: &mut Timeline, number: u64, line: &str) -> Result<()> {
        let Some(stamp) = leading_stamp(line) else { return Ok(()) };
        let time = timeline.read(stamp).with_context(|| format!("line {number}"))?;
        self.set(TIME, time.unwrap_or(f64::NAN))
    }

    fn entries(&self, row: &Row) -> impl Iterator<Item = (usize, f64)> {
        let part = row.first as usize..(row.first + row.count) as usize;
        part.map(|index| (usize::from(self.columns[index]), self.values[index]))
    }

    fn get(&self, row: &Row, column: usize) -> Option<f64> {
        self.entries(row).find(|entry| entry.0 == column).map(|entry| entry.1)
    }

    /// For a format that groups its rows by signal. Each row's first value must be its time.
    pub fn sort_by_time(&mut self) {
        self.rows.retain(|row| row.count > 0);
        self.rows.sort_by(|a, b| {
            self.values[a.first as usize].total_cmp(&self.values[b.first as usize])
        });
    }

    /// How far each column's values range over some rows.
    fn spans(&self, rows: Range<usize>) -> Vec<f64> {
        let mut ends = vec![(f64::MAX, f64::MIN); self.names.len()];
        for (column, value) in self.rows[rows].iter().flat_map(|row| self.entries(row)) {
            ends[column] = (ends[column].0.min(value), ends[column].1.max(value));
        }
        ends.iter().map(|(low, high)| if high > low { high - low } else { 0.0 }).collect()
    }

    fn headings(&self) -> Vec<Heading> {
        let heading = |(column, name): (usize, &String)| {
            let rows = self.rows.iter().take(SAMPLE_ROWS);
            let values: Vec<f64> = rows.filter_map(|row| self.get(row, column)).collect();
            Heading {
                name: name.clone(),
                kind: Kind::Number,
                rises: values.is_sorted() && values.first() < values.last(),
                samples: samples(&values),
            }
        };
        self.names.iter().enumerate().map(heading).collect()
    }

    /// Each run, with the one of these pairs that moves most in it.
    fn runs(&self, pairs: &[(usize, usize)]) -> Vec<Run<'_>> {
        let starts = || [0].into_iter().chain(self.restarts.iter().copied());
        let run = |rows: Range<usize>| {
            let spans = self.spans(rows.clone());
            let moved = |pair: &&(usize, usize)| movement(&spans, pair);
            let pair = pairs.iter().max_by(|a, b| moved(a).total_cmp(&moved(b)));
            Run {
                line: self.rows[rows.start].line,
                duration: self.column(TIME).map(|time| spans[time]),
                sensor: pair.map(|pair| (self.names[pair.1].as_str(), spans[pair.1])),
                movement: pair.as_ref().map_or(0.0, moved),
                rows,
            }
        };
        let bounds = starts().zip(starts().skip(1).chain([self.rows.len()]));
        bounds.filter(|(from, to)| from < to).map(|(from, to)| run(from..to)).collect()
    }

    /// Keeps one run, and puts first the pair that moves most in it.
    fn keep(&mut self, run: Range<usize>) {
        let spans = self.spans(run.clone());
        self.hints.pairs.sort_by(|a, b| movement(&spans, b).total_cmp(&movement(&spans, a)));
        self.rows = self.rows[run.clone()].to_vec();
        for (column, changes) in self.settings.iter().enumerate() {
            let first = changes.partition_point(|change| change.0 <= run.start).saturating_sub(1);
            let in_run = changes[first..].iter().take_while(|change| change.0 < run.end);
            self.hints.settings.extend(in_run.map(|change| (column, change.1)));
        }
    }

    pub fn into_table(mut self, options: &Options) -> Result<Table<'static>> {
        ensure!(!self.values.is_empty(), "too few rows: the log has no readings");
        let asked = Asked::of(&Column::all(&self.headings()), options)?;
        let pairs: Vec<_> =
            self.hints.pairs.iter().copied().filter(|pair| asked.allows(pair)).collect();
        let (run, warning) = runs::choose(&self.runs(&pairs), options.run)?;
        self.keep(run);
        self.hints.warnings.extend(warning);
        Ok(Table {
            headings: self.headings(),
            decimal_mark: '.',
            hints: self.hints.clone(),
            records: Box::new(Reading { sheet: self, next: 0 }),
        })
    }
}

/// How far a pair's sensor moves. It counts for little if the actuator is never used.
fn movement(spans: &[f64], &(input, output): &(usize, usize)) -> f64 {
    const UNDRIVEN_SHARE: f64 = 1e-3;
    if spans[input] > 0.0 { spans[output] } else { UNDRIVEN_SHARE * spans[output] }
}

struct Reading {
    sheet: Sheet,
    next: usize,
}

impl Records for Reading {
    fn next(&mut self) -> Result<Option<(u64, Cells<'_>)>> {
        let Some(row) = self.sheet.rows.get(self.next) else { return Ok(None) };
        self.next += 1;
        let mut cells = vec![Cow::Borrowed(""); self.sheet.names.len()];
        self.sheet
            .entries(row)
            .for_each(|(column, value)| cells[column] = value.to_string().into());
        Ok(Some((row.line.into(), cells)))
    }
}
