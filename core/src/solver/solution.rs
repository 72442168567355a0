//! What a run returns.

use core::fmt;

use super::Certificate;

/// Why a run ended. Whatever the reason, a feasible start is never made worse in any objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Status {
    /// The point is (ε, δ)-critical, and the solution's certificate proves it.
    Critical,
    /// `max_iterations` ran out.
    IterationLimit,
    /// `max_evaluations` ran out.
    EvaluationLimit,
    /// The observer ended the run, or the bounds or scales were changed.
    Stopped,
    /// An objective fell below -1e18, or a variable passed 1e15 times its scale.
    Unbounded,
    /// The subgradients contradict the values: they are wrong, or a function jumps or is noisy.
    InconsistentSubgradient,
    /// The remaining decrease is below the rounding of the scalar type. Raise ε or δ, or use `f64`.
    PrecisionLimit,
    /// The way down is blocked by NaN or infinite answers.
    NotFinite,
    /// No feasible point was found near the start. The objectives were not evaluated, and no limit is
    /// broken by more than at the start.
    Infeasible,
    /// The active constraints leave no room to move, as an equality does. Give it a
    /// [`constraint_tolerance`](crate::Settings::constraint_tolerance). The point may break a limit,
    /// by about the rounding.
    NoRoom,
    /// No run has been started.
    NotStarted,
    /// Noise in the function leaves its slopes less sure than δ. Raise δ, or use `BlackBox`.
    Noisy,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Critical => "critical",
            Self::IterationLimit => "the iteration budget ran out",
            Self::EvaluationLimit => "the evaluation budget ran out",
            Self::Stopped => "stopped by the caller",
            Self::Unbounded => "an objective is unbounded below",
            Self::InconsistentSubgradient => "the subgradients contradict the values",
            Self::PrecisionLimit => "the remaining decrease is lost in rounding",
            Self::NotFinite => "the way down is blocked by NaN or infinite answers",
            Self::Infeasible => "no feasible point was found",
            Self::NoRoom => "the constraints leave no room to move",
            Self::NotStarted => "not started",
            Self::Noisy => "noise hides the remaining slope",
        })
    }
}

/// The work done in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Counts {
    /// Searches for a step, including the last, which finds none.
    pub iterations: u32,
    /// Steps taken.
    pub steps: u32,
    /// Values of one objective or constraint at one point.
    pub values: u32,
    /// Subgradients, counted likewise.
    pub subgradients: u32,
}

impl Counts {
    pub(crate) const ZERO: Self = Self { iterations: 0, steps: 0, values: 0, subgradients: 0 };
}

impl core::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.iterations = self.iterations.saturating_add(other.iterations);
        self.steps = self.steps.saturating_add(other.steps);
        self.values = self.values.saturating_add(other.values);
        self.subgradients = self.subgradients.saturating_add(other.subgradients);
    }
}

/// A point and its objective values.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Point<T, const N: usize, const K: usize> {
    /// The variables.
    pub x: [T; N],
    /// The objectives there.
    pub values: [T; K],
}

/// The end of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Solution<T, const N: usize, const K: usize, const M: usize = 0> {
    /// The best point.
    pub x: [T; N],
    /// The objectives there; NaN if the run never became feasible.
    pub values: [T; K],
    /// The constraints there.
    pub constraints: [T; M],
    /// Why the run ended.
    pub status: Status,
    /// What it cost.
    pub counts: Counts,
    /// The proof, when the status is `Critical`.
    pub certificate: Option<Certificate<T, N>>,
}
