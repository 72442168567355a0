//! The map between one variable and its position, a share of its range.

use crate::numeric::{Scalar, limited};

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis<T> {
    lower: T,
    upper: T,
    /// Positions are measured from here, so that the start maps back to the same bits.
    start: T,
    is_logarithmic: bool,
}

impl<T: Scalar> Axis<T> {
    /// A start outside the bounds is moved onto them.
    pub fn new(lower: T, upper: T, start: T) -> Self {
        Self { lower, upper, start: limited(start, lower, upper), is_logarithmic: false }
    }

    /// `None` if the bounds have no finite logarithms.
    pub fn with_scale(self, is_logarithmic: bool) -> Option<Self> {
        let is_sound = self.lower > T::ZERO && (self.upper / self.lower).is_finite();
        (is_sound || !is_logarithmic).then_some(Self { is_logarithmic, ..self })
    }

    fn above_lower(&self, x: T) -> T {
        if self.is_logarithmic { (x / self.lower).ln() } else { x - self.lower }
    }

    /// The highest position: one, or zero for a fixed variable.
    pub fn end(&self) -> T {
        if self.above_lower(self.upper) > T::ZERO { T::ONE } else { T::ZERO }
    }

    /// The position of the start.
    pub fn origin(&self) -> T {
        limited(self.above_lower(self.start) / self.above_lower(self.upper), T::ZERO, T::ONE)
    }

    pub fn at(&self, position: T) -> T {
        let shift = (position - self.origin()) * self.above_lower(self.upper);
        let x = if self.is_logarithmic { self.start * shift.exp() } else { self.start + shift };
        limited(x, self.lower, self.upper)
    }
}
