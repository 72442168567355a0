//! The control side of a run: it leads the controller through the experiment and the trial.

use super::desk::{Desk, Job, Order};
use super::experiment::{Drive, Experiment};
use super::trial::Trial;
use super::{Command, Stage};
use crate::numeric::{larger, limited};
use crate::tune::{Controller, Failure, Field, Gains, Goals, Method, Mode, Profile, Setup};

/// Seconds, summed so that rounding loses none however many ticks there are.
#[derive(Clone, Copy, Debug)]
struct Stopwatch {
    seconds: f32,
    remainder: f32,
}

impl Stopwatch {
    const ZERO: Self = Self { seconds: 0.0, remainder: 0.0 };

    fn add(&mut self, elapsed: f32) {
        let (before, owed) = (self.seconds, elapsed + self.remainder);
        self.seconds += owed;
        self.remainder = owed - (self.seconds - before);
    }
}

/// A [`Stage`] without its details, which is far quicker to compare.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Resting,
    Experimenting,
    /// For the worker.
    Waiting,
    Trying,
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Conductor {
    phase: Phase,
    /// How the last run ended.
    outcome: Stage,
    has_new_gains: bool,
    /// The recording holds this round of the experiment.
    is_recording: bool,
    is_second_round: bool,
    is_softened: bool,
    /// How long the experiment or the trial has taken.
    stopwatch: Stopwatch,
    controller: Controller,
    experiment: Experiment,
    /// What is on trial.
    candidate: Profile,
    trial: Trial,
}

impl Conductor {
    pub const fn new(setup: Setup) -> Self {
        Self {
            phase: Phase::Resting,
            outcome: Stage::Idle,
            has_new_gains: false,
            is_recording: false,
            is_second_round: false,
            is_softened: false,
            stopwatch: Stopwatch::ZERO,
            controller: Controller::new(setup),
            experiment: Experiment::new(0.0),
            candidate: Profile::new(Gains::ZERO),
            trial: Trial::NONE,
        }
    }

