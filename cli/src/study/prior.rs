//! The flags that say what is known of the plant.

use clap::{Args, ValueEnum};
use paretune::tune::Prior;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Sign {
    /// More input raises the output
    Positive,
    /// More input lowers the output
    Negative,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "What you know of the plant")]
#[group(conflicts_with_all = ["gain", "numerator"])]
pub struct PriorFlags {
    /// The sign of its gain [default: from the data]
    #[arg(long, value_enum)]
    sign: Option<Sign>,
    /// It does not ring, as no heater does
    #[arg(long)]
    no_resonance: bool,
    /// Left alone, it does not run away
    #[arg(long)]
    stable: bool,
}

impl PriorFlags {
    pub fn prior(&self) -> Prior {
        let mut prior = Prior::NONE;
        prior.input_raises_output = self.sign.map(|sign| sign == Sign::Positive);
        (prior.may_ring, prior.may_be_unstable) = (!self.no_resonance, !self.stable);
        prior
    }
}
