//! Weighted least squares a row at a time, by Gentleman's rotations without square roots.
//!
//! Normal equations would square the condition number, which a single step in `f32` cannot afford.

use super::candidate::PARAMETERS;
use crate::Real;

/// A column of which the earlier ones leave less than this share, squared, gets no coefficient.
const DEPENDENT: f32 = 1e-10;

/// How fast each parameter lowers a residual, and then that residual.
pub(super) type Equation = [f32; PARAMETERS + 1];
pub(super) const RESIDUAL: usize = PARAMETERS;

#[derive(Clone, Debug, Default)]
pub(super) struct LeastSquares {
    /// A bit for each entry of an equation that counts.
    pub columns: u16,
    /// What no column explains.
    pub squares: f32,
    /// Each column's squared length.
    whole: [f32; PARAMETERS],
    /// A unit upper triangle. Its diagonal holds those lengths apart from the earlier columns.
    rows: [Equation; PARAMETERS],
}

/// Visits the places of the bits that are set, from the lowest.
#[inline(always)] // These are the fit's inner loops.
pub(super) fn for_each_of(mut columns: u16, mut visit: impl FnMut(usize)) {
    while let place @ ..=RESIDUAL = columns.trailing_zeros() as usize {
        visit(place);
        columns &= columns - 1;
    }
}

impl LeastSquares {
    pub fn begin(&mut self, columns: u16) {
        (self.columns, self.squares, self.whole) = (columns, 0.0, [0.0; PARAMETERS]);
        self.rows.as_flattened_mut().fill(0.0);
    }

    pub fn add(&mut self, mut equation: Equation, mut weight: f32) {
        let (given, given_weight) = (equation, weight);
        for_each_of(self.columns, |i| {
            let (Some(row), pivot) = (self.rows.get_mut(i), equation[i]) else { return };
            let (before, after) = (row[i], row[i] + weight * pivot * pivot);
            let (share, kept) =
                if after > 1e-30 { (weight * pivot / after, before / after) } else { (0.0, 1.0) };
            self.whole[i] += given_weight * given[i] * given[i];
            (row[i], weight) = (after, weight * kept);
            for_each_of(self.columns & (!1 << i), |j| {
                let (entry, value) = (row[j], equation[j]);
                (row[j], equation[j]) = (kept * entry + share * value, value - pivot * entry);
            });
        });
        self.squares += weight * equation[RESIDUAL] * equation[RESIDUAL];
    }

    /// How sharply the squares depend on a coefficient, when the earlier ones follow it.
    pub fn curvature(&self, i: usize) -> f32 {
        let own = self.rows.get(i).map(|row| (row[i], self.whole[i]));
        own.map_or(0.0, |(own, whole)| if own > DEPENDENT * whole { own } else { 0.0 })
    }

    /// Row `i` of the triangle times `terms`, but for its diagonal.
    fn later(&self, i: usize, terms: &Equation) -> f32 {
        let (Some(row), mut sum) = (self.rows.get(i), 0.0) else { return 0.0 };
        for_each_of(self.columns & (!1 << i), |j| sum += row[j] * terms[j]);
        sum
    }

    /// The squared length of a combination of the columns, apart from those before `first`.
    pub fn length(&self, first: usize, terms: &Equation) -> f32 {
        let mut length = 0.0;
        for_each_of(self.columns & (!0 << first), |i| {
            length += self.curvature(i) * (terms[i] + self.later(i, terms)).squared();
        });
        length
    }

    /// Fills in the first `count` terms so that the combination is as short as it can be.
    pub fn solve(&self, count: usize, terms: &mut Equation) {
        for i in (0..count.min(PARAMETERS)).rev() {
            terms[i] = if self.curvature(i) > 0.0 { -self.later(i, terms) } else { 0.0 };
        }
    }
}
