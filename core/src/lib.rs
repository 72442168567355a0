#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod black_box;
mod bundle;
mod differentiate;
pub mod front;
mod numeric;
mod problem;
#[cfg(feature = "problems")]
pub mod problems;
mod solver;
#[cfg(feature = "tune")]
pub mod tune;
mod wolfe;

pub use black_box::{BlackBox, Finding, Report};
pub use differentiate::{AutoDiff, Differentiable, FiniteDifference};
pub use numeric::{Dual, Real, Scalar};
pub use problem::{Function, Problem};
pub use solver::{
    Certificate, Counts, Error, Goal, Point, Request, Settings, Solution, Solver, Status, Term,
};
pub use wolfe::{MinNorm, MinNormError};
