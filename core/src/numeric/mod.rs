//! Scalars, vectors and dual numbers.

mod dual;
mod scalar;
pub(crate) mod vector;

pub use dual::Dual;
#[cfg(feature = "tune")]
pub(crate) use scalar::root;
pub use scalar::{Real, Scalar};
pub(crate) use scalar::{larger, limited, smaller};

/// How many roundings a computed value is taken to be off by.
pub(crate) const VALUE_ROUNDINGS: f64 = 4.0;
