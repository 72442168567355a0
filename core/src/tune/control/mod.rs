//! The control tick: who drives the actuator, and when nobody may.

mod challenge;
mod guard;
#[cfg(feature = "embedded-hal")]
pub(super) mod hal;
mod limits;
mod setup;
mod situation;
mod supervision;
mod watch;

pub use setup::{Guards, Method, Setup};

use super::{Failure, Field, Gains, Pid, Profile, Reaction};
use crate::numeric::{larger, limited};
use guard::Guard;
use limits::{Fence, Permit};
use situation::Situation;
use watch::Watch;

/// The longest time between ticks that is believed, in sample times.
const LONGEST_TICK: f32 = 100.0;

/// Who decides the input. The guards watch over every mode.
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
    /// A fault that outlasts its tick.
    latched: Option<Failure>,
    fence: Fence,
    mode: Mode,
    input: f32,
    feed_forward: f32,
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
    guard: Guard,
}

impl Controller {
    /// A controller with the setup's gains, or one that holds the safe input if there are none.
    /// A bad setup is reported by [`fault`](Self::fault).
    pub const fn new(setup: Setup) -> Self {
        Self {
            is_ready: false,
            is_engaged: false,
            is_overridden: false,
            latched: None,
            fence: Fence::NEW,
            mode: Mode::Automatic,
            input: if setup.safe_input.is_finite() { setup.safe_input } else { 0.0 },
            feed_forward: 0.0,
            test_load: 0.0,
            unobserved: 0.0,
            found_direction: 0.0,
            watch: Watch::NEW,
            setup,
            reaction: None,
            rest_output: None,
            pid: Pid::unchecked(Gains::ZERO, 1.0, (0.0, 0.0)),
            guard: Guard::NEW,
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
        } else if self.latched.is_some() {
            self.latched
        } else if self.watch.missing > self.setup.max_dropouts {
            Some(Failure::SensorLost)
        } else if self.fence.is_breached() && !matches!(self.mode, Mode::Off) {
            Some(Failure::OutputLimit)
        } else {
            None
        }
    }

    /// Gives the actuator back after a fault. Call it for a person who has checked the hardware,
    /// never by a timer: the guards start afresh, and a heater may still be hot.
    pub fn clear_fault(&mut self) {
        self.release();
        self.fence.waive();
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

    /// Hands the actuator over. The PID takes it back from where it is, without a bump.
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
        self.input = self.in_range(self.input);
        self.brief_guard(self.reaction);
        Ok(())
    }

    /// Loosens the guards, switches them off, or restores them.
    pub fn set_guards(&mut self, guards: Guards) -> Result<(), Failure> {
        guards.validate()?;
        self.setup.guards = guards;
        Ok(())
    }

    /// The setup, with every change since.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }
}

/// The two halves of a tick, and what an autotuner needs between them.
impl Controller {
    pub(super) fn prepare(&mut self) -> Result<(), Failure> {
        if !self.is_ready {
            self.latched = self.setup.validate().err();
            self.latched.map_or(Ok(()), Err)?;
            let goals = &self.setup.goals;
            self.pid = Pid::unchecked(Gains::ZERO, goals.sample_time, goals.input_range);
            self.pid.reset(self.input);
            self.is_ready = true;
            self.run_on_own_profile();
        }
        Ok(())
    }

    pub(super) fn believable(&self, elapsed: f32) -> f32 {
        let usual = self.setup.goals.sample_time;
        if elapsed > 0.0 { limited(elapsed, 1e-3 * usual, LONGEST_TICK * usual) } else { usual }
    }

    /// Shows the guards a reading. If it is to be acted on, returns the seconds since the last
    /// that was.
    pub(super) fn sense(&mut self, elapsed: f32, reading: f32) -> Option<f32> {
        self.prepare().ok()?;
        let setup = &self.setup;
        self.unobserved += elapsed;
        if !self.watch.observe(reading, elapsed, setup.least_movement(), setup.guards.spike) {
            return None;
        }
        let elapsed = core::mem::take(&mut self.unobserved);
        self.fence.observe(setup, self.watch.output, self.watch.has_jumped);
        let situation = Situation {
            setup,
            output: self.watch.output,
            input: self.input,
            feed_forward: if self.is_engaged { self.feed_forward } else { 0.0 },
            movement: larger(self.watch.grain.clear_movement(), setup.least_movement()),
            unchanged: self.watch.unchanged,
            is_under_test: self.test_load != 0.0,
        };
        match self.latched {
            None if matches!(self.mode, Mode::Off) => self.guard.start_afresh(),
            None => self.latched = self.guard.observe(&situation, elapsed).err(),
            Some(Failure::SensorStuck) if self.guard.has_moved(&situation) => {
                self.latched = None;
                self.guard.start_afresh();
            }
            Some(_) => {}
        }
        Some(elapsed)
    }

