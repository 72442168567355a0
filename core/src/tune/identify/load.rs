//! Takes a wandering load out of the equations of a fit.
//!
//! A fan that comes on, the weather, and a heater's own nonlinearity all bend the output slowly.
//! They are modelled as an integrated random walk. Its Kalman filter, run on every column, leaves
//! the innovations: what happens at the switches, which is what the gains depend on.

use super::candidate::PARAMETERS;
use super::least_squares::Equation;

#[derive(Clone, Debug)]
pub(super) struct LoadFilter {
    /// The walk's intensity, for noise of unit density.
    intensity: f32,
    last_width: f32,
    /// Of the level, of level and slope, and of the slope.
    covariance: [f32; 3],
    /// What the likelihood pays for the freedom.
    pub log_determinant: f32,
    /// Each column's level and slope.
    states: [(f32, f32); PARAMETERS + 1],
}

impl LoadFilter {
    /// It follows what is slower than `frequency`.
    pub const fn new(frequency: f32) -> Self {
        Self {
            intensity: (frequency * frequency) * (frequency * frequency),
            last_width: 0.0,
            covariance: [0.0; 3],
            log_determinant: 0.0,
            states: [(0.0, 0.0); PARAMETERS + 1],
        }
    }

    pub fn is_on(&self) -> bool {
        self.intensity > 0.0
    }

    /// Replaces the first `count` entries of a bin's equation, and returns its weight.
    pub fn whiten(&mut self, equation: &mut Equation, count: usize, width: f32) -> f32 {
        if !self.is_on() {
            return width;
        }
        let time = 0.5 * (width + core::mem::replace(&mut self.last_width, width));
        let ([level, both, slope], added) = (self.covariance, self.intensity * time);
        let level = level + time * (2.0 * both + time * (slope + added / 3.0));
        let both = both + time * (slope + 0.5 * added);
        let weight = 1.0 / (level + 1.0 / width);
        let gains = (level * weight, both * weight);
        let kept = weight / width;
        self.covariance = [level * kept, both * kept, slope + added - both * gains.1];
        self.log_determinant -= libm::logf(kept);
        for (entry, (level, slope)) in equation.iter_mut().zip(&mut self.states).take(count) {
            let foreseen = *level + time * *slope;
            *entry -= foreseen;
            (*level, *slope) = (foreseen + gains.0 * *entry, *slope + gains.1 * *entry);
        }
        weight
    }
}
