//! What the control side and the worker take turns to own.

use super::trial::Trial;
use crate::numeric::larger;
use crate::tune::noise::Noise;
use crate::tune::recording::{Series, Start};
use crate::tune::{Engine, Failure, Recording, Setup};

/// What is to be done next: by the worker from `Requested` to `Tuned`, else by the control side.
#[derive(Clone, Copy, Debug)]
pub(super) enum Job {
    None,
    Requested,
    Identifying,
    Identified,
    Tuning,
    Tuned,
    Proposed,
    /// The recording leaves too much open: repeat the cycles.
    NeedsMore {
        is_nonlinear: bool,
    },
    Failed(Failure),
}

/// What an experiment leaves for the worker, beside its recording.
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
    pub fn series<'a>(&self, recording: &'a Recording<BINS>) -> Series<'a> {
        let mut series = recording.series();
        series.noise = Noise { deviation: self.deviation(), ..self.noise };
        series.start = Some(self.start);
        series
    }
}

const BINS: usize = 144;

/// Each is needed only once the last no longer is, so they share their memory.
#[derive(Clone, Debug)]
pub(super) enum Space {
    Recording(Recording<BINS>),
    Engine(Engine),
    Trial(Trial),
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Workspace {
    pub job: Job,
    pub conditions: Option<Conditions>,
    pub space: Space,
}

impl Workspace {
    pub const EMPTY: Self =
        Self { job: Job::None, conditions: None, space: Space::Recording(Recording::new()) };

    pub fn has_work(&self) -> bool {
        !matches!(self.job, Job::None | Job::Proposed | Job::NeedsMore { .. } | Job::Failed(_))
    }
}
