//! The flags, and the checks that need nothing but their text.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use encoding_rs::Encoding;
use paretune::Settings;
use paretune::problems::TestProblem;
use paretune::tune::{Gains, Preference};

use crate::log::TimeUnit;

/// Nonsmooth multiobjective optimization and PID tuning, with the code that runs on the device.
#[derive(Parser)]
#[command(name = "paretune", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Tune a PID from a measured log, or from a model given by flags
    Tune(Box<TuneArguments>),
    /// Descend from one start on a test problem
    Solve(SolveArguments),
    /// Compute a test problem's Pareto set and front by subdivision
    Front(FrontArguments),
}

#[derive(Args)]
pub struct Output {
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Also draw an SVG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    /// The fewest evaluations
    Default,
    /// Algorithm 3 of the paper
    FixedRadius,
    /// Algorithm 4 of the paper
    ShrinkingRadius,
}

impl Method {
    pub fn settings(self) -> Settings {
        match self {
            Self::Default => Settings::default(),
            Self::FixedRadius => Settings::fixed_radius(1e-3),
            Self::ShrinkingRadius => Settings::shrinking_radius(&[1e-1, 1e-2, 1e-3]),
        }
    }
}

#[derive(Args)]
pub struct ProblemArguments {
    /// The test problem, from 1 to 18
    #[arg(long, value_name = "NUMBER", value_parser = test_problem, allow_negative_numbers = true)]
    pub problem: TestProblem,
    /// The descent method
    #[arg(long, value_enum, default_value = "default")]
    pub method: Method,
}

#[derive(Args)]
pub struct SolveArguments {
    #[command(flatten)]
    pub subject: ProblemArguments,
    /// The starting point
    #[arg(long, value_name = "X1,X2", value_parser = numbers::<2>, allow_hyphen_values = true)]
    pub start: [f64; 2],
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct FrontArguments {
    #[command(flatten)]
    pub subject: ProblemArguments,
    /// How often [-3.1, 3]² is halved
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u8).range(1..=15))]
    pub levels: u8,
    /// Descent steps from each sample
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub steps: u32,
    /// Samples in each box
    #[arg(long, default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub samples: u16,
    #[command(flatten)]
    pub output: Output,
}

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

#[derive(Args, Default)]
#[command(next_help_heading = "Reading a log")]
pub struct LogOptions {
    /// The time column, by name or by number from 1
    #[arg(long, value_name = "COL", conflicts_with = "gain")]
    pub time: Option<String>,
    /// The actuator's column
    #[arg(long, value_name = "COL", conflicts_with = "gain")]
    pub input: Option<String>,
    /// The sensor's column
    #[arg(id = "output_column", long = "output", value_name = "COL", conflicts_with = "gain")]
    pub output: Option<String>,
    /// The unit of a numeric time column [default: what its header says, or s]
    #[arg(long, value_enum, value_name = "UNIT", conflicts_with = "gain")]
    pub time_unit: Option<TimeUnit>,
    /// The log's encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding, conflicts_with = "gain")]
    pub encoding: Option<&'static Encoding>,
}

#[derive(Args)]
#[command(next_help_heading = "A model instead of a log")]
pub struct ModelFlags {
    /// Output per unit of input; with --integrating, per second too
    #[arg(long, value_name = "K", value_parser = number, allow_hyphen_values = true)]
    pub gain: Option<f64>,
    /// A time constant in seconds; repeat for up to 8
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true, conflicts_with = "log")]
    pub lag: Vec<f64>,
    /// The dead time in seconds [default: 0]
    #[arg(long, value_name = "L", value_parser = number, allow_hyphen_values = true, conflicts_with = "log")]
    pub delay: Option<f64>,
    /// A constant input makes the output ramp
    #[arg(long, conflicts_with = "log")]
    pub integrating: bool,
}

#[derive(Args)]
#[command(group(ArgGroup::new("plant").required(true).args(["log", "gain"])))]
pub struct TuneArguments {
    /// A log of time, input and output; - reads standard input
    pub log: Option<PathBuf>,
    /// Which end of the trade-off to choose
    #[arg(long, value_enum, default_value = "balanced")]
    pub prefer: Prefer,
    /// The limit on peak sensitivity, from 1.05 to 10; lower is more robust
    #[arg(long, value_name = "MS", default_value_t = 1.6, value_parser = number, allow_hyphen_values = true)]
    pub max_sensitivity: f64,
    /// Seconds between control ticks, and between the rows of a log with no time column
    /// [default: the log's, or one too short to matter]
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    pub sample_time: Option<f64>,
    /// Your present gains in parallel form; the result is no worse in any objective
    #[arg(long, value_name = "KP,KI,KD", value_parser = gains, allow_hyphen_values = true)]
    pub from: Option<Gains>,
    /// Only compare with --from: let some objectives get worse
    #[arg(long, requires = "from")]
    pub allow_trade_offs: bool,
    /// Tune a PI: no derivative term
    #[arg(long)]
    pub pi: bool,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub log_options: LogOptions,
    #[command(flatten)]
    pub model: ModelFlags,
}

fn number(text: &str) -> Result<f64, String> {
    let parsed = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    parsed.ok_or_else(|| "expected a finite number, such as 1.5".to_owned())
}

fn seconds(text: &str) -> Result<f64, String> {
    number(text)
        .ok()
        .filter(|time| (1e-9..=1e9).contains(time))
        .ok_or_else(|| "expected seconds, from 1e-9 to 1e9".to_owned())
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parsed = text.split(',').map(number).collect::<Result<Vec<_>, _>>().ok();
    parsed
        .and_then(|all| all.try_into().ok())
        .ok_or_else(|| format!("expected {N} finite numbers with commas between them"))
}

fn gains(text: &str) -> Result<Gains, String> {
    let [kp, ki, kd] = numbers(text)?.map(|gain| gain as f32);
    let gains = Gains::new(kp, ki, kd);
    gains.validate().map(|()| gains).map_err(|_| "expected three gains of one sign".to_owned())
}

fn test_problem(text: &str) -> Result<TestProblem, String> {
    text.parse().ok().and_then(TestProblem::new).ok_or_else(|| {
        let choice = |problem: TestProblem| {
            format!("\n  {:>2}  {}", problem.number(), problem.names().join(", "))
        };
        format!("the problems are 1 to 18:{}", TestProblem::all().map(choice).collect::<String>())
    })
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        "expected a name such as utf-8, utf-16le, windows-1252 or shift_jis".to_owned()
    })
}
