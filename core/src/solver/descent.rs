//! The outer loop: Algorithms 3 and 4, from the start through each accepted step to the end.

use super::functions::{Functions, Goal, Role};
use super::{Counts, Error, Phase, Solver, Status, SubgradientFor, ValueFor, Work};
use crate::numeric::vector::norm_squared;
use crate::numeric::{Scalar, smaller};

/// Points beside the best one to try, when its own subgradient is not finite.
const MAX_NUDGES: u8 = 6;

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// Begins a run in which each function, by its index, is minimized, limited or ignored.
    pub(crate) fn start_toward(
        &mut self,
        x: [T; N],
        goal_of: impl Fn(usize) -> Goal<T>,
    ) -> Result<(), Error> {
        self.check_start(&x)?;
        self.functions.reset(goal_of);
        self.model.reset(T::ONE, T::of(2.0));
        self.begin_run(x);
        Ok(())
    }

    /// Objectives are minimized and constraints held at or below zero.
    pub(crate) fn usual_goal(index: usize) -> Goal<T> {
        if index < K { Goal::Minimize } else { Goal::AtMost(T::ZERO) }
    }

    /// Begins a run with the last one's goals, scales and curvature, from near a solution.
    pub(crate) fn start_nearby(&mut self, x: [T; N]) -> Result<(), Error> {
        self.check_start(&x)?;
        self.model.resume(T::of(30.0) * self.radius);
        self.begin_run(x);
        Ok(())
    }

    fn check_start(&self, x: &[T; N]) -> Result<(), Error> {
        self.settings.validate(K + M)?;
        x.iter().position(|entry| !entry.is_finite()).map_or(Ok(()), |i| Err(Error::Start(i)))
    }

    fn begin_run(&mut self, x: [T; N]) {
        self.x = self.space.project(x);
        self.functions.for_each(|track| (track.value, track.vouched) = (T::NAN, false));
        self.bundle.clear();
        self.counts = Counts::ZERO;
        self.trial = super::Trial::NEW;
        (self.asked, self.built) = (false, 0);
        self.enter_stage(0);
        self.evaluate_best_point();
    }

    fn enter_stage(&mut self, stage: u8) -> bool {
        let radius = self.settings.radii().get(usize::from(stage));
        radius.map(|radius| (self.stage, self.radius) = (stage, *radius)).is_some()
    }

    pub(super) fn is_evaluating_start(&self) -> bool {
        self.phase == Phase::Value(ValueFor::Start)
    }

    /// Asks for any value still missing at the best point, then begins an iteration.
    fn evaluate_best_point(&mut self) {
        self.functions.assign_roles();
        self.query = self.x;
        match self.functions.find(|track| track.role != Role::Ignore && !track.value.is_finite()) {
            Some(index) => (self.current, self.phase) = (index, Phase::Value(ValueFor::Start)),
            None if self.counts.iterations >= self.settings.max_iterations => {
                self.finish(Status::IterationLimit);
            }
            None => self.begin_iteration(),
        }
    }

    pub(super) fn on_start_value(&mut self, value: T) {
        if !value.is_finite() {
            return self.finish(Status::NotFinite);
        }
        self.functions.get_mut(self.current).value = value;
        self.evaluate_best_point();
    }

    fn begin_iteration(&mut self) {
        self.counts.iterations = self.counts.iterations.saturating_add(1);
        self.search.begin(!self.settings.uses_model);
        if self.search.in_ball {
            self.bundle.clear();
        }
        self.gather_from(0);
    }

    /// Asks for a subgradient at the best point, of each function from `first` on.
    pub(super) fn gather_from(&mut self, first: u8) {
        self.corral.clear();
        self.query = self.x;
        self.search.nudges = 0;
        self.phase =
            Phase::Work(if self.search.in_ball { Work::BuildHull } else { Work::BuildModel });
        if let Some(index) =
            (first..Functions::<T, K, M>::COUNT).find(|index| self.wants_subgradient(*index))
        {
            (self.current, self.phase) = (index, Phase::Subgradient(SubgradientFor::BestPoint));
        }
    }

    /// A constraint costs no subgradient until it gets in the way, save a first one for the model.
    fn wants_subgradient(&self, index: u8) -> bool {
        let track = self.functions.get(index);
        if !track.is_held() {
            return track.role == Role::Descend;
        }
        let mut own = self.bundle.cuts().iter().filter(|cut| cut.function == index);
        !self.search.in_ball && (track.scale == T::ZERO || own.any(|cut| cut.weight > T::ZERO))
    }

    pub(super) fn on_best_point_cut(&mut self, subgradient: Option<&[T; N]>) {
        match subgradient {
            Some(subgradient) if self.is_in_ball(&self.query) => {
                let at_x = self.search.nudges == 0;
                let value = if at_x { self.functions.get(self.current).value } else { T::NAN };
                self.remember(subgradient, value);
                self.gather_from(self.current.saturating_add(1));
            }
            _ if self.search.nudges < MAX_NUDGES => {
                self.search.nudges += 1;
                let side = if self.search.nudges.is_multiple_of(2) { -T::ONE } else { T::ONE };
                self.aim_off_axis();
                self.place_query(side * self.radius / T::from_count(self.search.nudges.into()));
            }
            _ => self.finish(Status::NotFinite),
        }
    }

    /// Whether an answer is finite and not too large to square. The first sets its function's scale.
    pub(super) fn vet(&mut self, subgradient: &mut [T; N]) -> bool {
        for (i, entry) in subgradient.iter_mut().enumerate() {
            if self.space.scale(i) == T::ZERO && !entry.is_finite() {
                *entry = T::ZERO;
            }
        }
        let length = norm_squared(&self.space.gradient(subgradient));
        if !length.is_finite() {
            return false;
        }
        let track = self.functions.get_mut(self.current);
        if track.scale == T::ZERO {
            let normalizes = self.settings.uses_model || track.is_limited();
            track.scale = if normalizes && length > T::TINY { length.rough_sqrt() } else { T::ONE };
        }
        true
    }

    /// Stores a subgradient from the query point, with the function's value there if that is known.
    pub(super) fn remember(&mut self, subgradient: &[T; N], value: T) {
        let value = if self.settings.uses_model { value } else { T::NAN };
        let assumed = self.model.stiffness * self.functions.get(self.current).scale;
        let curvature = self.learn_curvature(subgradient, value).unwrap_or(assumed);
        let (space, x, corral) = (&self.space, &self.x, &self.corral);
        let ball = self.radius.squared();
        let cut =
            self.bundle.claim(self.counts.subgradients as u16, 2 * N + K + M + 2, |slot, old| {
                let distance = space.distance(&old.point, x);
                // Wolfe's solution has at most N + 1 members, so it is never evicted.
                u32::from(corral.contains(slot)) * 8
                    + u32::from(distance == T::ZERO) * 4
                    + u32::from(old.weight > T::ZERO) * 2
                    + u32::from(distance <= ball)
            });
        (cut.point, cut.subgradient, cut.function) = (self.query, *subgradient, self.current);
        (cut.value, cut.curvature) = (value, curvature);
    }

    /// Moves to the query point, whose values are the trial values.
    pub(super) fn accept_step(&mut self) {
        self.x = self.query;
        self.counts.steps = self.counts.steps.saturating_add(1);
        let mut lowest = T::ZERO;
        self.functions.for_each(|track| {
            if track.role != Role::Ignore {
                (track.value, track.vouched) = (track.trial_value, false);
            }
            if track.role == Role::Descend && !track.is_limited() {
                lowest = smaller(lowest, track.value);
            }
        });
        let distance = self.space.distance(&self.x, &[T::ZERO; N]);
        if lowest < T::of(-1e18) || distance > T::of(1e30) {
            return self.finish(Status::Unbounded);
        }
        self.evaluate_best_point();
    }

    /// The hull holds a certificate for the present radius.
    pub(super) fn on_critical(&mut self) {
        if self.enter_stage(self.stage.saturating_add(1)) {
            self.evaluate_best_point();
        } else if self.functions.is_feasible() {
            self.cross_check_next();
        } else {
            self.finish(Status::Infeasible);
        }
    }
}
