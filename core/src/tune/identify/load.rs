//! Takes a wandering load out of the equations of a fit.
//!
//! A fan that comes on, the weather, and a heater's own nonlinearity all bend the output slowly.
//! They are modelled as an integrated random walk. Its Kalman filter, run on every column, leaves
//! the innovations: what happens at the switches, which is what the gains depend on.
//!
//! A door does not wander but jumps. Where an innovation is an outlier, the walk
//! is let move as far as explains it. The likelihood pays for that, and the bin weighs little.

use super::candidate::PARAMETERS;
use super::least_squares::{Equation, RESIDUAL, for_each_of};
use crate::numeric::larger;

/// In standard deviations.
const OUTLIER: f32 = 4.0;
/// A variance, over the noise's, that leaves a level as good as unknown.
const FREE: f32 = 1e4;

#[derive(Clone, Debug, Default)]
pub(super) struct LoadFilter {
    /// The walk's intensity, for noise of unit density.
    intensity: f32,
    /// An innovation whose weighted square is above this is a jump.
    threshold: f32,
    last_width: f32,
    /// Of the level, of level and slope, and of the slope.
    covariance: [f32; 3],
    /// What the likelihood pays for the freedom.
    pub log_determinant: f32,
    /// Each column's level and slope.
    states: [(f32, f32); PARAMETERS + 1],
}

impl LoadFilter {
    /// It follows what is slower than `frequency`, and what stands out of innovations of `variance`.
    pub fn new(frequency: f32, variance: f32) -> Self {
        let intensity = (frequency * frequency) * (frequency * frequency);
        Self { intensity, threshold: OUTLIER * OUTLIER * variance, ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        self.intensity > 0.0
    }

    /// Lets the level jump at the next bin and keeps the slope, as when gears cross their backlash.
    pub fn release_level(&mut self) {
        self.covariance[0] += FREE;
    }

    /// Replaces these `columns` of a bin's equation by their innovations, and returns its weight.
    pub fn whiten(&mut self, equation: &mut Equation, columns: u16, width: f32) -> f32 {
        if !self.is_on() {
            return width;
        }
        let time = 0.5 * (width + core::mem::replace(&mut self.last_width, width));
        let [level, both, slope] = self.covariance;
        let (level, spread) = (level + time * (2.0 * both + time * slope), time * time / 3.0);
        let innovation =
            equation[RESIDUAL] - self.states[RESIDUAL].0 - time * self.states[RESIDUAL].1;
        let unexplained = innovation * innovation / self.threshold - level - 1.0 / width;
        let added = larger(self.intensity * time, unexplained / spread);
        let level = level + added * spread;
        let both = both + time * (slope + 0.5 * added);
        let weight = 1.0 / (level + 1.0 / width);
        let gains = (level * weight, both * weight);
        let kept = weight / width;
        self.covariance = [level * kept, both * kept, slope + added - both * gains.1];
        self.log_determinant -= libm::logf(kept);
        for_each_of(columns, |column| {
            let (entry, (level, slope)) = (&mut equation[column], &mut self.states[column]);
            let foreseen = *level + time * *slope;
            *entry -= foreseen;
            (*level, *slope) = (foreseen + gains.0 * *entry, *slope + gains.1 * *entry);
        });
        weight
    }
}
