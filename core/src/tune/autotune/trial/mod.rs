//! New gains on the real loop. They are adopted if they pass a [`LoadTest`], and else given up,
//! or softened and tried again if there are no old gains to go back to.

mod load_test;
mod plan;

pub(super) use plan::load_within;

use super::conditions::Conditions;
use super::experiment::Experiment;
use crate::numeric::larger;
use crate::tune::stopwatch::Stopwatch;
use crate::tune::{Choice, Controller, Failure, Model, Profile, Reaction, Setup};
use load_test::LoadTest;
use plan::Plan;

const MAX_SOFTENINGS: u8 = 3;
/// A test ends at once if the error reaches this share of the headroom.
const STRAYED: f32 = 0.8;

/// Each but `Watching` is a chore.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Switching,
    Watching,
    Judging,
    Adopting,
}

#[derive(Clone, Debug)]
pub(super) struct Trial {
    step: Step,
    softenings: u8,
    /// A move of the set point has restarted the clock. Only the first does, so that the trial ends.
    is_extended: bool,
    time: Stopwatch,
    test: LoadTest,
    plan: Plan,
    candidate: Profile,
}

impl Trial {
    pub fn new(choice: &Choice, model: &Model, may_hunt: bool, run: &Conditions) -> Self {
        let reaction = Reaction::of(model, run.setup.goals.sample_time);
        Self {
            step: Step::Switching,
            softenings: 0,
            is_extended: false,
            time: Stopwatch::ZERO,
            test: LoadTest::default(),
            plan: Plan::new(choice, model, may_hunt, run),
            candidate: Profile { reaction, ..choice.profile() },
        }
    }

    /// What to add to the controller's command.
    pub fn load(&self) -> f32 {
        if self.test.is_loaded && self.step != Step::Switching { self.plan.load } else { 0.0 }
    }

    pub fn progress(&self) -> f32 {
        self.test.progress()
    }

    /// Takes a tick, and the seconds since the last `believed` reading if this is one. Returns
    /// whether the controller has adopted the gains.
    pub fn advance(
        &mut self,
        controller: &mut Controller,
        experiment: &Experiment,
        believed: Option<f32>,
        has_spare_time: &mut bool,
    ) -> Result<bool, Failure> {
        let (setup, rest) = (controller.setup(), experiment.rest_output);
        self.time.add(believed.unwrap_or(0.0));
        let is_moved = self.test.is_spoilt_by(setup.setpoint, &self.plan);
        if self.step != Step::Switching && (is_moved || controller.is_probing()) {
            if is_moved && !core::mem::replace(&mut self.is_extended, true) {
                self.time = Stopwatch::ZERO;
            }
            self.test.settle(&mut self.plan, setup.setpoint);
            self.step = Step::Watching;
        }
        let next = match self.step {
            Step::Watching => {
                believed.map_or(Ok(Step::Watching), |time| self.watch(controller, time))
            }
            _ if !core::mem::take(has_spare_time) => return Ok(false),
            Step::Switching => {
                self.test = LoadTest::new(setup.setpoint);
                let input = experiment.operating_input;
                self.candidate.calibrate(
                    (input, setup.setpoint - experiment.mean_error()),
                    rest,
                    setup,
                );
                controller.run_on(&self.candidate);
                // The relay's last input, or that of gains which went wrong, is no place to carry on from.
                if !controller.setup().has_gains() {
                    controller.resume_from(input);
                }
                Ok(Step::Watching)
            }
            Step::Judging if self.plan.hunting_blocks > 0 => {
                self.plan.damp_hunting(self.test.error(), &mut self.candidate.gains, setup);
                Ok(Step::Switching)
            }
            Step::Judging => {
                let has_passed = self.test.judge(&mut self.plan, setup.setpoint);
                has_passed
                    .map(|has_passed| if has_passed { Step::Adopting } else { Step::Watching })
            }
            Step::Adopting => {
                let input = self.plan.operating_input + self.test.mean_input();
                self.candidate.calibrate((input, setup.setpoint), rest, setup);
                controller.absorb_test_load();
                controller.stand_by(&self.candidate);
                return Ok(true);
            }
        };
        self.step = next.or_else(|failure| self.soften(controller.setup()).ok_or(failure))?;
        if !self.test.is_loaded {
            controller.absorb_test_load();
        }
        Ok(false)
    }

    fn watch(&mut self, controller: &Controller, elapsed: f32) -> Result<Step, Failure> {
        let setup = controller.setup();
        // Half of the time is kept for a gentler set, and no limit is so short that one test cannot fit.
        let share = if setup.has_gains() || self.softenings > 0 { 1.0 } else { 0.5 };
        let allowed = larger(share * setup.max_duration, 2.0 * self.plan.duration);
        let error = setup.setpoint - controller.output();
        let has_strayed = self.test.is_loaded && error.abs() > STRAYED * setup.headroom();
        if has_strayed || self.time.seconds > allowed {
            return Err(Failure::TrialFailed);
        }
        let is_over = self.test.observe(&self.plan, controller, elapsed)?;
        Ok(if is_over { Step::Judging } else { Step::Watching })
    }

    fn soften(&mut self, setup: &Setup) -> Option<Step> {
        let has_time =
            self.softenings < MAX_SOFTENINGS && self.time.seconds < 0.5 * setup.max_duration;
        (!setup.has_gains() && (self.softenings == 0 || has_time)).then(|| {
            self.plan.soften(&mut self.candidate.gains);
            self.softenings += 1;
            Step::Switching
        })
    }
}
