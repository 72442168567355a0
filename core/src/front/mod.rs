//! Whole Pareto sets and fronts.
//!
//! - [`Subdivision`] covers the critical set with boxes, as in section 4.3 of the paper.
//! - [`Sweep`] fills a small archive with few evaluations, for a device.
//! - [`Archive`] keeps non-dominated points evenly spread, and picks one.
//!
//! Both searches borrow a [`Solver`](crate::Solver), whose settings, bounds and constraints apply.
//! Each `step` does one slice of work and at most one evaluation.

mod archive;
mod choice;
mod gaps;
mod subdivision;
mod sweep;

pub use archive::Archive;
pub use subdivision::{Ending, Subdivision};
pub use sweep::{Coverage, Sweep};
