//! From time stamps of any kind to seconds since the first.

use anyhow::{Result, bail, ensure};
use chrono::{Datelike, NaiveDate};
use clap::ValueEnum;

use super::cell::number;
use super::columns::Column;
use crate::text::printable;

const DAY: f64 = 86_400.0;
const DATE_FORMATS: [&str; 16] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d.%m.%y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b %d %Y",
    "%b %d, %Y",
    "%a %b %d %Y",
];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum TimeUnit {
    Ns,
    #[value(alias = "µs")]
    Us,
    Ms,
    S,
    Min,
    H,
    D,
}

impl TimeUnit {
    /// Each unit's length in seconds, and its spellings with the usual one first.
    const ALL: [(Self, f64, &str); 7] = [
        (Self::Ns, 1e-9, "ns nsec nanos nanoseconds"),
        (Self::Us, 1e-6, "µs μs us usec usecs µsec μsec micros microsecond microseconds"),
        (Self::Ms, 1e-3, "ms msec msecs millis millisec millisecond milliseconds мс"),
        (Self::S, 1.0, "s sec secs second seconds"),
        (Self::Min, 60.0, "min mins minute minutes"),
        (Self::H, 3600.0, "h hr hrs hour hours"),
        (Self::D, DAY, "d day days"),
    ];

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .find(|(_, _, names)| names.split(' ').any(|name| name == word))
            .map(|entry| entry.0)
    }

    /// Also finds a unit run together with the name, as in "timems".
    fn in_word(word: &str) -> Option<Self> {
        Self::named(word).or_else(|| {
            Self::named(word.strip_prefix("timestamp").or_else(|| word.strip_prefix("time"))?)
        })
    }

    fn seconds(self) -> f64 {
        Self::ALL[self as usize].1
    }

    fn symbol(self) -> &'static str {
        Self::ALL[self as usize].2.split(' ').next().unwrap_or_default()
    }
}

/// The day that a date is under each format, where that format fits it.
fn days(date: &str) -> [Option<i32>; DATE_FORMATS.len()] {
    DATE_FORMATS.map(|format| {
        NaiveDate::parse_from_str(date, format).ok().map(|date| date.num_days_from_ce())
    })
}

pub fn is_date(text: &str) -> bool {
    (6..=24).contains(&text.len()) && days(text).iter().any(Option::is_some)
}

struct Clock {
    seconds: f64,
    /// `12:34` could be hours and minutes, or minutes and seconds. It is given as the latter.
    is_ambiguous: bool,
}

fn clock(text: &str) -> Option<Clock> {
    let text = text.trim_end_matches(" UTC").trim_end_matches('Z');
    let (text, offset) = match text.rfind(['+', '-']) {
        Some(sign) => {
            let digits: i32 = text[sign..].replace(':', "").parse().ok()?;
            let minutes =
                if text.len() - sign <= 3 { digits * 60 } else { digits / 100 * 60 + digits % 100 };
            (text[..sign].trim_end(), f64::from(minutes) * 60.0)
        }
        None => (text, 0.0),
    };
    let half_day = text.len().checked_sub(2).and_then(|at| text.split_at_checked(at)).and_then(
        |(time, half)| {
            ["am", "pm"]
                .iter()
                .position(|name| half.eq_ignore_ascii_case(name))
                .map(|half| (time.trim_end(), half as f64))
        },
    );
    let mut parts = half_day.map_or(text, |(time, _)| time).split(':');
    let whole = |part: &str| part.parse::<u32>().ok().map(f64::from);
    let fractional = |part: &str| {
        part.replace(',', ".").parse::<f64>().ok().filter(|seconds| (0.0..61.0).contains(seconds))
    };
    let (first, second) = (whole(parts.next()?)?, parts.next()?);
    let hours = half_day.map_or(first, |(_, half)| first % 12.0 + 12.0 * half);
    let (seconds, is_ambiguous) = match (parts.next(), parts.next()) {
        (Some(third), None) => (hours * 3600.0 + whole(second)? * 60.0 + fractional(third)?, false),
        (None, _) if half_day.is_some() => (hours * 3600.0 + whole(second)? * 60.0, false),
        (None, _) => (first * 60.0 + fractional(second)?, whole(second).is_some()),
        _ => return None,
    };
    Some(Clock { seconds: seconds - offset, is_ambiguous })
}

pub fn is_clock(text: &str) -> bool {
    clock(text).is_some()
}

/// The date, which may be empty, and the clock time.
fn split_stamp(text: &str) -> Option<(&str, Clock)> {
    let before_colon = &text[..text.find(':')?];
    let start = before_colon.rfind([' ', 'T', '_']).map_or(0, |gap| gap + 1);
    Some((text[..start].trim_end_matches([' ', 'T', '_', ',']), clock(&text[start..])?))
}

pub fn is_stamp(text: &str) -> bool {
    split_stamp(text).is_some_and(|(date, _)| date.is_empty() || is_date(date))
}

pub struct Timeline {
    unit: Option<TimeUnit>,
    decimal_mark: char,
    sample_time: f64,
    count: u32,
    /// The first number, or the first clock time.
    origin: Option<f64>,
    is_clock: bool,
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
            date,
            days_passed: 0.0,
            last: 0.0,
            last_text,
        }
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
            if !is_date(date) {
                return Ok(None);
            }
            // Whether 01/02 is in January is unknown, but a log moves on by the fewest days it can.
            let changes = days(date)
                .into_iter()
                .zip(days(&self.date))
                .filter_map(|(new, old)| Some(new? - old?));
            self.days_passed += f64::from(changes.min_by_key(|change| change.abs()).unwrap_or(0));
            date.clone_into(&mut self.date);
        }
        let since_origin = seconds - *self.origin.get_or_insert(seconds);
        if date.is_empty() && since_origin + self.days_passed * DAY < self.last - 0.5 * DAY {
            self.days_passed += 1.0;
        }
        Ok(Some(since_origin + self.days_passed * DAY))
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
