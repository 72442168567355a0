//! From lines of cells to rows, keeping count of what is passed over.

use std::borrow::Cow;

use anyhow::{Context, Error, Result, ensure};

use super::cell::{is_comment, is_missing, number};
use super::columns::{Column, Selection};
use super::layout::Layout;
use super::series::Row;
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

pub struct Collector<'a> {
    layout: &'a Layout,
    selection: &'a Selection,
    timeline: Timeline,
    rows: Vec<Row>,
    /// The latest line and what it gave. It waits for the next, since the last may be cut off.
    held: Option<(u64, Result<Option<Row>, Error>)>,
    /// The length of the last cell in each of the latest lines.
    tails: [usize; 6],
    incomplete: Skipped,
    without_data: Skipped,
}

impl<'a> Collector<'a> {
    pub fn new(layout: &'a Layout, selection: &'a Selection, timeline: Timeline) -> Self {
        let (incomplete, without_data) = Default::default();
        Self {
            layout,
            selection,
            timeline,
            rows: Vec::new(),
            held: None,
            tails: [0; 6],
            incomplete,
            without_data,
        }
    }

    pub fn add(&mut self, line: u64, cells: &[Cow<'_, str>]) -> Result<()> {
        let is_blank = cells.iter().all(|cell| cell.is_empty());
        if line < self.layout.first_data_line || is_blank || is_comment(&cells[0]) {
            return Ok(());
        }
        self.release()?;
        let cell = |column: &Column| cells.get(column.index).map_or("", |cell| cell.as_ref());
        let [input, output] = [&self.selection.input, &self.selection.output]
            .map(|column| number(cell(column), self.layout.decimal_mark));
        let is_sample = input.or(output).is_some() || cells.iter().all(|cell| is_missing(cell));
        let time = match &self.selection.time {
            Some(column) => {
                self.timeline.read(cell(column)).with_context(|| format!("line {line}"))
            }
            None => Ok(is_sample.then(|| self.timeline.count())),
        };
        let row = |time| Row {
            time,
            input: input.unwrap_or(f64::NAN),
            output: output.unwrap_or(f64::NAN),
        };
        self.held = Some((line, time.map(|time| time.map(row))));
        self.tails.rotate_right(1);
        self.tails[0] = cells.get(self.layout.width() - 1).map_or(0, |cell| cell.len());
        Ok(())
    }

    fn release(&mut self) -> Result<()> {
        let Some((line, outcome)) = self.held.take() else { return Ok(()) };
        let Some(row) = outcome? else {
            self.without_data.add(line);
            return Ok(());
        };
        if row.input.is_nan() || row.output.is_nan() {
            self.incomplete.add(line);
        }
        ensure!(
            self.rows.len() < MAX_ROWS,
            "the log has more than the limit of {MAX_ROWS} rows; keep the part around the input's changes"
        );
        self.rows.push(row);
        Ok(())
    }

    /// The rows, how their time was read, and the warnings.
    pub fn finish(mut self, ended_with_newline: bool) -> Result<(Vec<Row>, String, Vec<String>)> {
        let is_cut_off =
            !ended_with_newline && self.tails[1..].iter().all(|tail| self.tails[0] < *tail);
        let cut_off = self
            .held
            .take_if(|_| is_cut_off)
            .map(|(line, _)| format!("skipped line {line}, which is cut off"));
        self.release()?;
        let warnings = [
            self.incomplete.warning("row", "with an empty, NaN or unreadable value"),
            self.without_data.warning("line", "with no data"),
            cut_off,
        ];
        Ok((self.rows, self.timeline.format(), warnings.into_iter().flatten().collect()))
    }
}
