//! What a search by experiment has shown.

use core::fmt;

/// Why a [`BlackBox`](crate::BlackBox) ended. None of these is a proof, as runs give no subgradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Finding {
    /// Many runs around the best point gained no more than the noise.
    WithinNoise,
    /// No step gained anything, down to a ten-thousandth of the ranges.
    NoBetterStep,
    /// The runs ran out while there may be more to gain.
    RunLimit,
    /// No run met every limit.
    Infeasible,
    /// Progress ended beside failed runs.
    Blocked,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WithinNoise => "no further gain shows above the noise",
            Self::NoBetterStep => "no step from the best point gains anything",
            Self::RunLimit => "the runs ran out",
            Self::Infeasible => "no run met every limit",
            Self::Blocked => "failed runs block the way",
        })
    }
}

/// The state of a [`BlackBox`](crate::BlackBox)'s knowledge.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Report<T, const K: usize> {
    /// `None` while the search goes on.
    pub finding: Option<Finding>,
    /// Runs so far, failed ones included.
    pub runs: u32,
    /// The mean scores of the first runs, at the start.
    pub start_values: [T; K],
    /// The standard deviation of one run's scores, near the best point.
    pub noise: [T; K],
    /// How much each score changes from one run to the next at the same point; zero unless it is clear.
    pub drift: [T; K],
    /// How far around the best point it last looked, as a share of the ranges.
    pub radius: T,
}
