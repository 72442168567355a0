//! A last look at the values before `Critical` is said.
//!
//! A certificate is only as true as its subgradients. For each function in it that the last steps
//! have not already vouched for, one value is taken inside the ball. By the mean value theorem some
//! subgradient on the way must account for the change; if bisection finds none, they are wrong.

use super::bisection::{Aim, Surprise};
use super::request::Ray;
use super::site::Site;
use crate::bundle::Cut;
use crate::numeric::vector::scaled;
use crate::numeric::{Scalar, larger, smaller};

/// The share of a change that may go unexplained, for the curvature within the ball.
const UNEXPLAINED_SHARE: f64 = 0.1;

/// Aims the ray, and returns the point at its end.
pub(super) fn aim<T: Scalar, const N: usize, const K: usize, const M: usize>(
    site: &Site<T, N, K, M>,
    ray: &mut Ray<T, N>,
) -> [T; N] {
    let point = site.along(&site.off_axis(), site.radius());
    // Bounds and rounding may have bent the step.
    ray.direction = scaled(T::ONE / site.radius(), &site.space().offset(&point, site.x()));
    ray.probe_length = site.radius();
    point
}

/// Compares a function's value at the end of the ray with what its cuts in the ball predict.
pub(super) fn compare<T: Scalar, const N: usize, const K: usize, const M: usize>(
    site: &Site<T, N, K, M>,
    cuts: &[Cut<T, N>],
    ray: &Ray<T, N>,
    (function, value): (u8, T),
    tolerance: T,
) -> Option<Surprise<T>> {
    let change = value - site.track(function).value();
    let (mut least, mut most) = (T::INFINITY, T::NEG_INFINITY);
    for cut in cuts {
        if cut.function == function && site.is_in_ball(&cut.point) {
            let predicted = site.change_over_probe(&cut.subgradient, ray);
            (least, most) = (smaller(least, predicted), larger(most, predicted));
        }
    }
    let rounding = site.rounding_noise(function, cuts);
    let margin = T::of(UNEXPLAINED_SHARE) * change.abs() + tolerance * site.radius() + rounding;
    let (aim, change, explained) = if change > most {
        (Aim::ExplainRise, change, most)
    } else {
        (Aim::ExplainFall, -change, -least)
    };
    (change - margin > explained).then_some(Surprise {
        aim,
        change,
        allowed: change - margin - margin,
        rounding,
    })
}
