//! One tick, as the experiment sees it.

use super::amplitude;
use crate::numeric::limited;
use crate::tune::Setup;
use crate::tune::noise::Noise;

pub(super) struct Observation<'a> {
    pub setup: &'a Setup,
    pub noise: Noise,
    /// Lightly smoothed, so that noise alone switches nothing.
    pub output: f32,
    pub elapsed: f32,
    /// On the usual swing.
    pub swing_factor: f32,
}

impl Observation<'_> {
    pub fn error(&self) -> f32 {
        self.setup.setpoint - self.output
    }

    pub fn wanted_swing(&self) -> f32 {
        amplitude::wanted_swing(self.setup, self.noise.clear_movement(), self.swing_factor)
    }

    /// The nearest input that the experiment may use.
    pub fn allowed(&self, input: f32) -> f32 {
        limited(input, self.setup.test_inputs.0, self.setup.test_inputs.1)
    }

    pub fn input_span(&self) -> f32 {
        self.setup.test_inputs.1 - self.setup.test_inputs.0
    }
}
