//! From models to gains: a short series of constrained descents.
//!
//! [`Step`] lists the plan in order. The first descents find the lowest load IAE within the limits.
//! Each further preference gives up a fixed share of that for the least travel. After each, the
//! set-point weight is chosen alone, since nothing but the set-point response depends on it.

mod differences;
mod limits;
mod oracle;
mod scout;
mod shape;

use core::task::{Poll, ready};

use super::score::{Loop, Test};
use super::slice::Slice;
use super::{
    Choice, Engine, FUNCTIONS, Failure, Field, Gains, Goals, Model, Notch, Profile, Simulation,
    Tuning,
};
use crate::Goal;
use crate::numeric::vector::all_finite;
use crate::numeric::{larger, smaller};
use limits::{LOAD_ALLOWANCES, Limits};
use oracle::{LOAD, OVERSHOOT, Oracle, SENSITIVITY, TRACKING, as_functions};
use scout::FAMILIES;
use shape::{NOTCH_DAMPING, SETPOINT_WEIGHT, Shape};

const MAX_SOFTENINGS: u8 = 20;
/// The rule's gains are softened until their sensitivity is within this factor of the limit.
const SOFT_ENOUGH: f32 = 1.5;
/// Far from its start a descent's units no longer fit, so it starts again while it gains this much.
const WORTH_POLISHING: f32 = 0.01;
const MAX_POLISHES: u8 = 4;
/// Where a notch starts, relative to the resonance, and the share of the load IAE that it must save.
const NOTCH_SEEDS: [f32; 3] = [1.0, 2.0, 0.5];
const WORTH_A_NOTCH: f32 = 0.03;
/// Added to the merit of gains that break a limit, which puts them behind all that do not.
const INFEASIBLE: f32 = 1000.0;
/// A choice counts as half made after this many polls: nobody knows how many a descent will take.
const USUAL_POLLS: f32 = 700.0;

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Task {
    Front,
    /// Descend in every objective at once from the current gains.
    Improve,
    /// Only score the current gains.
    Score,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    ScoreCurrent,
    /// Find a start from the rule, softened this often, or by scouting.
    Soften(u8),
    Scout(u8),
    /// Descend to the lowest load IAE from each start, again from the leader, and with a notch.
    FromStart(u8),
    Polish(u8),
    TryNotch(u8),
    /// Descend to the next preference, or in all objectives.
    Relax,
    ChooseWeight,
    ScoreChoice,
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Search {
    step: Step,
    task: Task,
    /// The step's evaluation is set up.
    has_begun: bool,
    /// A fixed set-point weight leaves the overshoot to the gains, if they can meet its limit.
    holds_overshoot: bool,
    test: Test,
    /// How many choices are made.
    made: usize,
    /// Polls since the last of them.
    polls: u16,
    /// Each with its merit.
    starts: [Option<(Gains, f32)>; FAMILIES],
    /// The best so far, and its logarithm of the load IAE or else its infeasibility.
    leader: (Profile, f32),
    /// The gains being scored.
    candidate: Choice,
    shape: Shape,
    oracle: Oracle,
    control_loop: Loop,
    tuning: Tuning,
}

impl Search {
    pub const NEW: Self = Self {
        step: Step::Done(Err(Failure::NotStarted)),
        task: Task::Front,
        has_begun: false,
        holds_overshoot: false,
        test: Test::Margin,
        made: 0,
        polls: 0,
        starts: [None; FAMILIES],
        leader: (Profile::new(Gains::ZERO), f32::INFINITY),
        candidate: Choice::NONE,
        shape: Shape::NONE,
        oracle: Oracle::NEW,
        control_loop: Loop::new(&Model::UNIT, &Goals::new(1.0), false),
        tuning: Tuning { current: None, no_worse: false, choices: [Choice::NONE; 3] },
    };

    pub fn start(
        &mut self,
        task: Task,
        models: &mut dyn Iterator<Item = Model>,
        goals: &Goals,
    ) -> Result<(), Failure> {
        goals.validate()?;
        Field::Gains.require(task == Task::Front || goals.current.is_some())?;
        self.abandon();
        self.control_loop.set(models, goals, task != Task::Front)?;
        (self.task, self.made, self.holds_overshoot) =
            (task, 0, goals.fixed_setpoint_weight.is_some());
        (self.tuning.current, self.tuning.no_worse) = (None, false);
        (self.step, self.has_begun) = (Step::ScoreCurrent, false);
        self.polls = 0;
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.step = Step::Done(Err(Failure::NotStarted));
    }

    pub fn tuning(&self) -> &Tuning {
        &self.tuning
    }

    /// After a search that met no limit, the lowest peak sensitivity that it reached.
    pub fn least_sensitivity(&self) -> Option<f32> {
        let margin = INFEASIBLE - self.leader.1;
        let has_failed = self.step == Step::Done(Err(Failure::NoStableGains));
        (has_failed && margin > 0.0 && margin < 2.0).then(|| 1.0 / margin)
    }

    pub fn progress(&self) -> f32 {
        let polls = f32::from(self.polls);
        0.05 + 0.3 * (self.made as f32 + polls / (polls + USUAL_POLLS))
    }

    pub fn poll(
        &mut self,
        engine: &mut Engine,
        simulation: &mut impl Simulation,
    ) -> Poll<Result<(), Failure>> {
        let slice = &mut { Slice::FULL };
        self.polls = self.polls.saturating_add(1);
        let next = match self.step {
            Step::Done(result) => return Poll::Ready(result),
            _ if !self.has_begun => self.begin(engine),
            Step::ScoreCurrent | Step::Soften(_) | Step::Scout(_) | Step::ScoreChoice => {
                let margin = ready!(self.score(simulation, slice));
                Some(self.after_scoring(margin))
            }
            _ => {
                ready!(self.oracle.serve(
                    engine,
                    &self.shape,
                    &self.control_loop,
                    simulation,
                    slice
                ));
                Some(self.after_descent(engine))
            }
        };
        (self.step, self.has_begun) = (next.unwrap_or(self.step), next.is_none());
        Poll::Pending
    }

    /// Sets up the step's evaluation. If it has none, returns the step to go on to.
    #[inline(never)] // Keeps its frame out of the evaluations' stack.
    fn begin(&mut self, engine: &mut Engine) -> Option<Step> {
        let (Loop { model, goals, .. }, leader) = (&self.control_loop, self.leader.0);
        let current = goals
            .current
            .map(|gains| Profile { notch: goals.current_notch, ..Profile::new(gains) });
        self.oracle = Oracle::NEW;
        match self.step {
            Step::ScoreCurrent => match current {
                Some(current) => self.begin_scoring(&current),
                None => Some(self.look_for_starts()),
            },
            Step::Soften(count) => {
                self.begin_scoring(&Shape::rule(&self.control_loop, count).into())
            }
            Step::Scout(number) => match scout::guess(number, &self.control_loop) {
                Some(gains) if gains.validate().is_ok() && gains.ki != 0.0 => {
                    self.begin_scoring(&gains.into())
                }
                Some(_) => Some(Step::Scout(number + 1)),
                None => Some(Step::FromStart(0)),
            },
            Step::FromStart(number) => {
                let start = match self.starts.get(usize::from(number)) {
                    Some(start) => start.map(|(gains, _)| gains.into()),
                    None if usize::from(number) == FAMILIES => {
                        current.filter(|_| self.tuning.no_worse)
                    }
                    None => return Some(Step::Polish(0)),
                };
                let skip = Some(Step::FromStart(number + 1));
                start.map_or(skip, |start| self.begin_descent(engine, &start).and(skip))
            }
            Step::Polish(round) => {
                let is_needed = !model.suits_rules() || self.leader.1 > 0.5 * INFEASIBLE;
                let is_due = is_needed && round < MAX_POLISHES && self.leader.1.is_finite();
                if is_due { self.begin_descent(engine, &leader) } else { Some(Step::TryNotch(0)) }
            }
            Step::TryNotch(number) => match self.notch_seed(number) {
                Some(notch) => {
                    self.begin_descent(engine, &Profile { notch: Some(notch), ..leader })
                }
                None if self.leader.1 < 0.5 * INFEASIBLE => Some(Step::ChooseWeight),
                None => Some(self.fall_back()),
            },
            Step::ChooseWeight if goals.fixed_setpoint_weight.is_some() => Some(Step::ScoreChoice),
            Step::Relax | Step::ChooseWeight => self.begin_descent(engine, &leader),
            Step::ScoreChoice => self.begin_scoring(&leader),
            Step::Done(_) => Some(self.step),
        }
    }

    fn look_for_starts(&mut self) -> Step {
        (self.starts, self.leader.1) = ([None; FAMILIES], f32::INFINITY);
        if self.control_loop.model.suits_rules() { Step::Soften(0) } else { Step::Scout(0) }
    }

    /// Each seed starts with no depth. A notch that has paid off is then polished.
    fn notch_seed(&self, number: u8) -> Option<Notch> {
        let Loop { model, goals, .. } = &self.control_loop;
        let (resonance, _) = model
            .resonance()
            .filter(|_| goals.notch && model.rings() && self.leader.1.is_finite())?;
        let is_polishing = number < NOTCH_SEEDS.len() as u8 + MAX_POLISHES;
        let Some(share) = NOTCH_SEEDS.get(usize::from(number)) else {
            return self.leader.0.notch.filter(|_| is_polishing);
        };
        let frequency = smaller(share * resonance, 1.0 / goals.sample_time);
        Some(self.leader.0.notch.unwrap_or(Notch {
            frequency,
            zero_damping: 0.9,
            pole_damping: NOTCH_DAMPING,
        }))
    }

    fn begin_scoring(&mut self, profile: &Profile) -> Option<Step> {
        (self.candidate.gains, self.candidate.notch, self.test) =
            (profile.gains, profile.notch, Test::Margin);
        None
    }

    /// Scores the candidate, a scout by its margin alone. Returns the last test's result.
    fn score(&mut self, simulation: &mut impl Simulation, slice: &mut Slice) -> Poll<f32> {
        let (scorer, profile) = (&mut self.oracle.scorer, self.candidate.profile());
        let results = ready!(scorer.advance(
            self.test,
            false,
            &|| profile,
            &self.control_loop,
            simulation,
            slice
        ));
        match scorer.record(self.test, results, &mut self.candidate.scores) {
            Some(next) if !matches!(self.step, Step::Scout(_)) => self.test = next,
            _ => return Poll::Ready(results[0]),
        }
        Poll::Pending
    }

    #[inline(never)] // Keeps its frame out of the evaluations' stack.
    fn after_scoring(&mut self, result: f32) -> Step {
        let (Choice { gains, scores, .. }, goals) = (self.candidate, &self.control_loop.goals);
        let is_sound = all_finite(&as_functions(&scores)) && scores.sensitivity.is_finite();
        match self.step {
            Step::ScoreCurrent => {
                let is_in_control = scores.sensitivity.is_finite() && gains.is_controlling();
                self.tuning.current = Some(self.candidate);
                self.tuning.no_worse =
                    is_in_control && (self.task != Task::Front || !goals.allow_trade_offs);
                self.leader.0 = self.candidate.profile();
                match self.task {
                    Task::Score => Step::Done(Ok(())),
                    Task::Improve if is_sound && gains.kp * gains.ki != 0.0 => Step::Relax,
                    Task::Improve => Step::Done(Err(Failure::NoStableGains)),
                    Task::Front => self.look_for_starts(),
                }
            }
            Step::Soften(_)
                if is_sound && scores.sensitivity < SOFT_ENOUGH * goals.max_sensitivity =>
            {
                self.starts[0] = Some((gains, 0.0));
                Step::FromStart(0)
            }
            Step::Soften(count) => {
                if count < MAX_SOFTENINGS {
                    Step::Soften(count + 1)
                } else {
                    Step::FromStart(0)
                }
            }
            Step::Scout(number) => {
                let start = &mut self.starts[usize::from(number) % FAMILIES];
                let merit = scout::merit(&gains, result, &self.control_loop);
                if let Some(merit) =
                    merit.filter(|merit| start.is_none_or(|(_, best)| *merit < best))
                {
                    *start = Some((gains, merit));
                }
                Step::Scout(number + 1)
            }
            _ if is_sound
                && self.candidate.profile().validate().is_ok()
                && self.ceilings().admit(&scores) =>
            {
                self.choose()
            }
            _ => self.fall_back(),
        }
    }

    /// The current gains' values, where they must not be exceeded. Sensitivity has its own limit.
    fn ceilings(&self) -> Limits {
        match (&self.tuning.current, self.task) {
            (Some(current), Task::Front) if self.tuning.no_worse => {
                Limits::of_scores(&current.scores, self.control_loop.goals.negligible_travel())
                    .without(SENSITIVITY)
            }
            (Some(current), Task::Improve) => {
                Limits::of_scores(&current.scores, 0.0).without(TRACKING)
            }
            _ => Limits::NONE,
        }
    }

    /// Returns where to go if the descent cannot start.
    fn begin_descent(&mut self, engine: &mut Engine, from: &Profile) -> Option<Step> {
        let (goals, ceilings) = (&self.control_loop.goals, self.ceilings());
        self.shape =
            Shape::around(from, matches!(self.step, Step::TryNotch(_)), &self.control_loop);
        let (mut x, (mut lower, mut upper)) = (self.shape.start(), self.shape.bounds());
        let aims: [Goal<f32>; FUNCTIONS] = if self.step == Step::ChooseWeight {
            (lower, upper) = (x, x);
            (lower[SETPOINT_WEIGHT], upper[SETPOINT_WEIGHT]) = (0.0, 1.0);
            // Under ceilings the weight starts feasible, so that tracking can only improve.
            let reached = if self.tuning.no_worse { ceilings.0[OVERSHOOT] } else { 0.0 };
            limits::weighting_goals(larger(goals.max_overshoot, reached), &ceilings)
        } else {
            let has_free_weight = self.tuning.no_worse
                && self.task == Task::Front
                && goals.fixed_setpoint_weight.is_none();
            if !has_free_weight && !self.shape.tunes_notch() {
                x[SETPOINT_WEIGHT] = goals.fixed_setpoint_weight.unwrap_or(x[SETPOINT_WEIGHT]);
                (lower[SETPOINT_WEIGHT], upper[SETPOINT_WEIGHT]) =
                    (x[SETPOINT_WEIGHT], x[SETPOINT_WEIGHT]);
            }
            let mut limits = Limits::of_goals(goals);
            limits.0[OVERSHOOT] =
                if self.holds_overshoot { goals.max_overshoot } else { f32::INFINITY };
            let lowest = libm::logf(self.tuning.choices[0].scores.load_iae);
            let max_load =
                LOAD_ALLOWANCES.get(self.made.wrapping_sub(1)).map(|allowance| lowest + allowance);
            if self.task == Task::Improve {
                limits::improving_goals()
            } else {
                limits.under(&ceilings).goals(max_load)
            }
        };
        let started = differences::start_descent(
            engine,
            self.step == Step::ChooseWeight,
            (lower, upper),
            x,
            aims,
        );
        started.err().map(|_| Step::Done(Err(Failure::NoStableGains)))
    }

    #[inline(never)] // Keeps its frame out of the evaluations' stack.
    fn after_descent(&mut self, engine: &Engine) -> Step {
        let (reached, load) = (self.shape.profile(&engine.best().x), engine.best().values[LOAD]);
        // The first descents may start above the ceiling on load IAE; only their end must meet it.
        let is_feasible = engine.is_feasible() && !load.gt(&self.ceilings().0[LOAD]);
        let merit = if is_feasible { load } else { INFEASIBLE + engine.best().values[SENSITIVITY] };
        let (gain, least_gain, next) = match self.step {
            Step::FromStart(number) => (self.leader.1 - merit, 0.0, Step::FromStart(number + 1)),
            Step::Polish(round) => {
                let gain = self.leader.1 - merit;
                (
                    gain,
                    0.0,
                    Step::Polish(if gain > WORTH_POLISHING { round + 1 } else { MAX_POLISHES }),
                )
            }
            Step::TryNotch(number) => {
                let least_gain = if self.leader.0.notch.is_some() { 0.0 } else { WORTH_A_NOTCH };
                (self.leader.1 - merit, least_gain, Step::TryNotch(number + 1))
            }
            Step::Relax if !is_feasible => return self.fall_back(),
            Step::Relax if self.task == Task::Front => (1.0, 0.0, Step::ChooseWeight),
            _ => (1.0, 0.0, Step::ScoreChoice),
        };
        if gain > least_gain {
            self.leader = (reached, merit);
        }
        next
    }

    /// Nothing was found within the limits and ceilings.
    fn fall_back(&mut self) -> Step {
        let limits = Limits::of_goals(&self.control_loop.goals);
        match self.tuning.current.filter(|_| self.tuning.no_worse) {
            // The remaining preferences keep the last choice.
            _ if self.made > 0 => return Step::Done(Ok(())),
            _ if self.holds_overshoot && self.task == Task::Front => self.holds_overshoot = false,
            Some(current) if self.task == Task::Improve || limits.admit(&current.scores) => {
                self.tuning.fill(0, &current);
                return Step::Done(Ok(()));
            }
            Some(_) => self.tuning.no_worse = false,
            None => return Step::Done(Err(Failure::NoStableGains)),
        }
        self.leader.1 = f32::INFINITY;
        // Gains that are too bold are still a stable place to start from.
        if let (None, Some(current)) = (self.starts[FAMILIES - 1], &self.tuning.current) {
            self.starts[FAMILIES - 1] =
                current.scores.sensitivity.is_finite().then_some((current.gains, 0.0));
        }
        Step::FromStart(0)
    }

    fn choose(&mut self) -> Step {
        self.tuning.fill(self.made, &self.candidate);
        (self.made, self.polls) = (self.made + 1, 0);
        if self.task == Task::Front && self.made < self.tuning.choices.len() {
            Step::Relax
        } else {
            Step::Done(Ok(()))
        }
    }
}
