//! What the control side and the worker take turns to own.

use super::conditions::Conditions;
use super::trial::Plan;
use crate::Settings;
use crate::tune::recording::Series;
use crate::tune::{Engine, Failure, Profile, Recording};

pub(super) type DeviceRecording = Recording<144>;

/// Whose turn it is, and what for.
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

/// The solver is needed only once the recording no longer is, so they share their memory.
#[derive(Clone, Debug)]
enum Space {
    Recording(DeviceRecording),
    Engine(Engine),
    Proposal(Profile, Plan),
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Workspace {
    pub job: Job,
    pub conditions: Conditions,
    space: Space,
}

impl Workspace {
    pub const EMPTY: Self = Self {
        job: Job::None,
        conditions: Conditions::NONE,
        space: Space::Recording(Recording::new()),
    };

    pub fn has_work(&self) -> bool {
        matches!(
            self.job,
            Job::Requested | Job::Identifying | Job::Identified | Job::Tuning | Job::Tuned
        )
    }

    pub fn recording(&mut self) -> Option<&mut DeviceRecording> {
        if let Space::Recording(recording) = &mut self.space { Some(recording) } else { None }
    }

    /// The recording, with what the experiment saw of the noise and of the plant's start.
    pub fn series(&self) -> Option<Series<'_>> {
        let Space::Recording(recording) = &self.space else { return None };
        let (mut series, conditions) = (recording.series(), &self.conditions);
        (series.noise, series.start) = (conditions.noise, Some(conditions.start));
        series.noise.deviation = conditions.deviation();
        Some(series)
    }

    pub fn engine(&mut self) -> Option<&mut Engine> {
        if let Space::Engine(engine) = &mut self.space { Some(engine) } else { None }
    }

    pub fn make_room_for_engine(&mut self) {
        // A constant is copied in place, where a new value would pass through the stack.
        self.space = const { Space::Engine(Engine::new(Settings::new())) };
    }

    pub fn propose(&mut self, profile: Profile, plan: Plan) {
        self.space = Space::Proposal(profile, plan);
    }

    pub fn proposal(&self) -> Option<(&Profile, &Plan)> {
        if let Space::Proposal(profile, plan) = &self.space { Some((profile, plan)) } else { None }
    }

    /// Makes it ready for another experiment, with bins that start `width` seconds wide.
    pub fn clear(&mut self, width: f32) {
        self.job = Job::None;
        if !matches!(self.space, Space::Recording(_)) {
            self.space = Space::Recording(Recording::new());
        }
        if let Some(recording) = self.recording() {
            recording.clear(width);
        }
    }
}
