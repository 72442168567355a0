//! The worker's side of a run: a recording to a model, and the model to gains worth trying.

use core::task::{Poll, ready};

use super::conditions::Conditions;
use super::trial::Plan;
use super::workspace::{Job, Workspace};
use crate::numeric::{larger, smaller};
use crate::tune::identify::{Identification, LONG_LAG};
use crate::tune::search::{Search, Task};
use crate::tune::{Failure, Fit, Goals, Model, Prior, Profile, Reaction, Simulation, Tuning};

/// A further round is worth its time if the longest plausible delay costs more than this share.
const ACCEPTABLE_DOUBT: f32 = 0.25;

/// One follows the other, so they share their memory.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no heap to put one on")]
enum Work {
    None,
    Identifying(Identification),
    Searching(Search),
}

impl Work {
    fn search(&self) -> Option<&Search> {
        if let Self::Searching(search) = self { Some(search) } else { None }
    }
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Worker<S> {
    has_tuning: bool,
    /// The run that the rest belongs to.
    run: u32,
    fit: Option<Fit>,
    task: Work,
    simulation: S,
}

impl<S: Simulation> Worker<S> {
    pub const fn new(simulation: S) -> Self {
        Self { has_tuning: false, run: 0, fit: None, task: Work::None, simulation }
    }

    /// Forgets all that it found in any other run.
    pub fn follow(&mut self, run: u32) {
        if run != self.run {
            (self.run, self.fit, self.has_tuning) = (run, None, false);
            self.task = Work::None;
        }
    }

    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    pub fn tuning(&self) -> Option<&Tuning> {
        self.task.search().filter(|_| self.has_tuning).map(Search::tuning)
    }

    pub fn least_sensitivity(&self) -> Option<f32> {
        self.task.search()?.least_sensitivity()
    }

    /// `workspace` is `None` once it has gone back with its answer.
    pub fn is_past_identifying(&self, workspace: Option<&Workspace>) -> bool {
        self.has_tuning
            || workspace.is_some_and(|workspace| {
                matches!(workspace.job, Job::Identified | Job::Tuning | Job::Tuned)
            })
    }

    /// The share of the workspace's present step that is done.
    pub fn progress(&self, workspace: &Workspace) -> f32 {
        match (workspace.job, &self.task) {
            (Job::Identifying, Work::Identifying(identification)) => identification.progress(),
            (Job::Tuning | Job::Tuned, Work::Searching(search)) => search.progress(),
            _ => 0.01,
        }
    }

    /// One slice of the workspace's job.
    pub fn work(&mut self, workspace: &mut Workspace) {
        let next = match workspace.job {
            Job::Requested | Job::Identifying => {
                self.identify(workspace).map(|found| self.weigh(found, workspace))
            }
            Job::Identified => Poll::Ready(self.start_tuning(workspace)),
            Job::Tuning => self.tune(workspace),
            Job::Tuned => Poll::Ready(self.propose(workspace)),
            _ => Poll::Pending,
        };
        if let Poll::Ready(next) = next {
            workspace.job = next.unwrap_or_else(Job::Failed);
        }
    }

    #[inline(never)] // The steps' frames need not add up.
    fn identify(&mut self, workspace: &mut Workspace) -> Poll<Result<(), Failure>> {
        if matches!(workspace.job, Job::Requested) {
            self.task = const { Work::Identifying(Identification::NEW) };
        }
        let (Work::Identifying(identification), Some(series)) =
            (&mut self.task, workspace.series())
        else {
            return Poll::Ready(Err(Failure::NotStarted));
        };
        if matches!(workspace.job, Job::Identifying) {
            return identification.poll(&series, None);
        }
        let Conditions { is_second_round, is_closed_loop, direction, is_untuned_motor, .. } =
            workspace.conditions;
        // Cycles alone, with no approach, tell no richer plant from lags.
        identification.prior = Prior {
            input_raises_output: (direction != 0.0).then_some(direction > 0.0),
            may_ring: !is_second_round,
            may_have_zero: !is_second_round,
            may_be_unstable: is_closed_loop && !is_second_round,
        };
        // Nor do they tell a position from a slow lag, but the first round's approach did.
        let may_be_position = |first: &Fit| may_hunt(&first.model, &workspace.conditions);
        identification.may_have_backlash =
            is_second_round && self.fit.as_ref().map_or(is_untuned_motor, may_be_position);
        identification.start(&series)?;
        workspace.job = Job::Identifying;
        Poll::Pending
    }

