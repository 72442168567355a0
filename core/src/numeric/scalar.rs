//! The number traits. All maths goes through `libm`, so every target computes the same bits.

use core::fmt::Debug;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

pub(super) mod sealed {
    pub trait Sealed {}

    /// What the solver needs of a float beyond [`Real`](super::Real).
    pub trait Float: Sized {
        const ZERO: Self;
        const ONE: Self;
        const HALF: Self;
        const QUARTER: Self;
        const THOUSANDTH: Self;
        const EPSILON: Self;
        const TINY: Self;
        const INFINITY: Self;
        const NEG_INFINITY: Self;
        const NAN: Self;

        fn from_count(count: u32) -> Self;
        /// Rounds toward zero and saturates.
        fn to_count(self) -> u32;
        /// Within 7 %: for scales and first guesses, never for a stopping test.
        fn rough_sqrt(self) -> Self;
        /// Within a rounding error or two for finite numbers, in far less code than `libm`'s.
        /// In `f32`, a subnormal number counts as zero.
        fn close_sqrt(self) -> Self;
    }
}

/// A number to write a function over: the scalar `T` itself, or a [`Dual`](crate::Dual) of it.
///
/// Constants of type `T` go on the right of an operator (`x * 2.0`), or through `R::from`.
/// At a kink, the derivative is that of one of the pieces that meet there.
pub trait Real<T>:
    sealed::Sealed
    + Copy
    + From<T>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<T, Output = Self>
    + Sub<T, Output = Self>
    + Mul<T, Output = Self>
    + Div<T, Output = Self>
    + AddAssign
    + SubAssign
{
    /// The plain value, for comparisons and branches.
    fn value(self) -> T;
    /// Absolute value.
    fn abs(self) -> Self;
    /// The smaller of the two; NaN if either is.
    fn min(self, other: Self) -> Self;
    /// The larger of the two; NaN if either is.
    fn max(self, other: Self) -> Self;
    /// `self` held between `low` and `high`.
    fn clamp(self, low: Self, high: Self) -> Self {
        self.max(low).min(high)
    }
    /// `self` times itself.
    fn squared(self) -> Self {
        self * self
    }
    /// `self` to a whole power.
    fn powi(self, exponent: i32) -> Self;
    /// Square root.
    fn sqrt(self) -> Self;
    /// Natural exponential.
    fn exp(self) -> Self;
    /// Natural logarithm.
    fn ln(self) -> Self;
    /// Sine of an angle in radians.
    fn sin(self) -> Self;
    /// Cosine of an angle in radians.
    fn cos(self) -> Self;
    /// `self`, which must not be negative, to a constant power.
    fn powf(self, exponent: T) -> Self;
    /// Arc tangent, in radians.
    fn atan(self) -> Self;
    /// The angle of the point `(x, self)`, in radians from -π to π.
    fn atan2(self, x: Self) -> Self;
    /// Hyperbolic tangent.
    fn tanh(self) -> Self;
}

/// `f32` or `f64`.
pub trait Scalar: Real<Self> + sealed::Float + PartialOrd + MulAssign + Debug + 'static {
    /// A literal in this type. It is converted at compile time, so `f32` code stays free of `f64`.
    fn of(literal: f64) -> Self;
    /// Neither infinite nor NaN.
    fn is_finite(self) -> bool;
}

macro_rules! impl_scalar {
    ($float:ty, $rough_sqrt:expr, $close_sqrt:expr) => {
        impl sealed::Sealed for $float {}

        impl sealed::Float for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const HALF: Self = 0.5;
            const QUARTER: Self = 0.25;
            const THOUSANDTH: Self = 1e-3;
            const EPSILON: Self = <$float>::EPSILON;
            const TINY: Self = <$float>::MIN_POSITIVE;
            const INFINITY: Self = <$float>::INFINITY;
            const NEG_INFINITY: Self = <$float>::NEG_INFINITY;
            const NAN: Self = <$float>::NAN;

            #[inline]
            fn from_count(count: u32) -> Self {
                count as Self
            }
            #[inline]
            fn to_count(self) -> u32 {
                self as u32
            }
            #[inline]
            fn rough_sqrt(self) -> Self {
                $rough_sqrt(self)
            }
            #[inline]
            fn close_sqrt(self) -> Self {
                $close_sqrt(self)
            }
        }

        impl Scalar for $float {
            #[inline(always)]
            fn of(literal: f64) -> Self {
                literal as Self
            }
            #[inline]
            fn is_finite(self) -> bool {
                <$float>::is_finite(self)
            }
        }

        impl Real<$float> for $float {
            #[inline]
            fn value(self) -> Self {
                self
            }
            #[inline]
            fn abs(self) -> Self {
                <$float>::abs(self)
            }
            #[inline]
            fn min(self, other: Self) -> Self {
                if other < self || other.is_nan() { other } else { self }
            }
            #[inline]
            fn max(self, other: Self) -> Self {
                if other > self || other.is_nan() { other } else { self }
            }
            #[inline]
            fn powi(self, exponent: i32) -> Self {
                let (mut power, mut square, mut bits) = (1.0, self, exponent.unsigned_abs());
                while bits != 0 {
                    if bits & 1 == 1 {
                        power *= square;
                    }
                    square *= square;
                    bits >>= 1;
                }
                if exponent < 0 { 1.0 / power } else { power }
            }
            #[inline]
            fn sqrt(self) -> Self {
                libm::Libm::<$float>::sqrt(self)
            }
            #[inline]
            fn exp(self) -> Self {
                libm::Libm::<$float>::exp(self)
            }
            #[inline]
            fn ln(self) -> Self {
                libm::Libm::<$float>::log(self)
            }
            #[inline]
            fn sin(self) -> Self {
                libm::Libm::<$float>::sin(self)
            }
            #[inline]
            fn cos(self) -> Self {
                libm::Libm::<$float>::cos(self)
            }
            #[inline]
            fn powf(self, exponent: Self) -> Self {
                libm::Libm::<$float>::pow(self, exponent)
            }
            #[inline]
            fn atan(self) -> Self {
                libm::Libm::<$float>::atan(self)
            }
            #[inline]
            fn atan2(self, x: Self) -> Self {
                libm::Libm::<$float>::atan2(self, x)
            }
            #[inline]
            fn tanh(self) -> Self {
                libm::Libm::<$float>::tanh(self)
            }
        }
    };
}

impl_scalar!(f32, |square| micromath::F32(square).sqrt().0, root);
impl_scalar!(f64, libm::sqrt, libm::sqrt);

/// Heron's method from micromath's guess. Safe stable Rust cannot reach the FPU's square root.
pub(crate) fn root(square: f32) -> f32 {
    // The guess reads the exponent, which these lack.
    if square < f32::MIN_POSITIVE {
        return if square < 0.0 { f32::NAN } else { 0.0 };
    }
    let mut root = micromath::F32(square).sqrt().0;
    for _ in 0..3 {
        root = 0.5 * (root + square / root);
    }
    root
}

/// One comparison, where `f32::max` is a library call on Cortex-M. A NaN in `b` is ignored.
#[inline(always)]
pub(crate) fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// The counterpart of [`larger`].
#[inline(always)]
pub(crate) fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

/// A clamp that cannot panic, and maps NaN to `low`.
#[inline(always)]
pub(crate) fn limited<T: PartialOrd>(value: T, low: T, high: T) -> T {
    smaller(high, larger(low, value))
}
