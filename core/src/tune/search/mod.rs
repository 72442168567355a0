//! From a model to gains: a short series of constrained descents.
//!
//! The first finds the lowest load IAE within the limits. Each further preference gives up a fixed
//! share of that for the least travel. After each, the set-point weight is chosen alone, since
//! nothing but the set-point response depends on it.

mod oracle;
mod shape;

use core::task::Poll;

use super::score::{Loop, Test};
use super::{
    Choice, Engine, FUNCTIONS, Failure, Field, Gains, Goals, Model, Simulation, Tuning, Variables,
    differences,
};
use crate::numeric::vector::all_finite;
use crate::numeric::{larger, smaller};
use crate::solver::Goal;
use oracle::{LOAD, OVERSHOOT, Oracle, SENSITIVITY, TRACKING, TRAVEL, as_functions};
use shape::{SCALE, SETPOINT_WEIGHT, Shape};

/// `ln 1.05` and `ln 2`: the load IAE that `Balanced` and `Quiet` give up.
const LOAD_ALLOWANCES: [f32; 2] = [0.048_79, core::f32::consts::LN_2];
/// "No worse" asks for 1 % better, which covers the simulation's own error.
const CLEARANCE: f32 = 0.01;
const MAX_SOFTENINGS: u8 = 20;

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
enum Stage {
    ScoringCurrent,
    /// Scoring the rule's gains, halved this often.
    Softening(u8),
    Descending {
        from_current: bool,
    },
    Weighting,
    ScoringChoice,
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Search {
    stage: Stage,
    task: Task,
    test: Test,
    /// How many choices are made.
    made: usize,
    x: Variables,
    /// The gains being scored.
    candidate: Choice,
    shape: Shape,
    oracle: Oracle,
    pub control_loop: Loop,
    pub tuning: Tuning,
}

impl Search {
    pub const NEW: Self = Self {
        stage: Stage::Done(Err(Failure::NotStarted)),
        task: Task::Front,
        test: Test::Margin,
        made: 0,
        x: Shape::RULE,
        candidate: Choice::NONE,
        shape: Shape::NONE,
        oracle: Oracle::NEW,
        control_loop: Loop { model: Model::UNIT, goals: Goals::new(1.0), is_fine: false },
        tuning: Tuning { current: None, no_worse: false, choices: [Choice::NONE; 3] },
    };

