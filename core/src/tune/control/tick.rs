//! The two halves of a tick, between which an autotuner may step in.

use super::protection::Situation;
use super::{Controller, Mode};
use crate::numeric::{larger, limited, smaller};
use crate::tune::approach::{Advice, Moment};
use crate::tune::{Failure, Gains, Pid, Profile};

/// The longest time between ticks that is believed, in sample times.
const LONGEST_TICK: f32 = 100.0;

impl Controller {
    pub(in crate::tune) fn prepare(&mut self) -> Result<(), Failure> {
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

    pub(in crate::tune) fn believable(&self, elapsed: f32) -> f32 {
        let usual = self.setup.goals.sample_time;
        if elapsed > 0.0 { limited(elapsed, 1e-3 * usual, LONGEST_TICK * usual) } else { usual }
    }

    /// Shows the guards a reading. If it is to be acted on, returns the seconds since the last
    /// that was.
    pub(in crate::tune) fn sense(&mut self, elapsed: f32, reading: f32) -> Option<f32> {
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
            let first = self.first_feed_forward.filter(|_| self.is_engaged);
            self.protection.judge(&Situation {
                setup,
                watch: &self.watch,
                mode: self.mode,
                direction: self.direction(),
                known_load: first.map_or(0.0, |first| self.feed_forward - first),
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
    pub(in crate::tune) fn actuate(
        &mut self,
        believed: Option<f32>,
        test_input: Option<f32>,
    ) -> f32 {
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
        if self.input != self.setup.safe_input {
            self.first_feed_forward.get_or_insert(self.feed_forward);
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
        if plant.is_none() {
            self.approach.give_way();
        } else if !was_engaged {
            self.approach.start_afresh();
        }
        let now = Moment {
            elapsed,
            setpoint: setup.setpoint,
            movement: self.watch.movement(setup),
            pushes: (low - safe, high - safe),
            can_brake: setup.is_two_sided(),
            is_flat_out: self.protection.cap.is_none()
                && ((command <= low - added && low < safe)
                    || (command >= high - added && high > safe)),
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
    pub(in crate::tune) fn stand_by(&mut self, profile: &Profile) {
        (self.setup.goals.current, self.setup.goals.current_notch) =
            (Some(profile.gains), profile.notch);
        (self.reaction, self.rest_output) = (profile.reaction, profile.rest_output);
        self.protection.expect(profile);
    }

    /// Whether this tick held the guard's periodic work.
    pub(in crate::tune) fn was_busy(&self) -> bool {
        self.protection.has_just_judged()
    }

    /// Runs the PID on a valid profile without standing by it. Its model beats one that was learnt.
    pub(in crate::tune) fn run_on(&mut self, profile: &Profile) {
        self.pid.set_profile(profile);
        if self.reaction.is_none() {
            self.protection.expect(profile);
        }
    }

    pub(in crate::tune) fn run_on_own_profile(&mut self) {
        self.run_on(&self.profile().unwrap_or(Profile::new(Gains::ZERO)));
    }
}
