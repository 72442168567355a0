//! The default method's long steps, from a cutting-plane model with a variable norm.
//!
//! The step `d` minimizes `maxⱼ (ξⱼ·d - αⱼ)/unitⱼ + ½·stiffness·dᵀMd` over all remembered cuts.
//! Its dual is Wolfe's problem with costs. When the step is shorter than ε, or too many in a row
//! gain too little, Algorithm 2 takes over. docs/method.md has the reasons and the argument.

mod columns;
mod curvature;
mod metric;
mod reach;

use super::functions::{Role, Track};
use super::request::Ray;
use super::site::Site;
use super::subproblem::{BoundRule, WARM_FROM};
use super::{Settings, patience};
use crate::bundle::Cut;
use crate::numeric::vector::{norm_squared, scaled};
use crate::numeric::{Scalar, larger, limited, smaller};
use crate::wolfe::Member;
use metric::Metric;
use reach::Reach;

/// The first step of a run, in the variables' scales, and of a warm one, in radii.
const FIRST_STEP: f64 = 2.0;
const FIRST_WARM_STEP: f64 = 30.0;
/// One step leaves at least this share of the stiffness, so that a flat piece cannot fling the next.
const LEAST_STIFFNESS_KEPT: f64 = 0.2;
/// A rejected trial's cut tells of one direction in `N`, and takes away at most this many `N`ths. In
/// many variables a run of them would otherwise leave a bare cutting-plane method, which zig-zags.
const REJECTION_SOFTENING: f64 = 2.0;
/// A step that the reach cut short raises the stiffness to match, by at most this factor.
const MOST_STIFFENING: f64 = 10.0;
/// The stiffness stays within this factor of one, so that its square is within `f32`.
const STIFFNESS_RANGE: f64 = 1e17;
/// A step is a slope over the stiffness. That slope must be this many roundings, or the step is noise.
const LEAST_STEP_ROUNDINGS: f64 = 100.0;
/// A shorter step, in radii, is Algorithm 2's business.
const SHORTEST_STEP: f64 = 0.7;
/// Below this, the square of a slope is lost in `f32`.
const LEAST_SLOPE: f64 = 1e-18;
/// A slope within this many δ may mean a certificate, however long the step that it proposes.
const FLAT_TOLERANCES: f64 = 3.0;
/// On the way to feasibility, a step goes at most this many times as far as the violated limits,
/// unless it comes at them so obliquely that it would fall short.
const MOST_OVERSHOOT: f64 = 4.0;
/// A step of this many radii is long. One clears the record of misses, and a fresh model tries one.
const LONG_STEP: f64 = 10.0;
/// After this many ε-steps that it missed, with no long step between, the model starts over.
const TOLERATED_MISSES: u8 = 2;
/// Cuts within this many radii of such an ε-step keep their place in the model.
const NEAR_A_MISS: f64 = 3.0;

/// With this much of the weight on constraints, leaning away from them all is what stops the step.
const SQUEEZED_WEIGHT: f64 = 0.5;
const LEAN_KEPT: f64 = 0.03;
const LEAST_LEAN: f64 = 1e-9;

/// A curved limit takes three passes over one subproblem.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Pass {
    FindWeights,
    FindStep,
    /// Move that step inward by the limit's bend.
    Correct,
}

/// What the solved model calls for. For the last two, it has aimed the ray.
pub(super) enum Proposal<T> {
    /// It has changed, and must be solved anew.
    Rebuild,
    /// It has no step worth trying.
    HandOver,
    /// It is so flat that the hull may hold a certificate.
    LookAtHull,
    /// Solve again, about a step of this length.
    Repeat(T),
    Step(T),
}

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Model<T, const N: usize> {
    /// Trials since the last one that gained as much as an ε-step must.
    idle_trials: u16,
    /// ε-steps since the last long step.
    misses: u8,
    pass: Pass,
    was_squeezed: bool,
    /// The curvature of the weighted sum of the functions, relative to the metric.
    stiffness: T,
    /// How far steps lean away from limits, as a share of the usual.
    lean: T,
    /// The stiffness in the subproblem's costs. NaN if its columns no longer hold.
    solved_at: T,
    reach: Reach<T>,
    metric: Metric<T, N>,
}

impl<T: Scalar, const N: usize> Model<T, N> {
    #[inline(always)] // Built in place, not copied.
    pub const fn new() -> Self {
        Self {
            idle_trials: 0,
            misses: 0,
            pass: Pass::FindWeights,
            was_squeezed: false,
            stiffness: T::ONE,
            lean: T::ONE,
            reach: Reach::new(T::ONE),
            solved_at: T::NAN,
            metric: Metric::new(),
        }
    }

