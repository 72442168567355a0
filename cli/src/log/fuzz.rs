//! Seeded fuzzing of the log reader. `FUZZ_CASES` sets how many mutated logs it gets.

use paretune_host_tests::random::Random;

use super::{LogOptions, MIN_ROWS, read};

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

fn original(random: &mut Random) -> Vec<u8> {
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
    let mut accepted = 0;
    for seed in 0..cases {
        let mut random = Random::new(seed);
        let mut bytes = original(&mut random);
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
        let sample_time = (random.below(3) == 0).then_some(0.5);
        let Ok(log) = read(bytes.as_slice(), &LogOptions::default(), sample_time) else { continue };
        accepted += 1;
        assert!(log.rows.len() >= MIN_ROWS && log.interval > 0.0, "seed {seed}");
        assert!(log.rows.windows(2).all(|pair| pair[0].time < pair[1].time), "seed {seed}");
        assert!(
            log.rows
                .iter()
                .all(|row| row.time.is_finite() && row.input.is_finite() && row.output.is_finite()),
            "seed {seed}"
        );
    }
    assert!(accepted > cases / 10, "only {accepted} logs got past the reader");
}
