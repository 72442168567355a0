//! Operations on fixed-length vectors.

use super::Scalar;

#[inline]
pub(crate) fn dot<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    // Adding to negative zero is exact, so the compiler drops the first addition.
    let mut sum = -T::ZERO;
    for i in 0..N {
        sum += a[i] * b[i];
    }
    sum
}

#[inline]
pub(crate) fn norm_squared<T: Scalar, const N: usize>(a: &[T; N]) -> T {
    dot(a, a)
}

/// `target += factor * a`
#[inline]
pub(crate) fn add_scaled<T: Scalar, const N: usize>(target: &mut [T; N], factor: T, a: &[T; N]) {
    for i in 0..N {
        target[i] += factor * a[i];
    }
}

#[inline]
pub(crate) fn scaled<T: Scalar, const N: usize>(factor: T, a: &[T; N]) -> [T; N] {
    let mut result = *a;
    for entry in &mut result {
        *entry *= factor;
    }
    result
}

#[inline]
pub(crate) fn difference<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> [T; N] {
    let mut result = *a;
    for i in 0..N {
        result[i] -= b[i];
    }
    result
}

/// The squared length of `a - b`, each entry multiplied by its weight.
#[inline]
pub(crate) fn weighted_distance<T: Scalar, const N: usize>(
    a: &[T; N],
    b: &[T; N],
    weights: &[T; N],
) -> T {
    let mut sum = -T::ZERO;
    for i in 0..N {
        sum += ((a[i] - b[i]) * weights[i]).squared();
    }
    sum
}

/// Entry by entry.
#[inline]
pub(crate) fn product<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> [T; N] {
    let mut result = *a;
    for i in 0..N {
        result[i] *= b[i];
    }
    result
}

#[inline]
pub(crate) fn all_finite<T: Scalar>(a: &[T]) -> bool {
    a.iter().all(|entry| entry.is_finite())
}
