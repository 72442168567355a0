//! Where the run stands: the best point, the ball around it, and the functions there.

use super::functions::{Functions, Role, Track};
use super::request::{Query, Ray};
use super::space::Space;
use crate::bundle::Cut;
use crate::numeric::vector::{dot, norm_squared, scaled};
use crate::numeric::{Scalar, VALUE_ROUNDINGS, larger};
use crate::wolfe::{Column, Member};

/// A squared distance from the origin that counts as unbounded, well inside the range of `f32`.
const ENDLESS_DISTANCE: f64 = 1e30;
/// Between limits that cancel, ε shrinks by this factor at a time, down to this many roundings of the
/// point and this share of its size.
const NARROWING: f64 = 0.25;
const LEAST_RADIUS_ROUNDINGS: f64 = 16.0;
const LEAST_RADIUS: f64 = 1e-10;
/// An off-axis direction is at most this long, and each entry this share of the last.
const OFF_AXIS_LENGTH: f64 = 0.6;
const OFF_AXIS_TAPER: f64 = 0.93;
/// In radii: short enough that a point beside the end of the ε-step is still in the ball.
const SIDESTEP: f64 = 0.05;

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Site<T, const N: usize, const K: usize, const M: usize> {
    /// Which of the settings' radii is in use.
    stage: u8,
    radius: T,
    x: [T; N],
    functions: Functions<T, K, M>,
    space: Space<T, N>,
}

impl<T: Scalar, const N: usize, const K: usize, const M: usize> Site<T, N, K, M> {
    pub const NEW: Self = Self {
        stage: 0,
        radius: T::ZERO,
        x: [T::ZERO; N],
        functions: Functions::new(),
        space: Space::new(),
    };

    pub fn x(&self) -> &[T; N] {
        &self.x
    }

    /// ε.
    pub fn radius(&self) -> T {
        self.radius
    }

    pub fn space(&self) -> &Space<T, N> {
        &self.space
    }

    pub fn space_mut(&mut self) -> &mut Space<T, N> {
        &mut self.space
    }

    pub fn functions(&self) -> &Functions<T, K, M> {
        &self.functions
    }

    pub fn functions_mut(&mut self) -> &mut Functions<T, K, M> {
        &mut self.functions
    }

    pub fn track(&self, function: u8) -> &Track<T> {
        self.functions.get(function)
    }

    /// Stands at `x` with the first radius, knowing no value.
    pub fn begin(&mut self, x: [T; N], radii: &[T]) {
        self.x = self.space.project(x);
        self.functions.for_each(Track::forget_value);
        self.enter_stage(0, radii);
    }

    /// Algorithm 4's step to the next radius. Returns whether there was one.
    pub fn shrink(&mut self, radii: &[T]) -> bool {
        self.enter_stage(self.stage.saturating_add(1), radii)
    }

    /// Whether the precision allows a smaller ε.
    pub fn may_narrow(&self) -> bool {
        let least = larger(T::of(LEAST_RADIUS), T::of(LEAST_RADIUS_ROUNDINGS) * T::EPSILON);
        T::of(NARROWING) * self.radius > least * self.size()
    }

    /// Shrinks ε below the settings', if it may.
    pub fn narrow(&mut self) -> bool {
        let may = self.may_narrow();
        if may {
            self.radius *= T::of(NARROWING);
        }
        may
    }

    /// The length of the best point, in scales and at least one.
    pub fn size(&self) -> T {
        larger(T::ONE, self.space.distance(&self.x, &[T::ZERO; N]).rough_sqrt())
    }

    fn enter_stage(&mut self, stage: u8, radii: &[T]) -> bool {
        let radius = radii.get(usize::from(stage));
        radius.map(|radius| (self.stage, self.radius) = (stage, *radius)).is_some()
    }

    /// Moves to the trial point. Returns whether the problem still looks bounded.
    pub fn move_to(&mut self, point: &[T; N]) -> bool {
        self.x = *point;
        let is_far = self.space.distance(&self.x, &[T::ZERO; N]) > T::of(ENDLESS_DISTANCE);
        self.functions.take_trial_values() && !is_far
    }

    pub fn is_in_ball(&self, point: &[T; N]) -> bool {
        self.space.distance(point, &self.x) <= just_inside::<T, N>(self.radius)
    }

    pub fn along(&self, direction: &[T; N], length: T) -> [T; N] {
        self.space.displace(&self.x, length, direction)
    }