    pub fn prepare(&mut self) -> Result<(), Failure> {
        self.controller.prepare()
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// `Identifying` for as long as the worker has the job.
    pub fn stage(&self) -> Stage {
        match (self.phase, self.controller.fault()) {
            (Phase::Experimenting, _) => Stage::Experimenting,
            (Phase::Waiting, _) => Stage::Identifying,
            (Phase::Trying, _) => Stage::Trying,
            (Phase::Resting, Some(invalid @ Failure::Invalid(_))) => Stage::Failed(invalid),
            (Phase::Resting, _) => self.outcome,
        }
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn progress(&self) -> f32 {
        match self.phase {
            Phase::Experimenting => limited(self.experiment.progress(), 0.0, 1.0),
            Phase::Trying => self.trial.progress(),
            _ => 0.0,
        }
    }

    pub fn has_new_gains(&self) -> bool {
        self.has_new_gains
    }

    pub fn take_new_profile(&mut self) -> Option<Profile> {
        core::mem::take(&mut self.has_new_gains).then(|| self.controller.profile())?
    }

    pub fn apply(&mut self, command: &Command) -> Result<(), Failure> {
        self.prepare()?;
        match *command {
            Command::Start => return self.start(),
            Command::Cancel => self.cancel(),
            Command::ClearFault => self.controller.clear_fault(),
            Command::Profile(profile) => {
                profile.validate()?;
                self.cancel();
                self.controller.set_profile(profile)?;
            }
            Command::Setpoint(setpoint) => {
                let has_moved = setpoint != self.controller.setup().setpoint;
                self.controller.set_setpoint(setpoint)?;
                if has_moved && self.phase == Phase::Trying {
                    self.interrupt_trial();
                    self.stopwatch = Stopwatch::ZERO;
                }
            }
            Command::Mode(mode) => {
                self.controller.set_mode(mode)?;
                if !matches!(mode, Mode::Automatic) {
                    self.fail(Failure::Cancelled);
                }
            }
            Command::FeedForward(input) => self.controller.set_feed_forward(input)?,
            Command::Limits { input_range, output_range } => {
                self.controller.set_limits(input_range, output_range)?;
            }
            Command::Guards(guards) => self.controller.set_guards(guards)?,
            Command::Preference(preference) => self.controller.set_preference(preference),
        }
        Ok(())
    }

    fn start(&mut self) -> Result<(), Failure> {
        let needs_gains = self.controller.setup().method == Method::ClosedLoop;
        Field::Gains.require(self.has_own_gains() || !needs_gains)?;
        if matches!(self.controller.fault(), Some(Failure::Runaway)) {
            return Err(Failure::Runaway);
        }
        self.fail(Failure::Cancelled);
        self.controller.release();
        self.controller.set_mode(Mode::Automatic)?;
        self.experiment = Experiment::new(self.controller.input());
        (self.phase, self.stopwatch) = (Phase::Experimenting, Stopwatch::ZERO);
        (self.is_recording, self.is_second_round) = (false, false);
        Ok(())
    }

    /// Only `clear_fault` answers a runaway.
    fn cancel(&mut self) {
        self.fail(Failure::Cancelled);
        if !matches!(self.controller.fault(), Some(Failure::Runaway | Failure::SensorStuck)) {
            self.controller.clear_fault();
        }
    }

    /// `desk` is `None` while the worker has it.
    pub fn tick(&mut self, elapsed: f32, reading: f32, desk: Option<&mut Desk>) -> f32 {
        let elapsed = self.controller.believable(elapsed);
        let believed = self.controller.sense(elapsed, reading);
        let desk = desk.filter(|_| self.phase == Phase::Experimenting);
        if desk.is_some() || self.phase == Phase::Trying {
            self.stopwatch.add(elapsed);
        }
        let progress = self.controller.fault().map_or(Ok(()), Err);
        if let Err(failure) = progress.and_then(|()| self.observe(believed, desk.is_some())) {
            self.fail(failure);
        }
        let drive = match self.phase {
            Phase::Trying => Drive::Added(self.trial.load()),
            _ if self.is_exciting(desk.is_some()) => self.experiment.drive(),
            _ => Drive::Added(0.0),
        };
        let (test_input, load) = match drive {
            Drive::Input(input) => (Some(input), 0.0),
            Drive::Added(load) => (None, load),
        };
        self.controller.set_test_load(load);
        let input = self.controller.actuate(believed, test_input);
        if let (Some(desk), Phase::Experimenting) = (desk, self.phase) {
            let output = if believed.is_some() { self.controller.output() } else { f32::NAN };
            self.record(desk, elapsed, input, output);
        }
        input
    }

    /// With no gains to fall back on, the relay keeps the output near the set point meanwhile.
    fn is_exciting(&self, has_desk: bool) -> bool {
        match self.phase {
            Phase::Experimenting => has_desk,
            Phase::Waiting => !self.has_own_gains(),
            _ => false,
        }
    }

    fn has_own_gains(&self) -> bool {
        self.controller.setup().goals.current.as_ref().is_some_and(Gains::is_controlling)
    }

    fn observe(&mut self, believed: Option<f32>, has_desk: bool) -> Result<(), Failure> {
        let Some(elapsed) = believed else { return Ok(()) };
        if self.is_exciting(has_desk) {
            if self.controller.is_challenging() {
                self.experiment.pause();
                return Ok(());
            }
            return self.experiment.observe(&mut self.controller, elapsed, self.stopwatch.seconds);
        }
        if self.phase != Phase::Trying {
            return Ok(());
        }
        match self.watch_trial(elapsed) {
            Err(_) if !self.has_own_gains() && !self.is_softened => {
                self.is_softened = true;
                self.trial.plan.soften(&mut self.candidate.gains);
                self.begin_trial();
                Ok(())
            }
            other => other,
        }
    }

    fn record(&mut self, desk: &mut Desk, elapsed: f32, input: f32, output: f32) {
        let (setup, Some(recording)) = (self.controller.setup(), desk.recording()) else { return };
        if !self.is_recording {
            self.is_recording = self.experiment.is_fit_to_record();
            recording.clear(setup.goals.sample_time);
        }
        recording.push_or_bridge(elapsed, input, output);
        // Chores take turns, which keeps the longest tick short.
        if !self.controller.was_busy() {
            recording.tidy();
        }
        let time_left = setup.max_duration - self.stopwatch.seconds;
        if !self.experiment.is_complete() && time_left > 0.0 {
            return;
        }
        if !self.experiment.is_usable() && !self.is_second_round {
            return self.fail(Failure::Timeout);
        }
        let (grain, headroom) = (self.controller.grain(), setup.headroom());
        let (low, high) = setup.goals.input_range;
        let operating_input = limited(self.experiment.operating_input(), low, high);
        desk.job = Job::Ordered;
        desk.order = Order {
            goals: Goals { operating_input, ..setup.goals },
            test_inputs: setup.test_inputs,
            headroom,
            grain: (self.experiment.noise(grain), grain.resolution()),
            preference: setup.preference,
            is_second_round: self.is_second_round,
            may_ask_for_more: !self.is_second_round && time_left > self.stopwatch.seconds,
        };
        self.leave_experiment();
        self.phase = Phase::Waiting;
    }

    fn leave_experiment(&mut self) {
        match self.experiment.drive() {
            Drive::Input(_) => self.controller.resume_from(self.experiment.operating_input()),
            Drive::Added(_) => self.controller.set_test_load(0.0),
        }
    }

    /// Takes the worker's answer, unless the run that asked for it is over.
    pub fn receive(&mut self, desk: &mut Desk) {
        match (desk.job, desk.proposal()) {
            _ if self.phase != Phase::Waiting => {}
            (Job::Proposed, Some((profile, plan))) => {
                (self.candidate, self.trial.plan) = (*profile, *plan);
                (self.stopwatch, self.is_softened) = (Stopwatch::ZERO, false);
                self.begin_trial();
            }
            (Job::NeedsMore { swing }, _) => {
                self.experiment.repeat(swing);
                (self.is_recording, self.is_second_round) = (false, true);
                self.phase = Phase::Experimenting;
            }
            (Job::Failed(failure), _) => self.fail(failure),
            _ => return,
        }
        desk.clear();
    }

    fn begin_trial(&mut self) {
        self.trial.begin();
        let setup = self.controller.setup();
        self.candidate.calibrate(
            self.experiment.operating_input(),
            self.experiment.rest_output,
            setup,
        );
        self.controller.run_on(&self.candidate);
        // The relay's last input, or that of gains which went wrong, is no place to carry on from.
        if !self.has_own_gains() {
            self.controller.resume_from(self.experiment.operating_input());
        }
        self.phase = Phase::Trying;
    }

    fn watch_trial(&mut self, elapsed: f32) -> Result<(), Failure> {
        let setup = self.controller.setup();
        let error = setup.setpoint - self.controller.output();
        let is_straying = self.trial.is_testing() && error.abs() > 0.8 * setup.headroom();
        // Half of the time is kept for a gentler set, and no limit is so short that one test cannot fit.
        let share = if self.has_own_gains() || self.is_softened { 1.0 } else { 0.5 };
        let time_limit = larger(share * setup.max_duration, 2.0 * self.trial.plan.duration);
        if is_straying || self.stopwatch.seconds > time_limit {
            return Err(Failure::TrialFailed);
        }
        if self.controller.is_challenging() {
            self.interrupt_trial();
        } else if self.trial.observe(error, self.controller.input(), elapsed)? {
            self.controller.absorb_test_load();
            let setup = self.controller.setup();
            let rest = self.experiment.rest_output;
            self.candidate.calibrate(self.trial.mean_input(), rest, setup);
            self.controller.stand_by(&self.candidate);
            (self.phase, self.outcome, self.has_new_gains) = (Phase::Resting, Stage::Tuned, true);
        } else if !self.trial.is_testing() {
            self.controller.absorb_test_load();
        }
        Ok(())
    }

    fn interrupt_trial(&mut self) {
        self.controller.absorb_test_load();
        self.trial.settle_again();
    }

    fn fail(&mut self, failure: Failure) {
        match self.phase {
            Phase::Experimenting => self.leave_experiment(),
            Phase::Trying => {
                self.controller.run_on_own_profile();
                self.controller.resume_from(self.experiment.operating_input());
            }
            Phase::Waiting => {}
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
