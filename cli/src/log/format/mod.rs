//! The forms that logs come in. To add one, write its file and list it in `LINE_FORMATS`.

mod archive;
mod delimited;
mod heattest;
mod history;
mod klippy;
mod marlin;
mod pairs;
mod printer_config;
mod runs;
mod sheet;
mod workbook;

use std::io::{Cursor, Read};

use anyhow::Result;

use super::Options;
use super::decode::Text;
use super::table::Table;
use sheet::Sheet;

/// A format whose lines name their values.
struct LineFormat {
    /// Whether the start of a text is in this format.
    recognizes: fn(&str) -> bool,
    read: fn(Text<'_>) -> Result<Sheet>,
}

/// The more particular come first. Text that none of them knows is taken as delimited columns.
const LINE_FORMATS: [LineFormat; 5] =
    [klippy::FORMAT, heattest::FORMAT, marlin::FORMAT, history::FORMAT, pairs::FORMAT];

pub fn read<'a>(mut source: impl Read + 'a, options: &Options) -> Result<Table<'a>> {
    let mut start = Vec::new();
    source.by_ref().take(workbook::SIGNATURE.len() as u64).read_to_end(&mut start)?;
    let is_workbook = start == workbook::SIGNATURE;
    let source = Cursor::new(start).chain(source);
    if is_workbook {
        return workbook::read(source);
    }
    let text = Text::new(source, options.encoding)?;
    match LINE_FORMATS
        .iter()
        .find(|format| (format.recognizes)(&String::from_utf8_lossy(text.sample())))
    {
        Some(format) => (format.read)(text)?.into_table(options),
        None => delimited::read(text),
    }
}
