//! From time stamps of any kind to seconds since the first.

use anyhow::{Result, bail, ensure};

use super::cell::{number, unit};
use super::columns::Column;
use super::stamp::{Clock, days, is_date, split_stamp};
use super::time_unit::{DAY, TimeUnit};
use crate::text::{printable, short};

/// From here on a number is seconds since 1970.
const UNIX_TIMES: f64 = 1e9;

pub struct Timeline {
    unit: Option<TimeUnit>,
    decimal_mark: char,
    sample_time: f64,
    count: u32,
    /// The first number, or the first clock time.
    origin: Option<f64>,
    is_clock: bool,
    is_whole: bool,
    date: String,
    days_passed: f64,
    last: f64,
    last_text: String,
}

impl Timeline {
    pub fn new(
        column: Option<&Column>,
        flag: Option<TimeUnit>,
        sample_time: Option<f64>,
        decimal_mark: char,
    ) -> Self {
        let unit =
            flag.or_else(|| column?.words.iter().rev().find_map(|word| TimeUnit::in_word(word)));
        let (date, last_text) = Default::default();
        let (is_clock, sample_time) =
            (column.is_some_and(Column::holds_stamps), sample_time.unwrap_or(1.0));
        Self {
            unit,
            decimal_mark,
            sample_time,
            count: 0,
            origin: None,
            is_clock,
            is_whole: true,
            date,
            days_passed: 0.0,
            last: 0.0,
            last_text,
        }
    }

    /// For the stamps before a serial log's lines.
    pub fn of_stamps() -> Self {
        Self { is_clock: true, ..Self::new(None, None, None, '.') }
    }

    /// The next row's time when there is no time column.
    pub fn count(&mut self) -> f64 {
        self.count += 1;
        f64::from(self.count - 1) * self.sample_time
    }

    /// `None` for a cell that is no time at all.
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>> {
        let Some(time) =
            (if self.is_clock { self.read_stamp(cell)? } else { self.read_number(cell)? })
        else {
            return Ok(None);
        };
        ensure!(
            time >= self.last,
            "time runs backwards, from {} to {}. Keep one run to a file, oldest row first, or choose another column with --time",
            printable(&self.last_text),
            printable(cell),
        );
        ensure!(
            time <= 1e10,
            "the time {} is centuries after the first; give its unit with --time-unit",
            printable(cell)
        );
        self.last = time;
        cell.clone_into(&mut self.last_text);
        Ok(Some(time))
    }

    fn read_number(&mut self, cell: &str) -> Result<Option<f64>> {
        let Some(time) = number(cell, self.decimal_mark) else { return Ok(None) };
        self.is_whole &= time.fract() == 0.0;
        if let Some(unit) = unit(cell).and_then(TimeUnit::named) {
            self.unit = Some(unit);
            let seconds = time * unit.seconds();
            return Ok(Some(seconds - *self.origin.get_or_insert(seconds)));
        }
        ensure!(
            self.unit.is_some() || time < 1e11,
            "the time {} is too large to be in seconds; give its unit with --time-unit",
            printable(cell)
        );
        let elapsed = time - *self.origin.get_or_insert(time);
        // Spreadsheets count days from 1900.
        let is_serial_date = (36_526.0..73_050.0).contains(&time)
            && self.last == 0.0
            && elapsed > 0.0
            && elapsed < 9e-4;
        ensure!(
            self.unit.is_some() || !is_serial_date,
            "{} could be a spreadsheet's date (--time-unit d) or seconds (--time-unit s)",
            printable(cell)
        );
        Ok(Some(elapsed * self.unit.map_or(1.0, TimeUnit::seconds)))
    }

    fn read_stamp(&mut self, cell: &str) -> Result<Option<f64>> {
        let Some((date, Clock { mut seconds, is_ambiguous })) = split_stamp(cell) else {
            return Ok(None);
        };
        match self.unit {
            _ if !is_ambiguous => {}
            Some(TimeUnit::S) if date.is_empty() => {}
            None if date.is_empty() => bail!(
                "{} could be minutes and seconds (--time-unit s) or hours and minutes (--time-unit min)",
                printable(cell)
            ),
            _ => seconds *= 60.0,
        }
        if date != self.date {
            if !is_date(&date) {
                return Ok(None);
            }
            // Whether 01/02 is in January is unknown, but a log moves on by the fewest days it can.
            let changes = days(&date)
                .into_iter()
                .zip(days(&self.date))
                .filter_map(|(new, old)| Some(new? - old?));
            self.days_passed += f64::from(changes.min_by_key(|change| change.abs()).unwrap_or(0));
            date.as_ref().clone_into(&mut self.date);
        }
        let since_origin = seconds - *self.origin.get_or_insert(seconds);
        if date.is_empty() && since_origin + self.days_passed * DAY < self.last - 0.5 * DAY {
            self.days_passed += 1.0;
        }
        Ok(Some(since_origin + self.days_passed * DAY))
    }

    /// Whole numbers with no unit, which step widely or begin late, are often Arduino's `millis()`.
    pub fn doubt(&self, rows: usize) -> Option<String> {
        let (first, step) = (self.origin?, self.last / rows.saturating_sub(1) as f64);
        let is_bare = self.unit.is_none() && !self.is_clock && self.is_whole && first < UNIX_TIMES;
        (is_bare && (step >= 10.0 || first >= 500.0)).then(|| {
            format!("the times are whole numbers about {} apart, and are taken as seconds; if they are millis(), give --time-unit ms", short(step))
        })
    }

    /// How the time was read.
    pub fn format(&self) -> String {
        match self.unit {
            _ if self.is_clock => "as clock time".to_owned(),
            Some(unit) => format!("in {}", unit.symbol()),
            None => "taken as seconds".to_owned(),
        }
    }
}
