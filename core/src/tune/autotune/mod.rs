//! The whole job on the device: experiment, identify, tune, try.

mod control;
mod experiment;
#[cfg(feature = "embedded-hal")]
pub(super) mod hal;
mod setup;
mod trial;
mod watch;

use core::task::Poll;

pub use setup::Setup;

use super::{
    Failure, Fit, Gains, Goals, ModelSimulation, Pid, Recording, Simulation, Tuner, Tuning,
};
use crate::numeric::{larger, smaller};
use experiment::{Experiment, Grain};
use trial::Trial;
use watch::Watch;

/// Where an [`Autotuner`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Stage {
    /// Controlling with the gains it was given.
    Idle,
    /// Running the relay test.
    Experimenting,
    /// Fitting a model. `poll` has work to do.
    Identifying,
    /// Searching for gains. `poll` has work to do.
    Tuning,
    /// Watching the new gains on the real loop.
    Trying,
    /// The new gains passed and are in use.
    Tuned,
    /// The old gains are in use, or the safe input if there were none.
    Failed(Failure),
}

impl Stage {
    /// Whether a run is under way.
    pub fn is_running(self) -> bool {
        !matches!(self, Self::Idle | Self::Tuned | Self::Failed(_))
    }
}

/// A PID controller that can tune itself.
///
/// Call [`tick`](Self::tick) once a control tick and [`poll`](Self::poll) in spare time. Both do
/// bounded work, and the loop stays under control however rarely `poll` is called.
///
/// ```
/// use paretune::tune::{Autotuner, Setup, Stage};
///
/// // Tick each second, drive 0 to 255, stay within 0 to 90 °C, hold 50 °C, take at most an hour.
/// let mut autotuner = Autotuner::new(Setup::new(1.0, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0));
/// autotuner.start()?;
/// let (mut element, mut temperature) = (0.0, 20.0);
/// while autotuner.stage().is_running() {
///     let power = autotuner.tick(temperature);
///     element += (power - element) / 20.0; // A stand-in for the plant.
///     temperature += (20.0 + 0.4 * element - temperature) / 150.0;
///     for _ in 0..100 {
///         autotuner.poll();
///     }
/// }
/// assert_eq!(autotuner.stage(), Stage::Tuned);
/// let gains_to_store = autotuner.take_new_gains();
/// # assert!(gains_to_store.is_some());
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub struct Autotuner<S = ModelSimulation> {
    stage: Stage,
    /// Whether the setup has been checked and the controller built; `new` is `const` and cannot.
    is_ready: bool,
    /// `poll` has begun this stage's job.
    job_started: bool,
    has_new_gains: bool,
    has_tuning: bool,
    /// Why the actuator is held safe, if it is.
    fault: Option<Failure>,
    input: f32,
    watch: Watch,
    /// `goals.current` holds the gains to keep on a failure.
    setup: Setup,
    pid: Pid,
    experiment: Experiment,
    trial: Trial,
    fit: Option<Fit>,
    tuner: Tuner<S>,
    recording: Recording,
}

impl Autotuner {
    /// A controller with the setup's gains, or one that holds the safe input if there are none.
    /// A bad setup is reported by [`start`](Self::start) and [`stage`](Self::stage).
    pub const fn new(setup: Setup) -> Self {
        Self::with_simulation(setup, ModelSimulation::new())
    }
}

impl<S: Simulation> Autotuner<S> {
    /// The same, tuning on your own plant simulation or objectives.
    pub const fn with_simulation(setup: Setup, simulation: S) -> Self {
        Self {
            stage: Stage::Idle,
            is_ready: false,
            job_started: false,
            has_new_gains: false,
            has_tuning: false,
            fault: None,
            input: if setup.safe_input.is_finite() { setup.safe_input } else { 0.0 },
            watch: Watch::NEW,
            setup,
            pid: Pid::unchecked(Gains::ZERO, 1.0, (0.0, 0.0)),
            experiment: Experiment::new(0.0, 0.0),
            trial: Trial::NONE,
            fit: None,
            tuner: Tuner::with_simulation(simulation),
            recording: Recording::new(),
        }
    }

    /// Begins a run, or begins it again.
    pub fn start(&mut self) -> Result<(), Failure> {
        self.prepare()?;
        self.cancel();
        let direction = match self.setup.input_raises_output {
            Some(raises) => {
                if raises {
                    1.0
                } else {
                    -1.0
                }
            }
            None => self.gains().map_or(0.0, |gains| gains.direction()),
        };
        self.experiment = Experiment::new(self.input, direction);
        self.recording.clear(self.setup.goals.sample_time);
        (self.watch.unchanged, self.watch.longest_unchanged) = (0, 0);
        (self.fit, self.has_tuning, self.fault) = (None, false, None);
        self.enter(Stage::Experimenting);
        Ok(())
    }

    /// Ends a run and goes back to the old gains. It also releases the hold after an `OutputLimit`.
    pub fn cancel(&mut self) {
        self.fail(Failure::Cancelled);
        self.fault.take_if(|fault| matches!(fault, Failure::OutputLimit));
    }

