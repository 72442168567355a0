//! A cut as a column of the model's subproblem: its whitened slope, and what its plane costs.

use super::{Model, Pass};
use crate::bundle::Cut;
use crate::numeric::{Scalar, larger, smaller};
use crate::solver::functions::{Role, Track};
use crate::solver::site::Site;
use crate::wolfe::Column;

/// A distant plane of a nonconvex function can pass through the value by chance, so it is lowered
/// by this share of the curvature term.
const STALENESS: f64 = 0.01;
/// A little over the half that a quadratic needs, so that the step lands inside a curved limit.
const BEND_ALLOWANCE: f64 = 0.6;
/// A limit that turns by less than this over one scale does so only by rounding.
const STRAIGHT: f64 = 1e-4;

impl<T: Scalar, const N: usize> Model<T, N> {
    /// Squared, in the metric.
    fn distance<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        a: &[T; N],
        b: &[T; N],
    ) -> T {
        match self.metric.factor() {
            None => site.space().distance(a, b),
            Some(_) => self.metric.length_squared(&site.space().offset(a, b)),
        }
    }

    /// α: how far below the function's value at the best point the model puts a cut's plane.
    pub(super) fn lowering<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        cut: &Cut<T, N>,
    ) -> T {
        let track = site.track(cut.function);
        let distance = self.distance(site, site.x(), &cut.point);
        let error = cut.shortfall(track.value(), site.x()).abs() - T::EPSILON * cut.value.abs();
        let staleness = T::of(STALENESS) * self.stiffness * self.unit(site, cut.function);
        larger(track.concavity() * distance, error) + staleness * distance
    }

    /// Limits that oppose each other have been holding its steps back.
    pub fn is_squeezed(&self) -> bool {
        self.lean < T::ONE
    }

    /// What a function's slopes are divided by. Without constraints the code for thin sets is left out.
    pub(super) fn unit<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        function: u8,
    ) -> T {
        let track = site.track(function);
        if M > 0 && track.is_held() { self.lean * track.unit() } else { track.unit() }
    }

    /// The far planes of a concave limit would close a thin set, so only its tangent serves. Any
    /// step may need that, once one has been squeezed.
    pub fn needs_tangent(&self, track: &Track<T>) -> bool {
        self.was_squeezed && track.is_held() && track.concavity() > T::of(STRAIGHT) * track.scale()
    }

    pub(super) fn is_misled_by<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        cut: &Cut<T, N>,
    ) -> bool {
        M > 0
            && self.is_squeezed()
            && self.needs_tangent(site.track(cut.function))
            && !site.is_in_ball(&cut.point)
    }

    /// `aim` is where the last pass would have stepped to.
    pub fn column<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        cut: &Cut<T, N>,
        aim: &[T; N],
    ) -> Column<T, N> {
        let track = site.track(cut.function);
        if track.role() == Role::Ignore || !cut.is_in_model() || self.is_misled_by(site, cut) {
            return Column::ABSENT;
        }
        let mut gap = self.lowering(site, cut) + track.slack();
        if self.pass == Pass::Correct && track.is_held() {
            let onward =
                smaller(self.distance(site, aim, &cut.point), self.distance(site, aim, site.x()));
            gap -= T::of(BEND_ALLOWANCE) * cut.curvature * onward;
        }
        let inverse_unit = T::ONE / self.unit(site, cut.function);
        let mut vector = site.space().gradient_times(inverse_unit, &cut.subgradient);
        self.metric.whiten(&mut vector);
        Column { vector, cost: self.stiffness * gap * inverse_unit }
    }
}
