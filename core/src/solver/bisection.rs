//! Algorithm 1: find, on a step that failed, a subgradient that explains why.
//!
//! As printed it need not end. Following Gebken's "A note on the convergence of deterministic
//! gradient sampling in nonsmooth optimization" (2024), the bisected function takes a slope halfway
//! between the required and the observed one, while the stopping test keeps the required one.

use super::{Phase, Solver, Status, SubgradientFor, ValueFor};
use crate::bundle::Cut;
use crate::numeric::Scalar;
use crate::numeric::vector::dot;

/// Positions are fractions of the step. `h(t) = sign·(f(t) - f(0)) - t·slope` rises over `[low, high]`.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Bisection<T> {
    samples_left: u8,
    /// The failure is no larger than the rounding of the values.
    in_noise: bool,
    /// `Some(sign)` when it serves the cross-check, which may need a fall explained.
    checking: Option<bool>,
    low: T,
    high: T,
    position: T,
    height_at_high: T,
    slope: T,
}

impl<T: Scalar> Bisection<T> {
    pub const NEW: Self = Self {
        samples_left: 0,
        in_noise: false,
        checking: None,
        low: T::ZERO,
        high: T::ONE,
        position: T::ONE,
        height_at_high: T::ZERO,
        slope: T::ZERO,
    };

    fn signed(&self, change: T) -> T {
        if self.checking == Some(false) { -change } else { change }
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// How much the current function's value can be off from rounding it and the point.
    pub(super) fn rounding_noise(&self) -> T {
        let mut magnitude = self.functions.get(self.current).value.abs();
        let is_local =
            |cut: &&Cut<T, N>| cut.function == self.current && self.is_in_ball(&cut.point);
        if let Some(local) = self.bundle.cuts().iter().find(is_local) {
            for i in 0..N {
                magnitude += (local.subgradient[i] * self.x[i]).abs();
            }
        }
        T::of(4.0) * T::EPSILON * magnitude
    }

    /// The current function changed by `change` over the ε-step, where `allowed` was the most.
    /// For the cross-check, `checking` says whether that is a rise or, negated, a fall.
    pub(super) fn bisect(&mut self, change: T, allowed: T, checking: Option<bool>) {
        let slope = T::of(0.5) * (change + allowed);
        let in_noise = change - allowed <= self.rounding_noise();
        // Values within the noise cannot steer a bisection, so it gets little more than a look.
        let limit = self.settings.max_bisections;
        let samples_left = if in_noise { limit.min(3) } else { limit };
        let height_at_high = change - slope;
        self.bisection =
            Bisection { samples_left, in_noise, checking, height_at_high, slope, ..Bisection::NEW };
        let end_is_new = self.settings.uses_model && self.search.cleared != Some(self.current);
        self.sample_at(if end_is_new || checking.is_some() { T::ONE } else { T::of(0.5) });
    }

    fn sample_at(&mut self, position: T) {
        self.bisection.position = position;
        self.place_query(position * self.search.probe_length);
        self.phase = Phase::Subgradient(SubgradientFor::Bisection);
    }

    pub(super) fn on_bisection_cut(&mut self, subgradient: Option<&[T; N]>) {
        let at_end = self.bisection.position == T::ONE;
        match (subgradient, self.bisection.checking) {
            (Some(subgradient), None) if self.improves_hull(subgradient) => {
                let known = self.functions.get(self.current).trial_value;
                self.remember(subgradient, if at_end { known } else { T::NAN });
                return self.on_hull_enriched();
            }
            (Some(subgradient), Some(_))
                if self.bisection.signed(self.change_over_probe(subgradient))
                    >= self.bisection.slope =>
            {
                return self.cross_check_next();
            }
            _ => {}
        }
        self.bisection.samples_left = self.bisection.samples_left.saturating_sub(1);
        if self.bisection.samples_left == 0 {
            self.on_bisection_exhausted(subgradient.is_some());
        } else if at_end {
            self.sample_at(T::of(0.5));
        } else {
            self.phase = Phase::Value(ValueFor::Bisection);
        }
    }

    /// The change that a subgradient predicts over the ε-step.
    pub(super) fn change_over_probe(&self, subgradient: &[T; N]) -> T {
        dot(&self.space.gradient(subgradient), &self.search.direction) * self.search.probe_length
    }

    pub(super) fn on_bisection_value(&mut self, value: T) {
        let change = value - self.functions.get(self.current).value;
        let state = &mut self.bisection;
        let height = state.signed(change) - state.position * state.slope;
        if state.height_at_high > height {
            state.low = state.position;
        } else if height.is_finite() {
            (state.high, state.height_at_high) = (state.position, height);
        } else {
            state.high = state.position;
        }
        let middle = T::of(0.5) * (state.low + state.high);
        self.sample_at(middle);
    }

    fn on_bisection_exhausted(&mut self, last_was_finite: bool) {
        match (self.bisection.in_noise, self.bisection.checking) {
            (true, Some(_)) => self.cross_check_next(),
            _ if !last_was_finite => self.finish(Status::NotFinite),
            (true, None) => self.backtrack_from_the_top(false),
            (false, _) => self.finish(Status::InconsistentSubgradient),
        }
    }
}
