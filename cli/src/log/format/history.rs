//! Home Assistant's history: a row of `entity_id,state,last_changed` for each change, grouped by entity.

use anyhow::Result;
use chrono::DateTime;

use super::LineFormat;
use super::sheet::{Sheet, TIME};
use crate::log::cell::number;
use crate::log::decode::Text;
use crate::log::table::Hints;

pub const FORMAT: LineFormat = LineFormat { recognizes, read };

fn recognizes(start: &str) -> bool {
    start.replace('"', "").starts_with("entity_id,state,last_changed")
}

fn read(text: Text<'_>) -> Result<Sheet> {
    let mut sheet = Sheet::new(Hints { is_sparse: true, ..Hints::default() });
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(text);
    // A thermostat's attributes follow in further columns.
    let attributes = reader.headers()?.clone();
    let (mut record, mut origin) = (csv::StringRecord::new(), None);
    while reader.read_record(&mut record)? {
        let Some(stamp) = record.get(2).and_then(|stamp| DateTime::parse_from_rfc3339(stamp).ok())
        else {
            continue;
        };
        sheet.begin_row(record.position().map_or(0, csv::Position::line));
        sheet.set(TIME, (stamp - *origin.get_or_insert(stamp)).as_seconds_f64())?;
        // "sensor." says nothing of what is sensed, which may be the heater's power.
        let entity = record[0].trim_start_matches("sensor.");
        for (index, (attribute, cell)) in attributes.iter().zip(&record).enumerate() {
            match (index, number(cell, '.')) {
                (1, Some(value)) => sheet.set(entity, value)?,
                (3.., Some(value)) => sheet.set(&format!("{entity} {attribute}"), value)?,
                _ => {}
            }
        }
    }
    sheet.sort_by_time();
    for name in sheet.names() {
        if let Some(thermostat) = name.strip_suffix(" hvac_action") {
            sheet.pair(&name, &format!("{thermostat} current_temperature"));
        }
    }
    Ok(sheet)
}
