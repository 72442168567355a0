//! The longest delay that the data allow: refits with the delay held, ever closer to where the
//! likelihood has dropped as far as chance explains.

use super::candidate::{Candidate, DELAY};
use super::criterion::likelihood_ratio;
use super::refinement::Fitted;
use super::scales::Scales;
use crate::numeric::{larger, limited, root, smaller};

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
    /// The least and most extra delay.
    range: (f32, f32),
    pub slowest: Candidate,
}

impl DelayBound {
    pub const IDLE: Self = Self { refits: 0, range: (0.0, 0.0), slowest: Candidate::NONE };

    /// Returns the first seed.
    pub fn begin(&mut self, best: &Fitted, scales: &Scales, is_feedback: bool) -> Candidate {
        let (Fitted { candidate, quality }, (least, most)) = (best, LEAST_SHARES);
        let misfit = if quality.is_exact() { 0.0 } else { quality.residual_over_noise(scales) };
        let share = limited(least * misfit * misfit, least, most);
        // Under feedback the input answers a load, and that lets a second lag pass for the delay.
        let is_biased = is_feedback && candidate.output_load_bandwidth() > 0.0;
        let bias = if is_biased {
            FEEDBACK_BIAS * (candidate.response_time() - candidate.delay())
        } else {
            0.0
        };
        let range = (
            larger(bias, share * larger(candidate.limiting_delay(), scales.finest())),
            LONGEST * larger(candidate.response_time(), scales.finest()),
        );
        *self = Self { range, slowest: *candidate, ..Self::IDLE };
        self.seed(best, STANDARD_ERRORS * quality.delay_error)
    }

    fn seed(&self, best: &Fitted, extra: f32) -> Candidate {
        let mut seed = best.candidate;
        seed.parameters[DELAY] =
            best.candidate.delay() + limited(extra, self.range.0, self.range.1);
        seed
    }

    /// Takes a refit, and returns the next seed if one is needed.
    pub fn next(&mut self, best: &Fitted, refit: &Fitted) -> Option<Candidate> {
        let drop =
            likelihood_ratio(&best.quality, &refit.quality) / (STANDARD_ERRORS * STANDARD_ERRORS);
        let extra = refit.candidate.delay() - best.candidate.delay();
        if !drop.is_finite() {
            return None;
        }
        // One that is still plausible is no bound, unless none is longer.
        if drop > CLOSE.0 || refit.candidate.delay() > self.slowest.delay() {
            self.slowest = refit.candidate;
        }
        self.refits += 1;
        let is_at_least = drop > 1.0 && extra <= CLOSE.1 * self.range.0;
        let is_found = (CLOSE.0..CLOSE.1).contains(&drop) || is_at_least || self.refits >= REFITS;
        // The drop grows about as the square of the extra delay.
        (!is_found)
            .then(|| self.seed(best, extra * smaller(MOST_GROWTH, 1.0 / root(larger(drop, 0.01)))))
    }
}