    pub fn begin(&mut self) {
        (self.lean, self.was_squeezed) = (T::ONE, false);
        self.reset(T::ONE, T::of(FIRST_STEP));
    }

    /// Keeps the curvature, for a start near a solution.
    pub fn begin_warm(&mut self, radius: T) {
        self.resume(T::of(FIRST_WARM_STEP) * radius);
    }

    /// Forgets the curvature, expecting a slope of `steepness` to last for `reach`.
    fn reset(&mut self, steepness: T, reach: T) {
        self.metric.reset();
        self.stiffness = steepness / reach;
        self.resume(reach);
    }

    fn resume(&mut self, reach: T) {
        self.reach = Reach::new(reach);
        (self.idle_trials, self.misses, self.pass) = (0, 0, Pass::FindWeights);
    }

    /// Whether only the costs have changed since the last subproblem.
    pub fn is_repeating(&self) -> bool {
        self.pass != Pass::FindWeights
    }

    pub fn bound_rule(&self) -> BoundRule<'_, T, N> {
        BoundRule::Model { factor: self.metric.factor(), stiffness: self.stiffness }
    }

    /// Sets the stiffness to the cuts' curvature, weighted as in the last step, and clears the weights.
    pub fn update_stiffness<const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        cuts: &mut [Cut<T, N>],
    ) {
        let (mut curvature, mut total) = (T::ZERO, T::ZERO);
        for cut in cuts.iter_mut().filter(|cut| cut.weight > T::ZERO) {
            curvature += cut.weight * cut.curvature / self.unit(site, cut.function);
            total += core::mem::replace(&mut cut.weight, T::ZERO);
        }
        if total > T::ZERO {
            let softening = if self.reach.has_rejections() {
                T::of(REJECTION_SOFTENING) / T::from_count(N as u32)
            } else {
                T::ONE
            };
            let kept = larger(T::of(LEAST_STIFFNESS_KEPT), T::ONE - softening);
            let floor = larger(T::of(1.0 / STIFFNESS_RANGE), kept * self.stiffness);
            self.stiffness = limited(curvature / total, floor, T::of(STIFFNESS_RANGE));
        }
    }

    /// Whether the last subproblem's columns still hold, but for the stiffness.
    pub fn is_as_solved(&self) -> bool {
        self.solved_at > T::ZERO
    }

    pub fn outdate(&mut self) {
        self.solved_at = T::NAN;
    }

    /// Updates the stiffness, and returns the factor by which the last subproblem's costs must follow.
    pub fn restiffen<const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        cuts: &mut [Cut<T, N>],
    ) -> T {
        self.update_stiffness(site, cuts);
        self.stiffness / self.solved_at
    }

    /// Reads Wolfe's solution, whose weights it copies to the cuts. `tolerance` is δ while a look
    /// at the hull is still to be had.
    pub fn propose<const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        cuts: &mut [Cut<T, N>],
        (whitened, members): (&[T; N], &[Member<T>]),
        tolerance: Option<T>,
        ray: &mut Ray<T, N>,
    ) -> Proposal<T> {
        let (mut bends, mut on_limits) = (false, T::ZERO);
        for member in members {
            if let Some(cut) = cuts.get_mut(member.index()) {
                cut.weight = member.weight;
                let is_held = site.track(cut.function).is_held();
                bends |= cut.curvature > T::ZERO && is_held;
                on_limits +=
                    if is_held && usize::from(cut.function) >= K { member.weight } else { T::ZERO };
            }
        }
        if M > 0 && on_limits > T::of(SQUEEZED_WEIGHT) && self.lean > T::of(LEAST_LEAN) {
            cuts.iter_mut().for_each(|cut| cut.weight = T::ZERO);
            (self.lean, self.pass) = (T::of(LEAN_KEPT) * self.lean, Pass::FindWeights);
            self.was_squeezed = true;
            return Proposal::Rebuild;
        }
        let step = self.metric.unwhiten(whitened);
        let norm = norm_squared(&step).rough_sqrt();
        let wanted = norm / self.stiffness;
        let steepness = norm_squared(whitened) / norm;
        let length = smaller(wanted, self.trusted_length(site, steepness));
        let is_long = length > T::of(SHORTEST_STEP) * site.radius()
            && norm.is_finite()
            && norm > T::of(LEAST_SLOPE);
        let pass = core::mem::replace(&mut self.pass, Pass::FindWeights);
        if !is_long || usize::from(self.idle_trials) > patience(N) || members.is_empty() {
            return Proposal::HandOver;
        }
        // A look costs the model its solution, and cannot succeed with far fewer cuts than it needed.
        let is_in_ball = |cut: &&Cut<T, N>| site.is_in_ball(&cut.point);
        if tolerance.is_some_and(|tolerance| norm < T::of(FLAT_TOLERANCES) * tolerance)
            && (N < WARM_FROM || 2 * cuts.iter().filter(is_in_ball).count() >= members.len())
        {
            return Proposal::LookAtHull;
        }
        ray.direction = scaled(-T::ONE / norm, &step);
        ray.steepness = steepness;
        if bends && !(M > 0 && self.is_squeezed()) && pass != Pass::Correct {
            self.pass = if pass == Pass::FindWeights { Pass::FindStep } else { Pass::Correct };
            return Proposal::Repeat(length);
        }
        self.solved_at = if pass == Pass::FindWeights { self.stiffness } else { T::NAN };
        self.stiffness *= smaller(wanted / length, T::of(MOST_STIFFENING));
        self.idle_trials = self.idle_trials.saturating_add(1);
        Proposal::Step(length)
    }

    fn trusted_length<const K: usize, const M: usize>(
        &self,
        site: &Site<T, N, K, M>,
        steepness: T,
    ) -> T {
        if site.functions().is_feasible() {
            return self.reach.longest();
        }
        let mut distance = site.radius();
        for track in site.functions().iter().filter(|track| track.role() == Role::Descend) {
            distance = larger(distance, track.excess() / track.scale());
        }
        smaller(
            self.reach.longest(),
            larger(T::of(MOST_OVERSHOOT) * distance, distance / steepness),
        )
    }

    pub fn after_pass<const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        length: T,
        settings: &Settings<T>,
    ) {
        self.reach.after_pass(length);
        if M > 0 {
            self.lean = smaller(T::ONE, self.lean * T::of(1.0 / LEAN_KEPT));
        }
        self.stiffness = larger(self.stiffness, T::of(LEAST_STEP_ROUNDINGS) * T::EPSILON / length);
        if length > T::of(LONG_STEP) * site.radius() {
            self.misses = 0;
        }
        let worthwhile = settings.armijo * site.radius() * settings.tolerance;
        let gains = |track: &Track<T>| {
            track.role() != Role::Descend || track.accepts(track.trial_value(), worthwhile)
        };
        if site.functions().iter().all(gains) {
            self.idle_trials = 0;
        }
    }

    /// Takes the cut from a rejected trial, if it gave one.
    pub fn after_rejection<const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        cut: Option<&Cut<T, N>>,
        steepness: T,
        length: T,
    ) {
        self.reach.after_rejection(length, N);
        let Some(cut) = cut.filter(|cut| !self.is_misled_by(site, cut)) else {
            return self.reach.after_nan(length);
        };
        let track = site.track(cut.function);
        let surprise = cut.value - track.value() - track.slack()
            + steepness * length * self.unit(site, cut.function);
        // A plane lowered this far no longer rules out the step that it came from.
        if self.lowering(site, cut) - cut.shortfall(track.value(), site.x()) > T::HALF * surprise {
            self.reach.after_weak_cut(length);
        }
    }

    /// Algorithm 3 must then find the step's length, or the run would crawl in steps of ε.
    pub fn keeps_missing(&self) -> bool {
        self.misses >= TOLERATED_MISSES
    }

    /// Algorithm 2 found descent to `point` where the model saw none, so the cuts that blocked it
    /// are wrong.
    pub fn after_miss<const K: usize, const M: usize>(
        &mut self,
        site: &mut Site<T, N, K, M>,
        cuts: &mut [Cut<T, N>],
        point: &[T; N],
        (steepness, length): (T, T),
    ) {
        let near = (T::of(NEAR_A_MISS) * site.radius()).squared();
        let starts_over = self.keeps_missing();
        for cut in cuts {
            if site.space().distance(&cut.point, point) > near && cut.weight > T::ZERO {
                (cut.value, cut.weight) = (T::NAN, T::ZERO);
            }
            if starts_over {
                cut.curvature = T::ZERO;
            }
        }
        site.functions_mut().for_each(Track::forget_concavity);
        if starts_over {
            self.reset(steepness, T::of(LONG_STEP) * length);
        } else {
            self.reach.after_miss(length);
            self.stiffness *= T::QUARTER;
            (self.idle_trials, self.misses) = (0, self.misses + 1);
        }
    }
}

/// The function whose planes rise highest at `point`; none without a model.
pub(super) fn likeliest_to_rise<T: Scalar, const N: usize, const K: usize, const M: usize>(
    site: &Site<T, N, K, M>,
    cuts: &[Cut<T, N>],
    point: &[T; N],
) -> Option<u8> {
    let (mut least, mut suspect) = (T::INFINITY, None);
    for cut in cuts {
        let track = site.track(cut.function);
        let room = (cut.shortfall(track.value(), point) + track.slack()) / track.unit();
        if room < least && track.role() != Role::Ignore {
            (least, suspect) = (room, Some(cut.function));
        }
    }
    suspect
}
