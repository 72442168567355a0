//! The variable norm of the model step.

use crate::numeric::Scalar;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};

/// With the determinant fixed, a bounded trace bounds the condition number.
const MAX_MEAN_DIAGONAL: f64 = 300.0;

#[derive(Clone, Debug)]
struct Shape<T, const N: usize> {
    matrix: [[T; N]; N],
    factor: [[T; N]; N],
}

/// A positive definite matrix `M` of determinant one, with a factor `W` of its inverse, `WWᵀ`.
/// It holds the shape of the curvature; the cuts hold its size.
#[derive(Clone, Debug)]
pub(super) struct Metric<T, const N: usize> {
    /// Updates still to be passed over.
    waiting: u16,
    /// `None` for the identity, which costs nothing.
    shape: Option<Shape<T, N>>,
}

impl<T: Scalar, const N: usize> Metric<T, N> {
    /// A full matrix costs `N²` for every cut at every step, which a run in many variables repays
    /// only if it is long. Up to seven variables nothing waits.
    const WAIT: u16 = if N < 2000 { (N * N / 64) as u16 } else { u16::MAX };

    #[inline(always)] // Built in place, not copied.
    pub const fn new() -> Self {
        Self { waiting: Self::WAIT, shape: None }
    }

    /// Makes it the identity.
    pub fn reset(&mut self) {
        (self.waiting, self.shape) = (Self::WAIT, None);
    }

    /// `M·step`
    pub fn apply(&self, step: &[T; N]) -> [T; N] {
        self.shape.as_ref().map_or(*step, |shape| transposed_times(&shape.matrix, step))
    }

    pub fn length_squared(&self, step: &[T; N]) -> T {
        dot(step, &self.apply(step))
    }

    /// `Wᵀ·gradient`: a gradient in the coordinates where the norm is Euclidean.
    pub fn whiten(&self, gradient: &mut [T; N]) {
        if let Some(factor) = self.factor() {
            *gradient = transposed_times(factor, gradient);
        }
    }

    /// `W·step`: the way back from those coordinates, for a step.
    pub fn unwhiten(&self, step: &[T; N]) -> [T; N] {
        self.factor().map_or(*step, |factor| factor.each_ref().map(|row| dot(row, step)))
    }

    /// Row `i` is the whitened unit vector `i`. `None` for the identity.
    pub fn factor(&self) -> Option<&[[T; N]; N]> {
        self.shape.as_ref().map(|shape| &shape.factor)
    }

    /// The BFGS update that makes `M·step = target`, for a target with `step·target = step·M·step`.
    /// `image` is the present `M·step`.
    pub fn update(&mut self, step: &[T; N], image: &[T; N], target: &[T; N]) {
        if Self::WAIT > 0 && self.waiting > 1 {
            self.waiting -= 1;
            return;
        }
        let Shape { matrix, factor } = self.shape.get_or_insert_with(|| {
            let mut identity = [[T::ZERO; N]; N];
            (0..N).for_each(|i| identity[i][i] = T::ONE);
            Shape { matrix: identity, factor: identity }
        });
        let inverse_length = T::ONE / dot(step, image);
        let mut trace = (norm_squared(target) - norm_squared(image)) * inverse_length;
        for (i, row) in matrix.iter().enumerate() {
            trace += row[i];
        }
        if trace > T::ZERO && trace < T::of(MAX_MEAN_DIAGONAL) * T::from_count(N as u32) {
            let correction = transposed_times(factor, &difference(image, target));
            for i in 0..N {
                add_scaled(&mut factor[i], step[i] * inverse_length, &correction);
                add_scaled(&mut matrix[i], target[i] * inverse_length, target);
                add_scaled(&mut matrix[i], -image[i] * inverse_length, image);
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
