//! Home Assistant's history: a row of `entity_id,state,last_changed` for each change, grouped by entity.

use anyhow::{Context, Result};
use chrono::{DateTime, FixedOffset};

use super::LineFormat;
use super::sheet::{Sheet, TIME};
use crate::log::cell::{number, trim};
use crate::log::decode::Text;
use crate::log::table::Hints;

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

/// A spreadsheet may have changed the delimiter, the case and the order.
struct Header {
    delimiter: u8,
    names: Vec<String>,
    /// The columns of the entity, its state and the time.
    columns: [usize; 3],
}

fn header(start: &str) -> Option<Header> {
    start.lines().take(20).find_map(|line| {
        let delimiter = line.bytes().find(|byte| b",;\t".contains(byte))?;
        let name = |cell| trim(cell).to_lowercase().replace(' ', "_");
        let names: Vec<String> = line.split(char::from(delimiter)).map(name).collect();
        let find = |wanted| names.iter().position(|name| name == wanted);
        let columns = [find("entity_id")?, find("state")?, find("last_changed")?];
        Some(Header { delimiter, names, columns })
    })
}

fn recognizes(start: &str) -> bool {
    header(start).is_some()
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let Header { delimiter, names, columns: [entity, state, time] } =
        header(&String::from_utf8_lossy(text.sample())).context("the header is missing")?;
    let mut sheet = Sheet::new(Hints { is_sparse: true, ..Hints::default() });
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text);
    let (mut record, mut origin) = (csv::StringRecord::new(), None);
    while reader.read_record(&mut record)? {
        let cell = |column: usize| record.get(column).map_or("", trim);
        let Ok(stamp) = cell(time).parse::<DateTime<FixedOffset>>() else { continue };
        sheet.begin_row(record.position().map_or(0, csv::Position::line));
        sheet.set(TIME, (stamp - *origin.get_or_insert(stamp)).as_seconds_f64())?;
        // "sensor." says nothing of what is sensed, which may be the heater's power.
        let signal = cell(entity).trim_start_matches("sensor.");
        // A thermostat's attributes follow in further columns.
        for (column, name) in names.iter().enumerate() {
            let mark = if cell(column).contains(',') { ',' } else { '.' };
            match number(cell(column), mark) {
                Some(value) if column == state => sheet.set(signal, value)?,
                Some(value) => sheet.set(&format!("{signal} {name}"), value)?,
                None => {}
            }
        }
    }
    sheet.sort_by_time();
    sheet.pair(" hvac_action", " current_temperature");
    Ok(sheet)
}
