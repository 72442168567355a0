//! The default method's long steps, from a cutting-plane model with a variable norm.
//!
//! The step `d` minimizes `maxⱼ (ξⱼ·d - αⱼ)/unitⱼ + ½·stiffness·dᵀMd` over all remembered cuts.
//! Its dual is Wolfe's problem with costs. When the step is shorter than ε, or too many in a row
//! gain too little, Algorithm 2 takes over. docs/method.md has the reasons and the argument.

use super::functions::Role;
use super::metric::Metric;
use super::step_length::TrialKind;
use super::{Phase, Solver, SubgradientFor, Work};
use crate::bundle::Cut;
use crate::numeric::vector::{dot, norm_squared, scaled};
use crate::numeric::{Scalar, larger, limited, smaller};
use crate::wolfe::Column;

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Model<T, const N: usize> {
    /// Trials since the last one that gained as much as an ε-step must.
    idle_trials: u16,
    /// Trials rejected since the last step.
    rejections: u8,
    /// ε-steps since the last long step.
    misses: u8,
    /// How often this subproblem has been solved. A curved constraint takes three passes: to find
    /// its weight, to find the step, and to move that step inward by the constraint's bend.
    pass: u8,
    /// The curvature of the weighted sum of the functions, relative to the metric.
    pub stiffness: T,
    /// The longest step to try.
    reach: T,
    pub metric: Metric<T, N>,
}

impl<T: Scalar, const N: usize> Model<T, N> {
    pub const NEW: Self = Self {
        idle_trials: 0,
        rejections: 0,
        misses: 0,
        pass: 0,
        stiffness: T::ONE,
        reach: T::ONE,

        metric: Metric::UNSET,
    };

    /// Forgets the curvature, expecting a slope of `steepness` to last for `reach`.
    pub fn reset(&mut self, steepness: T, reach: T) {
        self.metric.reset();
        self.stiffness = steepness / reach;
        self.resume(reach);
    }

    pub fn is_repeating(&self) -> bool {
        self.pass > 0
    }

