//! Scalars, vectors and dual numbers.

mod dual;
mod scalar;
mod shuffle;
pub(crate) mod vector;

pub use dual::Dual;
#[cfg(feature = "tune")]
pub(crate) use scalar::root;
pub use scalar::{Real, Scalar};
pub(crate) use scalar::{larger, limited, smaller};
pub(crate) use shuffle::Shuffle;

/// How many roundings a computed value is taken to be off by.
pub(crate) const VALUE_ROUNDINGS: f64 = 4.0;
