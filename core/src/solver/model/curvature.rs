//! What a new cut teaches the model.
//!
//! Two cuts of one function each miss the other's value by some error. On one quadratic piece the
//! errors are equal, and give its curvature. A kink between them adds to the larger error far more
//! than to the smaller, so the smaller still measures a smooth piece.

use super::Model;
use crate::bundle::Cut;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared, scaled};
use crate::numeric::{Scalar, VALUE_ROUNDINGS, larger, smaller};
use crate::solver::request::Query;
use crate::solver::site::Site;

/// Two cuts this many radii apart vouch for each other if a convex piece could join them.
const NEARBY_RADII: f64 = 50.0;
/// At any distance they do if their errors, squared, are this share of the change between them.
const ALMOST_LINEAR: f64 = 0.01;
/// Errors that differ by more than this share of their sum point to a kink, not a curvature.
const MAX_IMBALANCE: f64 = 0.4;
/// At a rejected trial they must agree more closely, as a new metric means a new subproblem.
const MAX_IMBALANCE_AT_A_TRIAL: f64 = 0.05;
/// A step in many variables crosses kinks near both its ends, which passes for a curvature that
/// grows as steps shorten. So a curvature may exceed the model's by little, unless its errors agree
/// as only a smooth piece's do.
const FREE_GROWTH: f64 = 2.0;
const GROWTH_PER_BALANCE: f64 = 0.05;

impl<T: Scalar, const N: usize> Model<T, N> {
    /// Returns the curvature of a new cut's piece, by comparing it with the most similar cut of its
    /// function, the likeliest to share that piece. `rescales` also updates the function's scale.
    pub fn learn<const K: usize, const M: usize>(
        &mut self,
        site: &mut Site<T, N, K, M>,
        cuts: &mut [Cut<T, N>],
        query: &Query<T, N>,
        (subgradient, value): (&[T; N], T),
        rescales: bool,
    ) -> T {
        let (space, radius) = (site.space(), site.radius());
        let assumed = self.stiffness * site.track(query.function).scale();
        if !value.is_finite() {
            return assumed;
        }
        let (mut least, mut relative, mut function_weight) = (T::INFINITY, None, T::ZERO);
        for old in cuts {
            if old.function != query.function || !old.is_in_model() {
                continue;
            }
            function_weight += old.weight;
            let disagreement = space.disagreement(subgradient, &old.subgradient);
            if disagreement < least && space.distance(&old.point, &query.point) > T::ZERO {
                (least, relative) = (disagreement, Some(old));
            }
        }
        let Some(old) = relative else { return assumed };

        let turn = space.gradient(&difference(subgradient, &old.subgradient));
        let step = space.offset(&query.point, &old.point);
        let gradient = space.gradient(subgradient);
        let image = self.metric.apply(&step);
        let (length, plain_length) = (dot(&step, &image), norm_squared(&step));
        let both_errors = dot(&turn, &step);
        let new_error = old.value - value + dot(&gradient, &step);
        let rounding = T::of(VALUE_ROUNDINGS) * T::EPSILON * (old.value.abs() + value.abs());
        let imbalance = larger(T::ZERO, (new_error + new_error - both_errors).abs() - rounding);
        let curvature = (both_errors - imbalance) / length;
        if !curvature.is_finite() {
            return assumed;
        }
        let growth =
            larger(T::of(FREE_GROWTH), T::of(GROWTH_PER_BALANCE) * both_errors.abs() / imbalance);
        let bend = smaller(larger(T::ZERO, curvature), growth * assumed);
        old.curvature = bend;

        let unit = self.unit(site, query.function);
        let track = site.functions_mut().get_mut(query.function);
        track.take_curvature(curvature);
        let slope = norm_squared(&gradient);
        let is_nearby = plain_length <= (T::of(NEARBY_RADII) * radius).squared();
        track.vouch(
            (is_nearby && imbalance <= both_errors.abs())
                || (imbalance + both_errors.abs()).squared()
                    < T::of(ALMOST_LINEAR) * slope * plain_length,
        );

        if imbalance
            <= T::of(if rescales { MAX_IMBALANCE } else { MAX_IMBALANCE_AT_A_TRIAL }) * both_errors
        {
            self.outdate();
            // One function moves the shared metric only by its share of the curvature.
            let secant = both_errors / length;
            let share = smaller(T::ONE, function_weight * secant / (unit * self.stiffness));
            let mut target = scaled(T::ONE - share, &image);
            add_scaled(&mut target, share / secant, &turn);
            self.metric.update(&step, &image, &target);
        }
        if rescales {
            // Counting the bend keeps a sharply curved function from being overstepped.
            track.move_scale_toward(slope.rough_sqrt() + bend * length / plain_length);
        }
        bend
    }
}
