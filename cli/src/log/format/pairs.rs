//! `name:value` or `name=value` pairs, as for Arduino's serial plotter, after any time stamp.

use anyhow::Result;

use super::LineFormat;
use super::sheet::Sheet;
use crate::log::cell::{is_comment, number, unit};
use crate::log::decode::Text;
use crate::log::time::Timeline;

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

/// Each name with its cell. A name is the word before the sign, and a cell may have a unit.
fn pairs(line: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_gap = |c: char| c.is_whitespace() || ",;|{}".contains(c);
    line.match_indices([':', '=']).filter_map(move |(at, _)| {
        let name = line[..at].trim_end().rsplit(is_gap).next()?.trim_matches('"');
        let rest = line[at + 1..].trim_start();
        let word_end = |from: usize| rest[from..].find(is_gap).map_or(rest.len(), |end| from + end);
        let end = word_end(0);
        let with_unit = &rest[..if rest[end..].starts_with(' ') { word_end(end + 1) } else { end }];
        let cell = if unit(with_unit).is_some() { with_unit } else { &rest[..end] };
        name.starts_with(char::is_alphabetic).then_some((name, cell))
    })
}

fn recognizes(start: &str) -> bool {
    let lines =
        || start.lines().filter(|line| !line.trim().is_empty() && !is_comment(line)).take(1000);
    let has_pair =
        |line: &&str| line.len() < 2000 && pairs(line).any(|(_, cell)| number(cell, '.').is_some());
    let count = lines().filter(has_pair).count();
    count >= 3 && 2 * count > lines().count()
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let (mut sheet, mut timeline) = (Sheet::default(), Timeline::of_stamps());
    text.for_each_line(|line_number, line| {
        let mut is_first = true;
        for (name, cell) in pairs(line).filter(|_| !is_comment(line)) {
            let Some(value) = number(cell, '.') else { continue };
            let name = unit(cell).map_or(name.into(), |unit| format!("{name} ({unit})"));
            // A sketch may print its signals on one line, or each on its own.
            if std::mem::take(&mut is_first) && sheet.is_taken(&name) {
                sheet.begin_row(line_number);
                sheet.set_stamp(&mut timeline, line_number, line)?;
            }
            sheet.set(&name, value)?;
        }
        Ok(())
    })?;
    Ok(sheet)
}
