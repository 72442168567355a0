//! What the control side and the worker take turns to own.

use super::conditions::Conditions;
use super::trial::Trial;
use crate::tune::{Engine, Failure, Recording};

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
