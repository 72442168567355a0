//! Weighted least squares a row at a time, by Gentleman's rotations without square roots.
//!
//! Normal equations would square the condition number, which a single step in `f32` cannot afford.

use super::candidate::PARAMETERS;
use crate::numeric::smaller;

/// A column of which the earlier ones leave less than this share, squared, gets no coefficient.
const DEPENDENT: f32 = 1e-10;

/// The columns, then the right side.
pub(super) type Equation = [f32; PARAMETERS + 1];

#[derive(Clone, Debug)]
pub(super) struct LeastSquares {
    columns: usize,
    /// What no column explains.
    pub squares: f32,
    /// Each column's own squared length, apart from the earlier columns, and its whole one.
    own: [f32; PARAMETERS],
    whole: [f32; PARAMETERS],
    /// A unit upper triangle, each row packed from just right of the diagonal to the right side.
    triangle: [f32; PARAMETERS * (PARAMETERS + 1) / 2],
}

impl LeastSquares {
    pub const EMPTY: Self = Self {
        columns: 0,
        squares: 0.0,
        own: [0.0; PARAMETERS],
        whole: [0.0; PARAMETERS],
        triangle: [0.0; PARAMETERS * (PARAMETERS + 1) / 2],
    };

    pub fn reset(&mut self, columns: usize) {
        *self = Self::EMPTY;
        self.columns = columns;
    }

    /// The `min` lets the compiler drop bounds checks.
    pub fn columns(&self) -> usize {
        smaller(self.columns, PARAMETERS)
    }

    pub fn add(&mut self, equation: &mut Equation, mut weight: f32) {
        let (columns, mut entries) = (self.columns(), self.triangle.iter_mut());
        for (whole, entry) in self.whole.iter_mut().zip(&equation[..columns]) {
            *whole += weight * entry * entry;
        }
        for i in 0..columns {
            let (pivot, before) = (equation[i], self.own[i]);
            let after = before + weight * pivot * pivot;
            let share = if after > 1e-30 { weight * pivot / after } else { 0.0 };
            let kept = if after > 1e-30 { before / after } else { 1.0 };
            (self.own[i], weight) = (after, weight * kept);
            let mut j = i + 1;
            while j <= columns {
                let Some(entry) = entries.next() else { return };
                let value = equation[j];
                equation[j] = value - pivot * *entry;
                *entry = kept * *entry + share * value;
                j += 1;
            }
        }
        self.squares += weight * equation[columns] * equation[columns];
    }

    fn row(&self, i: usize) -> &[f32] {
        let columns = self.columns();
        let start = i * columns - i * i.saturating_sub(1) / 2;
        self.triangle.get(start..start + columns.saturating_sub(i)).unwrap_or(&[])
    }

    /// How sharply the squares depend on a coefficient, when the earlier ones follow it.
    pub fn curvature(&self, i: usize) -> f32 {
        match (self.own.get(i), self.whole.get(i)) {
            (Some(own), Some(whole)) if *own > DEPENDENT * whole => *own,
            _ => 0.0,
        }
    }

    /// What the columns from `first` on take off the squares.
    pub fn explained_from(&self, first: usize) -> f32 {
        let share = |i| self.row(i).last().map_or(0.0, |right| self.curvature(i) * right * right);
        (first..self.columns()).map(share).sum()
    }

    /// Completes `solution` with the best first `count` coefficients for the rest as given.
    pub fn solve(&self, count: usize, solution: &mut [f32; PARAMETERS]) {
        for i in (0..smaller(count, self.columns())).rev() {
            let Some((right, row)) = self.row(i).split_last() else { continue };
            let later: f32 = row.iter().zip(solution.iter().skip(i + 1)).map(|(a, x)| a * x).sum();
            solution[i] = if self.curvature(i) > 0.0 { right - later } else { 0.0 };
        }
    }

    /// The squared length of a combination of the columns from `first` on, apart from earlier ones.
    pub fn length_from(&self, first: usize, coefficients: &[f32]) -> f32 {
        let part = |(k, coefficient): (usize, &f32)| {
            let later = self.row(first + k).iter().zip(coefficients.iter().skip(k + 1));
            let sum = coefficient + later.map(|(a, x)| a * x).sum::<f32>();
            self.curvature(first + k) * sum * sum
        };
        coefficients.iter().enumerate().map(part).sum()
    }
}
