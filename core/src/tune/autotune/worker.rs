//! The worker's side of a run: a recording to a model, and the model to gains worth trying.

use core::task::Poll;

use super::conditions::Conditions;
use super::trial::{Trial, load_within};
use super::workspace::{Job, Space, Workspace};
use crate::Settings;
use crate::numeric::larger;
use crate::tune::identify::{Identification, LONG_LAG};
use crate::tune::recording::Series;
use crate::tune::search::{self, Search};
use crate::tune::{Engine, Failure, Fit, Goals, Prior, Simulation, Tuning};

/// A further round is worth its time if the longest plausible delay costs more than this share.
const ACCEPTABLE_DOUBT: f32 = 0.25;
/// The simulated load takes this share of the input's room. The controller needs as much again.
const SIMULATED_LOAD: f32 = 0.6;
/// Gains with a higher peak sensitivity set no standard for new ones.
const WORST_STANDARD: f32 = 10.0;

/// One follows the other, so they share their memory.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no heap to put one on")]
enum Task {
    None,
    Identifying(Identification),
    Searching(Search),
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Worker<S> {
    has_tuning: bool,
    /// The run that the rest belongs to.
    run: u32,
    pub fit: Option<Fit>,
    task: Task,
    simulation: S,
}

impl<S: Simulation> Worker<S> {
    pub const fn new(simulation: S) -> Self {
        Self { has_tuning: false, run: 0, fit: None, task: Task::None, simulation }
    }

    /// Forgets all that it found in any other run.
    pub fn follow(&mut self, run: u32) {
        if run != self.run {
            (self.run, self.fit, self.has_tuning) = (run, None, false);
            self.task = Task::None;
        }
    }

    pub fn search(&self) -> Option<&Search> {
        if let Task::Searching(search) = &self.task { Some(search) } else { None }
    }

    pub fn tuning(&self) -> Option<&Tuning> {
        self.search().filter(|_| self.has_tuning).map(Search::tuning)
    }

    pub fn progress(&self) -> f32 {
        match &self.task {
            Task::None => 0.01,
            Task::Identifying(identification) => identification.progress(),
            Task::Searching(search) => search.progress(),
        }
    }

    /// One slice of the workspace's job.
    pub fn work(&mut self, Workspace { job, conditions, space }: &mut Workspace) {
        let Some(conditions) = conditions else { return };
        let next = match (*job, &mut self.task, &mut *space) {
            (Job::Requested, _, Space::Recording(recording)) => {
                Poll::Ready(self.start_identifying(&conditions.series(recording), conditions))
            }
            (Job::Identifying, _, Space::Recording(recording)) => {
                self.identify(&conditions.series(recording), conditions)
            }
            (Job::Identified, ..) => Poll::Ready(self.start_tuning(space, conditions)),
            (Job::Tuning, Task::Searching(search), Space::Engine(engine)) => {
                let limit = &mut conditions.setup.goals.max_sensitivity;
                search.poll(engine, &mut self.simulation).map(|found| match found {
                    Ok(()) => Ok(Job::Tuned),
                    Err(failure) => ease(limit, search).ok_or(failure),
                })
            }
            (Job::Tuned, ..) => Poll::Ready(self.propose(space, conditions)),
            _ => Poll::Pending,
        };
        if let Poll::Ready(next) = next {
            *job = next.unwrap_or_else(Job::Failed);
        }
    }

    #[inline(never)] // The steps' frames need not add up.
    fn start_identifying(&mut self, series: &Series<'_>, run: &Conditions) -> Result<Job, Failure> {
        // Cycles alone, with no approach, tell no richer plant from lags.
        let prior = Prior {
            input_raises_output: (run.direction != 0.0).then_some(run.direction > 0.0),
            may_ring: !run.is_second_round,
            may_have_zero: !run.is_second_round,
            may_be_unstable: run.is_closed_loop && !run.is_second_round,
        };
        // Nor do they tell a position from a slow lag, but the first round's approach did.
        let may_have_backlash = run.is_second_round && self.may_hunt(run);
        match Identification::new(series, prior, may_have_backlash) {
            Ok(identification) => self.task = Task::Identifying(identification),
            Err(failure) => return self.weigh(Err(failure), run),
        }
        Ok(Job::Identifying)
    }

