//! Testing a trial point one function at a time, and the backtracking of Algorithm 3.

use super::functions::{Functions, Role, Track};
use crate::numeric::{Scalar, larger, smaller};

/// After this many full steps in a row, each further one is four times as long. The paper's steps have
/// bounded length, so this is what tells an unbounded objective from a distant minimum.
const FULL_STEPS_BEFORE_GROWTH: u8 = 32;
/// Growth ends within the range of `f32`.
const MAX_DOUBLINGS: u8 = 31;
const LONGEST_STEP: f64 = 1e30;
/// The most `Level` steps in a run. They are within this factor of the ε-step's length.
const MAX_LEVEL_STEPS: u8 = 8;
const LEVEL_RANGE: f64 = 4.0;
/// The share of its promise that a model step must keep. Any real gain is worth its evaluations.
const MODEL_ARMIJO: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TrialKind {
    Model,
    /// The ε-step of Algorithm 2.
    Probe,
    Backtrack,
    /// At random, from an infeasible point that slopes show no way out of.
    Blind,
    /// The subgradients promise a decrease that rounding hides, so not rising must do.
    Level,
}

/// Where the test of a trial point stands.
pub(super) enum Progress {
    Test(u8),
    Passed,
    /// Every function was tested, and some failed.
    Failed,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Trial<T> {
    kind: TrialKind,
    /// The function to test first: in the default method, the last to fail.
    first: u8,
    tested: u8,
    has_failed: bool,
    /// Backtracking can fall back on the ε-step.
    probe_passed: bool,
    full_steps: u8,
    level_steps: u8,
    length: T,
}

impl<T: Scalar> Trial<T> {
    pub const NEW: Self = Self {
        kind: TrialKind::Model,
        first: 0,
        tested: 0,
        has_failed: false,
        probe_passed: false,
        full_steps: 0,
        level_steps: 0,
        length: T::ZERO,
    };

    pub fn kind(&self) -> TrialKind {
        self.kind
    }

    pub fn length(&self) -> T {
        self.length
    }

    pub fn begin(&mut self, kind: TrialKind, length: T) {
        (self.kind, self.length, self.tested, self.has_failed) = (kind, length, 0, false);
    }

    pub fn advance<const K: usize, const M: usize>(
        &mut self,
        functions: &Functions<T, K, M>,
    ) -> Progress {
        while self.tested < Functions::<T, K, M>::COUNT {
            let index = ((usize::from(self.first) + usize::from(self.tested)) % (K + M)) as u8;
            self.tested += 1;
            if functions.get(index).role() != Role::Ignore {
                return Progress::Test(index);
            }
        }
        if self.has_failed {
            return Progress::Failed;
        }
        self.level_steps += u8::from(self.kind == TrialKind::Level);
        Progress::Passed
    }

    /// Tests one function's trial value. If it fails, returns the most change that would have passed.
    pub fn test(
        &mut self,
        function: u8,
        track: &Track<T>,
        steepness: T,
        armijo: T,
    ) -> Result<(), T> {
        let share = if self.kind == TrialKind::Model { T::of(MODEL_ARMIJO) } else { armijo };
        let (decrease, value) = (share * self.length * steepness, track.trial_value());
        let is_level = self.kind == TrialKind::Level && value.is_finite() && value <= track.value();
        if is_level || track.accepts(value, decrease) {
            return Ok(());
        }
        self.has_failed = true;
        if self.kind == TrialKind::Model {
            self.first = function;
        }
        Err(track.allowed_change(decrease))
    }

    /// Step 4 of Algorithm 3. Also the last resort when rounding hides the ε-step's decrease.
    /// Returns whether there is a length to try.
    pub fn begin_backtracking(
        &mut self,
        probe_passed: bool,
        steepness: T,
        probe: T,
        initial_step: Option<T>,
    ) -> bool {
        self.probe_passed = probe_passed;
        let length = initial_step.map_or(larger(steepness, T::ONE), |t| t * steepness);
        let doublings = self.full_steps.saturating_sub(FULL_STEPS_BEFORE_GROWTH).min(MAX_DOUBLINGS);
        self.full_steps = self.full_steps.saturating_add(1);
        let grown = length * T::from_count(1 << doublings).squared();
        self.backtrack_to(smaller(grown, T::of(LONGEST_STEP)), probe)
    }

    /// Halves the step. Returns whether there is a length left to try.
    pub fn backtrack(&mut self, probe: T) -> bool {
        self.full_steps = 0;
        self.backtrack_to(T::HALF * self.length, probe)
    }

    fn backtrack_to(&mut self, length: T, probe: T) -> bool {
        let may_level = !self.probe_passed && self.level_steps < MAX_LEVEL_STEPS;
        if may_level
            && length <= T::of(LEVEL_RANGE) * probe
            && length > T::of(1.0 / LEVEL_RANGE) * probe
        {
            self.begin(TrialKind::Level, length);
        } else if length > probe {
            self.begin(TrialKind::Backtrack, length);
        } else if core::mem::take(&mut self.probe_passed) {
            self.begin(TrialKind::Backtrack, probe);
        } else {
            return false;
        }
        true
    }
}
