//! The outcome of an identification, and when there is none worth having.

use core::f32::consts::FRAC_2_PI;

use super::candidate::Candidate;
use super::criterion::{Fitted, Quality};
use super::least_squares::{Equation, RESIDUAL};
use super::predictor::Predictor;
use super::scales::Scales;
use crate::numeric::{larger, root};
use crate::tune::recording::{Series, Start};
use crate::tune::slice::{Slice, finish};
use crate::tune::{Failure, Model, Recording};

/// A model that explains less of the output is refused.
const LEAST_EXPLAINED: f32 = 0.5;
/// A gain is clear if it is this many standard errors.
pub(super) const CLEAR: f32 = 8.0;
/// In deviations of the noise.
const CLEAR_MISFIT: f32 = 3.0;
/// A refit that keeps less than this share of the plant's slope is no longer of the same plant.
const LOST_SLOPE: f32 = 0.5;
/// A resonance moves with load, wear and temperature, however well one test has measured it.
const RESONANCE_SHIFT: f32 = 0.05;
const LEAST_DAMPING_SHARE: f32 = 0.85;

/// A model, how well it explains a recording, and what the recording leaves open.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Fit {
    /// The likeliest model. It remembers how much longer its delay may be, and tuning on it alone
    /// allows for that.
    pub model: Model,
    /// The typical error over the recording's bins, in units of output, a wandering load apart.
    pub error: f32,
    /// One less the ratio of that error to the output's movement, drift apart; 1 is perfect.
    pub explained: f32,
    /// The sensor's standard deviation.
    pub noise: f32,
    /// The residual over what noise alone would leave: near 1 if the model misses nothing.
    pub residual_over_noise: f32,
    slowest: Model,
    doubt: f32,
    /// The input's effect in standard errors.
    pub(in crate::tune) significance: f32,
    candidate: Candidate,
    scales: Scales,
}

impl Fit {
    /// Whether the plant was still moving when the recording began.
    pub fn started_moving(&self) -> bool {
        self.candidate.start != Start::AtRest
    }

    /// Whether something besides the input moved the output slowly, such as a change of load.
    pub fn was_disturbed(&self) -> bool {
        self.candidate.has_load()
    }

    /// Friction or a curved gain leaves far more than noise, or passes for a load as quick as the plant.
    pub(in crate::tune) fn seems_nonlinear(&self) -> bool {
        self.candidate.load_bandwidth * self.candidate.response_time() > 1.0
            || self.residual_over_noise > CLEAR_MISFIT
    }

    /// The models that the data cannot rule out, the likeliest first. The second has the longest
    /// plausible delay. A resonance adds two, with its frequency shifted each way and less damping.
    ///
    /// Gains should hold on all of them: see [`Tuner::tune_for_all`](crate::tune::Tuner::tune_for_all).
    pub fn models(&self) -> impl Iterator<Item = Model> + Clone + use<'_> {
        let (lower, higher) = (1.0 - RESONANCE_SHIFT, 1.0 + RESONANCE_SHIFT);
        (0..if self.model.rings() { 4 } else { 2 }).map(move |index| match index {
            0 => self.model,
            1 => self.slowest,
            2 => self.model.shifted([lower, lower, LEAST_DAMPING_SHARE]),
            _ => self.slowest.shifted([higher, 1.0, LEAST_DAMPING_SHARE]),
        })
    }

    /// How much longer the delay may be, as a share of the time that the output takes to answer.
    pub fn doubt(&self) -> f32 {
        self.doubt
    }

    /// The model's output for the recording it was fitted to: each bin's middle in seconds, and the
    /// value. An unstable model's is a prediction from the output so far.
    pub fn predictions<const BINS: usize>(
        &self,
        recording: &Recording<BINS>,
    ) -> impl Iterator<Item = (f32, f32)> {
        let (series, scales, mut time) = (recording.series(), self.scales, 0.0);
        let mut predictor = Predictor::new(&self.candidate, false, &series);
        core::iter::from_fn(move || {
            let mut row = Equation::default();
            let bin =
                finish(|| predictor.advance(&series, &scales, &mut { Slice::FULL }, &mut row))?;
            time += bin.width;
            let output = series.first_output + (bin.output - row[RESIDUAL]) * scales.output;
            Some(((time - 0.5 * bin.width) * scales.time + series.lead, output))
        })
    }

    pub(super) fn new(
        series: &Series<'_>,
        scales: &Scales,
        best: &Fitted,
        slowest: &Candidate,
    ) -> Result<Self, Failure> {
        let Fitted { candidate, quality: quality @ Quality { variance, effect, .. } } = *best;
        // What is left of the input's effect once a load is taken out says only how sure it is.
        let explained = if candidate.has_load() {
            1.0 - root(variance / scales.output_variance())
        } else {
            quality.explained()
        };
        let is_clear = quality.significance() >= CLEAR && (candidate.has_load() || effect > 1e-6);
        let residual_over_noise = quality.residual_over_noise(scales);
        if !(explained >= LEAST_EXPLAINED && is_clear) {
            let is_noise = residual_over_noise < 2.0 || variance < 1e-6;
            return Err(if is_noise { Failure::WeakSignal } else { Failure::PoorFit });
        }
        let model = candidate.model(scales)?;
        // A controller that ticks faster than its log changed the input before the row that shows it.
        let unlogged = if scales.is_logged_feedback(series) { series.lead } else { 0.0 };
        let longest_delay = slowest.delay() * scales.time + unlogged;
        // A refit can leave the output to a load, and then bounds nothing but the delay.
        let slope = |model: &Model| model.reduced(2.0 * series.lead).slope;
        let may_be_lost = candidate.has_load() && model.is_tame();
        let refit = slowest.model(scales).ok().filter(|refit| {
            refit.direction() == model.direction()
                && !(may_be_lost && slope(refit) / slope(&model) < LOST_SLOPE)
        });
        let lesser = larger(candidate.response_time(), 2.0 * scales.finest());
        Ok(Self {
            model: model.with_delay_doubt(larger(0.0, longest_delay - model.delay())),
            // For a normal distribution the mean absolute deviation is √(2/π) of the standard one.
            error: root(FRAC_2_PI * variance) * scales.output,
            explained,
            noise: series.noise.deviation,
            residual_over_noise,
            slowest: refit.unwrap_or(model).with_delay(longest_delay),
            doubt: (slowest.delay() - candidate.delay()) / lesser,
            significance: quality.significance(),
            candidate,
            scales: *scales,
        })
    }
}
