//! The whole job on the device: experiment, identify, tune, try.

mod conditions;
mod experiment;
#[cfg(any(target_has_atomic = "ptr", target_arch = "arm"))]
pub(super) mod split;
#[cfg(any(target_has_atomic = "ptr", target_arch = "arm"))]
mod status;
mod supervisor;
mod trial;
mod worker;
mod workspace;

use super::{
    Failure, Fit, Gains, Guards, Mode, ModelSimulation, Preference, Profile, Setup, Simulation,
    Tuning,
};
use supervisor::{Phase, Supervisor};
use worker::Worker;
use workspace::Workspace;

/// Where an [`Autotuner`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Stage {
    /// Controlling with the gains it was given.
    Idle,
    /// Moving the plant and recording it.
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

    /// The control side knows only that the worker has the job.
    fn refined(self, is_searching: bool) -> Self {
        if matches!(self, Self::Identifying) && is_searching { Self::Tuning } else { self }
    }
}

/// A change to a running autotuner, as a value that can wait in a queue.
///
/// Those that a [`Controller`](super::Controller) has methods for do as those do. One that asks
/// for what is already so has no effect.
///
/// ```
/// use paretune::tune::{Autotuner, Command, Setup};
///
/// # let setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
/// let mut autotuner = Autotuner::new(setup);
/// autotuner.apply(Command::Setpoint(60.0))?;
/// assert!(autotuner.apply(Command::Setpoint(600.0)).is_err());
/// assert_eq!(autotuner.setup().setpoint, 60.0);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command {
    /// As [`Autotuner::start`].
    Start,
    /// As [`Autotuner::cancel`].
    Cancel,
    /// Gives the actuator back after a fault.
    ClearFault,
    /// Replaces the gains, notch and reaction without a bump. A change cancels a run.
    Profile(Profile),
    /// As [`Autotuner::set_setpoint`].
    Setpoint(f32),
    /// Any mode but `Automatic` cancels a run.
    Mode(Mode),
    /// Adds this to the PID's command.
    FeedForward(f32),
    /// Changes the ranges.
    Limits {
        /// The actuator's.
        input_range: (f32, f32),
        /// The sensor's.
        output_range: (f32, f32),
    },
    /// Loosens the guards, or restores them.
    Guards(Guards),
    /// Chooses the gains that a run tries, if its experiment is not yet over.
    Preference(Preference),
    /// Switches the approach on or off: see [`Setup::approach`].
    Approach(bool),
}

/// A PID controller that can tune itself.
///
/// Call [`tick`](Self::tick) once a control tick and [`poll`](Self::poll) in spare time. Both do
/// bounded work, and the loop stays under control however rarely `poll` is called. To tick in an
/// interrupt, [`split`](Self::split) it.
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
/// let gains_to_store = autotuner.take_new_profile();
/// # assert!(gains_to_store.is_some());
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // The tick's fields first: they get short Thumb encodings.
pub struct Autotuner<S = ModelSimulation> {
    supervisor: Supervisor,
    /// The latest profile to pass its trial, until it is taken.
    passed: Option<Profile>,
    workspace: Workspace,
    worker: Worker<S>,
}

impl Autotuner {
    /// A controller with the setup's gains, or one that holds the safe input if there are none.
    /// A bad setup is reported by [`start`](Self::start) and [`stage`](Self::stage).
    pub const fn new(setup: Setup) -> Self {
        Self::with_simulation(setup, ModelSimulation::new())
    }

    /// As [`new`](Self::new), but built in `place` and never on the stack, which may be too small.
    ///
    /// ```
    /// use core::mem::MaybeUninit;
    /// use paretune::tune::{Autotuner, Setup};
    ///
    /// let mut place = MaybeUninit::uninit(); // In firmware, a `static`.
    /// let setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
    /// assert_eq!(Autotuner::new_in(&mut place, &setup).setup(), &setup);
    /// ```
    pub fn new_in<'a>(place: &'a mut core::mem::MaybeUninit<Self>, setup: &Setup) -> &'a mut Self {
        const NONE: Setup = Setup::new(0.0, (0.0, 0.0), (0.0, 0.0), 0.0, 0.0);
        let autotuner = place.write(const { Self::new(NONE) });
        autotuner.supervisor.controller.set_first_setup(setup);
        autotuner
    }
}

impl<S: Simulation> Autotuner<S> {
    /// The same, tuning on your own plant simulation or objectives.
    pub const fn with_simulation(setup: Setup, simulation: S) -> Self {
        Self {
            supervisor: Supervisor::new(setup),
            passed: None,
            workspace: Workspace::EMPTY,
            worker: Worker::new(simulation),
        }
    }

