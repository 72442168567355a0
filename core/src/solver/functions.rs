//! What the solver knows of each objective and constraint. They share one numbering,
//! objectives first.

use super::Error;
use crate::Function;
use crate::numeric::{Scalar, larger, limited, smaller};

/// A held function counts as this much steeper than it is, so that the steps come close to its
/// limit yet still lean inward.
const HELD_UNIT: f64 = 1.0 / 16.0;
/// A scale changes by at most this factor in an iteration, and its square stays within `f32`.
const SCALE_FALL: f64 = 0.1;
const SCALE_RISE: f64 = 10.0;
const LEAST_SCALE: f64 = 1e-18;
const MOST_SCALE: f64 = 1e19;
/// What each new cut leaves of the concavity seen before it.
const CONCAVITY_KEPT: f64 = 0.9;
/// An objective below this counts as unbounded.
const ENDLESS_VALUE: f64 = -1e18;

/// What a run is to do with one function; see [`Solver::start_toward`](crate::Solver::start_toward).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Goal<T> {
    /// Lower it with every step.
    Minimize,
    /// Bring it to this limit or below before anything is minimized, and keep it there.
    AtMost(T),
    /// Never evaluate it.
    Ignore,
}

impl<T: Scalar> Goal<T> {
    /// What [`Solver::start`](crate::Solver::start) does: an objective is minimized, and a
    /// constraint is held at or below zero.
    pub fn usual(function: Function) -> Self {
        match function {
            Function::Objective(_) => Self::Minimize,
            Function::Constraint(_) => Self::AtMost(T::ZERO),
        }
    }
}

/// What the next step must do with it. While any limit is violated, only those functions descend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Descend,
    Hold,
    Ignore,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Track<T> {
    /// Infinite for a function to minimize, NaN for one to ignore.
    limit: T,
    value: T,
    trial_value: T,
    scale: T,
    concavity: T,
    slope_error: T,
    /// These follow from the role. Every cut needs them at every step.
    unit_share: T,
    slack: T,
    role: Role,
    is_vouched_for: bool,
}

impl<T: Scalar> Track<T> {
    const NEW: Self = Self {
        limit: T::NAN,
        value: T::NAN,
        trial_value: T::NAN,
        scale: T::ZERO,
        concavity: T::ZERO,
        slope_error: T::ZERO,
        unit_share: T::ONE,
        slack: T::ZERO,
        role: Role::Ignore,
        is_vouched_for: false,
    };

    /// At the best point; NaN until evaluated.
    pub fn value(&self) -> T {
        self.value
    }

    pub fn trial_value(&self) -> T {
        self.trial_value
    }

    /// A typical slope; zero until the first subgradient.
    pub fn scale(&self) -> T {
        self.scale
    }

    /// The strongest recent negative curvature.
    pub fn concavity(&self) -> T {
        self.concavity
    }

