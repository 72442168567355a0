//! What is known of one score: its shape near the best point, its drift, and how runs scatter.

use super::quadratic::Quadratic;
use super::repeats::Repeats;
use crate::numeric::vector::norm_squared;
use crate::numeric::{Scalar, larger, limited};

/// An estimate is within this many deviations of its reading, however poor the fit.
const MOST_CORRECTION: f64 = 2.0;

/// How runs scatter about the quadratic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scatter<T> {
    /// The noise, as a multiple of what the repeats show.
    pub noise_factor: T,
    /// At a distance of the whole range.
    pub misfit: T,
    pub power: i32,
}

impl<T: Scalar> Scatter<T> {
    pub fn misfit_at(&self, distance: T) -> T {
        self.misfit * distance.powi(self.power)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Score<T, const N: usize> {
    /// As of the latest run.
    pub model: Quadratic<T, N>,
    pub scatter: Scatter<T>,
    pub repeats: Repeats<T>,
}

impl<T: Scalar, const N: usize> Score<T, N> {
    pub const NEW: Self = Self {
        model: Quadratic::ZERO,
        scatter: Scatter { noise_factor: T::ONE, misfit: T::ZERO, power: 2 },
        repeats: Repeats::NONE,
    };

    /// Its change over one radius, fit to divide by.
    pub fn unit(&self) -> T {
        larger(T::TINY, self.model.relief())
    }

    /// At the best point.
    pub fn noise(&self) -> T {
        self.noise_at(self.model.constant)
    }

    pub fn noise_at(&self, reading: T) -> T {
        self.scatter.noise_factor * self.repeats.noise_at(reading)
    }

    /// A run's reading, less the share of its residual that is likely to be noise.
    pub fn estimate(&self, reading: T, offset: &[T; N], radius: T) -> T {
        let residual = reading - self.model.constant - self.model.change(offset);
        let noise = self.noise_at(reading);
        let ratio = self.scatter.misfit_at(radius * norm_squared(offset).close_sqrt()) / noise;
        let most = T::of(MOST_CORRECTION) * self.repeats.noise_at(reading);
        if noise > T::ZERO {
            reading - limited(residual / (T::ONE + ratio.squared()), -most, most)
        } else {
            reading
        }
    }
}
