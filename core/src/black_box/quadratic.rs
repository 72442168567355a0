//! One score near the best point.

use crate::numeric::Scalar;
use crate::numeric::vector::{add_scaled, dot};

/// A function of the offset from the best point, in radii.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quadratic<T, const N: usize> {
    pub constant: T,
    pub slope: [T; N],
    pub curvature: [[T; N]; N],
}

impl<T: Scalar, const N: usize> Quadratic<T, N> {
    pub const ZERO: Self =
        Self { constant: T::ZERO, slope: [T::ZERO; N], curvature: [[T::ZERO; N]; N] };

    pub fn gradient(&self, offset: &[T; N]) -> [T; N] {
        let mut gradient = self.slope;
        for (row, entry) in self.curvature.iter().zip(offset) {
            add_scaled(&mut gradient, *entry, row);
        }
        gradient
    }

    /// From the best point to `offset`.
    pub fn change(&self, offset: &[T; N]) -> T {
        T::HALF * (dot(&self.slope, offset) + dot(&self.gradient(offset), offset))
    }

    /// How much it changes over one radius along a typical axis.
    pub fn relief(&self) -> T {
        let mut sum = dot(&self.slope, &self.slope);
        for row in &self.curvature {
            sum += T::QUARTER * dot(row, row);
        }
        (sum / T::from_count(N as u32)).close_sqrt()
    }
}
