//! Delimited text: how its lines are divided into cells, where its data begin, and what its columns are called.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Result, bail, ensure};

use crate::log::MIN_ROWS;
use crate::log::cell::{is_comment, is_missing, number, proven_decimal_mark, trim};
use crate::log::decode::{MAX_LINE_BYTES, Text};
use crate::log::stamp::{is_clock, is_date, is_stamp};
use crate::log::table::{Cells, Heading, Hints, Kind, Records, Table, samples};

/// In order of preference when they split the text equally well.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
const SAMPLE_LINES: usize = 1500;

fn kind(cell: &str) -> Kind {
    if number(cell, '.').or_else(|| number(cell, ',')).is_some() {
        return Kind::Number;
    }
    if is_stamp(cell) { Kind::Stamp } else { Kind::Text }
}

pub fn read(text: Text<'_>) -> Result<Table<'_>> {
    let Layout { delimiter, decimal_mark, first_data_line, headings } =
        Layout::guess(text.sample())?;
    let records = Box::new(Body { lines: Splitter::new(text, delimiter), first_data_line });
    Ok(Table { headings, decimal_mark, hints: Hints::default(), records })
}

struct Layout {
    delimiter: u8,
    decimal_mark: char,
    first_data_line: u64,
    headings: Vec<Heading>,
}

struct Body<'a> {
    lines: Splitter<Text<'a>>,
    first_data_line: u64,
}

impl Records for Body<'_> {
    /// A line above the data is given with no cells.
    fn next(&mut self) -> Result<Option<(u64, Cells<'_>)>> {
        let first = self.first_data_line;
        Ok(self
            .lines
            .next()?
            .map(|(line, cells)| (line, if line < first { Vec::new() } else { cells })))
    }

    fn ended_mid_line(&self) -> bool {
        self.lines.reader.get_ref().ended_mid_line()
    }
}

struct Splitter<R> {
    reader: csv::Reader<R>,
    record: csv::ByteRecord,
    is_spaced: bool,
}

impl<R: Read> Splitter<R> {
    fn new(text: R, delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .terminator(csv::Terminator::Any(b'\n'));
        Self {
            reader: builder.from_reader(text),
            record: csv::ByteRecord::new(),
            is_spaced: delimiter == b' ',
        }
    }

    /// The next line's number and its trimmed cells.
    fn next(&mut self) -> Result<Option<(u64, Cells<'_>)>> {
        let began = self.reader.position().line();
        if !self.reader.read_byte_record(&mut self.record)? {
            return Ok(None);
        }
        let line = self.reader.position().line().saturating_sub(1).max(began);
        let is_runaway = self.record.as_slice().len() > MAX_LINE_BYTES
            || self
                .record
                .iter()
                .any(|cell| cell.iter().filter(|byte| **byte == b'\n').nth(8).is_some());
        ensure!(!is_runaway, "line {began}: a quote is opened and not closed");
        let cells = self.record.iter().map(|cell| std::str::from_utf8(cell).map_or("", trim));
        let mut cells: Cells<'_> =
            if self.is_spaced { rejoin(cells) } else { cells.map(Cow::from).collect() };
        // Arduino's serial monitor puts "12:00:01.250 -> " before each line.
        if let Some(Cow::Borrowed(first)) = cells.first()
            && let Some((stamp, rest)) = first.split_once(" -> ")
        {
            cells.splice(..1, [stamp.into(), trim(rest).into()]);
        }
        Ok(Some((line, cells)))
    }
}

/// Spaces also fall inside a date and time, and before a name's unit.
fn rejoin<'a>(words: impl Iterator<Item = &'a str>) -> Cells<'a> {
    let mut cells: Cells<'a> = Vec::new();
    for word in words.flat_map(|word| word.split('\t')).filter(|word| !matches!(*word, "" | "->")) {
        let continues = |last: &str| {
            word.starts_with(['(', '['])
                || (word.contains(':') && is_clock(word) && is_date(last))
                || (["am", "pm"].iter().any(|half| word.eq_ignore_ascii_case(half))
                    && last.contains(':'))
                || (word.eq_ignore_ascii_case("time") && last.eq_ignore_ascii_case("date"))
                || matches!(last, "#" | "//" | "%")
        };
        match cells.last_mut() {
            Some(last) if continues(last) => *last = format!("{last} {word}").into(),
            _ => cells.push(word.into()),
        }
    }
    cells
}

