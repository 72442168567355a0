//! Seeded fuzzing of the log reader. `FUZZ_CASES` sets how many mutated logs it gets.

use paretune_host_tests::random::Random;

use super::{MIN_ROWS, Options, read};

const SPLICES: [&str; 24] = [
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "\n",
    "\r",
    "#",
    ":",
    "-",
    "+",
    ".",
    "NaN",
    "1e308",
    "-1e308",
    "µs",
    "°",
    "(",
    "T",
    "Z",
    " PM",
    "\0",
    "\u{FEFF}",
    "99999999999",
];

/// A log in one of the formats that name their values.
fn named(random: &mut Random) -> Vec<u8> {
    let style = random.below(5);
    let mut text =
        ["Starting Klippy...\n", "pwm: 10.0 1.0\n", "", "entity_id,state,last_changed\n", ""]
            [style]
            .to_owned();
    for row in 0..40 {
        let (input, output) = (row / 10, 20 + row);
        text += &match style {
            0 => format!(
                "Stats {row}.0: gcodein=0 extruder: target=0 temp={output}.5 pwm=0.{input}\n"
            ),
            1 => format!("{row}.0 {output}.5\n"),
            2 => format!("2026-03-04 10:00:{row:02},000 - Recv: T:{output}.5 /0.0 @:{input}\n"),
            3 => format!(
                "switch.heater,{input},2026-03-04T10:00:{row:02}Z\nsensor.temp,{output},2026-03-04T10:00:{row:02}Z\n"
            ),
            _ => format!("10:00:{row:02}.5 -> heater:{input}, temp: {output}.5 °C\n"),
        };
    }
    text.into_bytes()
}

/// The sheet is changed before it is packed, or the archive's checks would stop every change.
fn workbook(sheet: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let parts: [(&str, &[u8]); 4] = [
        ("_rels/.rels", br#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#),
        ("xl/_rels/workbook.xml.rels", br#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/1.xml"/></Relationships>"#),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="log" r:id="a"/></sheets></workbook>"#),
        ("xl/worksheets/1.xml", sheet),
    ];
    for (name, bytes) in parts {
        archive
            .start_file(
                name,
                zip::write::SimpleFileOptions::default()
                    .compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        std::io::Write::write_all(&mut archive, bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn sheet() -> Vec<u8> {
    let row = |r: u32| {
        format!(
            r#"<row r="{r}"><c r="A{r}"><v>{r}</v></c><c r="B{r}"><v>{}</v></c><c r="C{r}"><v>{r}.5</v></c></row>"#,
            r / 10
        )
    };
    format!(
        "<worksheet><sheetData>{}</sheetData></worksheet>",
        (1..40).map(row).collect::<String>()
    )
    .into_bytes()
}

fn delimited(random: &mut Random) -> Vec<u8> {
    let (delimiter, style) = ([",", ";", "\t", " "][random.below(4)], random.below(5));
    let mut text = ["Time (ms)", "Heater", "Temp °C\n"].join(delimiter);
    for row in 0..40 {
        let time = match style {
            0 => format!("23:59:{:02}.5+01:00", 10 + row),
            1 => format!("2026-12-{} 11:{:02}:00 AM", 20 + row / 30, row % 30),
            2 => format!("{}", row / 3),
            _ => format!("{row}.25"),
        };
        text += &[time, (row / 10).to_string(), format!("{}.5\n", 20 + row)].join(delimiter);
    }
    if random.below(8) == 0 {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else {
        text.into_bytes()
    }
}

#[test]
fn mutated_logs_are_read_soundly_or_refused() {
    let cases = paretune_host_tests::fuzz::cases(2000);
    let mut accepted = [0; 4];
    for seed in 0..cases {
        let mut random = Random::new(seed);
        let family = seed as usize % 4;
        let mut bytes =
            [delimited, delimited, named, |_: &mut Random| sheet()][family](&mut random);
        for _ in 0..random.below(12) {
            let at = random.below(bytes.len() + 1);
            let end = (at + [0, 0, 1, 3, 40, 2000][random.below(6)]).min(bytes.len());
            let splice = match random.below(5) {
                0 => vec![random.bits() as u8],
                1 => bytes[at / 2..at].to_vec(),
                _ => SPLICES[random.below(SPLICES.len())].as_bytes().repeat(1 + random.below(2)),
            };
            bytes.splice(at..end, splice);
        }
        let bytes = if family == 3 { workbook(&bytes) } else { bytes };
        let sample_time = (random.below(3) == 0).then_some(0.5);
        let Ok(log) = read(bytes.as_slice(), &Options::default(), sample_time) else { continue };
        accepted[family] += 1;
        assert!(log.rows.len() >= MIN_ROWS && log.interval > 0.0, "seed {seed}");
        assert!(log.rows.windows(2).all(|pair| pair[0].time < pair[1].time), "seed {seed}");
        assert!(
            log.rows
                .iter()
                .all(|row| row.time.is_finite() && row.input.is_finite() && row.output.is_finite()),
            "seed {seed}"
        );
    }
    assert!(
        accepted.iter().all(|count| *count > cases / 60),
        "only {accepted:?} logs got past the reader"
    );
}
