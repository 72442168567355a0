//! The control side of a run: it leads the controller through the experiment and the trial.
//!
//! Work that can wait a tick is a chore. A tick does at most one, and none when the guards were
//! busy, which keeps the longest tick short.

mod commands;

use core::mem::take;

use super::Stage;
use super::experiment::{Drive, Experiment};
use super::workspace::{Job, Space, Workspace};
use crate::tune::noise::LARGEST_READING;
use crate::tune::{Controller, Failure, Recording, Setup};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Resting,
    /// The experiment runs, but its recording has not begun.
    Preparing,
    Recording,
    /// For the worker.
    Waiting,
    /// New gains lie in the workspace, but have not had the actuator yet.
    Switching,
    Trying,
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Supervisor {
    pub phase: Phase,
    /// How the last run ended.
    outcome: Stage,
    /// The controller's profile has just passed its trial.
    pub has_new_profile: bool,
    /// This tick has done no chore.
    pub has_spare_time: bool,
    /// A start or the worker's answer came after the last tick, and counts as the next one's chore.
    has_done_chore: bool,
    /// How many runs have begun, wrapping.
    pub run: u32,
    pub controller: Controller,
    experiment: Experiment,
}

impl Supervisor {
    pub const fn new(setup: Setup) -> Self {
        Self {
            phase: Phase::Resting,
            outcome: Stage::Idle,
            has_new_profile: false,
            has_spare_time: false,
            has_done_chore: false,
            run: 0,
            controller: Controller::new(setup),
            experiment: Experiment::new(0.0, None),
        }
    }

    /// `Identifying` for as long as the worker has the job.
    pub fn stage(&self) -> Stage {
        match (self.phase, self.controller.fault()) {
            (Phase::Preparing | Phase::Recording, _) => Stage::Experimenting,
            (Phase::Waiting, _) => Stage::Identifying,
            (Phase::Switching | Phase::Trying, _) => Stage::Trying,
            (Phase::Resting, Some(invalid @ Failure::Invalid(_))) => Stage::Failed(invalid),
            (Phase::Resting, _) => self.outcome,
        }
    }

    pub fn progress(&self, workspace: &Workspace) -> f32 {
        match (self.phase, &workspace.space) {
            (Phase::Preparing | Phase::Recording, _) => self.experiment.progress(),
            (Phase::Trying, Space::Trial(trial)) => trial.progress(),
            _ => 0.0,
        }
    }

    /// `elapsed` must be believable. `workspace` is `None` while the worker has it.
    pub fn tick(
        &mut self,
        elapsed: f32,
        reading: f32,
        mut workspace: Option<&mut Workspace>,
    ) -> f32 {
        let believed = self.controller.sense(elapsed, reading);
        self.has_spare_time = !(take(&mut self.has_done_chore) || self.controller.was_busy());
        let drive = self.lead(believed, workspace.as_deref_mut());
        let (test_input, load) = match drive.inspect_err(|failure| self.fail(*failure)) {
            Ok(Drive::Input(input)) => (Some(input), 0.0),
            Ok(Drive::Added(load)) => (None, load),
            Err(_) => (None, 0.0),
        };
        self.controller.set_test_load(load);
        let input = self.controller.actuate(believed, test_input);
        if let (Phase::Recording, Some(Workspace { space: Space::Recording(recording), .. })) =
            (self.phase, workspace)
        {
            // The guards doubt a quick plant's answer too. The recording can look ahead, and judges anew.
            let output = if reading.abs() <= LARGEST_READING { reading } else { f32::NAN };
            let is_tidying = recording.is_short_of_room() && take(&mut self.has_spare_time);
            recording.push_or_bridge(elapsed, input, output);
            if is_tidying {
                recording.tidy();
            }
        }
        input
    }

