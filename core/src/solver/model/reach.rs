//! How far the model is trusted, from how its steps fare.

use crate::numeric::{Scalar, larger};

/// After a step that passed, the next may be this much longer.
const GROWTH: f64 = 2.5;
/// A rejected step's cut usually corrects the next. After this many in a row, steps also shorten.
/// More variables have more pieces to discover.
const TOLERATED_REJECTIONS: usize = 3;
const VARIABLES_PER_REJECTION: usize = 4;
const AFTER_REJECTIONS: f64 = 0.9;
/// What is left of a step that gave no cut, or one too distrusted to rule that step out.
const AFTER_NAN: f64 = 0.3;
const AFTER_WEAK_CUT: f64 = 0.5;
/// After an ε-step that the model missed, it may go this many times as far.
const AFTER_MISS: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct Reach<T> {
    /// Trials rejected since the last step.
    rejections: u8,
    longest: T,
}

impl<T: Scalar> Reach<T> {
    pub const fn new(longest: T) -> Self {
        Self { rejections: 0, longest }
    }

    pub fn has_rejections(&self) -> bool {
        self.rejections > 0
    }

    pub fn longest(&self) -> T {
        self.longest
    }

    pub fn after_pass(&mut self, length: T) {
        *self = Self::new(larger(self.longest, T::of(GROWTH) * length));
    }

    pub fn after_miss(&mut self, length: T) {
        *self = Self::new(larger(self.longest, T::of(AFTER_MISS) * length));
    }

    pub fn after_rejection(&mut self, length: T, variables: usize) {
        self.rejections = self.rejections.saturating_add(1);
        if usize::from(self.rejections)
            >= TOLERATED_REJECTIONS + variables / VARIABLES_PER_REJECTION
        {
            self.longest = T::of(AFTER_REJECTIONS) * length;
        }
    }

    pub fn after_nan(&mut self, length: T) {
        self.longest = T::of(AFTER_NAN) * length;
    }

    pub fn after_weak_cut(&mut self, length: T) {
        self.longest = T::of(AFTER_WEAK_CUT) * length;
    }
}
