//! The flags that say what to tune for.

use clap::{Args, ValueEnum};
use paretune::tune::{Gains, Preference};

use super::prior::PriorFlags;
use super::target::Target;
use crate::values::{number, numbers, range, seconds};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Prefer {
    /// The least actuator travel for a load IAE within 5 % of the lowest
    Balanced,
    /// The lowest load IAE
    Rejection,
    /// The least actuator travel for a load IAE within twice the lowest
    Quiet,
}

impl Prefer {
    /// Along the trade-off.
    pub const ALL: [Self; 3] = [Self::Rejection, Self::Balanced, Self::Quiet];

    pub fn name(self) -> &'static str {
        match self {
            Self::Balanced => "balanced",
            Self::Rejection => "rejection",
            Self::Quiet => "quiet",
        }
    }

    pub fn preference(self) -> Preference {
        match self {
            Self::Balanced => Preference::Balanced,
            Self::Rejection => Preference::Rejection,
            Self::Quiet => Preference::Quiet,
        }
    }
}

#[derive(Args)]
#[group(id = "study_options")]
pub struct Options {
    /// Which end of the trade-off to choose
    #[arg(long, value_enum, default_value = "balanced")]
    pub prefer: Prefer,
    /// The limit on peak sensitivity, from 1.05 to 10; lower is more robust
    #[arg(long, value_name = "MS", default_value_t = 1.6, value_parser = number, allow_hyphen_values = true)]
    pub max_sensitivity: f64,
    /// The overshoot to stay under after a set-point step, in per cent [default: 10; with --for, 25]
    #[arg(long, value_name = "PERCENT", value_parser = number, allow_hyphen_values = true)]
    pub max_overshoot: Option<f64>,
    /// Seconds between control ticks, and between the rows of a log with no time column
    /// [default: the target's or the best for it, the log's, or one too short to matter]
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    pub sample_time: Option<f64>,
    /// Your present gains in parallel form and the plant's units; the result is no worse in any objective
    #[arg(long, value_name = "KP,KI,KD", value_parser = gains, allow_hyphen_values = true)]
    pub from: Option<Gains>,
    /// The same as --from, but as they are typed into the target of --for
    /// [default: those in a klippy.log]
    #[arg(long, value_name = "KP,KI,KD", value_parser = typed_gains, allow_hyphen_values = true, requires = "target", conflicts_with = "from")]
    pub current: Option<[f64; 3]>,
    /// Only compare with the present gains: let some objectives get worse
    #[arg(long)]
    pub allow_trade_offs: bool,
    /// Tune a PI: no derivative term
    #[arg(long)]
    pub pi: bool,
    /// Let a plant that rings have a notch filter
    #[arg(long, conflicts_with = "target")]
    pub notch: bool,
    /// The actuator's limits, which are also its full scale
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, allow_hyphen_values = true)]
    pub input_range: Option<(f64, f64)>,
    /// Where the simulated warm-up from rest goes [default: the log's, or where the log works]
    #[arg(long, value_name = "VALUE", value_parser = number, allow_hyphen_values = true)]
    pub setpoint: Option<f64>,
    /// Tune under another controller's own law, and print the lines to paste there
    #[arg(long = "for", value_enum, value_name = "TARGET")]
    pub target: Option<Target>,
}

/// The flags that say how to fit a log.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Reading a log")]
#[group(args = ["time_range", "input_before"], conflicts_with_all = ["gain", "numerator"])]
pub struct FitOptions {
    /// Fit only this stretch, in seconds from the first row
    #[arg(long, value_name = "FROM,TO", value_parser = range, allow_hyphen_values = true)]
    pub time_range: Option<(f64, f64)>,
    /// The input that the plant was resting at before the first row [default: from the data]
    #[arg(long, value_name = "VALUE", value_parser = number, allow_hyphen_values = true)]
    pub input_before: Option<f64>,
    #[command(flatten)]
    pub known: PriorFlags,
}

fn gains(text: &str) -> Result<Gains, String> {
    let [kp, ki, kd] = numbers(text)?.map(|gain| gain as f32);
    let gains = Gains::new(kp, ki, kd);
    gains.validate().map(|()| gains).map_err(|_| "expected three gains of one sign".to_owned())
}

fn typed_gains(text: &str) -> Result<[f64; 3], String> {
    gains(text).and_then(|_| numbers(text))
}
