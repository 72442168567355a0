//! The subgradients that the solver remembers.

use heapless::Vec;

use crate::numeric::vector::rise;
use crate::numeric::{Scalar, smaller};

/// A subgradient and where it was taken, in the user's units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut<T, const N: usize> {
    pub point: [T; N],
    pub subgradient: [T; N],
    /// NaN keeps the cut out of the model. It can still serve in a certificate.
    pub value: T,
    /// Of the smooth piece that the cut lies on, relative to the metric.
    pub curvature: T,
    /// In the last model step.
    pub weight: T,
    pub function: u8,
    /// When it came, by a count that wraps.
    pub stamp: u16,
}

impl<T: Scalar, const N: usize> Cut<T, N> {
    pub fn is_in_model(&self) -> bool {
        self.value < T::INFINITY
    }

    /// How far its plane, extended to `at`, passes below `level`.
    pub fn shortfall(&self, level: T, at: &[T; N]) -> T {
        level - self.value - rise(&self.subgradient, &self.point, at)
    }
}

/// Cuts in fixed slots, so that Wolfe's routine can refer to them by index across insertions.
#[derive(Clone, Debug)]
pub(crate) struct Bundle<T, const N: usize, const CAP: usize> {
    cuts: Vec<Cut<T, N>, CAP>,
}

impl<T: Scalar, const N: usize, const CAP: usize> Bundle<T, N, CAP> {
    #[inline(always)] // Built in place, not copied.
    pub const fn new() -> Self {
        Self { cuts: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.cuts.clear();
    }

    pub fn cuts(&self) -> &[Cut<T, N>] {
        &self.cuts
    }

    pub fn cuts_mut(&mut self) -> &mut [Cut<T, N>] {
        &mut self.cuts
    }

    /// Puts a cut in a free slot, or else in place of the oldest of those with the lowest
    /// `rank(slot, cut)`. Returns the slot.
    ///
    /// Once there are cuts for about two corrals and one for each function, one of rank zero goes
    /// before a free slot is used. Stale cuts cost time in every subproblem and save next to no
    /// evaluations.
    pub fn insert(
        &mut self,
        cut: Cut<T, N>,
        functions: usize,
        rank: impl Fn(usize, &Cut<T, N>) -> u32,
    ) -> usize {
        let (free, enough) = (self.cuts.len(), 2 * N + N / 3 + functions);
        let (mut lowest, mut claimed) = (if free < CAP { 1 << u16::BITS } else { u32::MAX }, free);
        if free >= smaller(enough, CAP) {
            for (slot, old) in self.cuts.iter().enumerate() {
                // The age alone often rules a cut out, which saves ranking it.
                let youth = u32::from(old.stamp.wrapping_sub(cut.stamp));
                let worth =
                    if youth < lowest { (rank(slot, old) << u16::BITS) | youth } else { youth };
                if worth < lowest {
                    (lowest, claimed) = (worth, slot);
                }
            }
        }
        match self.cuts.get_mut(claimed) {
            Some(old) => *old = cut,
            None => _ = self.cuts.push(cut),
        }
        claimed
    }
}
