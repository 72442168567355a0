//! An updated factorization `A = QR` of up to `N` columns, without square roots.
//!
//! The columns of `Q` are orthogonal but not normalized, and `R` is unit upper triangular.
//! No Gram matrix is formed: it would square the condition number, which f32 cannot afford.

use crate::numeric::vector::{add_scaled, dot, norm_squared, scaled};
use crate::numeric::{Scalar, smaller};

/// A column is dependent if its projection leaves no more than this many roundings of it.
const DEPENDENT_ROUNDINGS: f64 = 16.0;

#[derive(Clone, Debug)]
pub(super) struct Factor<T, const N: usize> {
    len: usize,
    q: [[T; N]; N],
    /// One over the squared length of each column of `Q`.
    inverse_lengths: [T; N],
    /// `r[j][i]`, for `i < j`, is the share of `q[i]` in column `j`.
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

    /// Moves `vector` along `Q` until `q[i]·vector = -offsets[i]`; returns how far along each.
    ///
    /// The second sweep makes the error relative to the result, however much has cancelled.
    fn project(&self, vector: &mut [T; N], offsets: &[T; N]) -> [T; N] {
        let mut shares = [T::ZERO; N];
        for _sweep in 0..2 {
            for i in 0..self.len() {
                let share = (dot(&self.q[i], vector) + offsets[i]) * self.inverse_lengths[i];
                add_scaled(vector, -share, &self.q[i]);
                shares[i] += share;
            }
        }
        shares
    }

    /// Turns shares of `Q` into shares of `A`.
    fn back_substitute(&self, mut shares: [T; N]) -> [T; N] {
        for j in (0..self.len()).rev() {
            for i in 0..smaller(j, N) {
                let carried = self.r[j][i] * shares[j];
                shares[i] -= carried;
            }
        }
        shares
    }

    /// Appends a column, or returns the combination of the present columns that equals it.
    pub fn append(&mut self, mut column: [T; N]) -> Result<(), [T; N]> {
        let noise = norm_squared(&column) * (T::of(DEPENDENT_ROUNDINGS) * T::EPSILON).squared();
        let shares = self.project(&mut column, &[T::ZERO; N]);
        let length = norm_squared(&column);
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
        for j in 0..self.len() {
            for i in 0..smaller(j, N) {
                let carried = self.r[j][i] * costs[i];
                costs[j] -= carried;
            }
        }
        self.back_substitute(self.project(point, &costs))
    }
}
