//! The limits on a workbook's parts, which are checked before any part is loaded.
//!
//! The reader streams the sheets, but holds the shared strings and the workbook's description
//! whole, and sets memory aside for as many strings as the file claims.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Result, ensure};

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

/// Goes from each `<` to the next, since an XML parser would load a text of any length.
fn check_xml(name: &str, part: &mut impl BufRead) -> Result<()> {
    let holds_strings = name.ends_with("sharedstrings.xml");
    let is_description = DESCRIPTIONS.iter().any(|ending| name.ends_with(ending));
    let (mut tag, mut tags, mut strings, mut size) = (Vec::new(), 0, 0, 0);
    loop {
        tag.clear();
        let length = part.take(MAX_TEXT_BYTES + 1).read_until(b'<', &mut tag)? as u64;
        if length == 0 {
            return Ok(());
        }
        (tags, size) = (tags + 1, size + length);
        ensure!(
            length <= MAX_TEXT_BYTES,
            "it holds a text longer than the limit of {} MiB",
            MAX_TEXT_BYTES >> 20
        );
        ensure!(
            size <= MAX_HELD_BYTES || !(holds_strings || is_description),
            "its {} is larger than the limit of {} MiB",
            printable(name),
            MAX_HELD_BYTES >> 20
        );
        ensure!(
            tags <= MAX_DESCRIPTION_TAGS || !is_description,
            "its {} has more than the limit of {MAX_DESCRIPTION_TAGS} tags",
            printable(name)
        );
        if holds_strings {
            let element = element(&tag);
            strings += u64::from(element == b"si");
            let claimed = if element == b"sst" { claimed_strings(&tag) } else { None };
            ensure!(
                strings.max(claimed.unwrap_or(0)) <= MAX_STRINGS,
                "it has, or claims to have, more than the limit of {MAX_STRINGS} shared strings"
            );
        }
    }
}

/// The name of the element that a tag opens, without its namespace.
fn element(tag: &[u8]) -> &[u8] {
    let ends_name = |byte: &u8| byte.is_ascii_whitespace() || b"/>".contains(byte);
    let name = tag.split(ends_name).next().unwrap_or_default();
    name.rsplit(|byte| *byte == b':').next().unwrap_or_default()
}

fn claimed_strings(tag: &[u8]) -> Option<u64> {
    let text = String::from_utf8_lossy(tag);
    text.split_once("uniqueCount")?.1.split(['"', '\'']).nth(1)?.parse().ok()
}
