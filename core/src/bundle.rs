//! The subgradients that the solver remembers.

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
        let mut shortfall = level - self.value;
        for (i, slope) in self.subgradient.iter().enumerate() {
            shortfall -= *slope * (at[i] - self.point[i]);
        }
        shortfall
    }
}

/// Cuts in fixed slots, so that Wolfe's routine can refer to them by index across insertions.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Bundle<T, const N: usize, const CAP: usize> {
    len: u16,
    newest: u16,
    cuts: [Cut<T, N>; CAP],
}

impl<T: Scalar, const N: usize, const CAP: usize> Bundle<T, N, CAP> {
    pub const fn new() -> Self {
        let (zero, origin) = (T::ZERO, [T::ZERO; N]);
        let blank = Cut {
            point: origin,
            subgradient: origin,
            value: zero,
            curvature: zero,
            weight: zero,
            function: 0,
            stamp: 0,
        };
        Self { len: 0, newest: 0, cuts: [blank; CAP] }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[cfg_attr(target_os = "none", inline(never))] // It has many callers.
    pub fn cuts(&self) -> &[Cut<T, N>] {
        &self.cuts[..smaller(self.len.into(), CAP)]
    }

    pub fn cuts_mut(&mut self) -> &mut [Cut<T, N>] {
        &mut self.cuts[..smaller(self.len.into(), CAP)]
    }

    pub fn newest(&self) -> &Cut<T, N> {
        &self.cuts[smaller(self.newest.into(), CAP - 1)]
    }

    /// A slot for a new cut: a free one, or else the oldest of those with the lowest `rank(slot, cut)`.
    ///
    /// Once there are cuts for two corrals and one for each function, one of rank zero goes before a free slot is used. Stale cuts
    /// cost time in every subproblem and save next to no evaluations.
    pub fn claim(
        &mut self,
        stamp: u16,
        functions: usize,
        rank: impl Fn(usize, &Cut<T, N>) -> u32,
    ) -> &mut Cut<T, N> {
        let (free, enough) = (usize::from(self.len), 2 * (N + 1) + functions);
        let (mut lowest, mut claimed) = (if free < CAP { 1 << 16 } else { u32::MAX }, free);
        if free >= smaller(enough, CAP) {
            for (slot, old) in self.cuts().iter().enumerate() {
                let worth = (rank(slot, old) << 16) | u32::from(old.stamp.wrapping_sub(stamp));
                if worth < lowest {
                    (lowest, claimed) = (worth, slot);
                }
            }
        }
        self.len += u16::from(claimed == free);
        self.newest = claimed as u16;
        let cut = &mut self.cuts[smaller(claimed, CAP - 1)];
        (cut.weight, cut.stamp) = (T::ZERO, stamp);
        cut
    }
}
