//! Where to run when no step is promising: the point on the region's edge where the fit is least sure.

use crate::numeric::vector::norm_squared;
use crate::numeric::{Scalar, Shuffle, larger};

/// Points compared, for each variable.
const CANDIDATES_PER_VARIABLE: usize = 6;

#[derive(Clone, Debug)]
pub(super) struct Exploration<T, const N: usize> {
    left: usize,
    least_sure: Option<(T, [T; N])>,
    shuffle: Shuffle,
}

impl<T: Scalar, const N: usize> Exploration<T, N> {
    pub const NEW: Self = Self { left: 0, least_sure: None, shuffle: Shuffle::NEW };

    pub fn begin(&mut self) {
        (self.left, self.least_sure) = (CANDIDATES_PER_VARIABLE * (N + 1), None);
    }

    /// The next candidate's offset, of length one. `ends` are zero for fixed variables.
    pub fn next(&mut self, ends: &[T; N]) -> Option<[T; N]> {
        self.left = self.left.checked_sub(1)?;
        let direction = ends.map(|end| end * (self.shuffle.share::<T>() - T::HALF));
        let length = larger(T::EPSILON, norm_squared(&direction).close_sqrt());
        Some(direction.map(|entry| entry / length))
    }

    pub fn offer(&mut self, position: [T; N], doubt: T) {
        if self.least_sure.is_none_or(|(most, _)| doubt > most) {
            self.least_sure = Some((doubt, position));
        }
    }

    pub fn choice(&self) -> Option<[T; N]> {
        self.least_sure.map(|(_, position)| position)
    }
}
