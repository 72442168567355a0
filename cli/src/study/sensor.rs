//! A sensor as noisy and as coarse as the log's.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Measurement;

#[derive(Clone, Copy)]
pub struct Sensor {
    /// The standard deviation, added before rounding.
    pub noise: f64,
    /// Zero if it does not round.
    pub resolution: f64,
    /// One of the values that it can give.
    level: f64,
}

impl Sensor {
    pub const PERFECT: Self = Self { noise: 0.0, resolution: 0.0, level: 0.0 };

    pub fn of(measurement: &Measurement) -> Self {
        let mut levels: Vec<f64> = measurement.rows().iter().map(|row| row.output).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let mut gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        // Not the least gap, which a filled-in reading would set.
        let resolution = gaps.get(gaps.len() / 10).copied().unwrap_or(0.0);
        Self { noise: measurement.fit.noise.into(), resolution, level: levels[0] }
    }

    /// How far a reading is commonly off.
    pub fn error(&self) -> f64 {
        self.noise + 0.5 * self.resolution
    }

    /// From the true output to the reading, with the same noise in every run.
    pub fn reader(self) -> impl FnMut(f64) -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        move |output| {
            let reading = output + self.noise * random.sample::<f64, _>(StandardNormal);
            if self.resolution == 0.0 {
                return reading;
            }
            self.level + ((reading - self.level) / self.resolution).round() * self.resolution
        }
    }
}
