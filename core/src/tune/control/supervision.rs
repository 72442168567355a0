//! What an autotuner's run may see and change of its controller.

use super::Controller;
use crate::tune::grain::Grain;
use crate::tune::{Failure, Gains, Preference, Reaction};

impl Controller {
    /// What an experiment has seen so far stands in for a model, until there is one.
    pub(in crate::tune) fn expect_for_now(&mut self, reaction: &Reaction) {
        self.found_direction = reaction.slope;
        if self.reaction.is_none() {
            self.guard.expect(reaction, &self.setup);
        }
    }

    /// Positive if more input raises the output, negative if it lowers it, zero if nobody knows.
    pub(in crate::tune) fn direction(&self) -> f32 {
        let given = self.setup.input_raises_output.map(|raises| if raises { 1.0 } else { -1.0 });
        let by_gains = self.gains().filter(Gains::is_controlling).map(|gains| gains.direction());
        given.or(by_gains).unwrap_or(self.found_direction)
    }

    /// The PID is to start from `input`, which holds the output, with no memory of a test.
    pub(in crate::tune) fn resume_from(&mut self, input: f32) {
        self.test_load = 0.0;
        self.pid.set_range((f32::MIN, f32::MAX));
        self.pid.take_over(self.watch.output, self.watch.output, input - self.feed_forward);
        (self.is_engaged, self.is_overridden) = (true, false);
    }

    pub(in crate::tune) fn set_test_load(&mut self, load: f32) {
        self.test_load = load;
    }

    /// Ends a test without a bump.
    pub(in crate::tune) fn absorb_test_load(&mut self) {
        self.pid.shift(core::mem::take(&mut self.test_load));
    }

    pub(in crate::tune) fn release(&mut self) {
        if self.is_ready && self.latched.take().is_some() {
            self.guard.start_afresh();
            self.watch.unchanged = 0.0;
        }
    }

    pub(in crate::tune) fn latch(&mut self, fault: Failure) {
        self.latched = self.latched.or(Some(fault));
        self.guard.rest_at(self.watch.output);
    }

    pub(in crate::tune) fn is_challenging(&self) -> bool {
        self.guard.input().is_some()
    }

    pub(in crate::tune) fn input(&self) -> f32 {
        self.input
    }

    /// The last reading believed; NaN before the first.
    pub(in crate::tune) fn output(&self) -> f32 {
        self.watch.output
    }

    /// Seconds for which the reading has been the very same.
    pub(in crate::tune) fn unchanged(&self) -> f32 {
        self.watch.unchanged
    }

    pub(in crate::tune) fn grain(&self) -> &Grain {
        &self.watch.grain
    }

    pub(in crate::tune) fn set_preference(&mut self, preference: Preference) {
        self.setup.preference = preference;
    }
}
