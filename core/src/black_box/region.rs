//! How far from the best run the next may go, from how the last steps fared.

use crate::numeric::{Scalar, larger, limited, smaller};

/// Radii, as shares of the variables' ranges.
const FIRST_RADIUS: f64 = 0.1;
const LARGEST_RADIUS: f64 = 0.25;
const LEAST_RADIUS: f64 = 1e-4;
/// The descent may end this far out, in radii.
pub(super) const OVERSTEP: f64 = 1.01;
const GROWTH: f64 = 1.7;
const SHRINKAGE: f64 = 0.7;
/// A step that gains this share of its promise bears the fit out.
const KEPT_PROMISE: f64 = 0.5;
/// Over one radius the scores must change by this many deviations of their noise.
const LEAST_RELIEF: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Region<T> {
    radius: T,
    largest: T,
    /// The noise is so far below the scores' change that a closer look may show more.
    may_shrink: bool,
}

impl<T: Scalar> Region<T> {
    pub fn new() -> Self {
        Self { radius: T::of(FIRST_RADIUS), largest: T::of(LARGEST_RADIUS), may_shrink: false }
    }

    pub fn radius(&self) -> T {
        self.radius
    }

    pub fn limit_to(&mut self, largest: T) {
        self.largest = larger(T::of(LEAST_RADIUS), largest);
        self.resize(T::ONE);
    }

    /// Whether a point at this squared distance from the best may be run.
    pub fn allows(&self, distance_squared: T) -> bool {
        distance_squared <= (T::of(OVERSTEP) * self.largest).squared()
    }

    pub fn may_shrink(&self) -> bool {
        self.may_shrink
    }

    pub fn is_least(&self) -> bool {
        self.radius <= T::of(LEAST_RADIUS)
    }

    fn resize(&mut self, factor: T) {
        self.radius = limited(factor * self.radius, T::of(LEAST_RADIUS), self.largest);
    }

    /// `length` is in radii, `kept` the share of its promise that a step gained, and `relief` the
    /// scores' change over one radius in deviations of their noise.
    pub fn after_step(&mut self, length: T, kept: T, relief: T) {
        let factor = if kept >= T::of(KEPT_PROMISE) {
            T::of(GROWTH) * length
        } else if kept > T::ZERO {
            length
        } else {
            T::ZERO
        };
        let least = smaller(T::of(GROWTH), (T::of(LEAST_RELIEF) / relief).rough_sqrt());
        self.may_shrink = least < T::of(SHRINKAGE);
        self.resize(larger(larger(T::of(SHRINKAGE), least), factor));
    }
}
