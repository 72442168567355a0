//! The control tick: who drives the actuator, and when nobody may.

use super::{Autotuner, Stage};
use crate::numeric::limited;
use crate::tune::{Failure, Simulation};

impl<S: Simulation> Autotuner<S> {
    /// Takes the sensor's reading, or NaN if there is none, and returns the input to apply.
    ///
    /// The input is always finite and within its range.
    pub fn tick(&mut self, reading: f32) -> f32 {
        if self.prepare().is_err() {
            return self.input;
        }
        let was_blind = self.watch.missing > 0 || self.fault.is_some();
        let output = self.watch.observe(reading);
        self.fault = self.find_fault();
        if let (Some(output), None) = (output, self.fault) {
            if was_blind && self.watch.missing == 0 {
                self.pid.resume_at(output);
            }
            match self.command(output) {
                Ok(input) => self.input = input,
                Err(failure) => {
                    self.fail(failure);
                    self.fault = (failure == Failure::SensorStuck).then_some(failure);
                    self.input = self.regulate(output);
                }
            }
        }
        if let Some(fault) = self.fault {
            self.fail(fault);
            self.input = self.setup.safe_input;
        }
        self.input
    }

    fn find_fault(&self) -> Option<Failure> {
        let (setup, watch) = (&self.setup, &self.watch);
        let (floor, ceiling) = setup.output_range;
        let is_outside = watch.steady() < floor || watch.steady() > ceiling;
        let (lowest, highest) = setup.goals.input_range;
        let is_flat_out =
            (self.input == lowest || self.input == highest) && self.input != setup.safe_input;
        // The experiment has a sharper test of its own.
        let looks_stuck = is_flat_out
            && self.stage != Stage::Experimenting
            && watch.unchanged > setup.ticks_in(setup.response_time);
        if watch.missing > setup.max_dropouts {
            Some(Failure::SensorLost)
        } else if looks_stuck || (self.fault == Some(Failure::SensorStuck) && watch.unchanged > 0) {
            Some(Failure::SensorStuck)
        } else if is_outside
            && (self.stage.is_running() || self.fault == Some(Failure::OutputLimit))
        {
            Some(Failure::OutputLimit)
        } else {
            None
        }
    }

    fn has_control(&self) -> bool {
        self.gains().is_some_and(|gains| gains.is_controlling())
    }

    fn update_pid(&mut self, output: f32) -> f32 {
        self.pid.update(self.setup.setpoint, if self.watch.missing > 0 { f32::NAN } else { output })
    }

    fn regulate(&mut self, output: f32) -> f32 {
        if self.has_control() { self.update_pid(output) } else { self.setup.safe_input }
    }

    fn command(&mut self, output: f32) -> Result<f32, Failure> {
        match self.stage {
            Stage::Experimenting => self.experiment_with(output),
            // With no gains to fall back on, the relay keeps the output near the set point.
            Stage::Identifying | Stage::Tuning if !self.has_control() => {
                Ok(self.experiment.tick(&self.setup, self.watch.steady(), self.grain()))
            }
            Stage::Trying => self.try_gains(output),
            _ => Ok(self.regulate(output)),
        }
    }

    fn experiment_with(&mut self, output: f32) -> Result<f32, Failure> {
        let grain = self.grain();
        let input = self.experiment.tick(&self.setup, self.watch.steady(), grain);
        self.recording.push(self.setup.goals.sample_time, input, output)?;
        if self.experiment.verdict(&self.setup, &self.watch, grain)? {
            self.pid.reset(self.experiment.operating_input(&self.setup));
            self.enter(Stage::Identifying);
        }
        Ok(input)
    }

    fn try_gains(&mut self, output: f32) -> Result<f32, Failure> {
        let (lowest, highest) = self.setup.goals.input_range;
        let input = limited(self.update_pid(output) + self.trial.load(), lowest, highest);
        if self.trial.observe(self.setup.setpoint - output, input - self.input)? {
            self.pid.shift(self.trial.load());
            self.setup.goals.current = Some(self.pid.gains());
            self.has_new_gains = true;
            self.enter(Stage::Tuned);
        }
        Ok(input)
    }
}
