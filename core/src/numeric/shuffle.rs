//! Scattered numbers that are the same on every run and every target.

use super::Scalar;

/// Marsaglia's 32-bit xorshift generator.
#[derive(Clone, Debug)]
pub(crate) struct Shuffle(u32);

impl Shuffle {
    pub const NEW: Self = Self(2_463_534_242);

    /// From 0 to 1.
    pub fn share<T: Scalar>(&mut self) -> T {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        T::from_count(self.0 >> 8) / T::from_count(1 << 24)
    }
}