    /// Takes the sensor's reading, or NaN if there is none, and returns the input to apply.
    ///
    /// The input is always finite and within its range.
    pub fn tick(&mut self, reading: f32) -> f32 {
        self.tick_after(self.setup().goals.sample_time, reading)
    }

    /// A [`tick`](Self::tick) that comes `elapsed` seconds after the last. A time that is not
    /// positive counts as the sample time, and none as more than a hundred of them.
    pub fn tick_after(&mut self, elapsed: f32, reading: f32) -> f32 {
        let elapsed = self.supervisor.controller.believable(elapsed);
        let input = self.supervisor.tick(elapsed, reading, Some(&mut self.workspace));
        if core::mem::take(&mut self.supervisor.has_new_profile) {
            self.passed = self.profile();
        }
        input
    }

    /// One slice of identification or tuning, if there is any to do.
    pub fn poll(&mut self) -> Stage {
        self.worker.follow(self.supervisor.run);
        if self.supervisor.phase == Phase::Waiting {
            self.worker.work(&mut self.workspace);
            self.supervisor.receive(self.workspace.job);
        }
        self.stage()
    }

    /// Makes a change. One that is refused changes nothing.
    pub fn apply(&mut self, command: Command) -> Result<(), Failure> {
        self.supervisor.apply(&command)?;
        self.worker.follow(self.supervisor.run);
        Ok(())
    }

    /// Begins a run, or begins it again, in the automatic mode. A [`Failure::Runaway`] or
    /// [`Failure::ActuatorStuck`] must be cleared first.
    pub fn start(&mut self) -> Result<(), Failure> {
        self.apply(Command::Start)
    }

    /// Ends a run and goes back to the old gains. It also releases the hold after a run that
    /// ended in `NoResponse` or `TargetOutOfReach`.
    pub fn cancel(&mut self) {
        let _ = self.apply(Command::Cancel);
    }

    /// As [`Controller::clear_fault`](super::Controller::clear_fault).
    pub fn clear_fault(&mut self) {
        let _ = self.apply(Command::ClearFault);
    }

    /// Replaces the gains without a bump, keeping the notch and what the guards know. A change
    /// does what [`cancel`](Self::cancel) does.
    pub fn set_gains(&mut self, gains: Gains) -> Result<(), Failure> {
        self.set_profile(Profile { gains, ..self.profile().unwrap_or(Profile::new(gains)) })
    }

    /// Replaces the whole profile without a bump, as after loading it from flash. A change does
    /// what [`cancel`](Self::cancel) does.
    pub fn set_profile(&mut self, profile: Profile) -> Result<(), Failure> {
        self.apply(Command::Profile(profile))
    }

    /// Moves the set point. A move that would spoil a trial's test makes it settle and test again,
    /// within its time limit.
    pub fn set_setpoint(&mut self, setpoint: f32) -> Result<(), Failure> {
        self.apply(Command::Setpoint(setpoint))
    }

    /// Where it is.
    pub fn stage(&self) -> Stage {
        self.supervisor.stage().refined(self.worker.search().is_some())
    }

    /// Roughly how much of the present stage is done, from 0 to 1. It falls back when a step has to
    /// be repeated, and is zero outside a run.
    pub fn progress(&self) -> f32 {
        match self.supervisor.stage() {
            Stage::Identifying => self.worker.progress(),
            _ => self.supervisor.progress(&self.workspace),
        }
    }

    /// Why the guards have taken the actuator, in or out of a run.
    pub fn fault(&self) -> Option<Failure> {
        self.supervisor.controller.fault()
    }

    /// The setup, with every change since.
    pub fn setup(&self) -> &Setup {
        self.supervisor.controller.setup()
    }

    /// The gains it stands by: the old ones until new ones have passed their trial.
    pub fn gains(&self) -> Option<Gains> {
        self.supervisor.controller.gains()
    }

    /// The same with their notch and what the guards know.
    pub fn profile(&self) -> Option<Profile> {
        self.supervisor.controller.profile()
    }

    /// The latest profile to pass its trial, once, for storing. Later changes do not alter it.
    pub fn take_new_profile(&mut self) -> Option<Profile> {
        self.passed.take()
    }

    /// The gains of [`take_new_profile`](Self::take_new_profile), which it uses up.
    pub fn take_new_gains(&mut self) -> Option<Gains> {
        self.take_new_profile().map(|profile| profile.gains)
    }

    /// The last run's model, if it got that far.
    pub fn fit(&self) -> Option<&Fit> {
        self.worker.fit.as_ref()
    }

    /// After [`Failure::NoStableGains`], the lowest peak sensitivity that any gains reached.
    pub fn least_sensitivity(&self) -> Option<f32> {
        self.worker.search()?.least_sensitivity()
    }

    /// The last run's front, if it got that far.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.worker.tuning()
    }
}
