//! Runs a candidate along a recording, and gives each bin's residual and its derivatives.
//!
//! For a model `N/D` the residual is `(D·y − N·u)/F`. For a stable model `F` is `D`, which gives the
//! plain simulation error. An unstable one would run away, so there `F` is an observer's polynomial.
//! All its terms are states of `1/F`, driven by the input, the output and one.

use core::task::{Poll, ready};

use super::candidate::{
    Candidate, DELAY, DENOMINATOR, NUMERATOR, OFFSET, PARAMETERS, START, Start,
};
use super::least_squares::Equation;
use super::poles::Poles;
use super::scales::Units;
use crate::numeric::vector::difference;
use crate::numeric::{larger, smaller};
use crate::tune::recording::{Bin, Series};
use crate::tune::slice::Slice;

const STEP_COST: u16 = 420;
/// The longest step, in radians of the fastest pole. The trapezoidal rule errs by a twelfth of
/// its square.
const LONGEST_ANGLE: f32 = 0.35;
/// A real pole's transient dies away, so steps may grow with the time since the input moved.
const STEP_GROWTH: f32 = 0.3;

/// `sᵏ/F` of a signal for `k` from 0 to 3, with `F` raised to degree three by integrators.
#[derive(Clone, Copy, Debug)]
struct Filter {
    state: [f32; 3],
    /// The integrals over the present bin.
    sums: [f32; 4],
}

const AT_REST: Filter = Filter { state: [0.0; 3], sums: [0.0; 4] };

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

/// One bin's residual, and how fast each parameter lowers it.
pub(super) struct Row {
    pub bin: Bin,
    pub residual: f32,
    /// Only those that the structure has are set. There is room to make it an equation in place.
    pub slopes: Equation,
}

impl Row {
    pub const EMPTY: Self = Self {
        bin: Bin { width: 0.0, input: 0.0, output: 0.0 },
        residual: 0.0,
        slopes: [0.0; PARAMETERS + 1],
    };
}

#[derive(Clone, Debug)]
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
    bin_index: usize,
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
    pub const IDLE: Self = Self {
        padding: 0,
        is_at_rest: true,
        rings: false,
        follows_data: false,
        offset: 0.0,
        filter: [0.0; 3],
        numerator: [0.0; 3],
        start: [0.0; 3],
        correction: [0.0; 3],
        longest_step: 0.0,
        finest_share: 0.0,
        bin_index: 0,
        bin_time: 0.0,
        input_index: 0,
        input: 0.0,
        input_left: 0.0,
        input_age: 0.0,
        filters: [AT_REST; 3],
    };

    pub fn new(candidate: &Candidate, follows_data: bool, series: &Series<'_>) -> Self {
        let (poles, denominator) = (candidate.poles(), candidate.triple(DENOMINATOR));
        let padding = 3usize.saturating_sub(candidate.dynamics.poles.into());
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
            ..Self::IDLE
        }
    }

    /// Fills in the next bin's row. Returns whether there was one.
    pub fn advance(
        &mut self,
        series: &Series<'_>,
        units: &Units,
        slice: &mut Slice,
        row: &mut Row,
    ) -> Poll<bool> {
        let Some(bin) = series.get(self.bin_index) else { return Poll::Ready(false) };
        let bin = units.scaled(bin);
        // Each step ends a bin of the input or is a fixed share of this one, so the loop ends.
        while self.bin_time < 0.9999 * bin.width {
            ready!(slice.pay(STEP_COST));
            if self.input_left <= 1e-4 * bin.width {
                self.take_input(series, units);
            }
            let grown = if self.rings { 0.0 } else { STEP_GROWTH * self.input_age };
            let longest = larger(self.finest_share * bin.width, larger(self.longest_step, grown));
            self.step(
                smaller(longest, smaller(self.input_left, bin.width - self.bin_time)),
                bin.output,
            );
        }
        self.bin_index += 1;
        self.finish(bin, series.lead / units.time, row);
        Poll::Ready(true)
    }

    /// The index of the bin whose row came last.
    pub fn last_bin(&self) -> usize {
        self.bin_index.saturating_sub(1)
    }

    fn take_input(&mut self, series: &Series<'_>, units: &Units) {
        match series.get(self.input_index).map(|bin| units.scaled(bin)) {
            Some(next) => {
                self.input_age = if next.input == self.input { self.input_age } else { 0.0 };
                (self.input, self.input_left) = (next.input, self.input_left + next.width);
                self.input_index += 1;
            }
            None => self.input_left = f32::MAX,
        }
    }

    fn step(&mut self, step: f32, output: f32) {
        let [of_input, of_output, of_one] = &mut self.filters;
        let mut modelled =
            combine(&self.numerator, &of_input.advance(self.input, step, &self.filter));
        if !self.is_at_rest {
            modelled += combine(&self.start, &of_one.advance(1.0, step, &self.filter));
        }
        of_output.advance(
            if self.follows_data { output - self.offset } else { modelled },
            step,
            &self.filter,
        );
        self.bin_time += step;
        self.input_left -= step;
        self.input_age += step;
    }

    fn finish(&mut self, bin: Bin, lead: f32, row: &mut Row) {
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
        let slopes = &mut row.slopes;
        (slopes[OFFSET], slopes[DELAY]) = (1.0, 0.0);
        for (k, state) in (smaller(self.padding, 2)..3).enumerate() {
            let k = smaller(k, 2);
            slopes[START + k] = of_one.sums[state] * per_time;
            slopes[NUMERATOR + k] = of_input.sums[state] * per_time;
            slopes[DENOMINATOR + k] = -of_output.sums[state] * per_time;
            slopes[DELAY] -= self.numerator[state] * of_input.sums[state + 1] * per_time;
        }
        self.filters.iter_mut().for_each(|filter| filter.sums = [0.0; 4]);
        (row.bin, row.residual) = (bin, bin.output - self.offset - modelled * per_time);
    }
}