    /// A direction shorter than one that favours no axis or diagonal, and avoids the nearer bounds.
    pub fn off_axis(&self) -> [T; N] {
        let mut size = T::of(OFF_AXIS_LENGTH) / T::from_count(N as u32).rough_sqrt();
        let mut direction = [T::ZERO; N];
        for (i, entry) in direction.iter_mut().enumerate() {
            let upward = self.space.gap(&self.x, i, true) >= self.space.gap(&self.x, i, false);
            *entry = if upward { size } else { -size };
            size *= T::of(OFF_AXIS_TAPER);
        }
        direction
    }

    /// Whether an answer is finite and not too large to square. The first sets its function's scale.
    pub fn vet(&mut self, function: u8, subgradient: &mut [T; N], normalizes: bool) -> bool {
        for (i, entry) in subgradient.iter_mut().enumerate() {
            if self.space.scale(i) == T::ZERO && !entry.is_finite() {
                *entry = T::ZERO;
            }
        }
        let length = norm_squared(&self.space.gradient(subgradient));
        if length.is_finite() {
            self.functions.get_mut(function).offer_scale(length, normalizes);
        }
        length.is_finite()
    }

    pub fn take_slope_error(&mut self, function: u8, error: &[T; N]) {
        let squared = norm_squared(&self.space.gradient(error));
        let size = if squared.is_finite() { squared.close_sqrt() } else { T::INFINITY };
        self.functions.get_mut(function).take_slope_error(size);
    }

    /// A point just beside `point`, off any axis or bound on which a slope was undefined.
    pub fn beside(&self, point: &[T; N]) -> [T; N] {
        self.space.displace(point, T::of(SIDESTEP) * self.radius, &self.off_axis())
    }

    /// A cut as a point of the hull: it must lie in the ball, and a constraint must be active.
    pub fn hull_column(&self, function: u8, point: &[T; N], subgradient: &[T; N]) -> Column<T, N> {
        let track = self.track(function);
        if track.role() == Role::Ignore || !self.is_in_ball(point) {
            return Column::ABSENT;
        }
        let gradient = self.space.gradient(subgradient);
        // `TINY` keeps two squares that underflow from counting as equal.
        if track.is_held()
            && (track.slack() / self.radius).squared() + T::TINY > norm_squared(&gradient)
        {
            return Column::ABSENT;
        }
        Column { vector: scaled(T::ONE / track.unit(), &gradient), cost: T::ZERO }
    }

    pub fn hull_column_of(&self, cut: &Cut<T, N>) -> Column<T, N> {
        self.hull_column(cut.function, &cut.point, &cut.subgradient)
    }

    /// How much the cut in a slot is worth keeping, given the members of Wolfe's solution.
    pub fn worth(&self, cut: &Cut<T, N>, slot: usize, members: &[Member<T>]) -> u32 {
        let distance = self.space.distance(&cut.point, &self.x);
        // In falling order. There are at most N + 1 members, so none is ever evicted.
        let merits = [
            members.iter().any(|member| member.index() == slot),
            distance == T::ZERO,
            cut.weight > T::ZERO,
            distance <= self.radius.squared(),
        ];
        merits.iter().fold(0, |worth, merit| worth << 1 | u32::from(*merit))
    }

    /// Inequality (9): the cut is not in the hull, so adding it shortens `v`.
    pub fn improves_hull(
        &self,
        query: &Query<T, N>,
        subgradient: &[T; N],
        ray: &Ray<T, N>,
        armijo: T,
    ) -> bool {
        let column = self.hull_column(query.function, &query.point, subgradient);
        column.cost == T::ZERO && dot(&column.vector, &ray.direction) > -armijo * ray.steepness
    }

    /// The change that a subgradient predicts over the ε-step.
    pub fn change_over_probe(&self, subgradient: &[T; N], ray: &Ray<T, N>) -> T {
        dot(&self.space.gradient(subgradient), &ray.direction) * ray.probe_length
    }

    /// How much a function's value can be off from rounding it and the point.
    pub fn rounding_noise(&self, function: u8, cuts: &[Cut<T, N>]) -> T {
        let mut magnitude = self.track(function).value().abs();
        let is_local = |cut: &&Cut<T, N>| cut.function == function && self.is_in_ball(&cut.point);
        if let Some(local) = cuts.iter().find(is_local) {
            for i in 0..N {
                magnitude += (local.subgradient[i] * self.x[i]).abs();
            }
        }
        T::of(VALUE_ROUNDINGS) * T::EPSILON * magnitude
    }
}

/// The square of `limit`, less enough that a check in higher precision agrees.
pub(super) fn just_inside<T: Scalar, const N: usize>(limit: T) -> T {
    /// A sum of `N` squares rounds `N` times, and this often in scaling its terms and the limit.
    const OTHER_ROUNDINGS: u32 = 8;
    limit * limit * (T::ONE - T::from_count(N as u32 + OTHER_ROUNDINGS) * T::EPSILON)
}
