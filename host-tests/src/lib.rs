//! References and harnesses that the tests and benchmarks share. The references share no code with the core.

pub mod awkward;
pub mod batch;
pub mod by_hand;
pub mod check;
pub mod faces;
pub mod faults;
pub mod feedback_log;
pub mod field;
pub mod flash;
pub mod fronts;
pub mod fuzz;
pub mod heater;
pub mod judge;
pub mod machines;
pub mod noisy;
pub mod optimizer;
pub mod plant;
pub mod population;
pub mod published;
pub mod random;
pub mod rig;
pub mod suite;
pub mod table;
pub mod unreliable;

/// The manual's examples are tested too.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/solver.md")]
#[doc = include_str!("../../docs/real-time.md")]
#[doc = include_str!("../../docs/autotuning.md")]
struct Manual;
