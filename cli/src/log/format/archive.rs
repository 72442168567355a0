//! The limits on a workbook's parts, which are checked before any part is loaded.
//!
//! The reader streams the sheets, but holds the shared strings and the workbook's description
//! whole, and sets memory aside for as many strings as the file claims.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Result, ensure};
use quick_xml::events::Event;

use crate::log::decode::{MAX_BYTES, too_large};
use crate::text::printable;

/// Two for each row that a sheet can have.
const MAX_STRINGS: u64 = 2 << 20;
const MAX_HELD_BYTES: u64 = 128 << 20;
/// Excel allows some 65,000 formats of cell, each of a few tags.
const MAX_DESCRIPTION_TAGS: u64 = 500_000;
/// Excel allows 32,767 characters in a cell.
const MAX_TEXT_BYTES: u64 = 1 << 20;
const DESCRIPTIONS: [&str; 4] = ["workbook.xml", "styles.xml", "theme1.xml", ".rels"];

/// An archive may claim any size, so its parts are unpacked and counted too.
pub fn check(bytes: &[u8]) -> Result<()> {
    let (mut archive, mut room) = (zip::ZipArchive::new(Cursor::new(bytes))?, MAX_BYTES);
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        ensure!(part.size() <= room, too_large());
        let name = part.name()?.to_ascii_lowercase();
        let mut part = BufReader::new(part).take(room + 1);
        if name.ends_with(".xml") || name.ends_with(".rels") {
            check_xml(&name, &mut part)?;
        }
        io::copy(&mut part, &mut io::sink())?;
        ensure!(part.limit() > 0, too_large());
        room = part.limit() - 1;
    }
    Ok(())
}

/// The parser loads a tag or a text whole, and the reader a cell or a string, so each gets an allowance.
fn check_xml(name: &str, part: &mut impl BufRead) -> Result<()> {
    let holds_strings = name.ends_with("sharedstrings.xml");
    let is_description = DESCRIPTIONS.iter().any(|ending| name.ends_with(ending));
    let is_item = |element: &str| ["c", "si"].contains(&element);
    let mut parser = quick_xml::Reader::from_reader(part.take(0));
    parser.config_mut().check_end_names = false;
    parser.config_mut().expand_empty_elements = true;
    let (mut buffer, mut tags, mut strings, mut is_in_item) = (Vec::new(), 0, 0, false);
    loop {
        buffer.clear();
        if !is_in_item {
            parser.get_mut().set_limit(MAX_TEXT_BYTES + 1);
        }
        let event = parser.read_event_into(&mut buffer);
        ensure!(
            parser.get_ref().limit() > 0,
            "it holds a text longer than the limit of {} MiB",
            MAX_TEXT_BYTES >> 20
        );
        let mut claimed = 0;
        match event {
            Ok(Event::Start(tag)) => {
                let element = tag.local_name();
                is_in_item |= is_item(element.as_ref());
                (tags, strings) = (tags + 1, strings + u64::from(element.as_ref() == "si"));
                if element.as_ref() == "sst" {
                    claimed = claimed_strings(tag.attributes_raw());
                }
            }
            Ok(Event::End(tag)) => is_in_item &= !is_item(tag.local_name().as_ref()),
            // The reader stops at the same fault, if it needs this part at all.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => {}
        }
        ensure!(
            parser.buffer_position() <= MAX_HELD_BYTES || !(holds_strings || is_description),
            "its {} is larger than the limit of {} MiB",
            printable(name),
            MAX_HELD_BYTES >> 20
        );
        ensure!(
            tags <= MAX_DESCRIPTION_TAGS || !is_description,
            "its {} has more than the limit of {MAX_DESCRIPTION_TAGS} tags",
            printable(name)
        );
        ensure!(
            strings.max(claimed) <= MAX_STRINGS,
            "it has, or claims to have, more than the limit of {MAX_STRINGS} shared strings"
        );
    }
}

fn claimed_strings(attributes: &str) -> u64 {
    let claim = |rest: &str| rest.split(['"', '\'']).nth(1)?.parse().ok();
    attributes.split("uniqueCount").skip(1).filter_map(claim).max().unwrap_or(0)
}
