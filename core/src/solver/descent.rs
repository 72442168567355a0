//! The outer loop: Algorithms 3 and 4, from the start through each accepted step to the end.

use super::direction::Search;
use super::functions::{Goal, Role};
use super::{Counts, Error, Phase, Solver, Status, SubgradientFor, ValueFor, Work};
use crate::bundle::Cut;
use crate::numeric::vector::norm_squared;
use crate::numeric::{Scalar, smaller};

/// Points beside the best one to try, when its own subgradient is not finite.
const MAX_NUDGES: u8 = 6;

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// Begins a run in which each objective is minimized, limited or ignored.
    pub(crate) fn start_toward(&mut self, x: [T; N], goals: &[Goal<T>; K]) -> Result<(), Error> {
        self.check_start(&x)?;
        self.functions.reset(goals);
        self.model.reset(T::ONE, T::of(2.0));
        self.begin_run(x);
        Ok(())
    }

    /// Begins a run with the last one's goals, scales and curvature, from near a solution.
    pub(crate) fn start_nearby(&mut self, x: [T; N]) -> Result<(), Error> {
        self.check_start(&x)?;
        self.model.expect_drift(self.radius);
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
        self.bundle.cuts.clear();
        self.counts = Counts::ZERO;
        self.trial = super::Trial::NEW;
        self.asked = false;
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
        match self.functions.find(0, |track| track.role != Role::Ignore && !track.value.is_finite())
        {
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
        self.search = Search::NEW;
        self.search.in_ball = !self.settings.uses_model;
        if self.search.in_ball {
            self.bundle.cuts.clear();
        }
        self.gather_from(0);
    }

    /// Asks for a subgradient at the best point, of each function from `first` on.
    pub(super) fn gather_from(&mut self, first: u8) {
        self.corral.clear();
        self.query = self.x;
        self.search.nudges = 0;
        // In the ball, a constraint costs no subgradient until it gets in the way.
        let skipped = if self.search.in_ball { Role::Hold } else { Role::Ignore };
        self.phase = Phase::Work(Work::BuildHull);
        if let Some(index) =
            self.functions.find(first, |t| t.role != Role::Ignore && t.role != skipped)
        {
            (self.current, self.phase) = (index, Phase::Subgradient(SubgradientFor::BestPoint));
        }
    }

    pub(super) fn on_best_point_cut(&mut self, cut: Option<Cut<T, N>>) {
        match cut {
            Some(cut) if self.is_in_ball(&cut.point) => {
                let at_x = self.search.nudges == 0;
                let value = if at_x { self.functions.get(self.current).value } else { T::NAN };
                self.remember(cut, value);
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

    /// The answer as a cut, unless it is too large or not finite.
    pub(super) fn cut_at_query(&mut self, mut subgradient: [T; N]) -> Option<Cut<T, N>> {
        for (i, entry) in subgradient.iter_mut().enumerate() {
            if self.space.scale(i) == T::ZERO && !entry.is_finite() {
                *entry = T::ZERO;
            }
        }
        let length = norm_squared(&self.space.gradient(&subgradient));
        if !length.is_finite() {
            return None;
        }
        let track = self.functions.get_mut(self.current);
        if track.scale == T::ZERO {
            let normalizes = self.settings.uses_model || track.is_limited();
            track.scale = if normalizes && length > T::TINY { length.rough_sqrt() } else { T::ONE };
        }
        Some(Cut {
            point: self.query,
            subgradient,
            value: T::NAN,
            curvature: self.model.stiffness * track.scale,
            weight: T::ZERO,
            function: self.current,
            age: 0,
        })
    }

    /// Stores a cut, with the function's value there if that is known.
    pub(super) fn remember(&mut self, mut cut: Cut<T, N>, value: T) {
        if self.settings.uses_model && value.is_finite() {
            cut.value = value;
            self.learn_curvature(&mut cut);
        }
        let (space, x, corral) = (&self.space, &self.x, &self.corral);
        let ball = self.radius.squared();
        self.bundle.insert(cut, |slot, old| {
            let near = norm_squared(&space.offset(&old.point, x)) <= ball;
            let at_x = near && old.point == *x;
            // Wolfe's solution has at most N + 1 members, so it is never evicted.
            u32::from(corral.contains(slot)) * 8
                + u32::from(at_x) * 4
                + u32::from(old.weight > T::ZERO) * 2
                + u32::from(near)
        });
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
        let distance = norm_squared(&self.space.offset(&self.x, &[T::ZERO; N]));
        if lowest < T::of(-1e18) || distance > T::of(1e30) {
            return self.finish(Status::Unbounded);
        }
        self.evaluate_best_point();
    }

    /// The hull holds a certificate for the present radius.
    pub(super) fn on_critical(&mut self) {
        if self.enter_stage(self.stage.saturating_add(1)) {
            self.evaluate_best_point();
        } else if self.functions.feasible {
            self.cross_check_next();
        } else {
            self.finish(Status::Infeasible);
        }
    }
}
