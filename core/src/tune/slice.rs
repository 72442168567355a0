//! The one way in which long evaluations are cut up.
//!
//! An evaluation is a value that keeps its own place. Its `advance` pays a [`Slice`] for each piece
//! of work, and is `Pending` when the slice cannot pay. So a plan only says what is evaluated next.

use core::task::Poll;

/// What is left of one poll's allowance. Costs are rough counts of Cortex-M4F instructions.
pub(super) struct Slice(i32);

impl Slice {
    pub const FULL: Self = Self(4000);
    /// The fit does nothing else in its polls, so it has room for more.
    pub const FOR_A_FIT: Self = Self(7000);

    /// The last piece may overdraw it, so every slice gets something done.
    pub fn pay(&mut self, cost: u16) -> Poll<()> {
        if self.0 <= 0 {
            return Poll::Pending;
        }
        self.0 -= i32::from(cost);
        Poll::Ready(())
    }
}
