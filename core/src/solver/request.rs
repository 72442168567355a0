//! What the solver asks of its caller.

use super::Status;
use crate::Function;

/// What the solver needs next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Request<T, const N: usize> {
    /// The value of this function at this point, through `tell_value`.
    Value(Function, [T; N]),
    /// A subgradient of this function at this point, through `tell_subgradient`.
    Subgradient(Function, [T; N]),
    /// Nothing: it did one slice of its own work. Ask again.
    Busy,
    /// Nothing: the run is over.
    Finished(Status),
}

/// One function at one point.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Query<T, const N: usize> {
    pub function: u8,
    pub point: [T; N],
}

impl<T: Copy, const N: usize> Query<T, N> {
    /// Field by field: assigning the whole would link a `memcpy` for its padding.
    pub fn aim(&mut self, function: u8, point: &[T; N]) {
        (self.function, self.point) = (function, *point);
    }
}

/// A line from the best point, as the direction search or the model proposes it.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Ray<T, const N: usize> {
    /// The slope that is promised along it: `‖v‖` in the paper.
    pub steepness: T,
    /// The length of the ε-step.
    pub probe_length: T,
    pub direction: [T; N],
}
