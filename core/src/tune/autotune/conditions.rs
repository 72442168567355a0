//! What an experiment leaves for the worker, beside its recording.

use crate::numeric::larger;
use crate::tune::noise::Noise;
use crate::tune::recording::Start;
use crate::tune::{Goals, Preference};

#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    /// With the operating input as measured.
    pub goals: Goals,
    pub test_inputs: (f32, f32),
    pub headroom: f32,
    pub noise: Noise,
    pub preference: Preference,
    pub start: Start,
    /// The sign of the plant's gain, or zero if nobody knows.
    pub direction: f32,
    pub is_second_round: bool,
    /// Feedback held the plant, so it may be unstable.
    pub is_closed_loop: bool,
    /// The actuator drives both ways, as a motor does, and there are no old gains. Those would have
    /// to be beaten, so gains that hunt could not be damped.
    pub is_untuned_motor: bool,
    /// There is time for a further round of cycles.
    pub may_ask_for_more: bool,
}

impl Conditions {
    pub const NONE: Self = Self {
        goals: Goals::new(1.0),
        test_inputs: (0.0, 0.0),
        headroom: 0.0,
        noise: Noise { deviation: 0.0, resolution: 0.0, refresh: 1.0 },
        preference: Preference::Balanced,
        start: Start::Moving,
        direction: 0.0,
        is_second_round: false,
        is_closed_loop: false,
        is_untuned_motor: false,
        may_ask_for_more: false,
    };

    /// A coarse sensor is noisy however still its reading.
    pub fn deviation(&self) -> f32 {
        larger(larger(self.noise.deviation, 0.1 * self.noise.resolution), 1e-7 * self.headroom)
    }
}
