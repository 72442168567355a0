//! The controller: who drives the actuator, and when nobody may.

mod block;
mod guards;
mod holding;
mod learning;
mod probe;
mod protection;
mod range;
mod setup;
mod shadow;
mod stuck;
mod supervision;
mod tick;
mod watch;
mod wrong_way;

pub use guards::Guards;
pub use setup::{Essentials, Method, Setup};

use super::approach::Approach;
use super::{Failure, Field, Gains, Pid, Profile, Reaction};
use crate::numeric::limited;
use protection::Protection;
use range::Range;
use watch::Watch;

/// Who decides the input. The guards watch over every mode.
///
/// ```
/// use paretune::tune::{Controller, Mode, Setup};
///
/// # let setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
/// let mut controller = Controller::new(setup);
/// controller.set_mode(Mode::Manual(80.0))?;
/// assert_eq!(controller.tick(21.0), 80.0);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Mode {
    /// The PID, or the safe input if there are no gains.
    #[default]
    Automatic,
    /// This input.
    Manual(f32),
    /// The safe input, whatever the sensor reads.
    Off,
}

/// A PID with its guards, for firmware that only runs stored gains.
///
/// ```
/// use paretune::tune::{Controller, Failure, Gains, Setup};
///
/// let setup = Setup::new(0.1, (0.0, 255.0), (0.0, 275.0), 200.0, 1200.0);
/// let mut controller = Controller::new(setup.with_gains(Some(Gains::new(22.2, 1.08, 114.0))));
/// // The sensor has fallen out: however hard it heats, it reads the room.
/// let power = (0..5000).map(|tick| controller.tick(22.0 + 0.1 * (tick % 2) as f32)).last();
/// assert_eq!((power, controller.fault()), (Some(0.0), Some(Failure::Runaway)));
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub struct Controller {
    /// Whether the setup has been checked and the PID built; `new` is `const` and cannot.
    is_ready: bool,
    /// The PID gave the last input, and so can carry on from its own state.
    is_engaged: bool,
    /// A mode or a test has set the input since, so the PID must carry on from that.
    is_overridden: bool,
    is_experimenting: bool,
    range: Range,
    mode: Mode,
    input: f32,
    feed_forward: f32,
    /// At the first push. That much may be the input that holds the set point, and not a load.
    first_feed_forward: Option<f32>,
    /// A load that a test adds, unknown to the PID.
    test_load: f32,
    /// Seconds since the last reading that was believed.
    unobserved: f32,
    /// The sign of the plant's gain as an experiment found it; zero if none has.
    found_direction: f32,
    watch: Watch,
    /// `goals.current` and `goals.current_notch` are the gains to stand by.
    setup: Setup,
    reaction: Option<Reaction>,
    rest_output: Option<f32>,
    pid: Pid,
    approach: Approach,
    protection: Protection,
}

impl Controller {
    /// A controller with the setup's gains, or one that holds the safe input if there are none.
    /// A bad setup is reported by [`fault`](Self::fault).
    pub const fn new(setup: Setup) -> Self {
        Self {
            is_ready: false,
            is_engaged: false,
            is_overridden: false,
            is_experimenting: false,
            range: Range::NEW,
            mode: Mode::Automatic,
            input: setup.idle_input(),
            feed_forward: 0.0,
            first_feed_forward: None,
            test_load: 0.0,
            unobserved: 0.0,
            found_direction: 0.0,
            watch: Watch::NEW,
            setup,
            reaction: None,
            rest_output: None,
            pid: Pid::unchecked(Gains::ZERO, 1.0, (0.0, 0.0)),
            approach: Approach::NEW,
            protection: Protection::NEW,
        }
    }

    /// Takes the sensor's reading, or NaN if there is none, and returns the input to apply.
    ///
    /// The input is always finite and within its range.
    pub fn tick(&mut self, reading: f32) -> f32 {
        self.tick_after(self.setup.goals.sample_time, reading)
    }

