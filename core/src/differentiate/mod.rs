//! Problems whose subgradients nobody has to derive.

mod auto;
mod finite;
mod noise;

pub use auto::{AutoDiff, Differentiable};
pub use finite::FiniteDifference;
