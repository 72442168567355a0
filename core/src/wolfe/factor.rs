//! An updated factorization `A = QR` of up to `N` columns, without square roots.
//!
//! The columns of `Q` are orthogonal but not normalized, and `R` is unit upper triangular.
//! No Gram matrix is formed: it would square the condition number, which f32 cannot afford.

use crate::numeric::vector::{add_scaled, add_scaled_up_to, dot, norm_squared, scaled};
use crate::numeric::{Scalar, smaller};

/// A column is dependent if its projection leaves no more than this many roundings of it.
const DEPENDENT_ROUNDINGS: f64 = 16.0;

/// One sweep is enough if it leaves this share of a column's squared length, or this many roundings
/// of a point's. A column's error is handed on to all that follow, and a point's is not.
const COLUMN_LEFT: f64 = 0.1;
const POINT_LEFT_ROUNDINGS: f64 = 1e5;

#[derive(Clone, Debug)]
pub(super) struct Factor<T, const N: usize> {
    len: usize,
    q: [[T; N]; N],
    /// One over the squared length of each column of `Q`.
    inverse_lengths: [T; N],
    /// `r[j][i]`, for `i < j`, is the share of `q[i]` in column `j`. The rest of a column is zero.
    r: [[T; N]; N],
}

impl<T: Scalar, const N: usize> Factor<T, N> {
    pub const fn new() -> Self {
        Self { len: 0, q: [[T::ZERO; N]; N], inverse_lengths: [T::ZERO; N], r: [[T::ZERO; N]; N] }
    }

    /// The `min` lets the compiler drop every bounds check below.
    #[inline]
    pub fn len(&self) -> usize {
        smaller(self.len, N)
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Moves `vector` along `Q` until `q[i]·vector = -offsets[i]`. Returns how far along each, and
    /// what is left of its squared length.
    ///
    /// If less than `enough` is left, a second sweep makes the error relative to the result.
    fn project(&self, vector: &mut [T; N], offsets: &[T; N], enough: T) -> ([T; N], T) {
        let (mut shares, mut left) = ([T::ZERO; N], enough);
        for _sweep in 0..2 {
            for i in 0..self.len() {
                let share = (dot(&self.q[i], vector) + offsets[i]) * self.inverse_lengths[i];
                add_scaled(vector, -share, &self.q[i]);
                shares[i] += share;
            }
            left = norm_squared(vector);
            if left >= enough {
                break;
            }
        }
        (shares, left)
    }

    /// Turns shares of `Q` into shares of `A`.
    fn back_substitute(&self, mut shares: [T; N]) -> [T; N] {
        for j in (1..self.len()).rev() {
            let share = shares[j];
            add_scaled_up_to(j, &mut shares, -share, &self.r[j]);
        }
        shares
    }

    /// Appends a column, or returns the combination of the present columns that equals it.
    pub fn append(&mut self, mut column: [T; N]) -> Result<(), [T; N]> {
        let before = norm_squared(&column);
        let noise = before * (T::of(DEPENDENT_ROUNDINGS) * T::EPSILON).squared();
        let (shares, length) =
            self.project(&mut column, &[T::ZERO; N], T::of(COLUMN_LEFT) * before);
        let last = self.len;
        if last < N && length > noise + T::TINY {
            self.q[last] = column;
            self.inverse_lengths[last] = T::ONE / length;
            self.r[last] = shares;
            self.len += 1;
            Ok(())
        } else {
            Err(self.back_substitute(shares))
        }
    }

    /// Deletes a column, restoring `R` with square-root-free Givens rotations.
    pub fn remove(&mut self, position: usize) {
        let len = self.len();
        // In a few dimensions, appending the later columns again is as fast and far less code.
        if position >= len || N <= 5 {
            self.len = smaller(position, len);
            return;
        }
        // `spill` is the direction that the later columns no longer get from the deleted one.
        let mut spill = self.q[position];
        for i in position..len - 1 {
            let j = i + 1;
            if j >= N {
                break;
            }
            let share = self.r[j][i];
            let mut merged = self.q[j];
            add_scaled(&mut merged, share, &spill);
            let inverse_length = T::ONE / norm_squared(&merged);
            let sine = share * norm_squared(&spill) * inverse_length;
            let cosine = inverse_length / self.inverse_lengths[j];
            spill = scaled(cosine, &spill);
            add_scaled(&mut spill, -sine, &self.q[j]);
            self.q[i] = merged;
            self.inverse_lengths[i] = inverse_length;
            self.r[i] = self.r[j];
            self.r[i][i] = T::ZERO;
            for later in self.r.iter_mut().take(len).skip(j + 1) {
                let (of_spill, of_next) = (later[i], later[j]);
                later[i] = cosine * of_next + sine * of_spill;
                later[j] = of_spill - share * of_next;
            }
        }
        self.len = len - 1;
    }

    /// Minimizes `½‖point + Aw‖² + costs·w`. Leaves `point + Aw` in `point` and returns `-w`.
    pub fn minimize(&self, point: &mut [T; N], mut costs: [T; N]) -> [T; N] {
        for j in 1..self.len() {
            let carried = dot(&self.r[j], &costs);
            costs[j] -= carried;
        }
        let enough = T::of(POINT_LEFT_ROUNDINGS) * T::EPSILON * norm_squared(point);
        self.back_substitute(self.project(point, &costs, enough).0)
    }
}
