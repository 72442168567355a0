//! What a new cut teaches the model.
//!
//! Two cuts of one function each miss the other's value by some error. On one quadratic piece the
//! errors are equal, and give its curvature. A kink between them adds to the larger error far more
//! than to the smaller, so the smaller still measures a smooth piece.

use super::{Phase, Solver, SubgradientFor};
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared, scaled};
use crate::numeric::{Scalar, larger, limited, smaller};

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// Compares a new cut with the most similar of its function, the likeliest to share its piece.
    /// Returns that piece's curvature.
    pub(super) fn learn_curvature(&mut self, subgradient: &[T; N], value: T) -> Option<T> {
        if !value.is_finite() {
            return None;
        }
        let (mut least, mut relative, mut function_weight) = (T::INFINITY, None, T::ZERO);
        for old in self.bundle.cuts_mut() {
            if old.function != self.current || !old.is_in_model() {
                continue;
            }
            function_weight += old.weight;
            let disagreement = self.space.disagreement(subgradient, &old.subgradient);
            if disagreement < least && self.space.distance(&old.point, &self.query) > T::ZERO {
                (least, relative) = (disagreement, Some(old));
            }
        }
        let old = relative?;

        let turn = self.space.gradient(&difference(subgradient, &old.subgradient));
        let step = self.space.offset(&self.query, &old.point);
        let gradient = self.space.gradient(subgradient);
        let image = self.model.metric.apply(&step);
        let (length, plain_length) = (dot(&step, &image), norm_squared(&step));
        let both_errors = dot(&turn, &step);
        let new_error = old.value - value + dot(&gradient, &step);
        let rounding = T::of(4.0) * T::EPSILON * (old.value.abs() + value.abs());
        let imbalance = larger(T::ZERO, (new_error + new_error - both_errors).abs() - rounding);
        let curvature = (both_errors - imbalance) / length;
        if !curvature.is_finite() {
            return None;
        }
        let bend = larger(T::ZERO, curvature);
        old.curvature = bend;

        let track = self.functions.get_mut(self.current);
        track.concavity = larger(T::of(0.9) * track.concavity, -curvature);
        let slope = norm_squared(&gradient);
        let is_short = plain_length <= (T::of(50.0) * self.radius).squared();
        track.vouched = (is_short && imbalance <= both_errors.abs())
            || (imbalance + both_errors.abs()).squared() < T::of(0.01) * slope * plain_length;

        if imbalance <= T::of(0.4) * both_errors {
            // One function moves the shared metric only by its share of the curvature.
            let secant = both_errors / length;
            let share =
                smaller(T::ONE, function_weight * secant / (track.unit() * self.model.stiffness));
            let mut target = scaled(T::ONE - share, &image);
            add_scaled(&mut target, share / secant, &turn);
            self.model.metric.update(&step, &target);
        }
        if matches!(self.phase, Phase::Subgradient(SubgradientFor::BestPoint))
            && !self.search.in_ball
        {
            // Counting the bend keeps a sharply curved function from being overstepped.
            let wanted = slope.rough_sqrt() + bend * length / plain_length;
            let floor = larger(T::of(1e-18), T::of(0.1) * track.scale);
            track.scale = limited(wanted, floor, smaller(T::of(10.0) * track.scale, T::of(1e19)));
        }
        Some(bend)
    }
}
