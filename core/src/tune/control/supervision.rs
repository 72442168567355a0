//! What an autotuner's run may see and change of its controller.

use super::{Controller, Setup};
use crate::tune::noise::NoiseEstimator;
use crate::tune::{Failure, Gains, Preference};

impl Controller {
    /// Makes one that is still new as if it had been made with this setup.
    pub(in crate::tune) fn set_first_setup(&mut self, setup: &Setup) {
        (self.setup, self.input) = (*setup, setup.idle_input());
    }

    pub(in crate::tune) fn set_found_direction(&mut self, direction: f32) {
        self.found_direction = direction;
    }

    /// Positive if more input raises the output, negative if it lowers it, zero if nobody knows.
    pub(in crate::tune) fn direction(&self) -> f32 {
        let given = self.setup.input_raises_output.map(|raises| if raises { 1.0 } else { -1.0 });
        let by_gains = self
            .gains()
            .filter(Gains::is_controlling)
            .map(|gains| 1f32.copysign(gains.direction()));
        given.or(by_gains).unwrap_or(self.found_direction)
    }

    /// Whether the last input was an experiment's.
    pub(in crate::tune) fn is_experimenting(&self) -> bool {
        self.is_experimenting
    }

    /// The PID is to start from `input`, which holds the output, with no memory of a test.
    pub(in crate::tune) fn resume_from(&mut self, input: f32) {
        self.test_load = 0.0;
        self.pid.set_range((f32::MIN, f32::MAX));
        // With no integral, nothing would ever take that input back.
        let has_integral = self.pid.gains().ki != 0.0;
        let command = if has_integral { input - self.feed_forward } else { self.setup.safe_input };
        self.pid.take_over(self.watch.output, self.watch.output, command);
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
        self.protection.release();
    }

    pub(in crate::tune) fn latch(&mut self, fault: Failure) {
        self.protection.fault.get_or_insert(fault);
    }

    pub(in crate::tune) fn is_probing(&self) -> bool {
        self.protection.is_probing()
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
        self.watch.unchanged.seconds
    }

    pub(in crate::tune) fn noise_estimator(&self) -> &NoiseEstimator {
        &self.watch.estimator
    }

    pub(in crate::tune) fn set_preference(&mut self, preference: Preference) {
        self.setup.preference = preference;
    }
}
