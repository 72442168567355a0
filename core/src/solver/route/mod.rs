//! The order of the method, to be read beside the paper's Algorithms 1 to 4.
//!
//! Each part owns its state and says what it found. Only this module decides what follows: every
//! step below returns the next phase.

mod beyond;

use super::bisection::{Aim, Bisection, Next, Surprise};
use super::certificate::Combination;
use super::direction::{Search, Verdict};
use super::gathering::Gathering;
use super::model::{Model, likeliest_to_rise};
use super::phase::{Phase, SubgradientFor, ValueFor, Work};
use super::request::{Query, Ray};
use super::room::Room;
use super::site::Site;
use super::step_length::{Progress, Trial, TrialKind};
use super::subproblem::{BoundRule, Subproblem};
use super::{Counts, Settings, Status};
use crate::bundle::{Bundle, Cut};
use crate::numeric::Scalar;
use crate::numeric::vector::rise;

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Route<T, const N: usize, const K: usize, const CAP: usize, const M: usize> {
    gathering: Gathering,
    /// Of the last rejected trial's cut.
    slot: u16,
    search: Search<T>,
    trial: Trial<T>,
    pub query: Query<T, N>,
    ray: Ray<T, N>,
    pub counts: Counts,
    bisection: Bisection<T>,
    pub site: Site<T, N, K, M>,
    model: Model<T, N>,
    room: Room<T, M>,
    pub settings: Settings<T>,
    subproblem: Subproblem<T, N, CAP>,
    bundle: Bundle<T, N, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Route<T, N, K, CAP, M>
{
    #[inline(always)] // Built in place, not copied.
    pub const fn new(settings: Settings<T>) -> Self {
        Self {
            gathering: Gathering::NEW,
            room: Room::NEW,
            slot: 0,
            search: Search::new(false),
            trial: Trial::NEW,
            query: Query { function: 0, point: [T::ZERO; N] },
            ray: Ray { steepness: T::ZERO, probe_length: T::ZERO, direction: [T::ZERO; N] },
            counts: Counts::ZERO,
            bisection: Bisection::NEW,
            site: Site::NEW,
            model: Model::new(),
            settings,
            subproblem: Subproblem::new(),
            bundle: Bundle::new(),
        }
    }

    pub fn hull(&self) -> Combination<'_, T, N, K, M> {
        Combination {
            site: &self.site,
            cuts: self.bundle.cuts(),
            members: self.subproblem.members(),
        }
    }

    pub fn on_value(&mut self, purpose: ValueFor, value: T) -> Phase {
        self.counts.values = self.counts.values.saturating_add(1);
        match purpose {
            ValueFor::Start => self.on_start_value(value),
            ValueFor::Trial => self.on_trial_value(value),
            ValueFor::Bisection => self.on_bisection_value(value),
            ValueFor::CrossCheck => self.on_cross_check_value(value),
        }
    }

    pub fn on_subgradient(&mut self, purpose: SubgradientFor, mut subgradient: [T; N]) -> Phase {
        self.counts.subgradients = self.counts.subgradients.saturating_add(1);
        let is_usable =
            self.site.vet(self.query.function, &mut subgradient, self.settings.uses_model());
        if purpose != SubgradientFor::BestPoint
            && let Some(point) = self.gathering.sidestep(is_usable, &self.site, &self.query.point)
        {
            self.query.point = point;
            return Phase::Subgradient(purpose);
        }
        let cut = is_usable.then_some(&subgradient);
        match purpose {
            SubgradientFor::BestPoint => self.on_best_point_cut(cut),
            SubgradientFor::RejectedTrial => self.on_rejected_trial_cut(cut),
            SubgradientFor::BlindTrial => self.on_blind_trial_cut(cut),
            SubgradientFor::Suspect => self.on_suspect_cut(cut),
            SubgradientFor::Bisection => self.on_bisection_cut(cut),
        }
    }

    pub fn work(&mut self, work: Work) -> Phase {
        let (site, cuts) = (&self.site, self.bundle.cuts_mut());
        let (is_done, next) = match work {
            Work::AmendModel => return self.amend_model(),
            Work::UseHull => return self.on_hull_solved(),
            Work::UseModel => return self.on_model_solved(),
            Work::BuildHull => {
                let column = |cut: &_| site.hull_column_of(cut);
                (self.subproblem.build(cuts, false, column), Work::SolveHull)
            }
            Work::BuildModel => {
                let is_repeat = self.model.is_repeating();
                if !self.subproblem.is_building() {
                    self.model.update_stiffness(site, cuts);
                    if !is_repeat {
                        self.subproblem.outdate();
                    }
                }
                let column = |cut: &_| self.model.column(site, cut, &self.query.point);
                (self.subproblem.build(cuts, is_repeat, column), Work::SolveModel)
            }
            Work::SolveHull | Work::SolveModel => {
                let (bounds, next) = match work {
                    Work::SolveHull => (BoundRule::Ball { radius: site.radius() }, Work::UseHull),
                    _ => (self.model.bound_rule(), Work::UseModel),
                };
                (self.subproblem.advance(site.space(), site.x(), bounds), next)
            }
        };
        Phase::Work(if is_done { next } else { work })
    }

    /// Stores a subgradient from the query point, with the function's value there if that is known.
    /// Returns its slot.
    fn remember(&mut self, subgradient: &[T; N], value: T, rescales: bool) -> usize {
        let value = if self.settings.uses_model() { value } else { T::NAN };
        let (site, query) = (&mut self.site, &self.query);
        let curvature =
            self.model.learn(site, self.bundle.cuts_mut(), query, (subgradient, value), rescales);
        let (Query { function, point }, stamp) = (*query, self.counts.subgradients as u16);
        let cut = Cut {
            point,
            subgradient: *subgradient,
            value,
            curvature,
            weight: T::ZERO,
            function,
            stamp,
        };
        self.bundle.insert(cut, K + M, |slot, old| site.worth(old, slot, self.subproblem.members()))
    }

    // Algorithms 3 and 4: iterate until critical, for each radius in turn.

    /// A warm run keeps the curvature of the last.
    pub fn begin(&mut self, x: [T; N], is_warm: bool) -> Phase {
        if is_warm {
            self.model.begin_warm(self.site.radius())
        } else {
            self.model.begin()
        }
        self.site.functions_mut().tolerate(self.settings.constraint_tolerance);
        self.site.begin(x, self.settings.radii());
        self.bundle.clear();
        self.subproblem.clear();
        (self.counts, self.trial, self.room) = (Counts::ZERO, Trial::NEW, Room::NEW);
        self.iterate()
    }

    /// Asks for any value still missing at the best point, then begins an iteration.
    fn iterate(&mut self) -> Phase {
        self.site.functions_mut().assign_roles();
        if let Some(function) = self.site.functions().unevaluated() {
            self.query.aim(function, self.site.x());
            return Phase::Value(ValueFor::Start);
        }
        if self.counts.iterations >= self.settings.max_iterations {
            return Phase::Finished(Status::IterationLimit);
        }
        self.counts.iterations += 1;
        self.search = Search::new(!self.settings.uses_model());
        if self.search.is_in_charge() {
            self.bundle.clear();
        }
        self.gather_from(0)
    }

    fn on_start_value(&mut self, value: T) -> Phase {
        if !value.is_finite() {
            return Phase::Finished(Status::NotFinite);
        }
        self.site.functions_mut().get_mut(self.query.function).take_value(value);
        self.iterate()
    }

    fn take_step(&mut self) -> Phase {
        self.counts.steps = self.counts.steps.saturating_add(1);
        if self.site.move_to(&self.query.point) {
            self.iterate()
        } else {
            Phase::Finished(Status::Unbounded)
        }
    }

    fn on_critical(&mut self) -> Phase {
        if self.site.shrink(self.settings.radii()) {
            self.iterate()
        } else if self.is_cramped() {
            self.narrow()
        } else if self.hull().is_in_doubt(self.settings.tolerance) {
            Phase::Finished(Status::Noisy)
        } else if self.site.functions().is_feasible() {
            self.cross_check()
        } else {
            self.step_blindly()
        }
    }

    /// Ends the search, which may have met the user's tolerance if not the stricter scaled one.
    fn give_up(&mut self, status: Status) -> Phase {
        if self.hull().is_within(self.settings.tolerance) {
            self.on_critical()
        } else if self.search.has_met_nan() {
            Phase::Finished(Status::NotFinite)
        } else if self.is_cramped() {
            self.narrow()
        } else if status == Status::NoRoom && !self.site.functions().is_feasible() {
            Phase::Finished(Status::Infeasible)
        } else {
            Phase::Finished(status)
        }
    }

    // Algorithm 2: subgradients at the best point, their min-norm point, and the ε-step along it.

    fn gather_from(&mut self, first: u8) -> Phase {
        let for_model = !self.search.is_in_charge();
        if for_model {
            self.subproblem.outdate()
        } else {
            self.subproblem.clear()
        }
        let model = for_model.then_some(&self.model);
        let Some(function) = self.gathering.next(first, &self.site, self.bundle.cuts(), model)
        else {
            return Phase::Work(if for_model { Work::BuildModel } else { Work::BuildHull });
        };
        self.query.aim(function, self.site.x());
        Phase::Subgradient(SubgradientFor::BestPoint)
    }

    fn on_best_point_cut(&mut self, subgradient: Option<&[T; N]>) -> Phase {
        if let Some(subgradient) = subgradient.filter(|_| self.site.is_in_ball(&self.query.point)) {
            // Beside the best point, the plane through the best point's value serves the model.
            let known = self.site.track(self.query.function).value();
            let value = known + rise(subgradient, self.site.x(), &self.query.point);
            self.remember(subgradient, value, !self.search.is_in_charge());
            return self.gather_from(self.query.function.saturating_add(1));
        }
        let Some(point) = self.gathering.nudge(&self.site) else {
            return Phase::Finished(Status::NotFinite);
        };
        self.query.point = point;
        Phase::Subgradient(SubgradientFor::BestPoint)
    }

    fn on_hull_solved(&mut self) -> Phase {
        let hull = Combination {
            site: &self.site,
            cuts: self.bundle.cuts(),
            members: self.subproblem.members(),
        };
        match self.search.judge(&hull, self.subproblem.point(), &self.settings, &mut self.ray) {
            Verdict::Critical => self.on_critical(),
            Verdict::BackToModel => Phase::Work(Work::BuildModel),
            Verdict::GatherAgain => self.gather_from(0),
            Verdict::Probe => self.probe(),
            Verdict::Stuck(status) => self.give_up(status),
        }
    }

    /// Near a solution the model can name the missing subgradient, which saves the values.
    fn probe(&mut self) -> Phase {
        self.ray.probe_length = self.search.begin_probe(self.site.radius(), &self.settings);
        let point = self.site.along(&self.ray.direction, self.ray.probe_length);
        let Some(function) = likeliest_to_rise(&self.site, self.bundle.cuts(), &point) else {
            return self.try_step(TrialKind::Probe, self.ray.probe_length);
        };
        self.query.aim(function, &point);
        Phase::Subgradient(SubgradientFor::Suspect)
    }

    fn improves_hull(&self, subgradient: &[T; N]) -> bool {
        self.site.improves_hull(&self.query, subgradient, &self.ray, self.settings.armijo)
    }

    fn on_suspect_cut(&mut self, subgradient: Option<&[T; N]>) -> Phase {
        if let Some(subgradient) = subgradient.filter(|subgradient| self.improves_hull(subgradient))
        {
            self.remember(subgradient, T::NAN, false);
            return Phase::Work(Work::BuildHull);
        }
        self.search.clear(self.query.function);
        self.try_step(TrialKind::Probe, self.ray.probe_length)
    }

    // The test of a step: Algorithm 2's ε-step, Algorithm 3's backtracking, or the model's.

    fn try_step(&mut self, kind: TrialKind, length: T) -> Phase {
        self.trial.begin(kind, length);
        self.test_next_function()
    }

    fn test_next_function(&mut self) -> Phase {
        let length = self.trial.length();
        self.query.point = self.site.along(&self.ray.direction, length);
        match (self.trial.advance(self.site.functions()), self.trial.kind()) {
            (Progress::Test(function), _) => {
                self.query.function = function;
                return Phase::Value(ValueFor::Trial);
            }
            (Progress::Failed, _) => return Phase::Work(Work::BuildHull),
            (Progress::Passed, TrialKind::Model) => {
                self.model.after_pass(&self.site, length, &self.settings)
            }
            (Progress::Passed, TrialKind::Blind) if M > 0 => self.model.begin(),
            (Progress::Passed, TrialKind::Probe)
                if !self.settings.uses_model() || self.model.keeps_missing() =>
            {
                return self.begin_backtracking(true);
            }
            (Progress::Passed, _) if self.settings.uses_model() => {
                let step = (self.ray.steepness, length);
                self.model.after_miss(
                    &mut self.site,
                    self.bundle.cuts_mut(),
                    &self.query.point,
                    step,
                );
            }
            (Progress::Passed, _) => {}
        }
        self.take_step()
    }

    fn on_trial_value(&mut self, value: T) -> Phase {
        let function = self.query.function;
        let track = self.site.functions_mut().get_mut(function);
        track.take_trial_value(value);
        let change = value - track.value();
        let Err(allowed) =
            self.trial.test(function, track, self.ray.steepness, self.settings.armijo)
        else {
            return self.test_next_function();
        };
        match self.trial.kind() {
            TrialKind::Model => self.on_model_step_failed(value),
            TrialKind::Blind if M > 0 => self.on_blind_step_failed(value),
            TrialKind::Probe if value.is_finite() => {
                let rounding = self.site.rounding_noise(function, self.bundle.cuts());
                let is_end_new = self.settings.uses_model() && !self.search.has_cleared(function);
                self.bisect(
                    &Surprise { aim: Aim::ImproveHull, change, allowed, rounding },
                    is_end_new,
                )
            }
            TrialKind::Probe if self.search.retreat() => self.probe(),
            TrialKind::Probe => Phase::Finished(Status::NotFinite),
            _ if self.trial.backtrack(self.ray.probe_length) => self.test_next_function(),
            _ => self.give_up(Status::PrecisionLimit),
        }
    }

    fn begin_backtracking(&mut self, probe_passed: bool) -> Phase {
        let Ray { steepness, probe_length, .. } = self.ray;
        if self.trial.begin_backtracking(
            probe_passed,
            steepness,
            probe_length,
            self.settings.initial_step,
        ) {
            self.test_next_function()
        } else {
            self.give_up(Status::PrecisionLimit)
        }
    }

    // Algorithm 1: bisect a step that failed, for the subgradient that explains why.

    fn bisect(&mut self, surprise: &Surprise<T>, starts_at_end: bool) -> Phase {
        let track = self.site.track(self.query.function);
        let size = track.value().abs() + track.scale();
        self.bisection =
            Bisection::new(surprise, size, self.settings.max_bisections, starts_at_end);
        self.sample()
    }

    fn sample(&mut self) -> Phase {
        let length = self.bisection.position() * self.ray.probe_length;
        self.query.point = self.site.along(&self.ray.direction, length);
        Phase::Subgradient(SubgradientFor::Bisection)
    }

    fn on_bisection_cut(&mut self, subgradient: Option<&[T; N]>) -> Phase {
        let is_checking = self.bisection.aim() != Aim::ImproveHull;
        match subgradient {
            Some(found) if !is_checking && self.improves_hull(found) => {
                let at_end = self.site.track(self.query.function).trial_value();
                self.remember(
                    found,
                    if self.bisection.position() == T::ONE { at_end } else { T::NAN },
                    false,
                );
                // The paper finds a subgradient for every function that fails; one is enough.
                return if self.settings.uses_model() {
                    Phase::Work(Work::BuildHull)
                } else {
                    self.test_next_function()
                };
            }
            Some(found)
                if is_checking
                    && self
                        .bisection
                        .is_explained_by(self.site.change_over_probe(found, &self.ray)) =>
            {
                return self.cross_check();
            }
            _ => {}
        }
        match self.bisection.after_miss() {
            Next::Sample => self.sample(),
            Next::Evaluate => Phase::Value(ValueFor::Bisection),
            Next::LostInNoise if is_checking => self.cross_check(),
            _ if subgradient.is_none() => Phase::Finished(Status::NotFinite),
            Next::LostInNoise => self.begin_backtracking(false),
            Next::Contradiction
                if self.site.track(self.query.function).slope_error() > self.settings.tolerance =>
            {
                Phase::Finished(Status::Noisy)
            }
            Next::Contradiction
                if !is_checking && self.hull().is_within(self.settings.tolerance) =>
            {
                self.on_critical()
            }
            Next::Contradiction => Phase::Finished(Status::InconsistentSubgradient),
        }
    }

    fn on_bisection_value(&mut self, value: T) -> Phase {
        self.bisection.halve(value - self.site.track(self.query.function).value());
        self.sample()
    }
}
