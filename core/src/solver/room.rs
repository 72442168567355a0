//! Constraints that leave little room, or show no way in.
//!
//! Limits closer together than ε cancel each other in the hull, which then proves nothing about the
//! objectives. So ε shrinks until it fits between them. A straight step soon leaves such a set if it
//! is curved, and is then pulled back onto it.

use super::functions::Track;
use super::request::Ray;
use super::site::Site;
use crate::numeric::vector::{add_scaled, norm_squared, scaled};
use crate::numeric::{Scalar, Shuffle};

/// How often one trial point is pulled back, for each constraint.
const PULLS_PER_CONSTRAINT: usize = 3;
/// It is pulled this many radii inside the limit, and by at most this many times the step.
const PULL_MARGIN: f64 = 0.25;
const LONGEST_PULL: f64 = 4.0;
/// Blind steps take this many lengths in turn, from about one scale, each this share of the last.
const BLIND_LENGTHS: u16 = 12;
const BLIND_STEP_SHARE: f64 = 0.7;

#[derive(Clone, Debug)]
pub(super) struct Room {
    pulls: u16,
    blind_steps: u16,
    shuffle: Shuffle,
}

impl Room {
    pub const NEW: Self = Self { pulls: 0, blind_steps: 0, shuffle: Shuffle::NEW };

    pub fn begin_trial(&mut self) {
        self.pulls = 0;
    }

    /// Turns the ray so that its end, which broke this limit, meets it to first order. Returns
    /// whether it did.
    pub fn pull_back<T: Scalar, const N: usize, const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        (track, subgradient): (&Track<T>, &[T; N]),
        ray: &mut Ray<T, N>,
        length: T,
    ) -> bool {
        let gradient = site.space().gradient(subgradient);
        let slope = norm_squared(&gradient).close_sqrt();
        let excess = track.trial_value() - track.value() - track.slack();
        let share = (excess / slope + T::of(PULL_MARGIN) * site.radius()) / length;
        let may = track.is_held()
            && usize::from(self.pulls) < PULLS_PER_CONSTRAINT * M
            && share < T::of(LONGEST_PULL);
        if may {
            self.pulls += 1;
            add_scaled(&mut ray.direction, -share / slope, &gradient);
        }
        may
    }

    /// A violated constraint may be flat at a peak or a saddle, where slopes show no way down. Aims the
    /// ray at random and returns a length, until the run has had enough such steps.
    pub fn aim_blindly<T: Scalar, const N: usize>(&mut self, ray: &mut Ray<T, N>) -> Option<T> {
        if usize::from(self.blind_steps) >= super::patience(N) {
            return None;
        }
        let length = T::of(BLIND_STEP_SHARE).powi(i32::from(self.blind_steps % BLIND_LENGTHS));
        self.blind_steps += 1;
        let direction = [(); N].map(|()| self.shuffle.share::<T>() - T::HALF);
        ray.direction =
            scaled(T::ONE / (norm_squared(&direction) + T::TINY).rough_sqrt(), &direction);
        ray.steepness = T::ZERO;
        Some(length)
    }
}
