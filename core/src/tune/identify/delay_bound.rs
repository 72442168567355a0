//! The longest delay that the data allow: refits with the delay held, ever closer to where the
//! likelihood has dropped as far as chance explains.

use super::candidate::{Candidate, DELAY};
use super::criterion::Fitted;
use super::scales::Scales;
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::recording::Series;

const REFITS: u8 = 5;
const STANDARD_ERRORS: f32 = 2.5;
/// A drop within these shares of the wanted one ends the search.
const CLOSE: (f32, f32) = (0.75, 1.3);
const MOST_GROWTH: f32 = 2.5;
/// No plant is quite its model, so the limiting delay is in doubt by a share that grows as the
/// square of the residual over the noise, from the first of these to the second.
const LEAST_SHARES: (f32, f32) = (0.01, 0.25);
/// The share of the lesser lags that may be delay, in a log with both feedback and a load.
const FEEDBACK_BIAS: f32 = 0.4;
/// In the times that the output takes to answer.
const LONGEST: f32 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct DelayBound {
    refits: u8,
    /// The extra delay to try next, and the least and most that there can be.
    extra: f32,
    range: (f32, f32),
    pub slowest: Candidate,
}

impl DelayBound {
    pub fn new(
        Fitted { candidate, quality }: &Fitted,
        scales: &Scales,
        series: &Series<'_>,
    ) -> Self {
        let ((least, most), is_exact) = (LEAST_SHARES, quality.variance < 1e-6 * quality.effect);
        let misfit = if is_exact { 0.0 } else { quality.residual_over_noise(scales) };
        let share = limited(least * misfit * misfit, least, most);
        // Under feedback the input answers a load, and that lets a second lag pass for the delay.
        let is_biased =
            scales.is_logged_feedback(series) && candidate.output_load_bandwidth() > 0.0;
        let (time, finest) = (candidate.response_time(), scales.finest());
        let bias = if is_biased { FEEDBACK_BIAS * (time - candidate.delay()) } else { 0.0 };
        let least = larger(bias, share * larger(candidate.limiting_delay(), finest));
        let range = (least, LONGEST * larger(time, finest));
        Self { refits: 0, extra: STANDARD_ERRORS * quality.delay_error, range, slowest: *candidate }
    }

    pub fn seed(&self, mut best: Candidate) -> Candidate {
        best.parameters[DELAY] += limited(self.extra, self.range.0, self.range.1);
        best
    }

    /// Takes the seed's refit. Returns whether the bound is found.
    pub fn is_settled_by(&mut self, best: &Fitted, refit: &Fitted) -> bool {
        let drop =
            best.quality.likelihood_ratio(&refit.quality) / STANDARD_ERRORS / STANDARD_ERRORS;
        let extra = refit.candidate.delay() - best.candidate.delay();
        // One that is still plausible is no bound, unless none is longer.
        if refit.exists() && (drop > CLOSE.0 || refit.candidate.delay() > self.slowest.delay()) {
            self.slowest = refit.candidate;
        }
        // The drop grows about as the square of the extra delay.
        self.extra = extra * smaller(MOST_GROWTH, 1.0 / root(larger(drop, 0.01)));
        self.refits += 1;
        let is_least = drop > 1.0 && extra <= CLOSE.1 * self.range.0;
        !refit.exists() || (CLOSE.0..CLOSE.1).contains(&drop) || is_least || self.refits >= REFITS
    }
}
