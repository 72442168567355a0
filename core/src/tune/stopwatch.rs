//! A sum of short times.

/// Seconds, summed so that rounding loses none however many ticks there are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stopwatch {
    pub seconds: f32,
    remainder: f32,
}

impl Stopwatch {
    pub const ZERO: Self = Self { seconds: 0.0, remainder: 0.0 };

    pub fn add(&mut self, elapsed: f32) {
        let (before, owed) = (self.seconds, elapsed + self.remainder);
        self.seconds += owed;
        self.remainder = owed - (self.seconds - before);
    }
}