struct Line {
    number: u64,
    cells: Vec<String>,
    kinds: Vec<Kind>,
}

impl Line {
    fn values(&self) -> usize {
        self.kinds.iter().filter(|kind| **kind != Kind::Text).count()
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn has_values(&self, least: usize) -> bool {
        self.values() >= least && !is_comment(&self.cells[0])
    }
}

/// The sample's lines, and the fault that ended them early, if one did.
fn split(sample: &[u8], delimiter: u8) -> (Vec<Line>, Result<()>) {
    let (mut records, mut lines) = (Splitter::new(sample, delimiter), Vec::new());
    while lines.len() < SAMPLE_LINES {
        match records.next() {
            Ok(Some((number, cells))) => {
                let kinds = cells.iter().map(|cell| kind(cell)).collect();
                lines.push(Line {
                    number,
                    kinds,
                    cells: cells.into_iter().map(Cow::into_owned).collect(),
                });
            }
            Ok(None) => break,
            Err(fault) => return (lines, Err(fault)),
        }
    }
    (lines, Ok(()))
}

fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0usize) += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).map(|(item, _)| item)
}

impl Layout {
    fn guess(sample: &[u8]) -> Result<Self> {
        ensure!(!sample.trim_ascii().is_empty(), "the log is empty");
        let attempts = DELIMITERS.map(|delimiter| (delimiter, split(sample, delimiter)));
        let some_split_has = |values: usize| {
            let rows = |lines: &[Line]| lines.iter().filter(|line| line.has_values(values)).count();
            attempts.iter().any(|(_, (lines, _))| rows(lines) >= MIN_ROWS)
        };
        // A sketch may print nothing but its reading.
        let least_values = if some_split_has(1) && !some_split_has(2) { 1 } else { 2 };
        // The right delimiter leaves the largest share of cells readable.
        let readable = |lines: &[Line]| -> f64 {
            lines
                .iter()
                .filter(|line| line.has_values(least_values))
                .map(|line| line.values() as f64 / line.filled() as f64)
                .sum()
        };
        let best = attempts.into_iter().reduce(|best, next| {
            if readable(&next.1.0) > readable(&best.1.0) { next } else { best }
        });
        let Some((delimiter, (lines, outcome))) = best else {
            unreachable!("there are delimiters")
        };
        let data: Vec<&Line> = lines.iter().filter(|line| line.has_values(least_values)).collect();
        let Some(width) = commonest(data.iter().map(|line| {
            line.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
        })) else {
            outcome?;
            bail!(
                "too few rows: no line has two or more numbers. A log needs columns of time, input and output"
            );
        };
        // The last columns may stay empty for longer than the sample.
        let is_named = |line: &&Line| {
            line.values() == 0 && line.filled() == line.cells.len() && line.filled() > width
        };
        let cells = commonest(data.iter().map(|line| line.cells.len())).unwrap_or(0);
        let width = if lines.iter().filter(is_named).any(|line| line.filled() == cells) {
            cells
        } else {
            width
        };
        let column = |index: usize| {
            data.iter()
                .filter_map(move |line| Some((line.cells.get(index)?.as_str(), line.kinds[index])))
        };
        let kind_of = |index: usize| {
            let kinds =
                column(index).filter(|(cell, _)| !is_missing(cell)).map(|(_, kind)| kind as usize);
            commonest(kinds)
                .map_or(Kind::Number, |kind| [Kind::Number, Kind::Stamp, Kind::Text][kind])
        };
        let kinds: Vec<Kind> = (0..width).map(kind_of).collect();
        let numbers = || {
            (0..width)
                .filter(|index| kinds[*index] == Kind::Number)
                .flat_map(column)
                .map(|(cell, _)| cell)
        };
        let unproven = if numbers().any(|cell| cell.contains(','))
            && !numbers().any(|cell| cell.contains('.'))
        {
            ','
        } else {
            '.'
        };
        let decimal_mark = commonest(numbers().filter_map(proven_decimal_mark)).unwrap_or(unproven);
        let rises = |index: usize| {
            let values: Vec<f64> =
                column(index).filter_map(|(cell, _)| number(cell, decimal_mark)).collect();
            let rising = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
            // A few falls are a fault to report in a time column, not a reason to take it for data.
            rising > 2 && values.windows(2).filter(|pair| pair[1] < pair[0]).count() <= rising / 20
        };

        let fits = |line: &Line| {
            let matches = |(i, kind): (usize, &Kind)| {
                *kind == Kind::Text
                    || line.kinds.get(i) == Some(kind)
                    || line.cells.get(i).is_some_and(|cell| is_missing(cell))
            };
            // A row with a time and one spoilt cell is still a row, to be skipped with a warning.
            let is_spoilt = line.cells.len() == width
                && line.values() >= 2
                && line.kinds[0] == kinds[0]
                && kinds[0] != Kind::Text;
            let is_whole = line.values() > 0 && kinds.iter().enumerate().all(matches);
            (is_whole || is_spoilt) && !is_comment(&line.cells[0])
        };
        let first = lines.iter().position(fits).unwrap_or(0);
        // Loggers often write a last cell that their header does not name.
        let header = |width| header(&lines[..first], width, delimiter);
        let names = Some(header(width)).filter(|names| !names.is_empty() || width <= 3);
        let names = names.unwrap_or_else(|| header(width - 1));
        let filled = |index: usize| -> Vec<&str> {
            column(index).map(|(cell, _)| cell).filter(|cell| !is_missing(cell)).collect()
        };
        let heading = |index: usize| Heading {
            name: names.get(index).cloned().unwrap_or_default(),
            kind: kinds[index],
            rises: rises(index),
            samples: samples(&filled(index)),
        };
        Ok(Self {
            delimiter,
            decimal_mark,
            first_data_line: lines[first].number,
            headings: (0..width).map(heading).collect(),
        })
    }
}

