//! Wolfe's min-norm-point algorithm.

mod corral;
mod factor;
mod min_norm;

pub(crate) use corral::{Column, Columns, Corral, Member};
pub use min_norm::{MinNorm, MinNormError};
