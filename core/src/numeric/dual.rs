//! Forward-mode differentiation.

use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::scalar::sealed::Sealed;
use super::vector::{add_scaled, difference, scaled};
use super::{Real, Scalar};

/// A value with its gradient in `N` variables.
///
/// ```
/// use paretune::{Dual, Real};
///
/// let [a, b] = Dual::variables(&[3.0, -2.0]);
/// let f = a * a + b.abs();
/// assert_eq!((f.value(), f.gradient()), (11.0, [6.0, -1.0]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Dual<T, const N: usize> {
    value: T,
    gradient: [T; N],
}

impl<T: Scalar, const N: usize> Dual<T, N> {
    /// The independent variables at `x`.
    #[inline]
    pub fn variables(x: &[T; N]) -> [Self; N] {
        let mut variables = [Self::from(T::ZERO); N];
        for i in 0..N {
            variables[i].value = x[i];
            variables[i].gradient[i] = T::ONE;
        }
        variables
    }

    /// The derivative with respect to each variable.
    pub fn gradient(self) -> [T; N] {
        self.gradient
    }

    #[inline]
    fn chain(self, value: T, slope: T) -> Self {
        Self { value, gradient: scaled(slope, &self.gradient) }
    }
}

impl<T: Scalar, const N: usize> From<T> for Dual<T, N> {
    #[inline]
    fn from(value: T) -> Self {
        Self { value, gradient: [T::ZERO; N] }
    }
}

impl<T, const N: usize> Sealed for Dual<T, N> {}

impl<T: Scalar, const N: usize> Real<T> for Dual<T, N> {
    #[inline]
    fn value(self) -> T {
        self.value
    }
    #[inline]
    fn abs(self) -> Self {
        if self.value < T::ZERO { -self } else { self }
    }
    #[inline]
    fn min(self, other: Self) -> Self {
        if self.value.min(other.value) == self.value { self } else { other.or_nan(self) }
    }
    #[inline]
    fn max(self, other: Self) -> Self {
        if self.value.max(other.value) == self.value { self } else { other.or_nan(self) }
    }
    #[inline]
    fn powi(self, exponent: i32) -> Self {
        if exponent == 0 {
            return Self::from(T::ONE);
        }
        let magnitude = T::from_count(exponent.unsigned_abs());
        let factor = if exponent < 0 { -magnitude } else { magnitude };
        self.chain(self.value.powi(exponent), factor * self.value.powi(exponent.saturating_sub(1)))
    }
    #[inline]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        // At the tip of a Euclidean norm, zero is a subgradient and 0/0 is not.
        let at_tip = root == T::ZERO && self.gradient == [T::ZERO; N];
        self.chain(root, if at_tip { T::ZERO } else { T::of(0.5) / root })
    }
    #[inline]
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }
    #[inline]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), T::ONE / self.value)
    }
    #[inline]
    fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }
    #[inline]
    fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }
    #[inline]
    fn powf(self, exponent: T) -> Self {
        let slope = exponent * self.value.powf(exponent - T::ONE);
        // As for `sqrt`, an endless slope times no change is no change.
        let is_constant = exponent == T::ZERO || self.gradient == [T::ZERO; N];
        self.chain(self.value.powf(exponent), if is_constant { T::ZERO } else { slope })
    }
    #[inline]
    fn atan(self) -> Self {
        self.chain(self.value.atan(), T::ONE / (T::ONE + self.value.squared()))
    }
    #[inline]
    fn atan2(self, x: Self) -> Self {
        let radius_squared = self.value.squared() + x.value.squared();
        let mut angle = self.chain(self.value.atan2(x.value), x.value / radius_squared);
        add_scaled(&mut angle.gradient, -self.value / radius_squared, &x.gradient);
        angle
    }
    #[inline]
    fn tanh(self) -> Self {
        let value = self.value.tanh();
        self.chain(value, T::ONE - value.squared())
    }
}

impl<T: Scalar, const N: usize> Dual<T, N> {
    /// `self`, unless `other` is NaN.
    #[inline]
    fn or_nan(self, other: Self) -> Self {
        if other.value.partial_cmp(&other.value).is_none() { other } else { self }
    }
}

macro_rules! impl_operator {
    ($trait:ident, $method:ident, $other:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<T: Scalar, const N: usize> $trait<$other> for Dual<T, N> {
            type Output = Self;
            #[inline]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

impl_operator!(Add, add, Dual<T, N>, |a, b| {
    let mut gradient = a.gradient;
    add_scaled(&mut gradient, T::ONE, &b.gradient);
    Self { value: a.value + b.value, gradient }
});
impl_operator!(Sub, sub, Dual<T, N>, |a, b| Self {
    value: a.value - b.value,
    gradient: difference(&a.gradient, &b.gradient)
});
impl_operator!(Mul, mul, Dual<T, N>, |a, b| {
    let mut result = a.chain(a.value * b.value, b.value);
    add_scaled(&mut result.gradient, a.value, &b.gradient);
    result
});
impl_operator!(Div, div, Dual<T, N>, |a, b| {
    let (quotient, inverse) = (a.value / b.value, T::ONE / b.value);
    let mut result = a.chain(quotient, inverse);
    add_scaled(&mut result.gradient, -quotient * inverse, &b.gradient);
    result
});
impl_operator!(Add, add, T, |a, b| Self { value: a.value + b, ..a });
impl_operator!(Sub, sub, T, |a, b| Self { value: a.value - b, ..a });
impl_operator!(Mul, mul, T, |a, b| a.chain(a.value * b, b));
impl_operator!(Div, div, T, |a, b| a.chain(a.value / b, T::ONE / b));

impl<T: Scalar, const N: usize> Neg for Dual<T, N> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.chain(-self.value, -T::ONE)
    }
}

impl<T: Scalar, const N: usize> AddAssign for Dual<T, N> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Scalar, const N: usize> SubAssign for Dual<T, N> {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
