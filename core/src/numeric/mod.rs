//! Scalars, vectors and dual numbers.

mod dual;
mod scalar;
pub(crate) mod vector;

pub use dual::Dual;
#[cfg(feature = "tune")]
pub(crate) use scalar::root;
pub use scalar::{Real, Scalar};
pub(crate) use scalar::{larger, limited, smaller};