    /// One slice of identification or tuning, if there is any to do.
    pub fn poll(&mut self) -> Stage {
        let first_call = !core::mem::replace(&mut self.job_started, true);
        let progress = match self.stage {
            Stage::Identifying if first_call => self.tuner.start_identifying(&self.recording),
            Stage::Identifying => self.identify(),
            Stage::Tuning if first_call => self.start_tuning(),
            Stage::Tuning => match self.tuner.poll_search() {
                Poll::Ready(result) => result.and_then(|()| self.start_trial()),
                Poll::Pending => Ok(()),
            },
            _ => Ok(()),
        };
        if let Err(failure) = progress {
            self.fail(failure);
        }
        self.stage
    }

    /// Where it is.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// Why the actuator is being held at the safe input, in or out of a run.
    pub fn fault(&self) -> Option<Failure> {
        self.fault
    }

    /// The gains it stands by: the old ones until new ones have passed their trial.
    pub fn gains(&self) -> Option<Gains> {
        self.setup.goals.current
    }

    /// Replaces the gains without a bump, as after loading them from flash. It cancels a run.
    pub fn set_gains(&mut self, gains: Gains) -> Result<(), Failure> {
        gains.validate()?;
        self.prepare()?;
        self.cancel();
        self.setup.goals.current = Some(gains);
        self.pid.set_gains(gains)
    }

    /// Gains that have just passed their trial, once, for storing.
    pub fn take_new_gains(&mut self) -> Option<Gains> {
        self.gains().filter(|_| core::mem::take(&mut self.has_new_gains))
    }

    /// Moves the set point. A trial in progress starts over.
    pub fn set_setpoint(&mut self, setpoint: f32) -> Result<(), Failure> {
        self.setup.check_setpoint(setpoint)?;
        if self.stage == Stage::Trying && setpoint != self.setup.setpoint {
            self.pid.shift(self.trial.load());
            self.trial.restart();
        }
        self.setup.setpoint = setpoint;
        Ok(())
    }

    /// The last run's model, if it got that far.
    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    /// The last run's front, if it got that far.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.has_tuning.then_some(&self.tuner.search.tuning)
    }

    fn prepare(&mut self) -> Result<(), Failure> {
        if !self.is_ready {
            self.setup.validate().inspect_err(|failure| self.stage = Stage::Failed(*failure))?;
            let Goals { current, sample_time, input_range, .. } = self.setup.goals;
            self.pid = Pid::unchecked(current.unwrap_or(Gains::ZERO), sample_time, input_range);
            self.pid.reset(self.input);
            self.is_ready = true;
        }
        Ok(())
    }

    fn enter(&mut self, stage: Stage) {
        (self.stage, self.job_started) = (stage, false);
    }

    fn fail(&mut self, failure: Failure) {
        match self.stage {
            Stage::Experimenting => self.pid.reset(self.experiment.resting_input),
            Stage::Trying => {
                // A loop that has gone wrong is no place to carry on from.
                let _ = self.pid.set_gains(self.gains().unwrap_or(Gains::ZERO));
                self.pid.reset(self.experiment.operating_input(&self.setup));
            }
            Stage::Identifying | Stage::Tuning => {}
            Stage::Idle | Stage::Tuned | Stage::Failed(_) => return,
        }
        self.enter(Stage::Failed(failure));
    }

    fn grain(&self) -> Grain {
        Grain { noise: self.recording.noise(), resolution: self.recording.resolution() }
    }

    fn identify(&mut self) -> Result<(), Failure> {
        if let Poll::Ready(fit) = self.tuner.poll_identifying(&self.recording) {
            self.fit = Some(fit?);
            self.enter(Stage::Tuning);
        }
        Ok(())
    }

    fn start_tuning(&mut self) -> Result<(), Failure> {
        let (setup, grain) = (&self.setup, self.grain());
        let model = &self.fit.as_ref().ok_or(Failure::NotStarted)?.model;
        let operating_input = self.experiment.operating_input(setup);
        let (low, high) = setup.test_inputs;
        let plant = model.reduced(setup.goals.sample_time);
        let headroom = setup.headroom();
        // The controller needs as much room on one side as the load takes on the other.
        let room = larger(
            0.6 * smaller(operating_input - low, high - operating_input),
            0.01 * (high - low),
        );
        // About the most that a unit of input moves the output before feedback acts.
        let reach = plant.slope.abs() / (plant.leak + 0.3 / plant.delay);
        let load_step = smaller(room, 0.4 * headroom / reach);
        let goals = Goals {
            // A coarse sensor is noisy however still its reading.
            noise: larger(larger(grain.noise, 0.1 * grain.resolution), 1e-7 * headroom),
            operating_input,
            load_step,
            setpoint_step: 0.5 * load_step * reach,
            ..setup.goals
        };
        self.tuner.start_tuning(model, &goals)
    }

    fn start_trial(&mut self) -> Result<(), Failure> {
        let search = &self.tuner.search;
        let choice = search.tuning.choice(self.setup.preference);
        let old_iae = search.tuning.current.map_or(f32::INFINITY, |old| old.scores.load_iae);
        self.trial = Trial::new(choice, old_iae, &search.control_loop.goals, self.grain());
        self.pid.set_gains(choice.gains)?;
        self.has_tuning = true;
        self.enter(Stage::Trying);
        Ok(())
    }
}
