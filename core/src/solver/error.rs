//! Mistakes in setting up or driving a run.

use core::fmt;

use crate::Function;

/// A call that was refused. It changed nothing, and the solver remains usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// There must be one to eight radii, from 1e-15 to 1e15, in falling order.
    Radius,
    /// `tolerance` must be from 1e-15 to 1e15, and `constraint_tolerance` that or zero.
    Tolerance,
    /// `armijo` must lie strictly between 0 and 1.
    Armijo,
    /// `initial_step` must be from 1e-15 to 1e15.
    InitialStep,
    /// A budget is zero, or too small to evaluate the start.
    Budget,
    /// The bounds on this variable are NaN or admit no finite number.
    Bounds(usize),
    /// The scale of this variable must be from 1e-15 to 1e15.
    Scale(usize),
    /// This coordinate of the start is NaN or infinite.
    Start(usize),
    /// This function is NaN or infinite at the start. The question stays open.
    StartValue(Function),
    /// The solver did not ask for that kind of answer.
    UnaskedAnswer,
    /// There is no earlier run to restart from.
    NotStarted,
    /// A subdivision needs 1 to 15 levels, a sample in each box, and finite bounds.
    Subdivision,
    /// A limit is not finite, or no function is to be minimized.
    Goal,
    /// A logarithmic scale needs positive bounds, which this variable lacks.
    Logarithm(usize),
    /// That can be set only before the first run.
    AlreadyStarted,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Radius => f.write_str("give 1 to 8 radii from 1e-15 to 1e15, in falling order"),
            Self::Tolerance => f.write_str("a tolerance must be from 1e-15 to 1e15"),
            Self::Armijo => f.write_str("armijo must lie strictly between 0 and 1"),
            Self::InitialStep => f.write_str("initial_step must be from 1e-15 to 1e15"),
            Self::Budget => f.write_str("a budget is zero or too small to evaluate the start"),
            Self::Bounds(i) => write!(f, "the bounds on variable {i} admit no finite number"),
            Self::Scale(i) => write!(f, "the scale of variable {i} must be from 1e-15 to 1e15"),
            Self::Start(i) => write!(f, "coordinate {i} of the start is not finite"),
            Self::StartValue(Function::Objective(i)) => {
                write!(f, "objective {i} is not finite at the start")
            }
            Self::StartValue(Function::Constraint(i)) => {
                write!(f, "constraint {i} is not finite at the start")
            }
            Self::UnaskedAnswer => f.write_str("the solver did not ask for that answer"),
            Self::NotStarted => f.write_str("there is no earlier run to restart from"),
            Self::Goal => f.write_str("every limit must be finite, and some function minimized"),
            Self::Logarithm(i) => {
                write!(f, "variable {i} needs positive bounds for a logarithmic scale")
            }
            Self::AlreadyStarted => f.write_str("that can be set only before the first run"),
            Self::Subdivision => f.write_str(
                "a subdivision needs 1 to 15 levels, a sample in each box and finite bounds",
            ),
        }
    }
}

impl core::error::Error for Error {}
