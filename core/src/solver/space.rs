//! Bounds and scales: the map between the user's variables and those the method measures in.

use super::Error;
use super::settings::in_range;
use crate::numeric::vector::{difference, product, weighted_distance};
use crate::numeric::{Scalar, limited};

/// Bounds closer than this set their variable's scale: the default ε would be over 1 % of the range.
const NARROW: f64 = 0.1;
/// A step aimed at a bound lands on it, not a rounding error short of it.
const SNAP_TO_BOUND: f64 = 1.0001;

#[derive(Clone, Debug)]
pub(super) struct Space<T, const N: usize> {
    lower: [T; N],
    upper: [T; N],
    is_bounded: bool,
    has_given_scale: bool,
    /// Zero for a fixed variable, which hides it from every direction.
    scale: [T; N],
    inverse_scale: [T; N],
}

impl<T: Scalar, const N: usize> Space<T, N> {
    pub const fn new() -> Self {
        let (scale, inverse_scale) = ([T::ONE; N], [T::ONE; N]);
        Self {
            lower: [T::NEG_INFINITY; N],
            upper: [T::INFINITY; N],
            is_bounded: false,
            has_given_scale: false,
            scale,
            inverse_scale,
        }
    }

    pub fn set_bounds(&mut self, lower: [T; N], upper: [T; N]) -> Result<(), Error> {
        for i in 0..N {
            if !(lower[i] <= upper[i] && lower[i] < T::INFINITY && upper[i] > T::NEG_INFINITY) {
                return Err(Error::Bounds(i));
            }
        }
        (self.lower, self.upper) = (lower, upper);
        self.is_bounded = true;
        if !self.has_given_scale {
            let is_narrow = |width: T| width < T::of(NARROW) && in_range(width);
            self.inverse_scale = difference(&upper, &lower)
                .map(|width| if is_narrow(width) { T::ONE / width } else { T::ONE });
        }
        self.hide_fixed_variables();
        Ok(())
    }

    pub fn set_scale(&mut self, scale: [T; N]) -> Result<(), Error> {
        if let Some(i) = scale.iter().position(|s| !in_range(*s)) {
            return Err(Error::Scale(i));
        }
        self.has_given_scale = true;
        self.inverse_scale = scale.map(|scale| T::ONE / scale);
        self.hide_fixed_variables();
        Ok(())
    }

    fn hide_fixed_variables(&mut self) {
        for i in 0..N {
            let fixed = self.lower[i] == self.upper[i];
            self.scale[i] = if fixed { T::ZERO } else { T::ONE / self.inverse_scale[i] };
        }
    }

    pub fn bounds(&self) -> (&[T; N], &[T; N]) {
        (&self.lower, &self.upper)
    }

    pub fn is_bounded(&self) -> bool {
        self.is_bounded
    }

    pub fn scale(&self, i: usize) -> T {
        self.scale.get(i).copied().unwrap_or(T::ZERO)
    }

    pub fn given_scale(&self, i: usize) -> T {
        if self.has_given_scale || self.scale(i) == T::ZERO { self.scale(i) } else { T::ONE }
    }

    pub fn gradient(&self, subgradient: &[T; N]) -> [T; N] {
        product(subgradient, &self.scale)
    }

    pub fn gradient_times(&self, factor: T, subgradient: &[T; N]) -> [T; N] {
        core::array::from_fn(|i| factor * (subgradient[i] * self.scale[i]))
    }

    /// `to - from`, scaled.
    pub fn offset(&self, to: &[T; N], from: &[T; N]) -> [T; N] {
        let mut offset = self.inverse_scale;
        for i in 0..N {
            offset[i] *= to[i] - from[i];
        }
        offset
    }

    /// Between two points, scaled and squared.
    pub fn distance(&self, a: &[T; N], b: &[T; N]) -> T {
        weighted_distance(a, b, &self.inverse_scale)
    }

    /// Between two subgradients, scaled and squared.
    pub fn disagreement(&self, a: &[T; N], b: &[T; N]) -> T {
        weighted_distance(a, b, &self.scale)
    }

    /// The scaled distance from `x` to one bound.
    pub fn gap(&self, x: &[T; N], i: usize, upper: bool) -> T {
        if i >= N {
            return T::INFINITY;
        }
        (if upper { self.upper[i] - x[i] } else { x[i] - self.lower[i] }) * self.inverse_scale[i]
    }

    /// `x + length·direction`, always finite and within the bounds.
    pub fn displace(&self, x: &[T; N], length: T, direction: &[T; N]) -> [T; N] {
        let mut moved = *x;
        for i in 0..N {
            let shift = length * direction[i] * self.scale[i];
            let beyond = x[i] + shift * T::of(SNAP_TO_BOUND);
            let inside = limited(beyond, self.lower[i], self.upper[i]);
            if beyond.is_finite() {
                moved[i] = if inside == beyond { x[i] + shift } else { inside };
            }
        }
        moved
    }

    pub fn project(&self, mut x: [T; N]) -> [T; N] {
        for (i, entry) in x.iter_mut().enumerate() {
            *entry = limited(*entry, self.lower[i], self.upper[i]);
        }
        x
    }
}