    /// How far its latest subgradient may be off.
    pub fn slope_error(&self) -> T {
        self.slope_error
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// Its latest subgradient agreed with the values nearby.
    pub fn is_vouched_for(&self) -> bool {
        self.is_vouched_for
    }

    pub fn is_limited(&self) -> bool {
        self.limit.is_finite()
    }

    pub fn is_held(&self) -> bool {
        self.role == Role::Hold
    }

    /// What its slopes are divided by.
    pub fn unit(&self) -> T {
        self.scale * self.unit_share
    }

    /// How far it is from its limit; zero for a function that must descend.
    pub fn slack(&self) -> T {
        self.slack
    }

    pub fn excess(&self) -> T {
        self.value - self.limit
    }

    pub fn trial_excess(&self) -> T {
        self.trial_value - self.limit
    }

    /// The largest change that a step promising `decrease` may make.
    pub fn allowed_change(&self, decrease: T) -> T {
        if self.is_held() { self.slack() } else { -decrease * self.scale }
    }

    pub fn accepts(&self, value: T, decrease: T) -> bool {
        let descends = value < self.value && value - self.value <= -decrease * self.scale;
        value.is_finite() && if self.is_held() { value <= self.limit } else { descends }
    }

    pub fn take_value(&mut self, value: T) {
        self.value = value;
    }

    pub fn take_trial_value(&mut self, value: T) {
        self.trial_value = value;
    }

    pub fn forget_value(&mut self) {
        (self.value, self.is_vouched_for, self.slope_error) = (T::NAN, false, T::ZERO);
    }

    pub fn take_slope_error(&mut self, error: T) {
        self.slope_error = error;
    }

    pub fn vouch(&mut self, agrees: bool) {
        self.is_vouched_for = agrees;
    }

    pub fn take_curvature(&mut self, curvature: T) {
        self.concavity = larger(T::of(CONCAVITY_KEPT) * self.concavity, -curvature);
    }

    pub fn forget_concavity(&mut self) {
        self.concavity = T::ZERO;
    }

    /// The first subgradient sets the scale. The paper's methods leave objectives as they are.
    pub fn offer_scale(&mut self, slope_squared: T, normalizes: bool) {
        if self.scale == T::ZERO {
            let applies = (normalizes || self.is_limited()) && slope_squared > T::TINY;
            self.scale = if applies { slope_squared.rough_sqrt() } else { T::ONE };
        }
    }

    pub fn move_scale_toward(&mut self, wanted: T) {
        let floor = larger(T::of(LEAST_SCALE), T::of(SCALE_FALL) * self.scale);
        let ceiling = smaller(T::of(SCALE_RISE) * self.scale, T::of(MOST_SCALE));
        self.scale = limited(wanted, floor, ceiling);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Functions<T, const K: usize, const M: usize> {
    objectives: [Track<T>; K],
    constraints: [Track<T>; M],
    given_limits: [T; M],
    is_feasible: bool,
}

impl<T: Scalar, const K: usize, const M: usize> Functions<T, K, M> {
    pub const COUNT: u8 = (K + M) as u8;

    pub const fn new() -> Self {
        Self {
            objectives: [Track::NEW; K],
            constraints: [Track::NEW; M],
            given_limits: [T::NAN; M],
            is_feasible: false,
        }
    }

    pub fn name(index: u8) -> Function {
        let index = usize::from(index);
        index.checked_sub(K).map_or(Function::Objective(index), Function::Constraint)
    }

    pub fn by_name(&self, function: Function) -> Option<&Track<T>> {
        match function {
            Function::Objective(index) => self.objectives.get(index),
            Function::Constraint(index) => self.constraints.get(index),
        }
    }

    #[cfg_attr(target_os = "none", inline(never))] // It has many callers.
    pub fn get(&self, index: u8) -> &Track<T> {
        let index = usize::from(index);
        self.constraints.get(index.wrapping_sub(K)).unwrap_or(&self.objectives[index.min(K - 1)])
    }

    pub fn get_mut(&mut self, index: u8) -> &mut Track<T> {
        let index = usize::from(index);
        let objective = &mut self.objectives[index.min(K - 1)];
        self.constraints.get_mut(index.wrapping_sub(K)).unwrap_or(objective)
    }

    pub fn objective_values(&self) -> [T; K] {
        self.objectives.each_ref().map(Track::value)
    }

    pub fn constraint_values(&self) -> [T; M] {
        self.constraints.each_ref().map(Track::value)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Track<T>> {
        (0..Self::COUNT).map(|index| self.get(index))
    }

    pub fn for_each(&mut self, mut change: impl FnMut(&mut Track<T>)) {
        for index in 0..Self::COUNT {
            change(self.get_mut(index));
        }
    }

    /// The first function that matters and has no value at the best point.
    pub fn unevaluated(&self) -> Option<u8> {
        (0..Self::COUNT).find(|index| {
            let track = self.get(*index);
            track.role != Role::Ignore && !track.value.is_finite()
        })
    }

    pub fn check(goal_of: &impl Fn(Function) -> Goal<T>) -> Result<(), Error> {
        let mut has_aim = false;
        for function in (0..Self::COUNT).map(Self::name) {
            match goal_of(function) {
                Goal::AtMost(limit) if !limit.is_finite() => return Err(Error::Goal),
                goal => has_aim |= goal == Goal::Minimize,
            }
        }
        if has_aim { Ok(()) } else { Err(Error::Goal) }
    }

    pub fn reset(&mut self, goal_of: impl Fn(Function) -> Goal<T>) {
        for index in 0..Self::COUNT {
            let track = self.get_mut(index);
            (track.scale, track.concavity) = (T::ZERO, T::ZERO);
            track.limit = match goal_of(Self::name(index)) {
                Goal::Minimize => T::INFINITY,
                Goal::AtMost(limit) => limit,
                Goal::Ignore => T::NAN,
            };
        }
        self.given_limits = self.constraints.each_ref().map(|track| track.limit);
    }

    /// Lets every constraint be this far above the limit that it was given.
    pub fn tolerate(&mut self, tolerance: T) {
        for (track, given) in self.constraints.iter_mut().zip(self.given_limits) {
            track.limit = given + tolerance;
        }
    }

    /// A function's limit without the tolerance, if it has one.
    pub fn given_limit(&self, index: u8) -> Option<T> {
        let given = self.given_limits.get(usize::from(index).wrapping_sub(K));
        Some(*given.unwrap_or(&self.get(index).limit)).filter(|limit| limit.is_finite())
    }

    pub fn is_feasible(&self) -> bool {
        self.is_feasible
    }

    /// A limit that is not yet evaluated counts as violated, so limits are evaluated first.
    pub fn assign_roles(&mut self) {
        let is_met = |track: &Track<T>| track.value <= track.limit;
        let is_feasible = self.iter().all(|track| !track.is_limited() || is_met(track));
        self.is_feasible = is_feasible;
        self.for_each(|track| {
            track.role = match track.is_limited() {
                true if is_met(track) => Role::Hold,
                true => Role::Descend,
                false if is_feasible && track.limit > T::ZERO => Role::Descend,
                false => Role::Ignore,
            };
            (track.unit_share, track.slack) = if track.is_held() {
                (T::of(HELD_UNIT), track.limit - track.value)
            } else {
                (T::ONE, T::ZERO)
            };
        });
    }

    /// The trial point has become the best. Returns whether the objectives still look bounded.
    pub fn take_trial_values(&mut self) -> bool {
        let mut lowest = T::ZERO;
        self.for_each(|track| {
            if track.role != Role::Ignore {
                (track.value, track.is_vouched_for) = (track.trial_value, false);
            }
            if track.role == Role::Descend && !track.is_limited() {
                lowest = smaller(lowest, track.value);
            }
        });
        lowest >= T::of(ENDLESS_VALUE)
    }
}
