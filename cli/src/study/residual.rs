//! What a model misses of its log, with no drift taken out.

use super::Measurement;
use crate::log::Row;

/// The drift is drawn through the residual's mean over so many stretches.
const STRETCHES: usize = 60;

/// The reading less the model's output, as time and value.
pub struct Residual(pub Vec<(f64, f64)>);

impl Residual {
    pub fn of(measurement: &Measurement) -> Self {
        let predictions = &measurement.predictions;
        let miss = |row: &Row| {
            let after = predictions.partition_point(|point| point.0 < row.time);
            let (a, b) = (predictions.get(after.checked_sub(1)?)?, predictions.get(after)?);
            Some((row.time, row.output - a.1 - (b.1 - a.1) * (row.time - a.0) / (b.0 - a.0)))
        };
        Self(measurement.rows().iter().filter_map(miss).collect())
    }

    pub fn mean_error(&self) -> f64 {
        self.0.iter().map(|point| point.1.abs()).sum::<f64>() / self.0.len() as f64
    }

    pub fn root_mean_square(&self) -> f64 {
        (self.0.iter().map(|point| point.1.powi(2)).sum::<f64>() / self.0.len() as f64).sqrt()
    }

    /// Its slow part.
    pub fn drift(&self) -> Vec<(f64, f64)> {
        let middle = |stretch: &[(f64, f64)]| {
            let count = stretch.len() as f64;
            stretch
                .iter()
                .fold((0.0, 0.0), |sum, point| (sum.0 + point.0 / count, sum.1 + point.1 / count))
        };
        self.0.chunks(self.0.len().div_ceil(STRETCHES).max(1)).map(middle).collect()
    }
}