    #[inline(never)] // As above.
    fn weigh(&mut self, found: Result<(), Failure>, workspace: &Workspace) -> Result<Job, Failure> {
        let (Work::Identifying(identification), Some(series)) = (&self.task, workspace.series())
        else {
            return Err(Failure::NotStarted);
        };
        let may_ask_for_more = workspace.conditions.may_ask_for_more;
        let found = found.and_then(|()| identification.fit(&series));
        let is_nonlinear = found
            .as_ref()
            .map_or_else(|failure| *failure == Failure::PoorFit, Fit::seems_nonlinear);
        match found {
            Ok(fit) if self.fit.as_ref().is_none_or(|old| supersedes(&fit, old)) => {
                self.fit = Some(fit)
            }
            Err(failure) if self.fit.is_none() && !may_ask_for_more => return Err(failure),
            _ => {}
        }
        let is_enough = |fit @ Fit { model, .. }: &Fit| {
            // A further round could not show these.
            let is_rich = model.rings()
                || model.unstable_pole().is_some()
                || model.zero().is_some_and(|time| time < 0.0);
            is_rich || (fit.doubt() < ACCEPTABLE_DOUBT && !fit.seems_nonlinear())
        };
        if !may_ask_for_more || self.fit.as_ref().is_some_and(is_enough) {
            return Ok(Job::Identified);
        }
        Ok(Job::NeedsMore { is_nonlinear })
    }

    #[inline(never)] // As above.
    fn start_tuning(&mut self, workspace: &mut Workspace) -> Result<Job, Failure> {
        workspace.make_room_for_engine();
        let conditions = &workspace.conditions;
        let fit = self.fit.as_ref().ok_or(Failure::NotStarted)?;
        // The controller needs as much room on one side as the load takes on the other.
        let (load_step, reach) = load_within(0.6, &fit.model, conditions);
        let goals = Goals {
            load_step,
            setpoint_step: 0.5 * load_step * reach,
            // A held reading moves the input only when it is refreshed.
            noise: conditions.deviation() / conditions.noise.refresh,
            ..conditions.goals
        };
        self.task = const { Work::Searching(Search::NEW) };
        let Work::Searching(search) = &mut self.task else { return Err(Failure::NotStarted) };
        search.start(Task::Front, &mut fit.models(), &goals).map(|()| Job::Tuning)
    }

    #[inline(never)] // As above.
    fn tune(&mut self, workspace: &mut Workspace) -> Poll<Result<Job, Failure>> {
        let engine = workspace.engine().ok_or(Failure::NotStarted)?;
        let Work::Searching(search) = &mut self.task else {
            return Poll::Ready(Err(Failure::NotStarted));
        };
        let Err(failure) = ready!(search.poll(engine, &mut self.simulation)) else {
            return Poll::Ready(Ok(Job::Tuned));
        };
        let limit = &mut workspace.conditions.goals.max_sensitivity;
        *limit = self.eased_limit(*limit).ok_or(failure)?;
        Poll::Ready(Ok(Job::Identified))
    }

    /// Where no gains meet the limit, those in use break it too, and need only not be made worse.
    fn eased_limit(&self, limit: f32) -> Option<f32> {
        let present = self.task.search()?.tuning().current.as_ref()?.scores.sensitivity;
        (self.least_sensitivity()? > limit && present > limit && present <= 10.0).then_some(present)
    }

    #[inline(never)] // As above.
    fn propose(&mut self, workspace: &mut Workspace) -> Result<Job, Failure> {
        let conditions = &workspace.conditions;
        self.has_tuning = true;
        let (fit @ Fit { model, .. }, tuning) = (
            self.fit.as_ref().ok_or(Failure::NotStarted)?,
            self.task.search().ok_or(Failure::NotStarted)?.tuning(),
        );
        if !tuning.is_new(conditions.preference) {
            return Err(Failure::NothingBetter);
        }
        let (choice, (low, high)) = (tuning.choice(conditions.preference), conditions.test_inputs);
        let roomier_side = 0.5 * (low + high) - conditions.goals.operating_input;
        let load = load_within(0.8, model, conditions).0.copysign(roomier_side);
        let profile = Profile {
            reaction: Reaction::of(model, conditions.goals.sample_time),
            ..choice.profile()
        };
        workspace.propose(
            profile,
            Plan::new(choice, load, fit.was_disturbed() && may_hunt(model, conditions), conditions),
        );
        Ok(Job::Proposed)
    }
}

/// Whether it could be a motor's position.
fn may_hunt(model: &Model, conditions: &Conditions) -> bool {
    let plant = model.reduced(conditions.goals.sample_time);
    conditions.is_untuned_motor && LONG_LAG * plant.leak * (plant.delay + plant.second_lag) < 1.0
}

/// A second round has no approach to hold its fit in place, so it must be the cleaner or the surer.
fn supersedes(second: &Fit, first: &Fit) -> bool {
    let is_surer = second.doubt() < larger(ACCEPTABLE_DOUBT, first.doubt())
        && second.significance > first.significance;
    second.residual_over_noise < first.residual_over_noise || is_surer
}

/// A load that takes `share` of the input's lesser room at most, and about the most that a unit of
/// it moves the output before feedback acts.
fn load_within(share: f32, model: &Model, conditions: &Conditions) -> (f32, f32) {
    let ((low, high), input) = (conditions.test_inputs, conditions.goals.operating_input);
    let room = larger(share * smaller(input - low, high - input), 0.01 * (high - low));
    let plant = model.reduced(conditions.goals.sample_time);
    let reach = plant.slope.abs() / (plant.leak + 0.3 / plant.delay);
    let clearly_seen = larger(0.1 * conditions.headroom, 40.0 * conditions.deviation());
    (smaller(room, smaller(clearly_seen, 0.4 * conditions.headroom) / reach), reach)
}
