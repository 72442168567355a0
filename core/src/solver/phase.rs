//! The states of the machine.

use super::Status;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Finished(Status),
    Work(Work),
    Value(ValueFor),
    Subgradient(SubgradientFor),
}

/// The hull is Algorithm 2's subproblem, and the model the default method's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Work {
    BuildHull,
    SolveHull,
    UseHull,
    BuildModel,
    AmendModel,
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
    BlindTrial,
    Suspect,
    Bisection,
}
