//! Weighted least squares for a quadratic, one run at a time.
//!
//! The rows are rotated into a triangle without square roots (W. M. Gentleman, "Least squares
//! computations by Givens transformations without square roots", 1973), which `f32` can bear.

use super::quadratic::Quadratic;
use crate::numeric::Scalar;

/// Room for a row: `N·CAP` is at least the `(N + 1)(N + 2)/2` terms of a quadratic.
type Row<T, const N: usize, const CAP: usize> = [[T; N]; CAP];

#[derive(Clone, Debug)]
pub(super) struct Regression<T, const N: usize, const CAP: usize> {
    /// Row by row, from the diagonal on. The diagonal holds each row's weight.
    triangle: [[[[T; N]; N]; CAP]; 2],
    targets: Row<T, N, CAP>,
    residual: T,
}

impl<T: Scalar, const N: usize, const CAP: usize> Regression<T, N, CAP> {
    const FULL_TERMS: usize = (N + 1) * (N + 2) / 2;
    /// Beyond eleven variables the least capacities have room only for each one's own curvature.
    const HAS_PRODUCTS: bool = Self::FULL_TERMS * (Self::FULL_TERMS + 1) / 2 <= 2 * CAP * N * N;
    const TERMS: usize = if Self::HAS_PRODUCTS { Self::FULL_TERMS } else { 2 * N + 1 };

    pub const NEW: Self = Self {
        triangle: [[[[T::ZERO; N]; N]; CAP]; 2],
        targets: [[T::ZERO; N]; CAP],
        residual: T::ZERO,
    };

    /// The pairs of variables that have a term, in the terms' order.
    fn pairs() -> impl Iterator<Item = (usize, usize)> {
        (0..N).flat_map(|i| (if Self::HAS_PRODUCTS { 0 } else { i }..=i).map(move |j| (i, j)))
    }

    fn terms(offset: &[T; N]) -> Row<T, N, CAP> {
        let at = |i: usize| offset.get(i).copied().unwrap_or(T::ZERO);
        let products =
            Self::pairs().map(|(i, j)| at(i) * at(j) * if i == j { T::HALF } else { T::ONE });
        let mut row = [[T::ZERO; N]; CAP];
        for (slot, term) in row
            .as_flattened_mut()
            .iter_mut()
            .zip([T::ONE].into_iter().chain(*offset).chain(products))
        {
            *slot = term;
        }
        row
    }

    /// Visits each row of the triangle as its number, its weight and the entries after that.
    fn for_each_row(
        triangle: &mut [[[[T; N]; N]; CAP]; 2],
        mut visit: impl FnMut(usize, &mut T, &mut [T]),
    ) {
        let mut rest = triangle.as_flattened_mut().as_flattened_mut().as_flattened_mut();
        for i in 0..Self::TERMS {
            let Some(([weight, entries @ ..], later)) = rest.split_at_mut_checked(Self::TERMS - i)
            else {
                return;
            };
            visit(i, weight, entries);
            rest = later;
        }
    }

    /// Forgets all runs. Before any, the terms are believed to be within these deviations of zero.
    pub fn begin(&mut self, constant: T, slope: T, curvature: T) {
        (self.targets, self.residual) = ([[T::ZERO; N]; CAP], T::ZERO);
        let mut pairs = Self::pairs();
        Self::for_each_row(&mut self.triangle, |i, weight, entries| {
            let deviation = match i {
                0 => constant,
                _ if i <= N => slope,
                // Variables are mostly chosen to act apart.
                _ if pairs.next().is_some_and(|(i, j)| i == j) => curvature,
                _ => T::HALF * curvature,
            };
            *weight = T::ONE / deviation.squared();
            entries.fill(T::ZERO);
        });
    }

    /// Returns what the run adds to the residual.
    pub fn add(&mut self, offset: &[T; N], mut value: T, mut row_weight: T) -> T {
        let (mut row, targets) = (Self::terms(offset), self.targets.as_flattened_mut());
        Self::for_each_row(&mut self.triangle, |i, weight, entries| {
            let (Some([lead, later @ ..]), Some(target)) =
                (row.as_flattened_mut().get_mut(i..), targets.get_mut(i))
            else {
                return;
            };
            let merged = *weight + row_weight * lead.squared();
            let (cosine, sine) = (*weight / merged, row_weight * *lead / merged);
            (*weight, row_weight) = (merged, row_weight * cosine);
            for (entry, term) in entries.iter_mut().zip(later).chain([(target, &mut value)]) {
                (*entry, *term) = (cosine * *entry + sine * *term, *term - *lead * *entry);
            }
        });
        self.residual += row_weight * value.squared();
        row_weight * value.squared()
    }

    /// Twice the negative logarithm of the runs' likelihood, but for their own variances.
    pub fn deviance(&mut self) -> T {
        let mut deviance = self.residual;
        Self::for_each_row(&mut self.triangle, |_, weight, _| deviance += weight.ln());
        deviance
    }

    /// The variance of the fitted change from the best point to `offset`.
    pub fn doubt(&mut self, offset: &[T; N]) -> T {
        let (mut row, mut variance) = (Self::terms(offset), T::ZERO);
        Self::for_each_row(&mut self.triangle, |i, weight, entries| {
            if let (Some([lead, later @ ..]), true) = (row.as_flattened_mut().get_mut(i..), i > 0) {
                variance += lead.squared() / *weight;
                entries.iter().zip(later).for_each(|(entry, term)| *term -= *lead * *entry);
            }
        });
        variance
    }

    pub fn solve(&self) -> Quadratic<T, N> {
        let (mut row, triangle) =
            (self.targets, self.triangle.as_flattened().as_flattened().as_flattened());
        let terms = row.as_flattened_mut();
        for i in (0..Self::TERMS).rev() {
            let first = i * (2 * Self::TERMS + 1 - i) / 2 + 1;
            if let (Some([term, later @ ..]), Some(entries)) =
                (terms.get_mut(i..Self::TERMS), triangle.get(first..))
            {
                later.iter().zip(entries).for_each(|(known, entry)| *term -= *known * *entry);
            }
        }
        let (mut fit, mut terms) = (Quadratic::ZERO, terms.iter().copied());
        let mut next = || terms.next().unwrap_or(T::ZERO);
        fit.constant = next();
        fit.slope = core::array::from_fn(|_| next());
        for (i, j) in Self::pairs() {
            let term = next();
            (fit.curvature[i % N][j % N], fit.curvature[j % N][i % N]) = (term, term);
        }
        fit
    }
}
