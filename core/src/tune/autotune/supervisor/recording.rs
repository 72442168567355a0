//! Records the experiment, and hands it to the worker when it is over.

use super::{Phase, Supervisor};
use crate::numeric::limited;
use crate::tune::autotune::conditions::Conditions;
use crate::tune::autotune::experiment::Drive;
use crate::tune::autotune::workspace::{Job, Workspace};
use crate::tune::{Failure, Goals};

impl Supervisor {
    pub(super) fn record(
        &mut self,
        workspace: &mut Workspace,
        elapsed: f32,
        input: f32,
        output: f32,
    ) {
        let setup = self.controller.setup();
        let time_left = setup.max_duration - self.stopwatch.seconds;
        let is_over = self.experiment.is_complete() || time_left <= 0.0;
        self.deferrals = if is_over { self.deferrals.saturating_add(1) } else { 0 };
        if self.has_spare_time {
            if is_over {
                self.has_spare_time = false;
                return self.request_job(workspace, time_left);
            }
            if !self.is_recording && self.experiment.is_fit_to_record() {
                workspace.clear(setup.goals.sample_time);
                (self.is_recording, self.has_spare_time) = (true, false);
            }
        }
        let Some(recording) = workspace.recording().filter(|_| self.is_recording) else { return };
        let is_tidying = recording.is_short_of_room() && core::mem::take(&mut self.has_spare_time);
        recording.push_or_bridge(elapsed, input, output);
        if is_tidying {
            recording.tidy();
        }
    }

    /// It takes two chores: one writes the conditions, and the next hands them over.
    fn request_job(&mut self, workspace: &mut Workspace, time_left: f32) {
        if !self.experiment.is_usable() && !self.is_second_round {
            return self.fail(Failure::Timeout);
        }
        if matches!(workspace.job, Job::Requested) {
            self.leave_experiment();
            self.phase = Phase::Waiting;
            return;
        }
        let setup = self.controller.setup();
        let (low, high) = setup.goals.input_range;
        let operating_input = limited(self.experiment.operating_input(), low, high);
        workspace.job = Job::Requested;
        workspace.conditions = Conditions {
            goals: Goals { operating_input, ..setup.goals },
            test_inputs: setup.test_inputs,
            headroom: setup.headroom(),
            noise: self.experiment.noise(self.controller.noise_estimator()),
            start: self.experiment.start,
            direction: self.controller.direction(),
            is_closed_loop: matches!(self.experiment.drive(), Drive::Added(_)),
            preference: setup.preference,
            is_second_round: self.is_second_round,
            is_untuned_motor: setup.is_two_sided() && !self.has_own_gains(),
            may_ask_for_more: !self.is_second_round && time_left > self.stopwatch.seconds,
        };
    }
}
