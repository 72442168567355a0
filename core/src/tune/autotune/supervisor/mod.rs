//! The control side of a run: it leads the controller through the experiment and the trial.
//!
//! Work that can wait a tick is a chore. A tick does at most one, and none when the guards were
//! busy, which keeps the longest tick short.

mod commands;
mod recording;
mod trying;

use super::Stage;
use super::experiment::{Drive, Experiment};
use super::trial::Trial;
use super::workspace::{Job, Workspace};
use crate::numeric::limited;
use crate::tune::noise::LARGEST_READING;
use crate::tune::stopwatch::Stopwatch;
use crate::tune::{Controller, Failure, Gains, Profile, Setup};

/// Quick cycles can take every spare tick, so an experiment that is over gets none after so many.
const MAX_DEFERRALS: u8 = 16;

/// A [`Stage`] without its details, which is far quicker to compare.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Resting,
    Experimenting,
    /// For the worker.
    Waiting,
    Trying,
}

/// How far the change to new gains has come. Each step is a chore.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Changeover {
    /// They lie in the workspace.
    Proposed,
    /// They are the candidate.
    Loaded,
    /// The PID runs on them.
    Done,
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Supervisor {
    phase: Phase,
    /// How the last run ended.
    outcome: Stage,
    /// The candidate has passed, and nobody has been told.
    has_new_profile: bool,
    has_spare_time: bool,
    /// A start or the worker's answer came after the last tick, and counts as the next one's chore.
    has_just_received: bool,
    /// The recording holds this round of the experiment.
    is_recording: bool,
    is_second_round: bool,
    /// Ticks for which an experiment that is over has found no time to hand in its recording.
    deferrals: u8,
    changeover: Changeover,
    /// How often the candidate's gains have been softened.
    softenings: u8,
    /// A candidate has had the actuator in this run.
    has_tried: bool,
    /// A move of the set point has restarted this trial's clock.
    is_extended: bool,
    /// How many runs have begun, wrapping.
    run: u32,
    /// How long the experiment or the trial has taken.
    stopwatch: Stopwatch,
    controller: Controller,
    experiment: Experiment,
    /// What is on trial.
    candidate: Profile,
    trial: Trial,
}

impl Supervisor {
    pub const fn new(setup: Setup) -> Self {
        Self {
            phase: Phase::Resting,
            outcome: Stage::Idle,
            has_new_profile: false,
            has_spare_time: false,
            has_just_received: false,
            is_recording: false,
            is_second_round: false,
            deferrals: 0,
            changeover: Changeover::Done,
            softenings: 0,
            has_tried: false,
            is_extended: false,
            run: 0,
            stopwatch: Stopwatch::ZERO,
            controller: Controller::new(setup),
            experiment: Experiment::new(0.0),
            candidate: Profile::new(Gains::ZERO),
            trial: Trial::NONE,
        }
    }

    pub fn set_first_setup(&mut self, setup: &Setup) {
        self.controller.set_first_setup(setup);
    }

