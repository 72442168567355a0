//! One evaluation of a candidate: a pass over the recording that ends in a Gauss–Newton step.

use core::task::{Poll, ready};

use super::candidate::{Candidate, DELAY, DENOMINATOR, Kind, NUMERATOR, PARAMETERS};
use super::criterion::{LEAST_INDEPENDENT, Quality};
use super::least_squares::{Equation, LeastSquares, RESIDUAL};
use super::load::LoadFilter;
use super::predictor::Predictor;
use super::scales::Scales;
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::recording::Series;
use crate::tune::slice::Slice;

/// Residuals below this share of the output's movement are rounding and the trapezoidal rule's.
const NEGLIGIBLE: f32 = 5e-5;
/// The combination of columns that takes no step.
const STANDSTILL: Equation = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0];

#[derive(Clone, Debug, Default)]
pub(super) struct Pass {
    has_backlash: bool,
    last_residual: f32,
    /// The squares of the residuals as they stand, and of their changes.
    pub squares: f32,
    roughness: f32,
    predictor: Predictor,
    load: LoadFilter,
    system: LeastSquares,
}

impl Pass {
    #[inline(never)] // Keeps its frame out of the passes' stack.
    pub fn begin(&mut self, candidate: &Candidate, follows_data: bool, series: &Series<'_>) {
        (self.last_residual, self.squares, self.roughness) = (0.0, 0.0, 0.0);
        self.has_backlash = candidate.kind == Kind::Geared;
        self.predictor = Predictor::new(candidate, follows_data, series);
        self.load = LoadFilter::new(candidate.output_load_bandwidth(), candidate.variance);
        self.system.begin(candidate.free_parameters() | 1 << RESIDUAL);
    }

    pub fn advance(&mut self, series: &Series<'_>, scales: &Scales) -> Poll<()> {
        let (mut slice, count) = (Slice::FOR_A_FIT, self.system.columns.count_ones() as u16 - 1);
        let row_cost = 480 + count * (60 + 7 * count + if self.load.is_on() { 50 } else { 0 });
        loop {
            // The last row may overdraw the slice, so its cost is set aside.
            ready!(slice.pay(row_cost + if self.has_backlash { 200 } else { 0 }));
            let (index, mut equation) = (self.predictor.bin_index, Equation::default());
            let bin = self.predictor.advance(series, scales, &mut slice, &mut equation);
            let Some(bin) = ready!(bin) else { return Poll::Ready(()) };
            if self.has_backlash && series.reverses_at(index) {
                self.load.release_level();
            }
            let weight = self.load.whiten(&mut equation, self.system.columns, bin.width);
            let residual = equation[RESIDUAL] * micromath::F32(weight).sqrt().0;
            let change = residual - core::mem::replace(&mut self.last_residual, residual);
            self.squares += residual * residual;
            self.roughness += change * change;
            self.system.add(equation, weight);
        }
    }

    /// The squares that are left with the linear parameters at their best.
    pub fn projected_squares(&self) -> f32 {
        self.system.squares + self.system.length(DENOMINATOR, &STANDSTILL)
    }

    /// `fitted` has the best linear parameters.
    pub fn quality(&self, fitted: &Candidate, scales: &Scales) -> Quality {
        let count = scales.duration();
        let variance = self.projected_squares() / count + NEGLIGIBLE * NEGLIGIBLE;
        // Neighbours that correlate by ρ count as (1 − ρ)/(1 + ρ) of one.
        let share = self.roughness / larger(4.0 * self.squares - self.roughness, self.roughness);
        let independent = limited(count * share, LEAST_INDEPENDENT, count);
        let mut numerator = Equation::default();
        numerator[NUMERATOR..DENOMINATOR].copy_from_slice(&fitted.triple(NUMERATOR));
        // Jumps that were told against too small a variance must be paid for at that variance.
        let scale = if self.load.is_on() { smaller(variance, fitted.variance) } else { variance };
        let misfit =
            libm::logf(scale) + (variance / scale - 1.0) + self.load.log_determinant / count;
        // An observer's prediction uses part of the bin's own output, which flatters it.
        let feedthrough =
            fitted.observer().map_or(0.0, |poles| poles.total() - fitted.poles().total());
        let delay_variance = variance * count / independent / self.system.curvature(DELAY);
        Quality {
            variance,
            misfit: misfit + feedthrough,
            independent,
            effect: self.system.length(NUMERATOR, &numerator) / count,
            delay_error: root(smaller(count * count, delay_variance)),
        }
    }

    /// `from` with its first `count` parameters at their best, and its delay moved toward the best
    /// within `range`. With it comes the share of the squares that this should remove.
    pub fn step(&self, from: &Candidate, count: usize, range: (f32, f32)) -> (Candidate, f32) {
        let (mut changes, mut moved) = (STANDSTILL, *from);
        self.system.solve(PARAMETERS, &mut changes);
        let delay_change = limited(changes[DELAY], range.0, range.1);
        (changes, changes[DELAY]) = (STANDSTILL, delay_change);
        self.system.solve(count, &mut changes);
        moved.parameters.iter_mut().zip(&changes).for_each(|(term, change)| *term += change);
        let [before, after] = [&STANDSTILL, &changes].map(|at| self.system.length(DENOMINATOR, at));
        let floor = NEGLIGIBLE * NEGLIGIBLE * (self.system.columns.count_ones() - 2) as f32;
        (moved, (before - after) / (self.system.squares + before + floor))
    }
}