/// The last line above the data that names its columns, joined with a line of units below it.
/// It may name more columns than there are.
fn header(above: &[Line], width: usize, delimiter: u8) -> Vec<String> {
    let could_name = |line: &&Line| {
        line.cells.len() >= width
            && line.filled() >= width.min(2).max(width - 1)
            && line.values() * 2 < width
    };
    let is_remark = |line: &&Line| is_comment(&line.cells[0]);
    // Spaces divide any sentence into cells, and a remark may be a list.
    let is_prose =
        |line: &&Line| line.filled() > width + 2 && (delimiter == b' ' || is_remark(line));
    let mut candidates: Vec<&Line> =
        above.iter().filter(could_name).filter(|line| !is_prose(line)).collect();
    if !candidates.iter().all(is_remark) {
        candidates.retain(|line| !is_remark(line));
    }
    let names = |line: &Line| -> Vec<String> {
        line.cells[..width]
            .iter()
            .map(|name| name.trim_start_matches(['#', '/', ' ']).to_owned())
            .collect()
    };
    let is_unit = |cell: &String| cell.starts_with(['(', '[']) || cell.chars().count() <= 4;
    match candidates[..] {
        [.., upper, lower]
            if upper.number + 1 == lower.number
                && lower.cells.iter().all(is_unit)
                && upper.filled() >= width =>
        {
            let join = |(name, unit): (String, String)| {
                format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']))
            };
            names(upper).into_iter().zip(names(lower)).map(join).collect()
        }
        [.., last] => names(last),
        [] => Vec::new(),
    }
}
