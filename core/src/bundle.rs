//! The subgradients that the solver remembers.

use heapless::Vec;

use crate::numeric::Scalar;
use crate::wolfe::Column;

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
    /// How many cuts came after it.
    pub age: u16,
}

/// Cuts in fixed slots, so that Wolfe's routine can refer to them by index across insertions.
#[derive(Clone, Debug)]
pub(crate) struct Bundle<T, const N: usize, const CAP: usize> {
    pub cuts: Vec<Cut<T, N>, CAP>,
    /// Each cut as the present subproblem sees it.
    pub columns: [Column<T, N>; CAP],
}

impl<T: Scalar, const N: usize, const CAP: usize> Bundle<T, N, CAP> {
    pub const fn new() -> Self {
        Self { cuts: Vec::new(), columns: [Column::ABSENT; CAP] }
    }

    pub fn columns(&self) -> &[Column<T, N>] {
        self.columns.get(..self.cuts.len()).unwrap_or(&[])
    }

    /// Stores a cut. When full, it replaces the oldest of those with the lowest `rank(slot, cut)`.
    pub fn insert(&mut self, cut: Cut<T, N>, rank: impl Fn(usize, &Cut<T, N>) -> u32) {
        for old in &mut self.cuts {
            old.age = old.age.saturating_add(1);
        }
        if self.cuts.push(cut).is_ok() {
            return;
        }
        let (mut lowest, mut victim) = (u32::MAX, None);
        for (slot, old) in self.cuts.iter_mut().enumerate() {
            let worth = (rank(slot, old) << 16) | u32::from(!old.age);
            if worth < lowest {
                (lowest, victim) = (worth, Some(old));
            }
        }
        if let Some(victim) = victim {
            *victim = cut;
        }
    }
}
