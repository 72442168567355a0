//! Algorithm 1: find, on a step that failed, a subgradient that explains why.
//!
//! As printed it need not end. Following Gebken's "A note on the convergence of deterministic
//! gradient sampling in nonsmooth optimization" (2024), the bisected function takes a slope halfway
//! between the required and the observed one, while the stopping test keeps the required one.

use crate::numeric::Scalar;

/// Values within their rounding cannot steer a bisection, so it gets little more than a look.
const SAMPLES_IN_NOISE: u8 = 3;
/// A value that is a difference of large terms is rounded far more coarsely than its size suggests.
/// It then stays the same over a wide part of the step, or leaps over a narrow one by a good share
/// of the surprise. With a wrong derivative it does neither.
const WIDE: f64 = 1.0 / 32.0;
const NARROW: f64 = 1.0 / 64.0;
const LEAP_SHARE: f64 = 1.0 / 8.0;
/// A surprise beyond this many `√epsilon` of the function's size is a jump, and no rounding.
const COARSEST_ROUNDING: f64 = 8.0;

/// What the subgradient that is sought must do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aim {
    ImproveHull,
    /// For the cross-check.
    ExplainRise,
    ExplainFall,
}

/// A change over the ε-step that the subgradients so far do not account for.
pub(super) struct Surprise<T> {
    pub aim: Aim,
    /// With its sign turned for a fall.
    pub change: T,
    pub allowed: T,
    pub rounding: T,
}

/// What follows a subgradient that did not serve.
pub(super) enum Next {
    /// Another subgradient, at the new position.
    Sample,
    /// The value at the present position.
    Evaluate,
    /// Nothing was found, and rounding can account for the surprise.
    LostInNoise,
    Contradiction,
}

/// Positions are fractions of the step. `h(t) = sign·(f(t) - f(0)) - t·slope` rises over `[low, high]`.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Bisection<T> {
    samples_left: u8,
    is_in_noise: bool,
    aim: Aim,
    low: T,
    high: T,
    position: T,
    /// `sign·(f(t) - f(0))` at `low` and at `high`.
    changes: [T; 2],
    slope: T,
    /// A leap that would show coarse rounding; infinite if the surprise is too large for that.
    leap: T,
}

impl<T: Scalar> Bisection<T> {
    pub const NEW: Self = Self {
        samples_left: 0,
        is_in_noise: false,
        aim: Aim::ImproveHull,
        low: T::ZERO,
        high: T::ONE,
        position: T::ONE,
        changes: [T::ZERO; 2],
        slope: T::ZERO,
        leap: T::INFINITY,
    };

    /// The first sample is at the end of the step or halfway. `size` is the function's.
    pub fn new(surprise: &Surprise<T>, size: T, max_samples: u8, starts_at_end: bool) -> Self {
        let Surprise { aim, change, allowed, rounding } = *surprise;
        let slope = T::HALF * (change + allowed);
        let may_be_rounding =
            change - allowed <= T::of(COARSEST_ROUNDING) * T::EPSILON.rough_sqrt() * size;
        let is_in_noise = change - allowed <= rounding;
        Self {
            samples_left: if is_in_noise { max_samples.min(SAMPLES_IN_NOISE) } else { max_samples },
            is_in_noise,
            aim,
            position: if starts_at_end { T::ONE } else { T::HALF },
            changes: [T::ZERO, change],
            leap: if may_be_rounding {
                T::of(LEAP_SHARE) * (change - allowed)
            } else {
                T::INFINITY
            },
            slope,
            ..Self::NEW
        }
    }

    pub fn aim(&self) -> Aim {
        self.aim
    }

    pub fn position(&self) -> T {
        self.position
    }

    /// Whether a subgradient that predicts this change over the step accounts for the surprise.
    pub fn is_explained_by(&self, predicted: T) -> bool {
        self.signed(predicted) >= self.slope
    }

    fn signed(&self, change: T) -> T {
        if self.aim == Aim::ExplainFall { -change } else { change }
    }

    pub fn after_miss(&mut self) -> Next {
        self.samples_left = self.samples_left.saturating_sub(1);
        if self.samples_left == 0 {
            if self.is_in_noise { Next::LostInNoise } else { Next::Contradiction }
        } else if self.position == T::ONE {
            self.position = T::HALF;
            Next::Sample
        } else {
            Next::Evaluate
        }
    }

    /// Takes the function's change at the present position, and moves to the next.
    pub fn halve(&mut self, change: T) {
        let change = self.signed(change);
        let height = change - self.position * self.slope;
        if self.changes[1] - self.high * self.slope > height {
            (self.low, self.changes[0]) = (self.position, change);
        } else {
            self.high = self.position;
            self.changes[1] = if height.is_finite() { change } else { self.changes[1] };
        }
        let (width, rise) = (self.high - self.low, (self.changes[1] - self.changes[0]).abs());
        let is_level = width >= T::of(WIDE) && rise == T::ZERO && self.leap.is_finite();
        self.is_in_noise |= is_level || (width <= T::of(NARROW) && rise >= self.leap);
        self.position = T::HALF * (self.low + self.high);
    }
}
