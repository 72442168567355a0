//! Dates and clock times as text.

use std::borrow::Cow;

use chrono::format::{Parsed, StrftimeItems, parse_and_remainder};
use chrono::{Datelike, NaiveDate, NaiveDateTime};

/// chrono's `%B` and `%A` read full and short names alike.
const DATE_FORMATS: [&str; 22] = [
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
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d %Y",
    "%B %d, %Y",
    "%A %B %d %Y",
    "%A, %d %B %Y",
    "%A %d %B %Y",
    "%A, %B %d, %Y",
    "%d. %B %Y",
    "%d-%B-%y",
    "%Y%m%d",
];

/// Stamps that are not a date followed by a clock with colons: ctime, and compact ISO 8601.
const WHOLE_FORMATS: [&str; 4] = [
    "%a %b %e %H:%M:%S%.f %Y",
    "%a %b %e %H:%M:%S%.f %Z %Y",
    "%Y%m%dT%H%M%S%.f",
    "%Y%m%d_%H%M%S%.f",
];
/// Minutes east of Greenwich. Only a change between winter and summer time matters, so any other
/// name counts as zero.
const ZONES: [(&str, i32); 19] = [
    ("BST", 60),
    ("WEST", 60),
    ("CET", 60),
    ("CEST", 120),
    ("EET", 120),
    ("EEST", 180),
    ("EST", -300),
    ("EDT", -240),
    ("CST", -360),
    ("CDT", -300),
    ("MST", -420),
    ("MDT", -360),
    ("PST", -480),
    ("PDT", -420),
    ("AEST", 600),
    ("AEDT", 660),
    ("NZST", 720),
    ("NZDT", 780),
    ("UTC", 0),
];

/// The day that a date is under each format, where that format fits it.
pub fn days(date: &str) -> [Option<i32>; DATE_FORMATS.len()] {
    DATE_FORMATS.map(|format| {
        NaiveDate::parse_from_str(date, format).ok().map(|date| date.num_days_from_ce())
    })
}

pub fn is_date(text: &str) -> bool {
    (6..=32).contains(&text.len()) && days(text).iter().any(Option::is_some)
}

pub struct Clock {
    pub seconds: f64,
    /// `12:34` could be hours and minutes, or minutes and seconds. It is given as the latter.
    pub is_ambiguous: bool,
}

fn clock(text: &str) -> Option<Clock> {
    let is_zone = |word: &&str| {
        (3..=4).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_uppercase())
    };
    let (text, zone) =
        text.rsplit_once(' ').filter(|(_, word)| is_zone(word)).unwrap_or((text, ""));
    let named = ZONES.iter().find(|(name, _)| *name == zone).map_or(0, |zone| zone.1);
    let text = text.trim_end_matches('Z');
    let (text, offset) = match text.rfind(['+', '-']) {
        Some(sign) => {
            let digits: i32 = text[sign..].replace(':', "").parse().ok()?;
            let minutes =
                if text.len() - sign <= 3 { digits * 60 } else { digits / 100 * 60 + digits % 100 };
            (
                text[..sign].trim_end_matches("GMT").trim_end_matches("UTC").trim_end(),
                f64::from(minutes) * 60.0,
            )
        }
        None => (text, f64::from(named) * 60.0),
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
pub fn split_stamp(text: &str) -> Option<(Cow<'_, str>, Clock)> {
    let in_two_parts = || {
        let before_colon = &text[..text.find(':')?];
        let start = before_colon.rfind([' ', 'T', '_']).map_or(0, |gap| gap + 1);
        let date = text[..start].trim_end_matches([' ', 'T', '_', ',']).trim_end_matches(" at");
        Some((date.into(), clock(&text[start..])?))
    };
    in_two_parts().or_else(|| {
        let (stamp, zone) = WHOLE_FORMATS.iter().find_map(|format| whole(text, format))?;
        let zone = if zone.starts_with(char::is_alphabetic) && zone != "Z" {
            format!(" {zone}")
        } else {
            zone.to_owned()
        };
        Some((stamp.date().to_string().into(), clock(&format!("{}{zone}", stamp.time()))?))
    })
}

/// The stamp, and its zone: what follows it, or stands before ctime's year.
fn whole<'a>(text: &'a str, format: &str) -> Option<(NaiveDateTime, &'a str)> {
    let mut parsed = Parsed::new();
    let rest = parse_and_remainder(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    let zone = if format.contains("%Z") { text.rsplit(' ').nth(1)? } else { rest.trim_start() };
    Some((parsed.to_naive_datetime_with_offset(0).ok()?, zone))
}

pub fn is_stamp(text: &str) -> bool {
    split_stamp(text).is_some_and(|(date, _)| date.is_empty() || is_date(&date))
}

/// The stamp that a terminal or a printer's host has put before a line.
pub fn leading_stamp(line: &str) -> Option<&str> {
    let line = line.trim_start_matches('[');
    let gaps = line.match_indices([' ', ']', '>', '\t']).take(2);
    gaps.map(|(end, _)| &line[..end]).find(|start| {
        split_stamp(start).is_some_and(|(date, _)| {
            date.is_empty() || date.starts_with(|c: char| c.is_ascii_digit())
        })
    })
}
