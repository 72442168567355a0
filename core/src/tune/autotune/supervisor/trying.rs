//! Puts a candidate on trial, and then adopts it, softens it or gives it up.

use super::{Changeover, Phase, Supervisor};
use crate::numeric::larger;
use crate::tune::autotune::workspace::Workspace;
use crate::tune::stopwatch::Stopwatch;
use crate::tune::{Failure, Stage};

/// How often gains that fail their trial are softened.
const MAX_SOFTENINGS: u8 = 3;
/// There is time to measure hunting if the response to a load takes at most this share of `max_duration`.
const HUNTING_SHARE: f32 = 0.125;

impl Supervisor {
    pub(super) fn change_over(&mut self, workspace: Option<&Workspace>) -> Result<(), Failure> {
        if self.changeover == Changeover::Proposed {
            let (profile, plan) =
                workspace.and_then(Workspace::proposal).ok_or(Failure::NotStarted)?;
            self.candidate = *profile;
            self.trial.plan = *plan;
            if plan.duration > HUNTING_SHARE * self.controller.setup().max_duration {
                self.trial.plan.hunting_blocks = 0;
            }
            (self.stopwatch, self.changeover) = (Stopwatch::ZERO, Changeover::Loaded);
            return Ok(());
        }
        self.trial.begin();
        let setup = self.controller.setup();
        let (input, error) = (self.experiment.operating_input(), self.experiment.operating_error());
        self.candidate.calibrate(
            (input, setup.setpoint - error),
            self.experiment.rest_output,
            setup,
        );
        self.controller.run_on(&self.candidate);
        // The relay's last input, or that of gains which went wrong, is no place to carry on from.
        if !self.has_own_gains() {
            self.controller.resume_from(self.experiment.operating_input());
        }
        self.changeover = Changeover::Done;
        Ok(())
    }

    pub(super) fn try_candidate(&mut self, elapsed: f32) -> Result<(), Failure> {
        let setup = self.controller.setup();
        let error = setup.setpoint - self.controller.output();
        let is_straying = self.trial.is_testing() && error.abs() > 0.8 * setup.headroom();
        let verdict =
            if is_straying { Err(Failure::TrialFailed) } else { self.watch_trial(error, elapsed) };
        if verdict == Ok(false) {
            return Ok(());
        }
        let has_time = self.softenings < MAX_SOFTENINGS
            && self.stopwatch.seconds < 0.5 * self.controller.setup().max_duration;
        let may_soften = !self.has_own_gains() && (self.softenings == 0 || has_time);
        match verdict {
            Ok(_) if self.trial.plan.hunting_blocks > 0 => {
                let is_filter_fixed = self.controller.setup().goals.fixed_filter_time.is_some();
                self.trial.damp_hunting(&mut self.candidate.gains, is_filter_fixed)
            }
            Ok(_) => {
                self.adopt_candidate();
                return Ok(());
            }
            Err(failure) if !may_soften => return Err(failure),
            Err(_) => {
                self.trial.plan.soften(&mut self.candidate.gains);
                self.softenings += 1;
            }
        }
        (self.has_tried, self.changeover) = (true, Changeover::Loaded);
        Ok(())
    }

    /// Returns whether the gains have passed.
    fn watch_trial(&mut self, error: f32, elapsed: f32) -> Result<bool, Failure> {
        // Half of the time is kept for a gentler set, and no limit is so short that one test cannot fit.
        let share = if self.has_own_gains() || self.softenings > 0 { 1.0 } else { 0.5 };
        let allowed = share * self.controller.setup().max_duration;
        if self.stopwatch.seconds > larger(allowed, 2.0 * self.trial.plan.duration) {
            return Err(Failure::TrialFailed);
        }
        if self.controller.is_probing() {
            self.interrupt_trial();
            return Ok(false);
        }
        let input = self.controller.input();
        let has_passed = self.trial.observe(error, input, elapsed, &mut self.has_spare_time)?;
        if !self.trial.is_testing() {
            self.controller.absorb_test_load();
        }
        Ok(has_passed)
    }

    fn adopt_candidate(&mut self) {
        self.controller.absorb_test_load();
        let (setup, rest) = (self.controller.setup(), self.experiment.rest_output);
        self.candidate.calibrate((self.trial.mean_input(), setup.setpoint), rest, setup);
        self.controller.stand_by(&self.candidate);
        (self.phase, self.outcome, self.has_new_profile) = (Phase::Resting, Stage::Tuned, true);
    }

    pub(super) fn interrupt_trial(&mut self) {
        self.controller.absorb_test_load();
        self.trial.settle_again();
    }
}
