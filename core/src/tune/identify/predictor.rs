//! Runs a candidate along a recording, and gives each bin's residual and its derivatives.
//!
//! For a model `N/D` the residual is `(D·y − N·u)/F`. For a stable model `F` is `D`, which gives the
//! plain simulation error. An unstable one would run away, so there `F` is an observer's polynomial.
//! All its terms are states of `1/F`, driven by the input, the output and one.

use core::task::{Poll, ready};

use super::candidate::{Candidate, DELAY, DENOMINATOR, NUMERATOR, OFFSET, START};
use super::least_squares::{Equation, RESIDUAL};
use super::poles::Poles;
use super::scales::Scales;
use crate::numeric::vector::difference;
use crate::numeric::{larger, smaller};
use crate::tune::recording::{Bin, Series, Start};
use crate::tune::slice::Slice;

const STEP_COST: u16 = 420;
/// The longest step, in radians of the fastest pole. The trapezoidal rule errs by a twelfth of
/// its square.
const LONGEST_ANGLE: f32 = 0.35;
/// A real pole's transient dies away, so steps may grow with the time since the input moved.
const STEP_GROWTH: f32 = 0.3;

/// `sᵏ/F` of a signal for `k` from 0 to 3, with `F` raised to degree three by integrators.
#[derive(Clone, Debug, Default)]
struct Filter {
    state: [f32; 3],
    /// The integrals over the present bin.
    sums: [f32; 4],
}

