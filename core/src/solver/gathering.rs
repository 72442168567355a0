//! Getting subgradients: one of each function at the best point, as in step 1 of Algorithm 2, and
//! one from close by where a slope is undefined.

use super::functions::{Functions, Role};
use super::model::Model;
use super::site::Site;
use crate::bundle::Cut;
use crate::numeric::Scalar;

/// Points beside the best one to try, when its own subgradient is not finite.
const MAX_NUDGES: u8 = 6;

#[derive(Clone, Debug)]
pub(super) struct Gathering {
    nudges: u8,
    has_sidestepped: bool,
}

impl Gathering {
    pub const NEW: Self = Self { nudges: 0, has_sidestepped: false };

    /// The next function to ask about, from `first` on. A constraint costs no subgradient until it
    /// gets in the way, save a first one for the model.
    pub fn next<T: Scalar, const N: usize, const K: usize, const M: usize>(
        &mut self,
        first: u8,
        site: &Site<T, N, K, M>,
        cuts: &[Cut<T, N>],
        model: Option<&Model<T, N>>,
    ) -> Option<u8> {
        *self = Self::NEW;
        (first..Functions::<T, K, M>::COUNT).find(|index| {
            let track = site.track(*index);
            if !track.is_held() {
                return track.role() == Role::Descend;
            }
            let mut own = cuts.iter().filter(|cut| cut.function == *index);
            model.is_some_and(|model| {
                track.scale() == T::ZERO
                    || own.any(|cut| cut.weight > T::ZERO)
                    || (M > 0 && model.needs_tangent(track))
            })
        })
    }

    /// Where to ask once more for a subgradient that was not finite away from the best point.
    pub fn sidestep<T: Scalar, const N: usize, const K: usize, const M: usize>(
        &mut self,
        was_usable: bool,
        site: &Site<T, N, K, M>,
        point: &[T; N],
    ) -> Option<[T; N]> {
        self.has_sidestepped = !was_usable && !self.has_sidestepped;
        self.has_sidestepped.then(|| site.beside(point))
    }

    /// Another point in the ball to ask at, on alternate sides and ever closer.
    pub fn nudge<T: Scalar, const N: usize, const K: usize, const M: usize>(
        &mut self,
        site: &Site<T, N, K, M>,
    ) -> Option<[T; N]> {
        (self.nudges < MAX_NUDGES).then(|| {
            self.nudges += 1;
            let side = if self.nudges.is_multiple_of(2) { -T::ONE } else { T::ONE };
            site.along(&site.off_axis(), side * site.radius() / T::from_count(self.nudges.into()))
        })
    }
}