    /// Shows the run a reading, if it is `believed`, and returns what the run wants of the actuator.
    fn lead(
        &mut self,
        believed: Option<f32>,
        workspace: Option<&mut Workspace>,
    ) -> Result<Drive, Failure> {
        let Self { controller, experiment, has_spare_time, .. } = self;
        match (self.phase, controller.fault(), workspace) {
            (Phase::Resting, ..) | (Phase::Preparing, None, None) => return Ok(Drive::NONE),
            (_, Some(fault), _) => return Err(fault),
            (Phase::Preparing | Phase::Recording, _, Some(workspace)) if *has_spare_time => {
                self.begin_or_end_round(workspace);
            }
            (
                Phase::Switching | Phase::Trying,
                _,
                Some(Workspace { space: Space::Trial(trial), .. }),
            ) if self.phase == Phase::Trying || *has_spare_time => {
                self.phase = Phase::Trying;
                if !trial.advance(controller, experiment, believed, has_spare_time)? {
                    return Ok(Drive::Added(trial.load()));
                }
                (self.phase, self.outcome, self.has_new_profile) =
                    (Phase::Resting, Stage::Tuned, true);
                return Ok(Drive::NONE);
            }
            _ => {}
        }
        // With no gains to fall back on, the relay keeps the output near the set point meanwhile.
        let is_needed = matches!(self.phase, Phase::Preparing | Phase::Recording);
        if !is_needed && self.controller.setup().has_gains() {
            return Ok(Drive::NONE);
        } else if let Some(elapsed) = believed {
            self.experiment.time.add(if is_needed { elapsed } else { 0.0 });
            self.experiment.observe(&mut self.controller, elapsed, &mut self.has_spare_time)?;
        }
        Ok(self.experiment.drive())
    }

    /// Starts the recording, or hands it to the worker.
    fn begin_or_end_round(&mut self, workspace: &mut Workspace) {
        let is_over = self.experiment.is_over(self.controller.setup());
        if self.phase == Phase::Preparing && (is_over || self.experiment.is_fit_to_record()) {
            if !matches!(workspace.space, Space::Recording(_)) {
                workspace.space = Space::Recording(Recording::new());
            }
            if let Space::Recording(recording) = &mut workspace.space {
                recording.clear(self.controller.setup().goals.sample_time);
            }
            (self.phase, self.has_spare_time) = (Phase::Recording, false);
        } else if is_over {
            workspace.conditions = Some(self.experiment.conditions(&self.controller));
            self.leave_experiment();
            (workspace.job, self.phase, self.has_spare_time) =
                (Job::Requested, Phase::Waiting, false);
        }
    }

    fn leave_experiment(&mut self) {
        match self.experiment.drive() {
            Drive::Input(_) => self.controller.resume_from(self.experiment.operating_input),
            Drive::Added(_) => self.controller.set_test_load(0.0),
        }
    }

    /// Takes the worker's answer, unless the run that asked for it is over.
    pub fn receive(&mut self, job: Job) {
        match job {
            _ if self.phase != Phase::Waiting => return,
            Job::Proposed => self.phase = Phase::Switching,
            Job::NeedsMore { is_nonlinear } => {
                self.experiment.repeat(is_nonlinear && !self.controller.setup().is_two_sided());
                self.phase = Phase::Preparing;
            }
            Job::Failed(failure) => self.fail(failure),
            _ => return,
        }
        self.has_done_chore = true;
    }

    fn fail(&mut self, failure: Failure) {
        match self.phase {
            Phase::Resting => return,
            Phase::Preparing | Phase::Recording => self.leave_experiment(),
            Phase::Waiting | Phase::Switching => {}
            Phase::Trying => {
                self.controller.run_on_own_profile();
                self.controller.resume_from(self.experiment.operating_input);
            }
        }
        // The old gains would push just as the experiment did.
        if matches!(failure, Failure::NoResponse | Failure::TargetOutOfReach | Failure::SensorStuck)
        {
            self.controller.latch(failure);
        }
        (self.phase, self.outcome) = (Phase::Resting, Stage::Failed(failure));
    }
}
