//! The little complex arithmetic that a frequency response needs.

use core::f32::consts::{FRAC_1_PI, PI};

#[derive(Clone, Copy, Debug)]
pub(super) struct Phasor {
    pub re: f32,
    pub im: f32,
}

impl Phasor {
    /// `e^(j·angle)` for an angle from 0 to a few turns, to about 1e-6.
    ///
    /// `libm::sinf` works in `f64`, which a single-precision FPU cannot do, and micromath's sine is
    /// too rough to difference.
    pub fn unit(angle: f32) -> Self {
        let half_turns = (angle * FRAC_1_PI + 0.5) as u32;
        let x = angle - half_turns as f32 * PI;
        let xx = x * x;
        let sign = if half_turns.is_multiple_of(2) { 1.0 } else { -1.0 };
        let series =
            |coefficients: [f32; 5]| coefficients.iter().fold(0.0, |sum, c| (c - sum) * xx);
        let sine =
            series([1.0 / 39_916_800.0, 1.0 / 362_880.0, 1.0 / 5040.0, 1.0 / 120.0, 1.0 / 6.0]);
        let cosine = series([1.0 / 3_628_800.0, 1.0 / 40_320.0, 1.0 / 720.0, 1.0 / 24.0, 0.5]);
        Self { re: sign * (1.0 - cosine), im: sign * x * (1.0 - sine) }
    }

    #[inline]
    pub fn times(self, re: f32, im: f32) -> Self {
        Self { re: self.re * re - self.im * im, im: self.re * im + self.im * re }
    }

    #[inline]
    pub fn over(self, re: f32, im: f32) -> Self {
        let inverse = 1.0 / (re * re + im * im);
        self.times(re * inverse, -im * inverse)
    }

    #[inline]
    pub fn norm_squared(self) -> f32 {
        self.re * self.re + self.im * self.im
    }
}
