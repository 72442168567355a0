//! The control tick: who drives the actuator, and when nobody may.

mod block;
mod holding;
mod learning;
mod probe;
mod protection;
mod range;
mod setup;
mod shadow;
mod stuck;
mod supervision;
mod watch;
mod wrong_way;

pub use setup::{Guards, Method, Setup};

use super::approach::{Advice, Approach, Moment};
use super::{Failure, Field, Gains, Pid, Profile, Reaction};
use crate::numeric::{larger, limited, smaller};
use protection::{Protection, Situation};
use range::Range;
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
    is_experimenting: bool,
    range: Range,
    mode: Mode,
    input: f32,
    feed_forward: f32,
    /// At the first push. That much may be the input that holds the set point, and not a load.
    first_feed_forward: f32,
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
            first_feed_forward: f32::NAN,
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

/// The two halves of a tick, and what an autotuner needs between them.
impl Controller {
    pub(super) fn prepare(&mut self) -> Result<(), Failure> {
        if !self.is_ready {
            self.setup.validate()?;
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
        // Time with the sensor lost is not made up for: the PID did not have the input.
        self.unobserved = elapsed + if self.watch.is_lost(setup) { 0.0 } else { self.unobserved };
        let is_believed = self.watch.observe(
            reading,
            self.unobserved,
            setup.least_movement(),
            setup.guards.spike,
        );
        if is_believed {
            self.range.observe(setup, &self.watch);
        }
        let (is_in_doubt, push) = (self.range.is_in_doubt(), self.input - setup.safe_input);
        if self.protection.add(
            elapsed,
            push,
            if is_in_doubt { f32::NAN } else { self.watch.output },
        ) {
            let known_load = self.feed_forward - self.first_feed_forward;
            self.protection.judge(&Situation {
                setup,
                watch: &self.watch,
                mode: self.mode,
                direction: self.direction(),
                known_load: if self.is_engaged && known_load.is_finite() {
                    known_load
                } else {
                    0.0
                },
                is_blind: is_in_doubt || self.watch.is_lost(setup),
                is_on_probation: self.range.is_on_probation(),
                is_experimenting: self.is_experimenting,
            });
        }
        if is_believed
            && !is_in_doubt
            && let Some(model) = self.protection.model()
        {
            self.approach.observe(&model, self.unobserved, push, self.watch.output);
        }
        is_believed.then(|| core::mem::take(&mut self.unobserved))
    }

    /// Decides the input. `believed` is what `sense` gave, and `test_input` replaces the mode's.
    pub(super) fn actuate(&mut self, believed: Option<f32>, test_input: Option<f32>) -> f32 {
        if !self.is_ready {
            return self.input;
        }
        let ((low, high), was_engaged) = (self.permit(), core::mem::take(&mut self.is_engaged));
        self.is_experimenting = test_input.is_some();
        self.is_overridden |= self.is_experimenting || !matches!(self.mode, Mode::Automatic);
        let wanted = match (test_input, self.mode, believed) {
            (Some(input), ..) | (None, Mode::Manual(input), _) => input,
            _ if low == high || !self.pid.gains().is_controlling() => self.setup.safe_input,
            (.., Some(elapsed)) => self.regulate((low, high), elapsed, was_engaged),
            (.., None) => {
                self.is_engaged = was_engaged;
                self.input
            }
        };
        self.input = limited(wanted, low, high);
        self.input
    }

    /// The least and most input that the guards allow. The safe input is always between them.
    fn permit(&self) -> (f32, f32) {
        let (setup, safe) = (&self.setup, self.setup.safe_input);
        if self.protection.fault.is_some()
            || self.watch.is_lost(setup)
            || matches!(self.mode, Mode::Off)
        {
            return (safe, safe);
        }
        let (low, high) = self.range.permit(setup, self.direction());
        match self.protection.cap {
            None => (low, high),
            Some(cap) if cap.is_sign_positive() => (low, smaller(high, safe + cap)),
            Some(cap) => (larger(low, safe + cap), high),
        }
    }

    fn regulate(&mut self, (low, high): (f32, f32), elapsed: f32, was_engaged: bool) -> f32 {
        let (added, output) = (self.feed_forward + self.test_load, self.watch.output);
        self.pid.set_range((low - added, high - added));
        self.is_engaged = true;
        if self.first_feed_forward.is_nan() && self.input != self.setup.safe_input {
            self.first_feed_forward = self.feed_forward;
        }
        // With no integral, nothing would ever take back the offset that hides a bump.
        if core::mem::take(&mut self.is_overridden) && self.pid.gains().ki != 0.0 {
            self.pid.take_over(self.setup.setpoint, output, self.input - added);
        } else if !was_engaged {
            self.pid.resume_at(output);
        }
        let command = self.pid.update_after(elapsed, self.setup.setpoint, output);
        let (setup, safe) = (&self.setup, self.setup.safe_input);
        // The PID needs an integral to hold from, and on a quick plant it is as fast by itself.
        let is_wanted = setup.approach && self.pid.gains().ki != 0.0;
        let plant = self.protection.model().filter(|plant| is_wanted && !plant.0.is_quick());
        if !was_engaged || plant.is_none() {
            self.approach.start_afresh();
        }
        let now = Moment {
            elapsed,
            setpoint: setup.setpoint,
            movement: self.watch.movement(setup),
            pushes: (low - safe, high - safe),
            can_brake: setup.is_two_sided(),
            is_saturated: command <= low - added || command >= high - added,
            feed_forward: added,
        };
        match plant.map_or(Advice::None, |plant| self.approach.advise(&plant, &now)) {
            Advice::None => command + added,
            Advice::Push(push) => safe + push,
            Advice::Hold(push) => {
                self.pid.take_over(setup.setpoint, output, safe + push - added);
                safe + push
            }
            Advice::HandOver { holding, error_to_come } => {
                self.pid.aim_integral(safe + holding - added, error_to_come) + added
            }
        }
    }

    /// Makes a valid profile the one to go back to.
    pub(super) fn stand_by(&mut self, profile: &Profile) {
        (self.setup.goals.current, self.setup.goals.current_notch) =
            (Some(profile.gains), profile.notch);
        (self.reaction, self.rest_output) = (profile.reaction, profile.rest_output);
        self.protection.expect(profile);
    }

    /// Whether this tick held the guard's periodic work.
    pub(super) fn was_busy(&self) -> bool {
        self.protection.has_just_judged()
    }

    /// Runs the PID on a valid profile without standing by it.
    pub(super) fn run_on(&mut self, profile: &Profile) {
        self.pid.set_profile(profile);
        if !self.protection.has_model() {
            self.protection.expect(profile);
        }
    }

    pub(super) fn run_on_own_profile(&mut self) {
        self.run_on(&self.profile().unwrap_or(Profile::new(Gains::ZERO)));
    }
}
