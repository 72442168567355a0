//! Testing a trial point one function at a time, and the paper's Armijo backtracking.

use super::functions::{Functions, Role};
use super::{Phase, Solver, Status, ValueFor, Work};
use crate::numeric::{Scalar, larger, smaller};

/// After this many full steps in a row, each further one is four times as long. The paper's steps have
/// bounded length, so this is what tells an unbounded objective from a distant minimum.
const FULL_STEPS_BEFORE_GROWTH: u8 = 32;

/// The most `Level` steps in a run.
const MAX_LEVEL_STEPS: u8 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TrialKind {
    Model,
    /// The ε-step of Algorithm 2.
    Probe,
    Backtrack,
    /// The subgradients promise a decrease that rounding hides, so not rising must do.
    Level,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Trial<T> {
    kind: TrialKind,
    /// The function to test first: in the default method, the last to fail.
    pub first: u8,
    tested: u8,
    /// No function has failed on this trial.
    clean: bool,
    /// Backtracking can fall back on the ε-step.
    probe_passed: bool,
    full_steps: u8,
    level_steps: u8,
    pub length: T,
}

impl<T: Scalar> Trial<T> {
    pub const NEW: Self = Self {
        kind: TrialKind::Model,
        first: 0,
        tested: 0,
        clean: true,
        probe_passed: false,
        full_steps: 0,
        level_steps: 0,
        length: T::ZERO,
    };
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// Tests the point `length` along the direction, on which `steepness` is the predicted slope.
    pub(super) fn begin_trial(&mut self, kind: TrialKind, length: T) {
        (self.trial.kind, self.trial.length) = (kind, length);
        (self.trial.tested, self.trial.clean) = (0, true);
        self.test_next_function();
    }

    fn test_next_function(&mut self) {
        self.place_query(self.trial.length);
        while self.trial.tested < Functions::<T, K, M>::COUNT {
            let index = (usize::from(self.trial.first) + usize::from(self.trial.tested)) % (K + M);
            self.trial.tested += 1;
            if self.functions.get(index as u8).role != Role::Ignore {
                (self.current, self.phase) = (index as u8, Phase::Value(ValueFor::Trial));
                return;
            }
        }
        match self.trial.kind {
            _ if !self.trial.clean => self.phase = Phase::Work(Work::BuildHull),
            TrialKind::Model => self.on_model_step_passed(),
            kind => {
                self.trial.level_steps += u8::from(kind == TrialKind::Level);
                if self.settings.uses_model {
                    self.take_step_the_model_missed();
                } else if kind == TrialKind::Probe {
                    self.backtrack_from_the_top(true);
                } else {
                    self.accept_step();
                }
            }
        }
    }

    pub(super) fn on_trial_value(&mut self, value: T) {
        let is_model = self.trial.kind == TrialKind::Model;
        let share = if is_model { T::of(0.01) } else { self.settings.armijo };
        let decrease = share * self.trial.length * self.search.steepness;
        let track = self.functions.get_mut(self.current);
        track.trial_value = value;
        let is_level =
            self.trial.kind == TrialKind::Level && value.is_finite() && value <= track.value;
        if is_level || track.accepts(value, decrease) {
            return self.test_next_function();
        }
        let (change, allowed) = (value - track.value, track.allowed_change(decrease));
        self.trial.clean = false;
        match self.trial.kind {
            TrialKind::Model => self.on_model_step_failed(value),
            TrialKind::Probe if value.is_finite() => self.bisect(change, allowed, None),
            TrialKind::Probe => self.retreat(),
            TrialKind::Backtrack | TrialKind::Level => {
                self.trial.full_steps = 0;
                self.backtrack_to(T::of(0.5) * self.trial.length);
            }
        }
    }

    /// The paper finds a subgradient for every function that fails; one is enough to converge.
    pub(super) fn on_hull_enriched(&mut self) {
        if self.settings.uses_model {
            self.phase = Phase::Work(Work::BuildHull);
        } else {
            self.test_next_function();
        }
    }

    /// Step 4 of Algorithm 3. Also the last resort when rounding hides the ε-step's decrease.
    pub(super) fn backtrack_from_the_top(&mut self, probe_passed: bool) {
        self.trial.probe_passed = probe_passed;

        let steepness = self.search.steepness;
        let length =
            self.settings.initial_step.map_or(larger(steepness, T::ONE), |t| t * steepness);
        let doublings = self.trial.full_steps.saturating_sub(FULL_STEPS_BEFORE_GROWTH).min(31);
        self.trial.full_steps = self.trial.full_steps.saturating_add(1);
        let grown = length * T::from_count(1 << doublings).squared();
        self.backtrack_to(smaller(grown, T::of(1e30)));
    }

    fn backtrack_to(&mut self, length: T) {
        let probe = self.search.probe_length;
        let may_level = !self.trial.probe_passed && self.trial.level_steps < MAX_LEVEL_STEPS;
        if may_level && length <= T::of(4.0) * probe && length > T::QUARTER * probe {
            self.begin_trial(TrialKind::Level, length);
        } else if length > probe {
            self.begin_trial(TrialKind::Backtrack, length);
        } else if core::mem::take(&mut self.trial.probe_passed) {
            self.begin_trial(TrialKind::Backtrack, probe);
        } else {
            self.give_up(Status::PrecisionLimit);
        }
    }
}
