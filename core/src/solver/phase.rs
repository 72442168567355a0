//! The states of the machine, and what it shows of them.

use super::Status;
use crate::Function;

/// What the solver needs next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Request<T, const N: usize> {
    /// The value of this function at this point, through `tell_value`.
    Value(Function, [T; N]),
    /// A subgradient of this function at this point, through `tell_subgradient`.
    Subgradient(Function, [T; N]),
    /// Nothing: it did one slice of its own work. Ask again.
    Busy,
    /// Nothing: the run is over.
    Finished(Status),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Finished(Status),
    Work(Work),
    Value(ValueFor),
    Subgradient(SubgradientFor),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Work {
    BuildHull,
    SolveHull,
    UseHull,
    BuildModel,
    SolveModel,
    UseModel,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ValueFor {
    Start,
    Trial,
    Bisection,
    CrossCheck,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SubgradientFor {
    BestPoint,
    RejectedTrial,
    Suspect,
    Bisection,
}
