//! The steps beyond the paper: a way through close limits, the model's long steps, and a last check
//! of the certificate.

use super::Route;
use crate::numeric::Scalar;
use crate::solver::model::Proposal;
use crate::solver::phase::{Phase, SubgradientFor, ValueFor, Work};
use crate::solver::step_length::TrialKind;
use crate::solver::{Status, cross_check};

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Route<T, N, K, CAP, M>
{
    pub(super) fn is_cramped(&self) -> bool {
        M > 0 && self.hull().is_cramped(self.settings.last_radius())
    }

    pub(super) fn narrow(&mut self) -> Phase {
        if self.site.shrink(self.settings.radii()) || self.site.narrow() {
            self.iterate()
        } else {
            Phase::Finished(Status::NoRoom)
        }
    }

    pub(super) fn step_blindly(&mut self) -> Phase {
        match if M > 0 { self.room.aim_blindly(&mut self.ray) } else { None } {
            Some(length) => self.try_step(TrialKind::Blind, length),
            None => Phase::Finished(Status::Infeasible),
        }
    }

    /// A blind step could seldom stay within a thin limit unless it were pulled back.
    pub(super) fn on_blind_step_failed(&mut self, value: T) -> Phase {
        if value.is_finite() && self.site.track(self.query.function).is_held() {
            Phase::Subgradient(SubgradientFor::BlindTrial)
        } else {
            self.step_blindly()
        }
    }

    pub(super) fn on_blind_trial_cut(&mut self, subgradient: Option<&[T; N]>) -> Phase {
        if subgradient.is_some_and(|subgradient| self.pull_back(subgradient)) {
            self.try_step(TrialKind::Blind, self.trial.length())
        } else {
            self.step_blindly()
        }
    }

    fn pull_back(&mut self, subgradient: &[T; N]) -> bool {
        let (broken, cuts) = ((self.query.function, subgradient), self.bundle.cuts());
        let now = self.counts.subgradients as u16;
        M > 0
            && self.room.pull_back(
                &self.site,
                broken,
                (cuts, now),
                &mut self.ray,
                self.trial.length(),
            )
    }

    pub(super) fn on_model_solved(&mut self) -> Phase {
        let solved = (self.subproblem.point(), self.subproblem.members());
        let tolerance = (!self.search.has_tried_hull()).then_some(self.settings.tolerance);
        match self.model.propose(
            &self.site,
            self.bundle.cuts_mut(),
            solved,
            tolerance,
            &mut self.ray,
        ) {
            Proposal::Step(length) => {
                self.room.begin_trial();
                return self.try_step(TrialKind::Model, length);
            }
            Proposal::Repeat(length) => {
                self.query.point = self.site.along(&self.ray.direction, length);
                return Phase::Work(Work::BuildModel);
            }
            Proposal::Rebuild => return Phase::Work(Work::BuildModel),
            Proposal::HandOver => self.search.take_over(true),
            Proposal::LookAtHull => self.search.take_over(false),
        }
        self.subproblem.clear();
        Phase::Work(Work::BuildHull)
    }

    pub(super) fn on_model_step_failed(&mut self, value: T) -> Phase {
        if value.is_finite() {
            Phase::Subgradient(SubgradientFor::RejectedTrial)
        } else {
            self.on_rejected_trial_cut(None)
        }
    }

    pub(super) fn on_rejected_trial_cut(&mut self, subgradient: Option<&[T; N]>) -> Phase {
        let (value, length) =
            (self.site.track(self.query.function).trial_value(), self.trial.length());
        let slot = subgradient.map(|subgradient| self.remember(subgradient, value, false));
        if self.model.is_squeezed() && subgradient.is_some_and(|found| self.pull_back(found)) {
            self.model.outdate();
            return self.try_step(TrialKind::Model, length);
        }
        let cut = slot.and_then(|slot| self.bundle.cuts().get(slot));
        self.model.after_rejection(&self.site, cut, self.ray.steepness, length);
        let may_amend = slot.is_some() && self.model.is_as_solved();
        self.slot = slot.unwrap_or(0) as u16;
        Phase::Work(if may_amend { Work::AmendModel } else { Work::BuildModel })
    }

    /// After a rejected trial, only its cut is new.
    pub(super) fn amend_model(&mut self) -> Phase {
        let factor = self.model.restiffen(&self.site, self.bundle.cuts_mut());
        if let Some(cut) = self.bundle.cuts().get(usize::from(self.slot)) {
            let column = self.model.column(&self.site, cut, &self.query.point);
            self.subproblem.amend(self.slot.into(), column, factor);
        }
        Phase::Work(Work::SolveModel)
    }

    pub(super) fn cross_check(&mut self) -> Phase {
        let Some(function) = self.hull().unchecked_function().filter(|_| self.settings.cross_check)
        else {
            return Phase::Finished(Status::Critical);
        };
        self.site.functions_mut().get_mut(function).vouch(true);
        self.query.aim(function, &cross_check::aim(&self.site, &mut self.ray));
        Phase::Value(ValueFor::CrossCheck)
    }

    pub(super) fn on_cross_check_value(&mut self, value: T) -> Phase {
        let answer = (self.query.function, value);
        match cross_check::compare(
            &self.site,
            self.bundle.cuts(),
            &self.ray,
            answer,
            self.settings.tolerance,
        ) {
            Some(surprise) => self.bisect(&surprise, true),
            None => self.cross_check(),
        }
    }
}
