//! Carries out a [`Command`], and ends or spoils the run if it must.

use super::{Phase, Supervisor};
use crate::tune::stopwatch::Stopwatch;
use crate::tune::{Command, Failure, Field, Method, Mode, Stage};

impl Supervisor {
    pub fn apply(&mut self, command: &Command) -> Result<(), Failure> {
        self.prepare()?;
        if self.is_already_so(command) {
            return Ok(());
        }
        match *command {
            Command::Start => return self.start(),
            Command::Cancel => self.cancel(),
            Command::ClearFault => self.controller.clear_fault(),
            Command::Profile(ref profile) => {
                profile.validate()?;
                self.cancel();
                self.controller.set_profile(*profile)?;
            }
            Command::Setpoint(setpoint) => self.move_setpoint(setpoint)?,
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
            Command::Approach(is_on) => self.controller.set_approach(is_on),
        }
        Ok(())
    }

    /// Firmware may repeat its settings on every tick, and these commands do more than set a value.
    fn is_already_so(&self, command: &Command) -> bool {
        let setup = self.controller.setup();
        match command {
            Command::Profile(profile) => self.controller.profile().as_ref() == Some(profile),
            Command::Limits { input_range, output_range } => {
                (*input_range, *output_range) == (setup.goals.input_range, setup.output_range)
            }
            _ => false,
        }
    }

    fn start(&mut self) -> Result<(), Failure> {
        let needs_gains = self.controller.setup().method == Method::ClosedLoop;
        Field::Gains.require(self.has_own_gains() || !needs_gains)?;
        match self.controller.fault() {
            Some(lasting @ (Failure::Runaway | Failure::ActuatorStuck)) => return Err(lasting),
            Some(Failure::SensorStuck) => self.controller.release(),
            _ => {}
        }
        self.cancel();
        self.controller.set_mode(Mode::Automatic)?;
        self.run = self.run.wrapping_add(1);
        // An earlier run's push is nothing to hold still on.
        self.experiment.restart(if self.controller.is_experimenting() {
            self.experiment.operating_input()
        } else {
            self.controller.input()
        });
        self.has_just_received = true;
        (self.phase, self.stopwatch) = (Phase::Experimenting, Stopwatch::ZERO);
        (self.is_recording, self.is_second_round) = (false, false);
        (self.softenings, self.has_tried, self.is_extended) = (0, false, false);
        Ok(())
    }

    /// It lifts the hold that a run put on the input, and none of the guards'.
    fn cancel(&mut self) {
        if let Stage::Failed(hold @ (Failure::NoResponse | Failure::TargetOutOfReach)) =
            self.stage()
            && self.controller.fault() == Some(hold)
        {
            self.controller.release();
        }
        self.fail(Failure::Cancelled);
    }

    /// Only the first move that spoils a trial gives it more time, so that it ends.
    fn move_setpoint(&mut self, setpoint: f32) -> Result<(), Failure> {
        let change = setpoint - self.controller.setup().setpoint;
        self.controller.set_setpoint(setpoint)?;
        if self.is_on_trial() && !self.trial.tolerates(change) {
            self.interrupt_trial();
            if !core::mem::replace(&mut self.is_extended, true) {
                self.stopwatch = Stopwatch::ZERO;
            }
        }
        Ok(())
    }
}
