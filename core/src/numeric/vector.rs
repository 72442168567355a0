//! Operations on fixed-length vectors.

use super::Scalar;

/// `for i in 0..N`, written out for short vectors. A build that optimizes for size keeps the loop,
/// which then takes four times the instructions to save a few bytes.
macro_rules! each_index {
    ($i:ident, $body:expr) => {
        if N <= 5 {
            each_index!(@unrolled $i, $body, 0 1 2 3 4)
        } else {
            for $i in 0..N {
                $body
            }
        }
    };
    (@unrolled $i:ident, $body:expr, $($index:literal)*) => {{
        $(if $index < N {
            let $i = $index % N;
            $body
        })*
    }};
}

#[cfg_attr(target_os = "none", inline(never))] // It has many callers.
#[cfg_attr(not(target_os = "none"), inline)]
pub(crate) fn dot<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    // Adding to negative zero is exact, so the compiler drops the first addition.
    let mut sum = -T::ZERO;
    each_index!(i, sum += a[i] * b[i]);
    sum
}

#[inline]
pub(crate) fn norm_squared<T: Scalar, const N: usize>(a: &[T; N]) -> T {
    dot(a, a)
}

/// `target += factor * a`
#[inline]
pub(crate) fn add_scaled<T: Scalar, const N: usize>(target: &mut [T; N], factor: T, a: &[T; N]) {
    each_index!(i, target[i] += factor * a[i]);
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
    each_index!(i, sum += ((a[i] - b[i]) * weights[i]).squared());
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
