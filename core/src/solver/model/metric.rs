//! The variable norm of the model step.

use crate::numeric::Scalar;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};

/// With the determinant fixed, a bounded trace bounds the condition number.
const MAX_MEAN_DIAGONAL: f64 = 300.0;

/// A positive definite matrix `M` of determinant one, with a factor `W` of its inverse, `WWᵀ`.
/// It holds the shape of the curvature; the cuts hold its size.
#[derive(Clone, Debug)]
pub(super) struct Metric<T, const N: usize> {
    /// Updates still to be passed over. Until there are none it is the identity, which costs nothing.
    waiting: u16,
    matrix: [[T; N]; N],
    factor: [[T; N]; N],
}

impl<T: Scalar, const N: usize> Metric<T, N> {
    /// A full matrix costs `N²` for every cut at every step, which a run in many variables repays
    /// only if it is long. Up to seven variables nothing waits.
    const WAIT: u16 = if N < 2000 { (N * N / 64) as u16 } else { u16::MAX };

    /// To be `reset` before use.
    pub const UNSET: Self =
        Self { waiting: 0, matrix: [[T::ZERO; N]; N], factor: [[T::ZERO; N]; N] };

    /// Makes it the identity.
    pub fn reset(&mut self) {
        self.waiting = Self::WAIT;
        if !self.is_waiting() {
            self.fill();
        }
    }

    fn is_waiting(&self) -> bool {
        Self::WAIT > 0 && self.waiting > 0
    }

    fn fill(&mut self) {
        for i in 0..N {
            for j in 0..N {
                let entry = if i == j { T::ONE } else { T::ZERO };
                (self.matrix[i][j], self.factor[i][j]) = (entry, entry);
            }
        }
    }

    /// `M·step`
    pub fn apply(&self, step: &[T; N]) -> [T; N] {
        if self.is_waiting() { *step } else { transposed_times(&self.matrix, step) }
    }

    pub fn length_squared(&self, step: &[T; N]) -> T {
        dot(step, &self.apply(step))
    }

    /// `Wᵀ·gradient`: a gradient in the coordinates where the norm is Euclidean.
    pub fn whiten(&self, gradient: &[T; N]) -> [T; N] {
        if self.is_waiting() { *gradient } else { transposed_times(&self.factor, gradient) }
    }

    /// `W·step`: the way back from those coordinates, for a step.
    pub fn unwhiten(&self, step: &[T; N]) -> [T; N] {
        if self.is_waiting() { *step } else { self.factor.each_ref().map(|row| dot(row, step)) }
    }

    /// Row `i` is the whitened unit vector `i`. `None` for the identity.
    pub fn factor(&self) -> Option<&[[T; N]; N]> {
        (!self.is_waiting()).then_some(&self.factor)
    }

    /// The BFGS update that makes `M·step = target`, for a target with `step·target = step·M·step`.
    /// `image` is the present `M·step`.
    pub fn update(&mut self, step: &[T; N], &image: &[T; N], target: &[T; N]) {
        if self.is_waiting() {
            self.waiting -= 1;
            if self.waiting > 0 {
                return;
            }
            self.fill();
        }
        let inverse_length = T::ONE / dot(step, &image);
        let mut trace = (norm_squared(target) - norm_squared(&image)) * inverse_length;
        for i in 0..N {
            trace += self.matrix[i][i];
        }
        if trace > T::ZERO && trace < T::of(MAX_MEAN_DIAGONAL) * T::from_count(N as u32) {
            let correction = self.whiten(&difference(&image, target));
            for i in 0..N {
                add_scaled(&mut self.factor[i], step[i] * inverse_length, &correction);
                add_scaled(&mut self.matrix[i], target[i] * inverse_length, target);
                add_scaled(&mut self.matrix[i], -image[i] * inverse_length, &image);
            }
        }
    }
}

fn transposed_times<T: Scalar, const N: usize>(rows: &[[T; N]; N], vector: &[T; N]) -> [T; N] {
    let mut result = [-T::ZERO; N];
    for i in 0..N {
        add_scaled(&mut result, vector[i], &rows[i]);
    }
    result
}
