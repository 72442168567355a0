//! Carries out a [`Command`], and ends the run if it must.

use super::{Phase, Supervisor};
use crate::tune::autotune::experiment::Experiment;
use crate::tune::{Command, Failure, Field, Method, Mode, Stage};

impl Supervisor {
    pub fn apply(&mut self, command: &Command) -> Result<(), Failure> {
        let controller = &mut self.controller;
        controller.prepare()?;
        let ranges = (controller.setup().goals.input_range, controller.setup().output_range);
        match *command {
            Command::Start => self.start()?,
            Command::Cancel => self.cancel(),
            Command::ClearFault => controller.clear_fault(),
            // Firmware may repeat its settings on every tick, and these two do more than set a value.
            Command::Profile(ref profile) if controller.profile().as_ref() == Some(profile) => {}
            Command::Limits { input_range, output_range }
                if (input_range, output_range) == ranges => {}
            Command::Profile(ref profile) => {
                profile.validate()?;
                self.cancel();
                self.controller.set_profile(*profile)?;
            }
            Command::Limits { input_range, output_range } => {
                controller.set_limits(input_range, output_range)?;
            }
            Command::Mode(Mode::Automatic) => controller.set_mode(Mode::Automatic)?,
            Command::Mode(mode) => {
                controller.set_mode(mode).map(|()| self.fail(Failure::Cancelled))?
            }
            Command::Setpoint(setpoint) => controller.set_setpoint(setpoint)?,
            Command::FeedForward(input) => controller.set_feed_forward(input)?,
            Command::Guards(guards) => controller.set_guards(guards)?,
            Command::Preference(preference) => controller.set_preference(preference),
            Command::Approach(is_on) => controller.set_approach(is_on),
        }
        Ok(())
    }

    fn start(&mut self) -> Result<(), Failure> {
        let setup = self.controller.setup();
        Field::Gains.require(setup.has_gains() || setup.method != Method::ClosedLoop)?;
        match self.controller.fault() {
            Some(lasting @ (Failure::Runaway | Failure::ActuatorStuck)) => return Err(lasting),
            Some(Failure::SensorStuck) => self.controller.release(),
            _ => {}
        }
        self.cancel();
        self.controller.set_mode(Mode::Automatic)?;
        // An earlier run's push is nothing to hold still on.
        let is_pushing = self.controller.is_experimenting();
        let input =
            if is_pushing { self.experiment.operating_input } else { self.controller.input() };
        self.experiment = Experiment::new(input, self.experiment.rest_output);
        (self.phase, self.run, self.has_done_chore) =
            (Phase::Preparing, self.run.wrapping_add(1), true);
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
}
