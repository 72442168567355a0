//! The flags, and the checks that need nothing but their text.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use paretune::Settings;
use paretune::problems::TestProblem;

use crate::values::numbers;
use crate::{log, study};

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

#[derive(Args)]
#[command(group(ArgGroup::new("plant").required(true).args(["log", "gain", "numerator"])))]
pub struct TuneArguments {
    /// A log of time, input and output; - reads standard input. With up to three, the gains are
    /// best on the first and robust on all
    pub log: Vec<PathBuf>,
    #[command(flatten)]
    pub options: study::Options,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub log_options: log::Options,
    #[command(flatten)]
    pub fit_options: study::FitOptions,
    #[command(flatten)]
    pub model: study::ModelFlags,
}

impl TuneArguments {
    /// With the defaults that depend on other flags: a step rises from zero.
    pub fn with_defaults(mut self) -> Self {
        let before_step = self.log_options.step.map(|_| 0.0);
        self.fit_options.input_before = self.fit_options.input_before.or(before_step);
        self
    }
}

fn test_problem(text: &str) -> Result<TestProblem, String> {
    text.parse().ok().and_then(TestProblem::new).ok_or_else(|| {
        let choice = |problem: TestProblem| {
            format!("\n  {:>2}  {}", problem.number(), problem.names().join(", "))
        };
        format!("the problems are 1 to 18:{}", TestProblem::all().map(choice).collect::<String>())
    })
}