    pub fn resume(&mut self, reach: T) {
        self.reach = reach;
        (self.idle_trials, self.rejections, self.misses, self.pass) = (0, 0, 0, 0);
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// How far a cut's plane, extended to `at`, passes below its function's value at the best point.
    fn shortfall(&self, cut: &Cut<T, N>, at: &[T; N]) -> T {
        let mut shortfall = self.functions.get(cut.function).value - cut.value;
        for (i, slope) in cut.subgradient.iter().enumerate() {
            shortfall -= *slope * (at[i] - cut.point[i]);
        }
        shortfall
    }

    /// Squared, in the metric.
    fn model_distance(&self, a: &[T; N], b: &[T; N]) -> T {
        self.model.metric.length_squared(&self.space.offset(a, b))
    }

    /// α: how far below the function's value at the best point the model puts a cut's plane.
    fn lowering(&self, cut: &Cut<T, N>) -> T {
        let track = self.functions.get(cut.function);
        let distance = self.model_distance(&self.x, &cut.point);
        let error = self.shortfall(cut, &self.x).abs() - T::EPSILON * cut.value.abs();
        // A distant plane of a nonconvex function can pass through the value by chance.
        let staleness = T::of(0.02) * self.model.stiffness * track.unit();
        larger(track.concavity * distance, error) + staleness * distance
    }

    pub(super) fn model_column(&self, cut: &Cut<T, N>) -> Column<T, N> {
        let (track, model) = (self.functions.get(cut.function), &self.model);
        if track.role == Role::Ignore || !cut.is_in_model() {
            return Column::ABSENT;
        }
        let mut gap = self.lowering(cut) + track.slack();
        if model.pass == 2 && track.is_held() {
            let onward = self.model_distance(&self.query, &cut.point);
            gap -= T::of(0.6)
                * cut.curvature
                * smaller(onward, self.model_distance(&self.query, &self.x));
        }
        let inverse_unit = T::ONE / track.unit();
        Column {
            vector: scaled(
                inverse_unit,
                &model.metric.whiten(&self.space.gradient(&cut.subgradient)),
            ),
            cost: model.stiffness * gap * inverse_unit,
        }
    }

    /// Sets the stiffness to the cuts' curvature, weighted as in the last step, and clears the weights.
    pub(super) fn update_stiffness(&mut self) {
        let (mut curvature, mut total) = (T::ZERO, T::ZERO);
        for cut in self.bundle.cuts_mut().iter_mut().filter(|cut| cut.weight > T::ZERO) {
            curvature += cut.weight * cut.curvature / self.functions.get(cut.function).unit();
            total += core::mem::replace(&mut cut.weight, T::ZERO);
        }
        if total > T::ZERO {
            let floor = larger(T::of(1e-17), T::of(0.2) * self.model.stiffness);
            self.model.stiffness = limited(curvature / total, floor, T::of(1e17));
        }
    }

    /// Copies Wolfe's weights to the cuts. Returns whether a curved constraint carries any.
    fn record_weights(&mut self) -> bool {
        let mut bends = false;
        for member in self.corral.members() {
            if let Some(cut) = self.bundle.cuts_mut().get_mut(member.index) {
                cut.weight = member.weight;
                bends |= cut.curvature > T::ZERO && self.functions.get(cut.function).is_held();
            }
        }
        bends
    }

    pub(super) fn on_model_solved(&mut self) {
        let bends = self.record_weights();
        let whitened = self.corral.point();
        let step = self.model.metric.factor().each_ref().map(|row| dot(row, whitened));
        let norm = norm_squared(&step).rough_sqrt();
        let wanted = norm / self.model.stiffness;
        let length = smaller(wanted, self.trusted_length());
        let is_long = length > T::of(0.7) * self.radius && norm.is_finite() && norm > T::of(1e-18);
        let is_patient = usize::from(self.model.idle_trials) <= 2 * N + 8;
        let pass = core::mem::take(&mut self.model.pass);
        let is_flat = norm < T::of(3.0) * self.settings.tolerance && !self.search.has_tried_hull;
        self.search.in_ball = !is_long || !is_patient || self.corral.members().is_empty();
        if self.search.in_ball || is_flat {
            // A flat model may mean a certificate, however long the step that it proposes.
            self.search.has_tried_hull = true;
            self.corral.clear();
            self.phase = Phase::Work(Work::BuildHull);
            return;
        }
        self.search.direction = scaled(-T::ONE / norm, &step);
        self.search.steepness = norm_squared(whitened) / norm;
        if bends && pass < 2 {
            self.place_query(length);

            self.model.pass = pass + 1;
            self.phase = Phase::Work(Work::BuildModel);
            return;
        }
        self.model.stiffness *= smaller(wanted / length, T::of(10.0));
        self.model.idle_trials = self.model.idle_trials.saturating_add(1);
        self.begin_trial(TrialKind::Model, length);
    }

    /// On the way to feasibility, a step need not go far past the violated limits.
    fn trusted_length(&self) -> T {
        if self.functions.is_feasible() {
            return self.model.reach;
        }
        let mut distance = self.radius;
        for track in self.functions.iter().filter(|track| track.role == Role::Descend) {
            distance = larger(distance, track.excess() / track.scale);
        }
        smaller(self.model.reach, T::of(4.0) * distance)
    }

    pub(super) fn on_model_step_passed(&mut self) {
        let (length, model) = (self.trial.length, &mut self.model);
        model.reach = larger(model.reach, T::of(2.5) * length);
        model.rejections = 0;
        if length > T::of(10.0) * self.radius {
            model.misses = 0;
        }
        let worthwhile = self.settings.armijo * self.radius * self.settings.tolerance;
        if self
            .functions
            .iter()
            .all(|t| t.role != Role::Descend || t.accepts(t.trial_value, worthwhile))
        {
            model.idle_trials = 0;
        }
        self.accept_step();
    }

    pub(super) fn on_model_step_failed(&mut self, value: T) {
        self.trial.first = self.current;
        self.model.rejections = self.model.rejections.saturating_add(1);
        if self.model.rejections >= 3 {
            self.model.reach = T::of(0.9) * self.trial.length;
        }
        if value.is_finite() {
            self.phase = Phase::Subgradient(SubgradientFor::RejectedTrial);
        } else {
            self.on_rejected_trial_cut(None);
        }
    }

    pub(super) fn on_rejected_trial_cut(&mut self, subgradient: Option<&[T; N]>) {
        self.phase = Phase::Work(Work::BuildModel);
        let Some(subgradient) = subgradient else {
            self.model.reach = T::of(0.3) * self.trial.length;
            return;
        };
        self.remember(subgradient, self.functions.get(self.current).trial_value);
        let (cut, track) = (self.bundle.newest(), self.functions.get(self.current));
        let promised = self.search.steepness * self.trial.length * track.unit();
        let surprise = cut.value - track.value - track.slack() + promised;
        // A plane lowered this far no longer rules out the step that it came from.
        if self.lowering(cut) - self.shortfall(cut, &self.x) > T::of(0.5) * surprise {
            self.model.reach = T::of(0.5) * self.trial.length;
        }
    }

    /// The function whose planes rise highest at the query point; none without a model.
    pub(super) fn likeliest_to_rise(&self) -> Option<u8> {
        let (mut least, mut suspect) = (T::INFINITY, None);
        for cut in self.bundle.cuts() {
            let track = self.functions.get(cut.function);
            let room = (self.shortfall(cut, &self.query) + track.slack()) / track.unit();
            if room < least && track.role != Role::Ignore {
                (least, suspect) = (room, Some(cut.function));
            }
        }
        suspect
    }

    /// Algorithm 2 found descent where the model saw none, so the cuts that blocked it are wrong.
    pub(super) fn take_step_the_model_missed(&mut self) {
        let near = (T::of(3.0) * self.radius).squared();
        let starts_over = self.model.misses >= 2;
        for cut in self.bundle.cuts_mut() {
            let is_far = self.space.distance(&cut.point, &self.query) > near;
            if is_far && cut.weight > T::ZERO {
                (cut.value, cut.weight) = (T::NAN, T::ZERO);
            }
            if starts_over {
                cut.curvature = T::ZERO;
            }
        }
        self.functions.for_each(|track| track.concavity = T::ZERO);
        let model = &mut self.model;
        if starts_over {
            model.reset(self.search.steepness, T::of(10.0) * self.trial.length);
        } else {
            model.reach = larger(model.reach, T::of(4.0) * self.trial.length);
            model.stiffness *= T::QUARTER;
            (model.idle_trials, model.rejections, model.misses) = (0, 0, model.misses + 1);
        }
        self.accept_step();
    }
}
