//! Time and peak memory of `paretune tune` on long logs. It fails beyond 2 s or 200 MiB for a
//! million rows, or if time grows faster than the rows.

use std::io::{BufWriter, Write};
use std::process::{Command, ExitCode};
use std::time::Instant;

use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

#[cfg(unix)]
fn peak_mebibytes() -> f64 {
    use nix::sys::resource::{UsageWho, getrusage};
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    getrusage(UsageWho::RUSAGE_CHILDREN).unwrap().max_rss() as f64 * unit / f64::from(1 << 20)
}

#[cfg(not(unix))]
fn peak_mebibytes() -> f64 {
    f64::NAN
}

/// The best of three runs, in seconds.
fn time(rows: u32, with_dates: bool) -> f64 {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = BufWriter::new(file.as_file());
    let (mut plant, mut random, mut output) =
        (Plant::with_lags(0.9, &[12.0, 1.5], 0.6).sampled(0.05), Random::new(0), 0.0);
    writeln!(writer, "time,heater (%),temperature (°C),set point").unwrap();
    for row in 0..rows {
        let (seconds, input) = (f64::from(row) * 0.05, 20.0 + 30.0 * f64::from(row / 1500 % 2));
        let stamp = match with_dates {
            true => format!(
                "2026-12-20 {:02}:{:02}:{:05.2}",
                row / 72_000,
                row / 1200 % 60,
                f64::from(row % 1200) * 0.05
            ),
            false => format!("{seconds:.2}"),
        };
        writeln!(writer, "{stamp},{input},{:.2},50", 21.0 + output + 0.1 * random.normal())
            .unwrap();
        output = plant.advance(input - 20.0);
    }
    writer.flush().unwrap();
    let run = || {
        let began = Instant::now();
        let output = Command::new(env!("CARGO_BIN_EXE_paretune"))
            .args(["tune", "--json"])
            .arg(file.path())
            .output()
            .unwrap();
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!((result["model"]["gain"].as_f64().unwrap() - 0.9).abs() < 0.02);
        began.elapsed().as_secs_f64()
    };
    [run(), run(), run()].into_iter().fold(f64::INFINITY, f64::min)
}

fn main() -> ExitCode {
    let mut is_within = true;
    for with_dates in [false, true] {
        let times = [100_000, 300_000, 1_000_000].map(|rows| (rows, time(rows, with_dates)));
        times.iter().for_each(|(rows, seconds)| {
            println!("rows={rows} dates={with_dates} seconds={seconds:.2}")
        });
        is_within &= times[2].1 < 2.0 && times[2].1 < 12.0 * times[0].1;
    }
    let peak = peak_mebibytes();
    println!("peak_mebibytes={peak:.0}");
    if is_within && (peak < 200.0 || peak.is_nan()) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
