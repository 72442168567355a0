//! References and harnesses that the tests and benchmarks share. None of it uses the solver's code.

pub mod batch;
pub mod by_hand;
pub mod check;
pub mod faces;
pub mod flash;
pub mod fronts;
pub mod fuzz;
pub mod judge;
pub mod plant;
pub mod random;
pub mod rig;
pub mod suite;
pub mod table;