impl Filter {
    /// One step of the trapezoidal rule. Returns the means over it.
    fn advance(&mut self, signal: f32, step: f32, f: &[f32; 3]) -> [f32; 4] {
        let (half, [x0, x1, x2]) = (0.5 * step, self.state);
        let coasting = x1 + half * x2;
        let top = (signal - f[2] * x2 - f[1] * coasting - f[0] * (x0 + half * coasting))
            / (1.0 + half * (f[2] + half * (f[1] + half * f[0])));
        let m2 = x2 + half * top;
        let m1 = x1 + half * m2;
        let m0 = x0 + half * m1;
        self.state = [x0 + step * m1, x1 + step * m2, x2 + step * top];
        let [s0, s1, s2, s3] = self.sums;
        self.sums = [s0 + step * m0, s1 + step * m1, s2 + step * m2, s3 + step * top];
        [m0, m1, m2, top]
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Predictor {
    /// How many integrators pad the filter.
    padding: usize,
    is_at_rest: bool,
    rings: bool,
    /// The denominator's slopes come from the measured output, not the model's. That finds the
    /// basin from afar (Steiglitz and McBride), where the model's finds its bottom.
    follows_data: bool,
    offset: f32,
    /// These four are padded like the filter.
    filter: [f32; 3],
    numerator: [f32; 3],
    start: [f32; 3],
    correction: [f32; 3],
    longest_step: f32,
    finest_share: f32,
    pub bin_index: usize,
    bin_time: f32,
    /// The delayed input: its next bin, its value, how long it stays, and how long it has.
    input_index: usize,
    input: f32,
    input_left: f32,
    input_age: f32,
    /// Of the input, of the output, and of a constant one.
    filters: [Filter; 3],
}

fn padded(triple: [f32; 3], padding: usize) -> [f32; 3] {
    match padding {
        0 => triple,
        1 => [0.0, triple[0], triple[1]],
        _ => [0.0, 0.0, triple[0]],
    }
}

fn combine(weights: &[f32; 3], means: &[f32; 4]) -> f32 {
    weights[0] * means[0] + weights[1] * means[1] + weights[2] * means[2]
}

impl Predictor {
    pub fn new(candidate: &Candidate, follows_data: bool, series: &Series<'_>) -> Self {
        let (poles, denominator) = (candidate.poles(), candidate.triple(DENOMINATOR));
        let padding = 3usize.saturating_sub(candidate.order.into());
        let observer = candidate.observer();
        let (filter, poles) =
            (observer.map_or(denominator, Poles::polynomial), observer.unwrap_or(poles));
        Self {
            padding,
            is_at_rest: candidate.start == Start::AtRest,
            rings: poles.resonance().is_some(),
            follows_data: follows_data || observer.is_some(),
            offset: candidate.parameters[OFFSET],
            filter: padded(filter, padding),
            numerator: padded(candidate.triple(NUMERATOR), padding),
            start: padded(candidate.triple(START), padding),
            correction: padded(difference(&filter, &denominator), padding),
            longest_step: LONGEST_ANGLE / poles.fastest(),
            finest_share: if series.is_on_host() { 1.0 / 16.0 } else { 1.0 / 3.0 },
            input_left: candidate.delay(),
            ..Self::default()
        }
    }

    /// Returns the next bin, if there is one, and fills in the `equation` that it gives.
    pub fn advance(
        &mut self,
        series: &Series<'_>,
        scales: &Scales,
        slice: &mut Slice,
        equation: &mut Equation,
    ) -> Poll<Option<Bin>> {
        let Some(bin) = series.get(self.bin_index) else { return Poll::Ready(None) };
        let bin = scales.scaled(bin);
        // Each step ends a bin of the input or is a fixed share of this one, so the loop ends.
        while self.bin_time < 0.9999 * bin.width {
            ready!(slice.pay(STEP_COST));
            if self.input_left <= 1e-4 * bin.width {
                self.take_input(series, scales);
            }
            let grown = if self.rings { 0.0 } else { STEP_GROWTH * self.input_age };
            let longest = larger(self.finest_share * bin.width, larger(self.longest_step, grown));
            let until_next = smaller(self.input_left, bin.width - self.bin_time);
            self.step(smaller(longest, until_next), bin.output);
        }
        self.bin_index += 1;
        self.finish(bin.output, series.lead / scales.time, equation);
        Poll::Ready(Some(bin))
    }

    fn take_input(&mut self, series: &Series<'_>, scales: &Scales) {
        let last = Bin { width: f32::MAX, input: self.input, output: 0.0 };
        let next = series.get(self.input_index).map_or(last, |bin| scales.scaled(bin));
        self.input_age = if next.input == self.input { self.input_age } else { 0.0 };
        (self.input, self.input_left) = (next.input, self.input_left + next.width);
        self.input_index += 1;
    }

    fn step(&mut self, step: f32, output: f32) {
        let [of_input, of_output, of_one] = &mut self.filters;
        let mut modelled =
            combine(&self.numerator, &of_input.advance(self.input, step, &self.filter));
        if !self.is_at_rest {
            modelled += combine(&self.start, &of_one.advance(1.0, step, &self.filter));
        }
        let output = if self.follows_data { output - self.offset } else { modelled };
        of_output.advance(output, step, &self.filter);
        self.bin_time += step;
        self.input_left -= step;
        self.input_age += step;
    }

    fn finish(&mut self, output: f32, lead: f32, slopes: &mut Equation) {
        for (index, Filter { sums: [s0, s1, s2, s3], .. }) in self.filters.iter_mut().enumerate() {
            // The measured output has its lead already.
            let lead = if index == 1 && self.follows_data { 0.0 } else { lead };
            (*s0, *s1, *s2) = (*s0 + lead * *s1, *s1 + lead * *s2, *s2 + lead * *s3);
        }
        let per_time = 1.0 / core::mem::take(&mut self.bin_time);
        let [of_input, of_output, of_one] = &self.filters;
        let modelled = combine(&self.numerator, &of_input.sums)
            + combine(&self.start, &of_one.sums)
            + combine(&self.correction, &of_output.sums);
        (slopes[OFFSET], slopes[DELAY]) = (1.0, 0.0);
        slopes[RESIDUAL] = output - self.offset - modelled * per_time;
        for (k, state) in (smaller(self.padding, 2)..3).enumerate() {
            let k = smaller(k, 2);
            slopes[START + k] = of_one.sums[state] * per_time;
            slopes[NUMERATOR + k] = of_input.sums[state] * per_time;
            slopes[DENOMINATOR + k] = -of_output.sums[state] * per_time;
            slopes[DELAY] -= self.numerator[state] * of_input.sums[state + 1] * per_time;
        }
        self.filters.iter_mut().for_each(|filter| filter.sums = [0.0; 4]);
    }
}