    #[inline(never)] // As above.
    fn identify(&mut self, series: &Series<'_>, run: &Conditions) -> Poll<Result<Job, Failure>> {
        let Task::Identifying(identification) = &mut self.task else { return Poll::Pending };
        identification.poll(series, None).map(|found| self.weigh(found, run))
    }

    /// Keeps the better round's fit, and decides whether another round is needed.
    fn weigh(&mut self, found: Result<Fit, Failure>, run: &Conditions) -> Result<Job, Failure> {
        let is_nonlinear =
            found.as_ref().map_or_else(|e| *e == Failure::PoorFit, Fit::seems_nonlinear);
        match found {
            Ok(fit) if self.fit.as_ref().is_none_or(|first| supersedes(&fit, first)) => {
                self.fit = Some(fit);
            }
            Err(failure) if self.fit.is_none() && !run.may_ask_for_more => return Err(failure),
            _ => {}
        }
        if !run.may_ask_for_more || self.fit.as_ref().is_some_and(is_enough) {
            return Ok(Job::Identified);
        }
        self.task = Task::None;
        Ok(Job::NeedsMore { is_nonlinear })
    }

    #[inline(never)] // As above.
    fn start_tuning(&mut self, space: &mut Space, run: &Conditions) -> Result<Job, Failure> {
        // A constant is copied in place, where a new value would pass through the stack.
        *space = const { Space::Engine(Engine::new(Settings::new())) };
        self.task = const { Task::Searching(Search::NEW) };
        let (Some(fit), Task::Searching(search)) = (&self.fit, &mut self.task) else {
            return Err(Failure::NotStarted);
        };
        let (load_step, movement) = load_within(SIMULATED_LOAD, &fit.model, run);
        // A held reading moves the input only when it is refreshed.
        let noise = run.deviation() / run.noise.refresh;
        let goals = Goals { load_step, setpoint_step: 0.5 * movement, noise, ..run.setup.goals };
        search.start(search::Task::Front, &mut fit.models(), &goals).map(|()| Job::Tuning)
    }

    #[inline(never)] // As above.
    fn propose(&mut self, space: &mut Space, run: &Conditions) -> Result<Job, Failure> {
        self.has_tuning = true;
        let (fit, tuning) = self.fit.as_ref().zip(self.tuning()).ok_or(Failure::NotStarted)?;
        if !tuning.is_new(run.setup.preference) {
            return Err(Failure::NothingBetter);
        }
        let may_hunt = fit.was_disturbed() && self.may_hunt(run);
        *space = Space::Trial(Trial::new(
            tuning.choice(run.setup.preference),
            &fit.model,
            may_hunt,
            run,
        ));
        Ok(Job::Proposed)
    }

    /// Whether it could be a motor's position, with no old gains. Those would have to be beaten, so
    /// gains that hunt could not be damped.
    fn may_hunt(&self, Conditions { setup, .. }: &Conditions) -> bool {
        let plant = self.fit.as_ref().map(|fit| fit.model.reduced(setup.goals.sample_time));
        (setup.is_two_sided() && !setup.has_gains())
            && plant.is_none_or(|it| LONG_LAG * it.leak * (it.delay + it.second_lag) < 1.0)
    }
}

/// Where no gains meet the `limit`, those in use break it too, and need only not be made worse.
fn ease(limit: &mut f32, search: &Search) -> Option<Job> {
    let present = search.tuning().current.as_ref()?.scores.sensitivity;
    let is_needed = search.least_sensitivity()? > *limit && present > *limit;
    *limit = (is_needed && present <= WORST_STANDARD).then_some(present)?;
    Some(Job::Identified)
}

/// A further round could not show a resonance, an unstable pole or an inverse response.
fn is_enough(fit @ Fit { model, .. }: &Fit) -> bool {
    let is_inverse = model.zero().is_some_and(|time| time < 0.0);
    let is_rich = model.rings() || model.unstable_pole().is_some() || is_inverse;
    is_rich || (fit.doubt() < ACCEPTABLE_DOUBT && !fit.seems_nonlinear())
}

/// A second round has no approach to hold its fit in place, so it must be the cleaner or the surer.
fn supersedes(second: &Fit, first: &Fit) -> bool {
    let is_surer = second.doubt() < larger(ACCEPTABLE_DOUBT, first.doubt())
        && second.significance > first.significance;
    second.residual_over_noise < first.residual_over_noise || is_surer
}
