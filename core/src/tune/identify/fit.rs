//! The outcome of an identification, and when there is none worth having.

use core::f32::consts::FRAC_2_PI;
use core::task::Poll;

use super::candidate::{Candidate, Start};
use super::criterion::CLEAR;
use super::pass::Quality;
use super::predictor::{Predictor, Row};
use super::refinement::Fitted;
use super::scales::{Scales, Units};
use crate::numeric::{larger, root};
use crate::tune::recording::Series;
use crate::tune::slice::Slice;
use crate::tune::{Failure, Model, Recording};

/// A model that explains less of the output is refused.
const LEAST_EXPLAINED: f32 = 0.5;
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
    units: Units,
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
        (0..if self.model.rings() { 4 } else { 2 }).map(|index| match index {
            0 => self.model,
            1 => self.slowest,
            2 => self.model.shifted([
                1.0 - RESONANCE_SHIFT,
                1.0 - RESONANCE_SHIFT,
                LEAST_DAMPING_SHARE,
            ]),
            _ => self.slowest.shifted([1.0 + RESONANCE_SHIFT, 1.0, LEAST_DAMPING_SHARE]),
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
        let (series, units, mut time) = (recording.series(), self.units, 0.0);
        let mut predictor = Predictor::new(&self.candidate, false, &series);
        core::iter::from_fn(move || {
            let (mut row, mut has_row) = (Row::EMPTY, Poll::Pending);
            while has_row.is_pending() {
                has_row = predictor.advance(&series, &units, &mut { Slice::FULL }, &mut row);
            }
            time += row.bin.width;
            let output = series.first_output + (row.bin.output - row.residual) * units.output;
            (has_row == Poll::Ready(true))
                .then_some(((time - 0.5 * row.bin.width) * units.time + series.lead, output))
        })
    }

    /// A refit with a longer delay can leave the output to the load, and then bounds nothing. The
    /// likeliest model gets that delay instead. An autotuner has its trial, and saves the flash.
    pub(in crate::tune) fn restore_lost_slope(&mut self, sample_time: f32) {
        let slope = |model: &Model| model.reduced(sample_time).slope.abs();
        let is_lost = slope(&self.slowest) < LOST_SLOPE * slope(&self.model);
        if is_lost && self.was_disturbed() && self.model.is_tame() {
            self.slowest = self.model.with_delay_doubt(0.0).with_delay(self.slowest.delay());
        }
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
        let is_alike = |other: &Model| other.direction() == model.direction();
        let lesser = larger(candidate.response_time(), 2.0 * scales.finest());
        Ok(Self {
            model: model.with_delay_doubt(larger(0.0, longest_delay - model.delay())),
            // For a normal distribution the mean absolute deviation is √(2/π) of the standard one.
            error: root(FRAC_2_PI * variance) * scales.output,
            explained,
            noise: series.noise.deviation,
            residual_over_noise,
            slowest: slowest
                .model(scales)
                .ok()
                .filter(is_alike)
                .unwrap_or(model)
                .with_delay(longest_delay),
            doubt: (slowest.delay() - candidate.delay()) / lesser,
            significance: quality.significance(),
            candidate,
            units: scales.units(),
        })
    }
}
