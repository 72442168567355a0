//! What an experiment leaves for the worker, beside its recording.

use crate::numeric::larger;
use crate::tune::noise::Noise;
use crate::tune::recording::{Series, Start};
use crate::tune::{Recording, Setup};

#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    /// With the operating input as measured.
    pub setup: Setup,
    pub noise: Noise,
    pub start: Start,
    /// The sign of the plant's gain, or zero if nobody knows.
    pub direction: f32,
    pub is_second_round: bool,
    /// Feedback held the plant, so it may be unstable.
    pub is_closed_loop: bool,
    /// There is time for a further round of cycles.
    pub may_ask_for_more: bool,
}

impl Conditions {
    /// A coarse sensor is noisy however still its reading.
    pub fn deviation(&self) -> f32 {
        let least = larger(0.1 * self.noise.resolution, 1e-7 * self.setup.headroom());
        larger(self.noise.deviation, least)
    }

    /// The recording, with what the experiment saw of the noise and of the plant's start.
    pub fn series<'a, const BINS: usize>(&self, recording: &'a Recording<BINS>) -> Series<'a> {
        let mut series = recording.series();
        series.noise = Noise { deviation: self.deviation(), ..self.noise };
        series.start = Some(self.start);
        series
    }
}