    /// Decides the input. `believed` is what `sense` gave, and `test_input` replaces the mode's.
    pub(super) fn actuate(&mut self, believed: Option<f32>, test_input: Option<f32>) -> f32 {
        if !self.is_ready {
            return self.input;
        }
        let safe = self.setup.safe_input;
        let is_blind = self.latched.is_some() || self.watch.missing > self.setup.max_dropouts;
        let permit = if is_blind || matches!(self.mode, Mode::Off) {
            Permit::Only(safe)
        } else {
            self.permit()
        };
        let was_engaged = core::mem::take(&mut self.is_engaged);
        self.is_overridden |= test_input.is_some() || !matches!(self.mode, Mode::Automatic);
        let input = match (permit, test_input, self.mode, believed) {
            (Permit::Only(input), ..) => input,
            (Permit::Between(low, high), Some(input), ..)
            | (Permit::Between(low, high), None, Mode::Manual(input), _) => {
                limited(input, low, high)
            }
            _ if !self.pid.gains().is_controlling() => safe,
            (Permit::Between(..), None, _, None) => {
                self.is_engaged = was_engaged;
                self.input
            }
            (Permit::Between(low, high), None, _, Some(elapsed)) => {
                self.regulate((low, high), elapsed, was_engaged)
            }
        };
        self.input = self.in_range(input);
        self.input
    }

    fn permit(&self) -> Permit {
        let (low, high) = self.setup.goals.input_range;
        let permit = if self.fence.is_outside() {
            let can_regulate =
                self.pid.gains().is_controlling() && matches!(self.mode, Mode::Automatic);
            self.fence.permit(&self.setup, self.direction(), can_regulate)
        } else {
            Permit::Between(low, high)
        };
        match (permit, self.guard.input()) {
            (Permit::Between(low, high), Some(input)) => Permit::Only(limited(input, low, high)),
            (permit, _) => permit,
        }
    }

    fn regulate(&mut self, (low, high): (f32, f32), elapsed: f32, was_engaged: bool) -> f32 {
        let (added, output) = (self.feed_forward + self.test_load, self.watch.output);
        self.pid.set_range((low - added, high - added));
        self.is_engaged = true;
        // With no integral, nothing would ever take back the offset that hides a bump.
        if core::mem::take(&mut self.is_overridden) && self.pid.gains().ki != 0.0 {
            self.pid.take_over(self.setup.setpoint, output, self.input - added);
        } else if !was_engaged {
            self.pid.resume_at(output);
        }
        self.pid.update_after(elapsed, self.setup.setpoint, output) + added
    }

    fn in_range(&self, input: f32) -> f32 {
        limited(input, self.setup.goals.input_range.0, self.setup.goals.input_range.1)
    }

    /// Makes a valid profile the one to go back to.
    pub(super) fn stand_by(&mut self, profile: &Profile) {
        (self.setup.goals.current, self.setup.goals.current_notch) =
            (Some(profile.gains), profile.notch);
        (self.reaction, self.rest_output) = (profile.reaction, profile.rest_output);
    }

    /// Whether this tick held the guard's periodic work.
    pub(super) fn was_busy(&self) -> bool {
        self.guard.has_just_closed_block()
    }

    /// Runs the PID on a valid profile without standing by it.
    pub(super) fn run_on(&mut self, profile: &Profile) {
        self.pid.set_profile(profile);
        self.brief_guard(profile.reaction.or(self.reaction));
    }

    pub(super) fn run_on_own_profile(&mut self) {
        self.run_on(&self.profile().unwrap_or(Profile::new(Gains::ZERO)));
    }

    fn brief_guard(&mut self, reaction: Option<Reaction>) {
        match reaction {
            Some(reaction) => self.guard.expect(&reaction, &self.setup),
            None => self.guard.guess(&self.pid.gains(), self.direction(), &self.setup),
        }
    }
}
