//! The flags that say how to read a log.

use clap::Args;
use encoding_rs::Encoding;

use super::time_unit::TimeUnit;
use crate::values::number;

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Reading a log")]
#[group(id = "log_options", conflicts_with_all = ["gain", "numerator"])]
pub struct Options {
    /// The time column, by name or by number from 1
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,
    /// The actuator's column
    #[arg(long, value_name = "COL")]
    pub input: Option<String>,
    /// For a log with no such column: the input rose by this much as the log began
    #[arg(long, value_name = "SIZE", value_parser = step, allow_hyphen_values = true, conflicts_with = "input")]
    pub step: Option<f64>,
    /// The sensor's column
    #[arg(id = "output_column", long = "output", value_name = "COL")]
    pub output: Option<String>,
    /// The unit of a numeric time column [default: what the log says, or s]
    #[arg(long, value_enum, value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// The log's encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// Which run of a log with restarts, from 1 [default: the one in which the heater moves most]
    #[arg(long, value_name = "NUMBER")]
    pub run: Option<usize>,
}

fn step(text: &str) -> Result<f64, String> {
    let size = number(text)?;
    if size == 0.0 { Err("expected a size other than zero".to_owned()) } else { Ok(size) }
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        "expected a name such as utf-8, utf-16le, windows-1252 or shift_jis".to_owned()
    })
}
