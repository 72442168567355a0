//! An xlsx workbook. Its longest sheet is read as delimited text, a line for a row.

use std::fmt::Write;
use std::io::{Cursor, Read};

use anyhow::{Context, Result, anyhow, ensure};
use calamine::{DataRef, Reader, Xlsx};

use super::{archive, delimited};
use crate::log::decode::Text;
use crate::log::table::Table;
use crate::text::printable;

pub const SIGNATURE: &[u8] = b"PK\x03\x04";

/// A workbook is held in memory, and so is the text made from it.
const MAX_PACKED_BYTES: u64 = 64 << 20;
const MAX_TEXT_BYTES: usize = 128 << 20;
const MAX_COLUMNS: u32 = 1000;
const MAX_SHEETS: usize = 50;
/// The format's own limit.
const MAX_ROWS: u32 = 1 << 20;

pub fn read(source: impl Read) -> Result<Table<'static>> {
    let mut bytes = Vec::new();
    source.take(MAX_PACKED_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_PACKED_BYTES,
        "the workbook is larger than the limit of {} MiB; export the log as CSV",
        MAX_PACKED_BYTES >> 20
    );
    // calamine panics on some damaged files.
    let outcome = std::panic::catch_unwind(|| longest_sheet(&bytes))
        .unwrap_or_else(|_| Err(anyhow!("it is damaged")));
    let (text, warning) =
        outcome.context("cannot read this as an xlsx workbook; export the log as CSV")?;
    let mut table = delimited::read(Text::new(Cursor::new(text), Some(encoding_rs::UTF_8))?)?;
    table.hints.warnings.extend(warning);
    Ok(table)
}

fn longest_sheet(bytes: &[u8]) -> Result<(String, Option<String>)> {
    archive::check(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let names = workbook.sheet_names();
    ensure!(names.len() <= MAX_SHEETS, "it has more than the limit of {MAX_SHEETS} sheets");
    let (mut longest, mut filled) = ((String::new(), ""), 0);
    for name in &names {
        let text = text_of(&mut workbook, name)?;
        filled += usize::from(!text.trim().is_empty());
        if text.len() > longest.0.len() {
            longest = (text, name);
        }
    }
    let warning = format!(
        "the workbook has {filled} sheets; the longest, \"{}\", is used",
        printable(longest.1)
    );
    Ok((longest.0, (filled > 1).then_some(warning)))
}

fn text_of(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<String> {
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(String::new()),
        other => other?,
    };
    let (mut text, mut row, mut column) = (String::new(), 0, 0);
    let plain = |words: &str| words.replace(['\t', '\n', '\r', '"'], " ");
    while let Some(cell) = cells.next_cell()? {
        let position = cell.get_position();
        ensure!(position >= (row, column) && position.0 < MAX_ROWS, "its cells are out of order");
        if position.1 >= MAX_COLUMNS || *cell.get_value() == DataRef::Empty {
            continue;
        }
        column = if position.0 > row { 0 } else { column };
        text.extend((row..position.0).map(|_| '\n').chain((column..position.1).map(|_| '\t')));
        (row, column) = position;
        match cell.get_value() {
            DataRef::Int(number) => write!(text, "{number}"),
            DataRef::Float(number) => write!(text, "{number}"),
            DataRef::Bool(is_on) => write!(text, "{}", u8::from(*is_on)),
            DataRef::String(words) | DataRef::DateTimeIso(words) => {
                write!(text, "{}", plain(words))
            }
            DataRef::SharedString(words) => write!(text, "{}", plain(words)),
            DataRef::DateTime(days) => {
                // Only differences matter, so the calendar's first day does not.
                let stamp = chrono::DateTime::from_timestamp_millis(
                    (days.as_f64() * 86_400_000.0).round() as i64,
                );
                stamp.map_or(Ok(()), |stamp| {
                    write!(text, "{}", stamp.format("%Y-%m-%d %H:%M:%S%.3f"))
                })
            }
            _ => Ok(()),
        }?;
        ensure!(
            text.len() <= MAX_TEXT_BYTES,
            "a sheet holds more than the limit of {} MiB",
            MAX_TEXT_BYTES >> 20
        );
    }
    Ok(text + "\n")
}
