//! What each descent minimizes, and what it holds.

use super::oracle::{LOAD, OVERSHOOT, SENSITIVITY, TRACKING, TRAVEL, as_functions};
use crate::Goal;
use crate::numeric::{larger, smaller};
use crate::tune::{FUNCTIONS, Goals, Scores};

/// `ln 1.05` and `ln 2`: the load IAE that `Balanced` and `Quiet` give up.
pub(super) const LOAD_ALLOWANCES: [f32; 2] = [0.048_79, core::f32::consts::LN_2];
/// "No worse" asks for 1 % better, and 5 % in overshoot, which covers the simulation's own error.
const CLEARANCE: f32 = 0.01;
const OVERSHOOT_CLEARANCE: f32 = 0.95;
const NEGLIGIBLE_OVERSHOOT: f32 = 3e-3;
/// Keeps rounding from taking a result over the user's limit.
const INSIDE_LIMIT: f32 = 1.0005;

/// Values of the solver's functions that must not be exceeded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits(pub [f32; FUNCTIONS]);

impl Limits {
    pub const NONE: Self = Self([f32::INFINITY; FUNCTIONS]);

    /// The user's own.
    pub fn of_goals(goals: &Goals) -> Self {
        let mut limits = Self::NONE;
        limits.0[SENSITIVITY] = -INSIDE_LIMIT / goals.max_sensitivity;
        if goals.noise > 0.0 {
            limits.0[TRAVEL] = libm::logf(goals.max_chatter * goals.range_per_second());
        }
        limits
    }

    /// No worse than these scores, in all that matters.
    pub fn of_scores(scores: &Scores, negligible_travel: f32) -> Self {
        let travel = larger(scores.travel, negligible_travel);
        let overshoot = larger(scores.overshoot, NEGLIGIBLE_OVERSHOOT);
        Self(as_functions(&Scores { travel, overshoot, ..*scores }))
    }

    pub fn without(mut self, function: usize) -> Self {
        self.0.iter_mut().skip(function).take(1).for_each(|limit| *limit = f32::INFINITY);
        self
    }

    pub fn admit(&self, scores: &Scores) -> bool {
        !as_functions(scores).iter().zip(self.0).any(|(value, limit)| *value > limit)
    }

    /// Also clearly under these ceilings.
    pub fn under(mut self, ceilings: &Self) -> Self {
        for i in TRAVEL..OVERSHOOT {
            self.0[i] = smaller(self.0[i], ceilings.0[i] - CLEARANCE);
        }
        self.0[OVERSHOOT] = smaller(self.0[OVERSHOOT], OVERSHOOT_CLEARANCE * ceilings.0[OVERSHOOT]);
        self
    }

    /// The lowest load IAE, or under a limit on that the least travel.
    pub fn goals(mut self, max_load: Option<f32>) -> [Goal<f32>; FUNCTIONS] {
        self.0[LOAD] = smaller(self.0[LOAD], max_load.unwrap_or(f32::INFINITY));
        let mut goals = self
            .0
            .map(|limit| if limit < f32::INFINITY { Goal::AtMost(limit) } else { Goal::Ignore });
        goals[if max_load.is_some() { TRAVEL } else { LOAD }] = Goal::Minimize;
        goals
    }
}

/// The lowest set-point IAE within an overshoot.
pub(super) fn weighting_goals(max_overshoot: f32, ceilings: &Limits) -> [Goal<f32>; FUNCTIONS] {
    let mut goals = [Goal::Ignore; FUNCTIONS];
    goals[TRACKING] = Goal::Minimize;
    goals[OVERSHOOT] =
        Goal::AtMost(smaller(max_overshoot, OVERSHOOT_CLEARANCE * ceilings.0[OVERSHOOT]));
    goals
}

/// Everything but the set-point IAE at once.
pub(super) fn improving_goals() -> [Goal<f32>; FUNCTIONS] {
    let mut goals = [Goal::Minimize; FUNCTIONS];
    goals[TRACKING] = Goal::Ignore;
    goals
}
