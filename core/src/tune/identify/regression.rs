//! The mean absolute error of a candidate's dynamics, with the best linear coefficients.
//!
//! The output is `offset + drift·(a settling start) + gain·(the input's response)`. Those three
//! come from least squares, reweighted toward least absolute error, so that the solver searches
//! only the lags and the delay.

use super::recording::Bin;
use crate::numeric::vector::add_scaled;
use crate::numeric::{larger, smaller};
use crate::tune::lag::Lag;

const BINS_PER_SLICE: usize = 64;
/// Above any residual, which makes the first pass plain least squares.
const NO_FLOOR: f32 = 1e30;

/// Times in bins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Dynamics {
    /// One over the first lag; zero for an integrator.
    pub leak: f32,
    pub second_lag: f32,
    pub delay: f32,
    /// The plant was not at rest when the recording began.
    pub drifts: bool,
}

/// The offset, drift and gain.
pub(super) type Coefficients = [f32; 3];

/// Produces each bin's drift and response in turn.
#[derive(Clone, Debug)]
pub(super) struct Predictor {
    whole_delay: usize,
    fraction: f32,
    second: Lag,
    first: Lag,
    settling: Lag,
}

impl Predictor {
    const IDLE: Self = Self {
        whole_delay: 0,
        fraction: 0.0,
        second: Lag::IDLE,
        first: Lag::IDLE,
        settling: Lag::IDLE,
    };

    pub fn new(dynamics: &Dynamics) -> Self {
        let (whole_delay, first) = (dynamics.delay as usize, Lag::leaky(dynamics.leak, 1.0));
        Self {
            whole_delay,
            fraction: dynamics.delay - whole_delay as f32,
            second: Lag::of_steps(dynamics.second_lag),
            first,
            settling: if dynamics.drifts { first } else { Lag::IDLE },
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, bins: &[Bin], index: usize) -> [f32; 2] {
        let input = |index: usize| bins.get(index).map_or(0.0, |bin| bin.input);
        let delayed = index.wrapping_sub(self.whole_delay);
        let (newer, older) = (input(delayed), input(delayed.wrapping_sub(1)));
        let lagged = self.second.advance(newer + self.fraction * (older - newer));
        [self.settling.advance(1.0), self.first.advance(lagged)]
    }

    fn rewind(&mut self) {
        (self.second.state, self.first.state, self.settling.state) = (0.0, 0.0, 0.0);
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Regressed {
    pub error: f32,
    /// The same without the outliers: each pass clips at five times the last one's.
    pub typical_error: f32,
    pub coefficients: Coefficients,
    /// The mean square of the movement that only the input explains.
    pub effect: f32,
}

impl Regressed {
    pub const NONE: Self = Self {
        error: f32::INFINITY,
        typical_error: f32::INFINITY,
        coefficients: [0.0; 3],
        effect: 0.0,
    };
}

#[derive(Clone, Debug)]
pub(super) struct Regression {
    /// Zero when no regression is under way.
    passes_left: u8,
    index: usize,
    /// Residuals below this weigh alike. On the first pass all do.
    floor: f32,
    result: Regressed,
    /// The normal equations' lower triangle, then their right side, then the two errors.
    sums: [f32; 11],
    predictor: Predictor,
}

impl Regression {
    pub const NEW: Self = Self {
        passes_left: 0,
        index: 0,
        floor: NO_FLOOR,
        result: Regressed::NONE,
        sums: [0.0; 11],
        predictor: Predictor::IDLE,
    };

    /// One slice. Call it with the same arguments until it gives the result.
    pub fn advance(
        &mut self,
        bins: &[Bin],
        passes: u8,
        dynamics: impl FnOnce() -> Dynamics,
    ) -> Option<Regressed> {
        if self.passes_left == 0 {
            *self =
                Self { passes_left: passes, predictor: Predictor::new(&dynamics()), ..Self::NEW };
        }
        self.accumulate(bins);
        if self.index < bins.len() {
            return None;
        }
        self.result.error = self.sums[9] / bins.len() as f32;
        self.result.typical_error = self.sums[10] / bins.len() as f32;
        self.passes_left = self.passes_left.saturating_sub(1);
        if self.passes_left == 0 {
            return Some(self.result);
        }
        let was_plain = self.floor == NO_FLOOR;
        self.correct_coefficients();
        // The first pass's error is that of no model at all, so it says nothing of the residuals.
        self.floor = larger(1e-20, if was_plain { 0.01 } else { 0.2 } * self.result.typical_error);
        (self.index, self.sums) = (0, [0.0; 11]);
        self.predictor.rewind();
        None
    }

    fn accumulate(&mut self, bins: &[Bin]) {
        let ([offset, drift_size, gain], floor) = (self.result.coefficients, self.floor);
        let ceiling = 5.0 * self.result.typical_error;
        let (mut sums, mut predictor) = (self.sums, self.predictor.clone());
        for (index, bin) in bins.iter().enumerate().skip(self.index).take(BINS_PER_SLICE) {
            let [drift, response] = predictor.advance(bins, index);
            let residual = bin.output - offset - drift_size * drift - gain * response;
            let weight = floor / larger(floor, residual.abs());
            let (weighted_drift, weighted_response) = (weight * drift, weight * response);
            sums[0] += weight;
            sums[1] += weighted_drift;
            sums[2] += weighted_drift * drift;
            sums[3] += weighted_response;
            sums[4] += weighted_response * drift;
            sums[5] += weighted_response * response;
            sums[6] += weight * residual;
            sums[7] += weighted_drift * residual;
            sums[8] += weighted_response * residual;
            sums[9] += residual.abs();
            sums[10] += smaller(residual.abs(), ceiling);
        }
        (self.sums, self.predictor) = (sums, predictor);
        self.index += BINS_PER_SLICE;
    }

    /// Solving for a correction, not the whole, lets each pass mend the last one's rounding.
    fn correct_coefficients(&mut self) {
        let [total, d, dd, r, rd, rr, e, de, re, ..] = self.sums;
        let (mean_drift, mean_response) = (d / total, r / total);
        // A regressor that the earlier ones already explain gets no coefficient.
        let invert = |left: f32, whole: f32| if left > 1e-5 * whole { 1.0 / left } else { 0.0 };
        let inverse_drift = invert(dd - mean_drift * d, dd);
        let (overlap, drift_error) = (rd - mean_drift * r, de - mean_drift * e);
        let own = rr - mean_response * r - overlap * inverse_drift * overlap;
        let gain =
            (re - mean_response * e - overlap * inverse_drift * drift_error) * invert(own, rr);
        let drift = (drift_error - overlap * gain) * inverse_drift;
        let corrections = [e / total - mean_drift * drift - mean_response * gain, drift, gain];
        add_scaled(&mut self.result.coefficients, 1.0, &corrections);
        let gain = self.result.coefficients[2];
        self.result.effect = gain * (own / total) * gain;
    }
}
