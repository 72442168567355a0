//! Workbooks that are small when packed and would fill the memory when loaded.

use std::io::{Cursor, Write};

use rust_xlsxwriter::Workbook;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::{heater, pulse, tune_log};

/// A sound log, with one part's text changed.
fn changed(part: &str, change: impl Fn(String) -> String) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["time", "heater", "temp"]).unwrap();
    sheet.write_row_matrix(1, 0, pulse(&heater(0.9), 40.0)).unwrap();
    let mut old = ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let mut new = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let file = old.by_index(index).unwrap();
        let name = file.name().unwrap().to_string();
        let text = std::io::read_to_string(file).unwrap();
        let text = if name.ends_with(part) { change(text) } else { text };
        new.start_file(name, SimpleFileOptions::default()).unwrap();
        new.write_all(text.as_bytes()).unwrap();
    }
    new.finish().unwrap().into_inner()
}

#[test]
fn too_many_strings_are_refused_whether_claimed_or_held() {
    let strings = |from: &str, to: &str| {
        tune_log(changed("sharedStrings.xml", |text| text.replace(from, to)), &[])
    };
    strings("uniqueCount=\"3\"", "uniqueCount=\"2000000\"").assert_suits(&heater(0.9));
    for run in [
        strings("uniqueCount=\"3\"", "uniqueCount = '60000000'"),
        strings("uniqueCount=\"3\"", "x:uniqueCount='1' a='<' uniqueCount='60000000'"),
        strings("</sst>", &("<si><t>a</t></si>".repeat(2_100_000) + "</sst>")),
    ] {
        run.assert_refused(&["limit of 2097152 shared strings", "CSV"]);
    }
}

#[test]
fn so_are_too_many_styles_and_too_long_a_text() {
    let fonts = "<font/>".repeat(600_000) + "</fonts>";
    tune_log(changed("styles.xml", |text| text.replace("</fonts>", &fonts)), &[])
        .assert_refused(&["styles.xml", "limit"]);
    let digits = format!("<v>{}", "0".repeat(2 << 20));
    tune_log(changed("sheet1.xml", |text| text.replacen("<v>", &digits, 1)), &[])
        .assert_refused(&["limit of 1 MiB"]);
    let runs = format!("<si>{}", "<r><t>a</t></r>".repeat(100_000));
    tune_log(changed("sharedStrings.xml", |text| text.replacen("<si>", &runs, 1)), &[])
        .assert_refused(&["limit of 1 MiB"]);
}