    /// A [`tick`](Self::tick) that comes `elapsed` seconds after the last. A time that is not
    /// positive counts as the sample time, and none as more than a hundred of them.
    pub fn tick_after(&mut self, elapsed: f32, reading: f32) -> f32 {
        let believed = self.sense(self.believable(elapsed), reading);
        self.actuate(believed, None)
    }

    /// Why the guards have taken the actuator, if they have.
    pub fn fault(&self) -> Option<Failure> {
        if !self.is_ready {
            self.setup.validate().err()
        } else if self.protection.fault.is_some() {
            self.protection.fault
        } else if self.watch.is_lost(&self.setup) {
            Some(Failure::SensorLost)
        } else if self.range.is_breached() && !matches!(self.mode, Mode::Off) {
            Some(Failure::OutputLimit)
        } else {
            None
        }
    }

    /// Gives the actuator back after a fault. Call it for a person who has checked the hardware,
    /// never by a timer: a heater may still be hot. A reading outside the range goes on probation.
    pub fn clear_fault(&mut self) {
        if self.fault().is_some() {
            self.release();
            self.range.waive();
        }
    }

    /// The gains in use.
    pub fn gains(&self) -> Option<Gains> {
        self.setup.goals.current
    }

    /// The gains in use, with their notch and what the guards know.
    pub fn profile(&self) -> Option<Profile> {
        let (notch, reaction) = (self.setup.goals.current_notch, self.reaction);
        self.gains().map(|gains| Profile { gains, notch, reaction, rest_output: self.rest_output })
    }

    /// Replaces the gains without a bump. The notch and what the guards know stay.
    pub fn set_gains(&mut self, gains: Gains) -> Result<(), Failure> {
        let (notch, reaction) = (self.setup.goals.current_notch, self.reaction);
        self.set_profile(Profile { gains, notch, reaction, rest_output: self.rest_output })
    }

    /// Replaces the whole profile without a bump, as after loading it from flash.
    pub fn set_profile(&mut self, profile: Profile) -> Result<(), Failure> {
        profile.validate()?;
        self.prepare()?;
        self.stand_by(&profile);
        self.run_on(&profile);
        Ok(())
    }

    /// Moves the set point.
    pub fn set_setpoint(&mut self, setpoint: f32) -> Result<(), Failure> {
        self.setup.check_setpoint(setpoint)?;
        self.setup.setpoint = setpoint;
        Ok(())
    }

    /// Who decides the input.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Hands the actuator over. The PID takes it back from where it is, without a bump unless the
    /// output is so far off that the [approach](Setup::approach) leads.
    pub fn set_mode(&mut self, mode: Mode) -> Result<(), Failure> {
        self.setup.check_mode(mode)?;
        self.mode = mode;
        Ok(())
    }

    /// Adds this to the PID's command from now on, as for a known load. The sum stays in range,
    /// and the integral does not wind up against it.
    pub fn set_feed_forward(&mut self, input: f32) -> Result<(), Failure> {
        Field::Input.require(input.abs() <= 1e15)?;
        self.feed_forward = input;
        Ok(())
    }

    /// Changes the ranges in place. They must hold the safe input and the set point.
    pub fn set_limits(
        &mut self,
        input_range: (f32, f32),
        output_range: (f32, f32),
    ) -> Result<(), Failure> {
        self.setup.set_limits(input_range, output_range)?;
        self.input = limited(self.input, input_range.0, input_range.1);
        Ok(())
    }

    /// Loosens the guards, switches them off, or restores them.
    pub fn set_guards(&mut self, guards: Guards) -> Result<(), Failure> {
        guards.validate()?;
        self.setup.guards = guards;
        Ok(())
    }

    /// Switches the approach on or off: see [`Setup::approach`].
    pub fn set_approach(&mut self, is_on: bool) {
        self.setup.approach = is_on;
    }

    /// The setup, with every change since.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }
}