    pub fn prepare(&mut self) -> Result<(), Failure> {
        self.controller.prepare()
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// `Identifying` for as long as the worker has the job.
    pub fn stage(&self) -> Stage {
        match self.phase {
            Phase::Experimenting => Stage::Experimenting,
            Phase::Waiting => Stage::Identifying,
            Phase::Trying => Stage::Trying,
            Phase::Resting => match self.controller.fault() {
                Some(invalid @ Failure::Invalid(_)) => Stage::Failed(invalid),
                _ => self.outcome,
            },
        }
    }

    pub fn run(&self) -> u32 {
        self.run
    }

    /// Whether the last tick did no chore.
    pub fn has_spare_time(&self) -> bool {
        self.has_spare_time
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn progress(&self) -> f32 {
        match self.phase {
            Phase::Experimenting => limited(self.experiment.progress(), 0.0, 1.0),
            Phase::Trying if self.is_on_trial() => self.trial.progress(),
            _ => 0.0,
        }
    }

    pub fn has_new_profile(&self) -> bool {
        self.has_new_profile
    }

    /// It must be asked after each tick: the next trial replaces the candidate.
    pub fn take_new_profile(&mut self) -> Option<&Profile> {
        core::mem::take(&mut self.has_new_profile).then_some(&self.candidate)
    }

    /// `elapsed` must be believable. `workspace` is `None` while the worker has it.
    pub fn tick(&mut self, elapsed: f32, reading: f32, workspace: Option<&mut Workspace>) -> f32 {
        let believed = self.controller.sense(elapsed, reading);
        let has_received = core::mem::take(&mut self.has_just_received);
        self.has_spare_time = !(has_received || self.controller.was_busy());
        let drive = match self.lead(elapsed, believed, workspace.as_deref()) {
            Ok(drive) => drive,
            Err(failure) => {
                self.fail(failure);
                Drive::NONE
            }
        };
        let (test_input, load) = match drive {
            Drive::Input(input) => (Some(input), 0.0),
            Drive::Added(load) => (None, load),
        };
        self.controller.set_test_load(load);
        let input = self.controller.actuate(believed, test_input);
        if let (Some(workspace), Phase::Experimenting) = (workspace, self.phase) {
            // The guards doubt a quick plant's answer too. The recording can look ahead, and judges anew.
            let output = if reading.abs() <= LARGEST_READING { reading } else { f32::NAN };
            self.record(workspace, elapsed, input, output);
        }
        input
    }

    /// Shows the run this tick's reading, and returns what it wants of the actuator.
    fn lead(
        &mut self,
        elapsed: f32,
        believed: Option<f32>,
        workspace: Option<&Workspace>,
    ) -> Result<Drive, Failure> {
        if self.phase == Phase::Resting {
            return Ok(Drive::NONE);
        }
        self.controller.fault().map_or(Ok(()), Err)?;
        if self.phase == Phase::Experimenting {
            if workspace.is_none() {
                return Ok(Drive::NONE);
            }
            self.stopwatch.add(elapsed);
        } else {
            if self.is_on_trial() {
                self.stopwatch.add(elapsed);
                believed.map_or(Ok(()), |elapsed| self.try_candidate(elapsed))?;
            } else if self.phase == Phase::Trying && core::mem::take(&mut self.has_spare_time) {
                self.change_over(workspace)?;
            }
            if self.is_on_trial() {
                return Ok(Drive::Added(self.trial.load()));
            }
            // With no gains to fall back on, the relay keeps the output near the set point meanwhile.
            if self.has_own_gains() || self.has_tried {
                return Ok(Drive::NONE);
            }
        }
        if let Some(elapsed) = believed {
            if self.controller.is_probing() {
                self.experiment.pause();
            } else {
                let time = self.stopwatch.seconds;
                let is_starving = self.deferrals >= MAX_DEFERRALS;
                let has_spare_time =
                    if is_starving { &mut false } else { &mut self.has_spare_time };
                self.experiment.observe(&mut self.controller, elapsed, time, has_spare_time)?;
            }
        }
        Ok(self.experiment.drive())
    }

    fn is_on_trial(&self) -> bool {
        self.phase == Phase::Trying && self.changeover == Changeover::Done
    }

    fn has_own_gains(&self) -> bool {
        self.controller.setup().goals.current.as_ref().is_some_and(Gains::is_controlling)
    }

    fn leave_experiment(&mut self) {
        self.deferrals = 0;
        match self.experiment.drive() {
            Drive::Input(_) => self.controller.resume_from(self.experiment.operating_input()),
            Drive::Added(_) => self.controller.set_test_load(0.0),
        }
    }

    /// Takes the worker's answer, unless the run that asked for it is over.
    pub fn receive(&mut self, workspace: &Workspace) {
        match workspace.job {
            _ if self.phase != Phase::Waiting => return,
            Job::Proposed => (self.phase, self.changeover) = (Phase::Trying, Changeover::Proposed),
            Job::NeedsMore { is_nonlinear } => {
                self.experiment.repeat(is_nonlinear && !self.controller.setup().is_two_sided());
                (self.is_recording, self.is_second_round) = (false, true);
                self.phase = Phase::Experimenting;
            }
            Job::Failed(failure) => self.fail(failure),
            _ => return,
        }
        self.has_just_received = true;
    }

    fn fail(&mut self, failure: Failure) {
        match self.phase {
            Phase::Experimenting => self.leave_experiment(),
            Phase::Trying if self.is_on_trial() || self.has_tried => {
                self.controller.run_on_own_profile();
                self.controller.resume_from(self.experiment.operating_input());
            }
            Phase::Waiting | Phase::Trying => {}
            Phase::Resting => return,
        }
        // The old gains would push just as the experiment did.
        if matches!(failure, Failure::NoResponse | Failure::TargetOutOfReach | Failure::SensorStuck)
        {
            self.controller.latch(failure);
        }
        (self.phase, self.outcome) = (Phase::Resting, Stage::Failed(failure));
    }
}
