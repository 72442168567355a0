//! Operations on fixed-length vectors.

use super::Scalar;

/// From this length on, a loop's set-up is small beside its work.
const LONG: usize = 12;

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

/// The sum of a term over `0..N`. A long one is kept in four parts, which a processor can add at
/// once. The order is fixed, so every target still gets the same bits.
macro_rules! sum {
    ($i:ident, $term:expr) => {{
        // Adding to negative zero is exact, so the compiler drops the first addition.
        let mut parts = [-T::ZERO; 4];
        if N < LONG {
            each_index!($i, parts[0] += $term);
            parts[0]
        } else {
            for block in 0..N / 4 {
                for (lane, part) in parts.iter_mut().enumerate() {
                    let $i = (4 * block + lane) % N;
                    *part += $term;
                }
            }
            for $i in N / 4 * 4..N {
                parts[0] += $term;
            }
            (parts[0] + parts[2]) + (parts[1] + parts[3])
        }
    }};
}

#[cfg_attr(target_os = "none", inline(never))] // It has many callers.
#[cfg_attr(not(target_os = "none"), inline)]
pub(crate) fn dot<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    sum!(i, a[i] * b[i])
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

/// The same for an `a` that is zero from `end` on.
#[inline]
pub(crate) fn add_scaled_up_to<T: Scalar, const N: usize>(
    end: usize,
    target: &mut [T; N],
    factor: T,
    a: &[T; N],
) {
    if N < LONG {
        return add_scaled(target, factor, a);
    }
    for (target, a) in target.iter_mut().zip(a).take(end) {
        *target += factor * *a;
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
    sum!(i, ((a[i] - b[i]) * weights[i]).squared())
}

/// `slopes·(to - from)`
#[inline]
pub(crate) fn rise<T: Scalar, const N: usize>(slopes: &[T; N], from: &[T; N], to: &[T; N]) -> T {
    sum!(i, slopes[i] * (to[i] - from[i]))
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
