//! The min-norm point of a set of points, for use on its own.

use heapless::Vec;

use super::{Column, Columns, Corral};
use crate::numeric::vector::{all_finite, scaled};
use crate::numeric::{Scalar, larger};

/// Why [`MinNorm::push`] refused a point. The points already pushed are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MinNormError {
    /// A coordinate is NaN or infinite.
    NotFinite,
    /// There are `CAP` points already.
    Full,
}

impl core::fmt::Display for MinNormError {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::NotFinite => "the point has a NaN or infinite coordinate",
            Self::Full => "the capacity for points is used up",
        })
    }
}

impl core::error::Error for MinNormError {}

/// The point nearest the origin in the convex hull of up to `CAP` points in `N` dimensions.
///
/// Points may repeat, be collinear or differ in length by many orders of magnitude.
/// A solve after a `push` starts from the last solution and its factorization.
///
/// ```
/// let mut hull = paretune::MinNorm::<f64, 2, 8>::new();
/// hull.push([1.0, 1.0])?;
/// hull.push([1.0, -3.0])?;
/// assert_eq!(hull.solve(), [1.0, 0.0]);
/// assert_eq!(hull.weights()[..2], [0.75, 0.25]);
/// # Ok::<(), paretune::MinNormError>(())
/// ```
#[derive(Clone, Debug)]
pub struct MinNorm<T, const N: usize, const CAP: usize> {
    /// In multiples of `unit`, a power of two that keeps squared lengths in range.
    points: Points<T, N, CAP>,
    unit: T,
    corral: Corral<T, N, CAP>,
}

#[derive(Clone, Debug)]
struct Points<T, const N: usize, const CAP: usize>(Vec<Column<T, N>, CAP>);

impl<T: Scalar, const N: usize, const CAP: usize> Columns<T, N> for Points<T, N, CAP> {
    fn points(&self) -> &[Column<T, N>] {
        &self.0
    }
    fn slack(&self) -> T {
        T::ZERO
    }
    fn ray_count(&self) -> usize {
        0
    }
    fn ray(&self, _: usize) -> Column<T, N> {
        Column::ABSENT
    }
}

impl<T: Scalar, const N: usize, const CAP: usize> MinNorm<T, N, CAP> {
    /// An empty set.
    pub const fn new() -> Self {
        const { assert!(N >= 1 && CAP >= 1, "MinNorm needs a dimension and room for a point") };
        Self { points: Points(Vec::new()), unit: T::TINY, corral: Corral::new() }
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.points.0.clear();
        self.unit = T::TINY;
        self.corral.clear();
    }

    /// Adds a point.
    pub fn push(&mut self, point: [T; N]) -> Result<(), MinNormError> {
        if !all_finite(&point) {
            return Err(MinNormError::NotFinite);
        }
        if self.points.0.is_full() {
            return Err(MinNormError::Full);
        }
        self.grow_unit(point.iter().fold(T::ZERO, |most, entry| larger(most, entry.abs())));
        let column = Column { vector: scaled(T::ONE / self.unit, &point), cost: T::ZERO };
        self.points.0.push(column).map_err(|_| MinNormError::Full)
    }

    fn grow_unit(&mut self, magnitude: T) {
        let factor = T::of(65536.0);
        while magnitude > self.unit * T::of(16777216.0) {
            self.unit *= factor;
            for column in &mut self.points.0 {
                column.vector = scaled(T::ONE / factor, &column.vector);
            }
            self.corral.clear();
        }
    }

    /// The min-norm point of the points pushed so far; the origin if there are none.
    pub fn solve(&mut self) -> [T; N] {
        if self.points.0.is_empty() {
            return [T::ZERO; N];
        }
        self.corral.resume(false);
        while !self.corral.step(&self.points) {}
        scaled(self.unit, self.corral.point())
    }

    /// Each point's weight in the last solution, in the order pushed. At most `N + 1` are not zero.
    pub fn weights(&self) -> [T; CAP] {
        let mut weights = [T::ZERO; CAP];
        for member in self.corral.members() {
            if let Some(weight) = weights.get_mut(member.index()) {
                *weight = member.weight;
            }
        }
        weights
    }
}

impl<T: Scalar, const N: usize, const CAP: usize> Default for MinNorm<T, N, CAP> {
    fn default() -> Self {
        Self::new()
    }
}