    pub fn start(&mut self, task: Task, model: &Model, goals: &Goals) -> Result<(), Failure> {
        goals.validate()?;
        Field::Gains.require(task == Task::Front || goals.current.is_some())?;
        (self.task, self.made, self.oracle) = (task, 0, Oracle::NEW);
        self.control_loop = Loop { model: *model, goals: *goals, is_fine: task != Task::Front };
        self.shape = Shape::around_rule(&self.control_loop);
        (self.tuning.current, self.tuning.no_worse) = (None, false);
        match goals.current {
            Some(gains) => self.score(gains, Stage::ScoringCurrent),
            None => self.try_rule(0),
        }
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    pub fn poll(
        &mut self,
        engine: &mut Engine,
        simulation: &mut impl Simulation,
    ) -> Poll<Result<(), Failure>> {
        match self.stage {
            Stage::Done(result) => return Poll::Ready(result),
            Stage::Descending { .. } | Stage::Weighting => {
                if self.oracle.serve(engine, &self.shape, &self.control_loop, simulation) {
                    self.on_descended(engine);
                }
            }
            _ => {
                let (scorer, Choice { gains, scores }) =
                    (&mut self.oracle.scorer, &mut self.candidate);
                if let Some(results) =
                    scorer.advance(self.test, false, &|| *gains, &self.control_loop, simulation)
                {
                    match scorer.record(self.test, results, scores) {
                        Some(next) => self.test = next,
                        None => self.on_scored(engine),
                    }
                }
            }
        }
        Poll::Pending
    }

    fn score(&mut self, gains: Gains, stage: Stage) {
        self.oracle = Oracle::NEW;
        (self.candidate.gains, self.test, self.stage) = (gains, Test::Margin, stage);
    }

    /// Halving `kp` and quartering `ki` slows the loop without changing its damping.
    fn try_rule(&mut self, softenings: u8) {
        self.x = Shape::RULE;
        self.x[0] = -0.7 * f32::from(softenings);
        self.x[1] = 2.0 * self.x[0];
        self.score(self.shape.gains(&self.x), Stage::Softening(softenings));
    }

    fn on_scored(&mut self, engine: &mut Engine) {
        let (scores, goals) = (&self.candidate.scores, &self.control_loop.goals);
        let is_sound = all_finite(&as_functions(scores)) && scores.sensitivity.is_finite();
        match self.stage {
            Stage::ScoringCurrent => {
                self.tuning.current = Some(self.candidate);
                let is_in_control =
                    scores.sensitivity.is_finite() && self.candidate.gains.is_controlling();
                self.tuning.no_worse =
                    is_in_control && (self.task != Task::Front || !goals.allow_trade_offs);
                self.x = self.shape.variables(&self.candidate.gains);
                match self.task {
                    Task::Score => self.stage = Stage::Done(Ok(())),
                    _ if is_sound && self.tuning.no_worse && all_finite(&self.x) => {
                        self.descend(engine, true)
                    }
                    Task::Improve => self.stage = Stage::Done(Err(Failure::NoStableGains)),
                    Task::Front => self.try_rule(0),
                }
            }
            Stage::Softening(_) if is_sound && scores.sensitivity < 1.5 * goals.max_sensitivity => {
                self.descend(engine, false)
            }
            Stage::Softening(count) if count < MAX_SOFTENINGS => self.try_rule(count + 1),
            Stage::ScoringChoice if is_sound && self.candidate.gains.validate().is_ok() => {
                self.choose(engine)
            }
            _ => self.stage = Stage::Done(Err(Failure::NoStableGains)),
        }
    }

    /// The user's own limits, as values of the solver's functions.
    fn limits(&self) -> [f32; FUNCTIONS] {
        let goals = &self.control_loop.goals;
        let mut limits = [f32::INFINITY; FUNCTIONS];
        limits[SENSITIVITY] = -1.0005 / goals.max_sensitivity;
        if goals.noise > 0.0 {
            let range = goals.input_range.1 - goals.input_range.0;
            limits[TRAVEL] = libm::logf(goals.max_chatter * range / goals.sample_time);
        }
        limits
    }

    /// The current gains' values, where they must not be exceeded.
    fn ceilings(&self) -> [f32; FUNCTIONS] {
        let mut ceilings = [f32::INFINITY; FUNCTIONS];
        if let (Some(current), true) = (&self.tuning.current, self.tuning.no_worse) {
            ceilings = as_functions(&current.scores);
            // Sensitivity has its limit, and an overshoot this small is none.
            ceilings[OVERSHOOT] = larger(ceilings[OVERSHOOT], 3e-3);
            if self.task == Task::Front {
                ceilings[SENSITIVITY] = f32::INFINITY;
            }
        }
        ceilings
    }

    fn descend(&mut self, engine: &mut Engine, from_current: bool) {
        let (mut limits, ceilings) = (self.limits(), self.ceilings());
        for i in TRAVEL..OVERSHOOT {
            limits[i] = smaller(limits[i], ceilings[i] - CLEARANCE);
        }
        limits[OVERSHOOT] = 0.95 * ceilings[OVERSHOOT];
        let allowance = LOAD_ALLOWANCES.get(self.made.wrapping_sub(1));
        if let Some(allowance) = allowance {
            limits[LOAD] = smaller(
                limits[LOAD],
                libm::logf(self.tuning.choices[0].scores.load_iae) + allowance,
            );
        }
        let mut goals = limits.map(Goal::AtMost);
        // The first descent may start above the ceiling on load IAE; only its end must meet that.
        goals[if allowance.is_some() { TRAVEL } else { LOAD }] = Goal::Minimize;
        if self.task == Task::Improve {
            goals = [Goal::Minimize; FUNCTIONS];
            goals[TRACKING] = Goal::Ignore;
        }
        let (mut lower, mut upper) = self.shape.bounds();
        if self.task == Task::Improve || !self.tuning.no_worse {
            (lower[SETPOINT_WEIGHT], upper[SETPOINT_WEIGHT]) =
                (self.x[SETPOINT_WEIGHT], self.x[SETPOINT_WEIGHT]);
        }
        self.run(engine, (lower, upper), &goals, Stage::Descending { from_current });
    }

    fn choose_weight(&mut self, engine: &mut Engine) {
        let (mut lower, mut upper) = (self.x, self.x);
        (lower[SETPOINT_WEIGHT], upper[SETPOINT_WEIGHT]) = (0.0, 1.0);
        // Under ceilings the weight starts feasible, so that tracking can only improve.
        let reached = engine.value_of(OVERSHOOT);
        let wanted = larger(self.control_loop.goals.max_overshoot, reached);
        let mut goals = [Goal::Ignore; FUNCTIONS];
        goals[TRACKING] = Goal::Minimize;
        goals[OVERSHOOT] = Goal::AtMost(smaller(wanted, 0.95 * self.ceilings()[OVERSHOOT]));
        self.run(engine, (lower, upper), &goals, Stage::Weighting);
    }

    fn run(
        &mut self,
        engine: &mut Engine,
        bounds: (Variables, Variables),
        goals: &[Goal<f32>; FUNCTIONS],
        stage: Stage,
    ) {
        let functions = goals
            .iter()
            .filter(|goal| **goal != Goal::Ignore && **goal != Goal::AtMost(f32::INFINITY))
            .count() as u32;
        let budget = if stage == Stage::Weighting { 24 } else { 60 + 20 * functions };
        self.oracle = Oracle::NEW;
        let goal = |i: usize| goals.get(i).copied().unwrap_or(Goal::Ignore);
        let started =
            differences::start_descent(engine, (0.02, budget), bounds, SCALE, self.x, goal);
        self.stage = if started.is_ok() { stage } else { Stage::Done(Err(Failure::NoStableGains)) };
    }

    fn on_descended(&mut self, engine: &mut Engine) {
        let best = engine.best();
        let meets_ceiling = !engine.value_of(LOAD).gt(&self.ceilings()[LOAD]);
        match self.stage {
            Stage::Descending { from_current } if !(engine.is_feasible() && meets_ceiling) => {
                self.fall_back(from_current)
            }
            Stage::Descending { .. } if self.task == Task::Front => {
                self.x = best.x;
                self.choose_weight(engine);
            }
            _ => {
                self.x = best.x;
                self.score(self.shape.gains(&self.x), Stage::ScoringChoice);
            }
        }
    }

    /// A descent found nothing within the limits and ceilings.
    fn fall_back(&mut self, from_current: bool) {
        let limits = self.limits();
        let is_within_limits = |choice: &Choice| {
            as_functions(&choice.scores).iter().zip(limits).all(|(value, limit)| *value <= limit)
        };
        match self.tuning.current.filter(|_| self.tuning.no_worse) {
            // The remaining preferences keep the last choice.
            _ if self.made > 0 => self.stage = Stage::Done(Ok(())),
            Some(_) if from_current && self.task == Task::Front => self.try_rule(0),
            Some(current) if self.task == Task::Improve || is_within_limits(&current) => {
                self.tuning.fill(0, &current);
                self.stage = Stage::Done(Ok(()));
            }
            Some(_) => {
                self.tuning.no_worse = false;
                self.try_rule(0);
            }
            None => self.stage = Stage::Done(Err(Failure::NoStableGains)),
        }
    }

    fn choose(&mut self, engine: &mut Engine) {
        let mut ceilings = self.ceilings();
        if self.task == Task::Improve {
            ceilings[TRACKING] = f32::INFINITY;
        }
        if as_functions(&self.candidate.scores)
            .iter()
            .zip(ceilings)
            .any(|(value, ceiling)| *value > ceiling)
        {
            return self.fall_back(false);
        }
        self.tuning.fill(self.made, &self.candidate);
        self.made += 1;
        if self.task == Task::Front && self.made < self.tuning.choices.len() {
            self.descend(engine, false);
        } else {
            self.stage = Stage::Done(Ok(()));
        }
    }
}
