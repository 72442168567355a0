//! Constraints that leave little room, or show no way in.
//!
//! Limits closer together than ε cancel each other in the hull, which then proves nothing about the
//! objectives. So ε shrinks until it fits between them. A straight step soon leaves such a set if it
//! is curved, and is then pulled back onto it.

use super::request::Ray;
use super::site::Site;
use crate::bundle::Cut;
use crate::numeric::vector::{add_scaled, dot, norm_squared, scaled};
use crate::numeric::{Scalar, Shuffle, VALUE_ROUNDINGS};

/// A trial point is pulled onto a limit again only if at most this share of the last excess is left.
/// Otherwise it is bouncing between limits that leave no room there. The range of `T` bounds the pulls.
const EXCESS_LEFT: f64 = 0.3;
/// A pull goes this far beyond the limit, as a share of its length, to end inside.
const OVERSHOOT: f64 = 0.02;
/// A pull that is longer than the step is not to be trusted.
const LONGEST_PULL: f64 = 1.0;
/// Limits whose normals' squared cosine is above this are the two sides of one equality.
const PARALLEL: f64 = 0.98;
/// Rounds of turning a pull along each of the other limits.
const SWEEPS: usize = 4;
/// Blind steps take this many lengths in turn, from about one scale, each this share of the last.
const BLIND_LENGTHS: u16 = 12;
const BLIND_STEP_SHARE: f64 = 0.7;

#[derive(Clone, Debug)]
pub(super) struct Room<T, const M: usize> {
    blind_steps: u16,
    shuffle: Shuffle,
    /// By how much the trial point broke each constraint when it was last pulled onto it.
    excesses: [T; M],
}

impl<T: Scalar, const M: usize> Room<T, M> {
    pub const NEW: Self =
        Self { blind_steps: 0, shuffle: Shuffle::NEW, excesses: [T::INFINITY; M] };

    pub fn begin_trial(&mut self) {
        self.excesses = [T::INFINITY; M];
    }

    /// Turns the ray so that its end, which broke the limit of `broken`, meets it to first order and
    /// stays level on the other limits nearby. Returns whether it did.
    pub fn pull_back<const N: usize, const K: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
        (broken, subgradient): (u8, &[T; N]),
        (cuts, now): (&[Cut<T, N>], u16),
        ray: &mut Ray<T, N>,
        length: T,
    ) -> bool {
        let track = site.track(broken);
        let excess = track.trial_excess();
        let last = self.excesses.get_mut(usize::from(broken).wrapping_sub(K));
        let Some(last) =
            last.filter(|last| track.is_held() && excess < T::of(EXCESS_LEFT) * **last)
        else {
            return false;
        };
        let gradient = site.space().gradient(subgradient);
        let slope = norm_squared(&gradient).close_sqrt();
        let mut pull = gradient;
        for other in (0..SWEEPS).flat_map(|_| K..K + M).map(|other| other as u8) {
            let own = cuts.iter().filter(|cut| cut.function == other && other != broken);
            let Some(newest) = own.min_by_key(|cut| now.wrapping_sub(cut.stamp)) else {
                continue;
            };
            let (limit, normal) = (site.track(other), site.space().gradient(&newest.subgradient));
            let square = norm_squared(&normal);
            let is_near = limit.is_held() && limit.slack().squared() < length * length * square;
            if is_near
                && dot(&normal, &gradient).squared() < T::of(PARALLEL) * square * slope * slope
            {
                let share = dot(&normal, &pull) / square;
                add_scaled(&mut pull, -share, &normal);
            }
        }
        let rounding = T::of(VALUE_ROUNDINGS) * T::EPSILON * site.size() * slope;
        let turn = scaled(
            (T::of(1.0 + OVERSHOOT) * excess + rounding) / (dot(&gradient, &pull) * length),
            &pull,
        );
        let is_modest = norm_squared(&turn) < T::of(LONGEST_PULL * LONGEST_PULL);
        if is_modest {
            *last = excess;
            add_scaled(&mut ray.direction, -T::ONE, &turn);
        }
        is_modest
    }

    /// A violated constraint may be flat at a peak or a saddle, where slopes show no way down. Aims the
    /// ray at random and returns a length, until the run has had enough such steps.
    pub fn aim_blindly<const N: usize>(&mut self, ray: &mut Ray<T, N>) -> Option<T> {
        if usize::from(self.blind_steps) >= super::patience(N) {
            return None;
        }
        let length = T::of(BLIND_STEP_SHARE).powi(i32::from(self.blind_steps % BLIND_LENGTHS));
        self.blind_steps += 1;
        self.begin_trial();
        let direction = [(); N].map(|()| self.shuffle.share::<T>() - T::HALF);
        ray.direction =
            scaled(T::ONE / (norm_squared(&direction) + T::TINY).rough_sqrt(), &direction);
        ray.steepness = T::ZERO;
        Some(length)
    }
}
