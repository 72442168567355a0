//! From lines of cells to rows, keeping count of what is passed over.

use std::borrow::Cow;

use anyhow::{Context, Error, Result, ensure};

use super::cell::{is_comment, is_missing, number, unit};
use super::columns::Column;
use super::selection::Selection;
use super::series::Row;
use super::table::Table;
use super::time::Timeline;
use crate::text::counted;

const MAX_ROWS: usize = 5_000_000;

#[derive(Default)]
struct Skipped {
    count: usize,
    first_line: u64,
}

impl Skipped {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    fn warning(&self, noun: &str, reason: &str) -> Option<String> {
        (self.count > 0).then(|| {
            format!(
                "skipped {} {reason}, first on line {}",
                counted(self.count, noun),
                self.first_line
            )
        })
    }
}

/// The lowest and the highest of some values, with one more.
pub fn widened(extremes: Option<(f64, f64)>, value: f64) -> Option<(f64, f64)> {
    Some(extremes.map_or((value, value), |(low, high)| (low.min(value), high.max(value))))
}

pub struct Collected {
    pub rows: Vec<Row>,
    pub setpoints: Option<(f64, f64)>,
    pub time_format: String,
    pub units: [Option<String>; 2],
    pub warnings: Vec<String>,
}

pub struct Collector<'a> {
    width: usize,
    decimal_mark: char,
    is_sparse: bool,
    /// What follows the numbers in the input's and the output's cells.
    units: [Option<String>; 2],
    selection: &'a Selection,
    timeline: Timeline,
    rows: Vec<Row>,
    setpoints: Option<(f64, f64)>,
    /// The latest line and what it gave. It waits for the next, since the last may be cut off.
    held: Option<(u64, Result<Option<Row>, Error>)>,
    /// The length of the last cell in each of the latest lines.
    tails: [usize; 6],
    incomplete: Skipped,
    without_data: Skipped,
}

impl<'a> Collector<'a> {
    pub fn new(table: &Table<'_>, selection: &'a Selection, timeline: Timeline) -> Self {
        let (incomplete, without_data) = Default::default();
        Self {
            width: table.headings.len(),
            decimal_mark: table.decimal_mark,
            is_sparse: table.hints.is_sparse,
            units: [None, None],
            selection,
            timeline,
            rows: Vec::new(),
            setpoints: None,
            held: None,
            tails: [0; 6],
            incomplete,
            without_data,
        }
    }

    pub fn add(&mut self, line: u64, cells: &[Cow<'_, str>]) -> Result<()> {
        let is_blank = cells.iter().all(|cell| cell.is_empty());
        if is_blank || is_comment(&cells[0]) {
            return Ok(());
        }
        self.release()?;
        let cell = |column: &Column| cells.get(column.index).map_or("", |cell| cell.as_ref());
        let [input, output] = [&self.selection.input, &self.selection.output].map(|column| {
            number(cell(column), self.decimal_mark).filter(|_| column.step.is_none())
        });
        for ((column, value), known) in
            [(&self.selection.input, input), (&self.selection.output, output)]
                .iter()
                .zip(&mut self.units)
        {
            if let Some(unit) = value.and(unit(cell(column))) {
                let known = known.get_or_insert_with(|| unit.to_owned());
                ensure!(
                    known == unit,
                    "line {line}: the unit of {column} changes from {known} to {unit}; write it in one unit"
                );
            }
        }
        let setpoint = self.selection.setpoint.iter();
        let setpoint = setpoint.filter_map(|column| number(cell(column), self.decimal_mark));
        self.setpoints = setpoint.fold(self.setpoints, widened);
        let is_sample = input.or(output).is_some() || cells.iter().all(|cell| is_missing(cell));
        let time = match &self.selection.time {
            Some(column) => {
                self.timeline.read(cell(column)).with_context(|| format!("line {line}"))
            }
            None => Ok(is_sample.then(|| self.timeline.count())),
        };
        let row = |time| Row {
            time,
            input: input.or(self.selection.input.step).unwrap_or(f64::NAN),
            output: output.unwrap_or(f64::NAN),
        };
        self.held = Some((line, time.map(|time| time.map(row))));
        self.tails.rotate_right(1);
        self.tails[0] = cells.get(self.width - 1).map_or(0, |cell| cell.len());
        Ok(())
    }

    fn release(&mut self) -> Result<()> {
        let Some((line, outcome)) = self.held.take() else { return Ok(()) };
        let Some(row) = outcome? else {
            self.without_data.add(line);
            return Ok(());
        };
        if !self.is_sparse && (row.input.is_nan() || row.output.is_nan()) {
            self.incomplete.add(line);
        }
        ensure!(
            self.rows.len() < MAX_ROWS,
            "the log has more than the limit of {MAX_ROWS} rows; keep the part around the input's changes"
        );
        self.rows.push(row);
        Ok(())
    }

    pub fn finish(mut self, ended_mid_line: bool) -> Result<Collected> {
        let is_cut_off = ended_mid_line && self.tails[1..].iter().all(|tail| self.tails[0] < *tail);
        let cut_off = self
            .held
            .take_if(|_| is_cut_off)
            .map(|(line, _)| format!("skipped line {line}, which is cut off"));
        self.release()?;
        let is_empty = |value: fn(&Row) -> f64| {
            !self.rows.is_empty() && self.rows.iter().all(|row| value(row).is_nan())
        };
        let Selection { input, output, .. } = self.selection;
        ensure!(
            !is_empty(|row| row.input),
            "{input} is empty; choose another with --input, or stand in for it with --step"
        );
        ensure!(!is_empty(|row| row.output), "{output} is empty; choose another with --output");
        let warnings = [
            self.incomplete.warning("row", "with an empty, NaN or unreadable value"),
            self.without_data.warning("line", "with no data"),
            cut_off,
            self.timeline.doubt(self.rows.len()),
        ];
        Ok(Collected {
            time_format: self.timeline.format(),
            rows: self.rows,
            setpoints: self.setpoints,
            units: self.units,
            warnings: warnings.into_iter().flatten().collect(),
        })
    }
}
