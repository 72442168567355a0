//! The one way in which long evaluations are cut up.
//!
//! An evaluation is a value that keeps its own place. Its `advance` pays a [`Slice`] for each piece
//! of work, and is `Pending` when the slice cannot pay. So a plan only says what is evaluated next.

use core::task::Poll;

/// What is left of one poll's allowance. Costs are rough counts of Cortex-M4F instructions.
pub(super) struct Slice {
    left: u16,
    is_unused: bool,
}

impl Slice {
    pub const FULL: Self = Self { left: 5200, is_unused: true };
    /// The fit does nothing else in its polls, so it has room for more.
    pub const FOR_A_FIT: Self = Self { left: 8300, is_unused: true };

    /// Only the first piece may overdraw it, so every slice gets something done.
    pub fn pay(&mut self, cost: u16) -> Poll<()> {
        if cost > self.left && !self.is_unused {
            return Poll::Pending;
        }
        *self = Self { left: self.left.saturating_sub(cost), is_unused: false };
        Poll::Ready(())
    }
}

/// Every job has a budget of evaluations, each of bounded length, so this ends.
pub(super) fn finish<R>(mut poll: impl FnMut() -> Poll<R>) -> R {
    loop {
        if let Poll::Ready(result) = poll() {
            return result;
        }
    }
}
