//! Algorithm 1: find, on a step that failed, a subgradient that explains why.
//!
//! As printed it need not end. Following Gebken's "A note on the convergence of deterministic
//! gradient sampling in nonsmooth optimization" (2024), the bisected function takes a slope halfway
//! between the required and the observed one, while the stopping test keeps the required one.

use crate::numeric::Scalar;

/// Values within their rounding cannot steer a bisection, so it gets little more than a look.
const SAMPLES_IN_NOISE: u8 = 3;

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
    height_at_high: T,
    slope: T,
}

impl<T: Scalar> Bisection<T> {
    pub const NEW: Self = Self {
        samples_left: 0,
        is_in_noise: false,
        aim: Aim::ImproveHull,
        low: T::ZERO,
        high: T::ONE,
        position: T::ONE,
        height_at_high: T::ZERO,
        slope: T::ZERO,
    };

    /// The first sample is at the end of the step or halfway.
    pub fn new(surprise: &Surprise<T>, max_samples: u8, starts_at_end: bool) -> Self {
        let Surprise { aim, change, allowed, rounding } = *surprise;
        let slope = T::HALF * (change + allowed);
        let is_in_noise = change - allowed <= rounding;
        Self {
            samples_left: if is_in_noise { max_samples.min(SAMPLES_IN_NOISE) } else { max_samples },
            is_in_noise,
            aim,
            position: if starts_at_end { T::ONE } else { T::HALF },
            height_at_high: change - slope,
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
        let height = self.signed(change) - self.position * self.slope;
        if self.height_at_high > height {
            self.low = self.position;
        } else if height.is_finite() {
            (self.high, self.height_at_high) = (self.position, height);
        } else {
            self.high = self.position;
        }
        self.position = T::HALF * (self.low + self.high);
    }
}
