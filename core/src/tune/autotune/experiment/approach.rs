//! Paces the way to the set point: as fast as still lets the output stop within a swing of it.

use super::observation::{Observation, rescaled};
use crate::numeric::{larger, limited, smaller};

/// A guessed direction is wrong once the output has lost this share of the headroom.
const STRAYED: f32 = 0.3;
/// The drift may have grown by this factor since it was measured.
const DRIFT_MARGIN: f32 = 1.5;

/// What a review decides.
pub(super) enum Pace {
    Push(f32),
    /// The output starts the wrong way, so it takes longer to answer than was thought.
    Wait,
    Reverse,
    /// It has lost most of its way under a push that cannot grow, as when a sensor falls out.
    Collapse,
}

/// The output's movement toward the set point in one review's time.
#[derive(Clone, Copy)]
pub(super) struct Movement {
    pub whole: f32,
    /// At the rate of the later half. A plant that settles within a review has none left by then.
    pub late: f32,
    /// What the drift alone would have done.
    pub drift: f32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Approach {
    /// The direction was guessed, and the output has not yet strayed.
    pub may_be_reversed: bool,
    /// The largest movement seen in a review's time, per unit of push.
    pub response: f32,
    pub progress: f32,
    first_error: f32,
    last_push: f32,
    largest_push: f32,
    /// Halfway back from the last cut that lost ground, or the push could go up and down for ever.
    least_push: f32,
}

impl Approach {
    pub fn new(now: &Observation<'_>, push: f32, may_be_reversed: bool) -> Self {
        let (first_error, last_push, largest_push) = (now.error, push, push);
        Self { may_be_reversed, first_error, last_push, largest_push, ..Self::default() }
    }

    pub fn review(&mut self, now: &Observation<'_>, push: f32, moved: Movement) -> Pace {
        let (error, last_push) = (now.error, core::mem::replace(&mut self.last_push, push));
        self.progress = limited(1.0 - error / self.first_error, self.progress, 1.0);
        if push >= last_push && push > 0.0 {
            self.response = larger(self.response, moved.whole / push);
        }
        let lost = (self.progress - 1.0) * self.first_error.abs() + error.abs();
        let gained = self.progress * self.first_error.abs();
        self.largest_push = larger(self.largest_push, push);
        // Ground that is lost after a cut is the cut's doing.
        if last_push >= self.largest_push
            && push == last_push
            && lost > larger(0.5 * gained, now.wanted_swing())
            && gained > now.wanted_swing()
            && now.setup.guards.reach
        {
            return Pace::Collapse;
        }
        let beyond_drift = moved.whole - smaller(0.0, DRIFT_MARGIN * moved.drift);
        let is_unanswered = self.response == 0.0 && push > 0.0 && beyond_drift < 0.0;
        if is_unanswered && self.may_be_reversed && lost > STRAYED * now.setup.headroom() {
            self.may_be_reversed = false;
            return Pace::Reverse;
        }
        if beyond_drift < -now.noise.clear_movement() {
            if is_unanswered || push > last_push {
                return Pace::Wait;
            }
            self.least_push = larger(self.least_push, 0.5 * (push + last_push));
        }
        // The push may go mostly on holding the output, and that part of its effect does not show.
        let caused = self.response * push;
        let paced = |under_way: f32| {
            let under_way = larger(0.0, under_way);
            let wanted = now.wanted_movement(error.abs() - under_way);
            rescaled(push, wanted + caused - under_way, caused)
        };
        // A movement that has died away is no reason to cut the push.
        let least = larger(self.least_push, smaller(push, paced(moved.late)));
        Pace::Push(larger(least, paced(moved.whole)))
    }
}
