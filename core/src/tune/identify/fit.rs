//! The outcome of an identification, and when there is none worth having.

use core::f32::consts::FRAC_2_PI;

use super::candidate::Candidate;
use super::recording::{Recording, Series};
use super::regression::{Coefficients, Dynamics, Predictor, Regressed};
use crate::numeric::{limited, root};
use crate::tune::{Failure, Model};

/// A model, and how well it explains a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub model: Model,
    /// The mean absolute error over the recording's bins, in units of output, with outliers clipped.
    pub error: f32,
    /// One less the ratio of that error to the output's movement, drift apart; 1 is perfect.
    pub explained: f32,
    /// The sensor's standard deviation.
    pub noise: f32,
    dynamics: Dynamics,
    coefficients: Coefficients,
}

impl Fit {
    /// Whether the plant was still moving when the recording began.
    pub fn started_moving(&self) -> bool {
        self.dynamics.drifts
    }

    /// The model's output for the recording it was fitted to: each bin's middle in seconds, and the value.
    pub fn predictions<const BINS: usize>(
        &self,
        recording: &Recording<BINS>,
    ) -> impl Iterator<Item = (f32, f32)> {
        let Series { bins, width, first_output, .. } = recording.series();
        let (mut predictor, [offset, drift_size, gain]) =
            (Predictor::new(&self.dynamics), self.coefficients);
        (0..bins.len()).map(move |index| {
            let [drift, response] = predictor.advance(bins, index);
            (
                (index as f32 + 0.5) * width,
                first_output + offset + drift_size * drift + gain * response,
            )
        })
    }

    /// `spread` is the output's mean absolute deviation.
    pub(super) fn new(
        series: &Series<'_>,
        spread: f32,
        best: &(Candidate, Regressed),
    ) -> Result<Self, Failure> {
        let (candidate, Regressed { typical_error: error, coefficients, effect, .. }) = *best;
        // For a normal distribution the mean absolute deviation is √(2/π) of the standard one.
        let explained = 1.0 - error / root(FRAC_2_PI * effect + error * error);
        if !(explained >= 0.5 && effect > 1e-5 * spread * spread) {
            let binned_noise =
                series.noise * root(series.bins.len() as f32 / series.samples as f32);
            let is_noise = error < 2.0 * binned_noise + 1e-3 * spread;
            return Err(if is_noise { Failure::WeakSignal } else { Failure::PoorFit });
        }
        let dynamics = candidate.dynamics(&candidate.x);
        let first_lag = if candidate.integrates { 0.0 } else { 1.0 / dynamics.leak };
        // A lag that the bins cannot resolve counts as delay, and so does a little of any second lag:
        // a derivative term that cancels a lag is too strong if that is really a delay.
        let (mut lags, mut delay) = ([first_lag, dynamics.second_lag], dynamics.delay);
        let lesser = usize::from(candidate.integrates || lags[1] < lags[0]);
        let moved = limited(0.25 - delay, 0.0, lags[lesser]);
        (lags[lesser], delay) = (lags[lesser] - moved, delay + moved);
        for lag in &mut lags {
            if *lag < 0.75 {
                delay += core::mem::take(lag);
            }
            *lag *= series.width;
        }
        let span = if candidate.integrates { 1.0 / series.width } else { first_lag };
        let model = Model::new(coefficients[2] * span, &lags, delay * series.width)?;
        let model = if candidate.integrates { model.integrating() } else { model };
        Ok(Self { model, error, explained, noise: series.noise, dynamics, coefficients })
    }
}
