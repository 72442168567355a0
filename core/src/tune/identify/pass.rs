//! One evaluation of a candidate: a pass over the recording that ends in a Gauss–Newton step.

use core::task::{Poll, ready};

use super::candidate::{Candidate, DELAY, DENOMINATOR, NUMERATOR, PARAMETERS};
use super::least_squares::LeastSquares;
use super::load::LoadFilter;
use super::predictor::{Predictor, Row};
use super::scales::Scales;
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::recording::Series;
use crate::tune::slice::Slice;

/// Residuals below this share of the output's movement are rounding and the trapezoidal rule's.
const NEGLIGIBLE: f32 = 5e-5;
/// However smooth a residual, it has about this many independent wiggles.
const LEAST_INDEPENDENT: f32 = 8.0;
/// A residual is white if this share of its bins are independent.
const WHITE_SHARE: f32 = 0.35;
/// The noise is known only roughly, so a residual up to this many times as large may be noise.
const NOISE_ALLOWANCE: f32 = 1.4;

/// A pass that began this many times too high in its squares is too far off to be judged.
pub(super) const STALE: f32 = 1.3;

/// How well a candidate fits, with its linear parameters at their best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quality {
    /// The weighted sum of the squared residuals, over the number of bins.
    pub variance: f32,
    /// The logarithm of `variance`, and what a wandering load costs, per bin.
    pub misfit: f32,
    /// How many bins' worth of independent evidence there is: few if the residual is not noise.
    pub independent: f32,
    /// The part of the output that only the input explains, like `variance`.
    pub effect: f32,
    /// The delay's standard error, with the other parameters following it.
    pub delay_error: f32,
}

impl Quality {
    pub const NONE: Self = Self {
        variance: f32::INFINITY,
        misfit: f32::INFINITY,
        independent: LEAST_INDEPENDENT,
        effect: 0.0,
        delay_error: 0.0,
    };

    pub fn explained(&self) -> f32 {
        1.0 - root(self.variance / (self.effect + self.variance))
    }

    /// The input's effect in standard errors.
    pub fn significance(&self) -> f32 {
        root(self.effect * self.independent / self.variance)
    }

    /// Whether the residual is below a thousandth of the input's effect.
    pub fn is_exact(&self) -> bool {
        self.variance < 1e-6 * self.effect
    }

    /// The residual's deviation over what the sensor's noise alone would leave.
    pub fn residual_over_noise(&self, scales: &Scales) -> f32 {
        root(libm::expf(self.misfit) / scales.noise_variance)
    }

    /// Whether a coarse sensor's rounding could be all of the residual. Feedback answers that
    /// rounding, so a richer fit would learn the controller from it.
    pub fn is_rounding(&self, scales: &Scales) -> bool {
        self.variance <= scales.rounding_variance
    }

    /// Whether the residual is as small and as white as noise.
    pub fn is_noise(&self, scales: &Scales) -> bool {
        self.independent >= WHITE_SHARE * scales.duration()
            && self.residual_over_noise(scales) <= NOISE_ALLOWANCE
    }
}

#[derive(Clone, Debug)]
pub(super) struct Pass {
    /// A bit for each parameter that is a column.
    free: u16,
    has_backlash: bool,
    last_residual: f32,
    /// The squares of the residuals as they stand, and of their changes.
    squares: f32,
    roughness: f32,
    predictor: Predictor,
    load: LoadFilter,
    system: LeastSquares,
}

impl Pass {
    pub const IDLE: Self = Self {
        free: 0,
        has_backlash: false,
        last_residual: 0.0,
        squares: 0.0,
        roughness: 0.0,
        predictor: Predictor::IDLE,
        load: LoadFilter::new(0.0, 0.0),
        system: LeastSquares::EMPTY,
    };

    pub fn begin(&mut self, candidate: &Candidate, follows_data: bool, series: &Series<'_>) {
        (self.free, self.has_backlash) =
            (candidate.free_parameters(), candidate.dynamics.has_backlash);
        (self.last_residual, self.squares, self.roughness) = (0.0, 0.0, 0.0);
        self.predictor = Predictor::new(candidate, follows_data, series);
        self.load = LoadFilter::new(candidate.output_load_bandwidth(), candidate.variance);
        self.system.reset(self.column_of(PARAMETERS));
    }

    fn column_of(&self, parameter: usize) -> usize {
        (self.free & ((1 << parameter) - 1)).count_ones() as usize
    }

    pub fn advance(&mut self, series: &Series<'_>, scales: &Scales, slice: &mut Slice) -> Poll<()> {
        let columns = self.system.columns() as u16;
        let row_cost = 480 + columns * (60 + 7 * columns + if self.load.is_on() { 50 } else { 0 });
        let row_cost = row_cost + if self.has_backlash { 200 } else { 0 };
        // The last row may overdraw the slice, so its cost is set aside.
        ready!(slice.pay(row_cost));
        let (mut row, units) = (Row::EMPTY, scales.units());
        while ready!(self.predictor.advance(series, &units, slice, &mut row)) {
            if self.has_backlash && series.reverses_at(self.predictor.last_bin()) {
                self.load.release_level();
            }
            self.enter(&mut row);
            ready!(slice.pay(row_cost));
        }
        Poll::Ready(())
    }

    fn enter(&mut self, row: &mut Row) {
        let (equation, mut count) = (&mut row.slopes, 0);
        for parameter in 0..PARAMETERS {
            equation[smaller(count, PARAMETERS)] = equation[parameter];
            count += usize::from(self.free >> parameter & 1);
        }
        let count = smaller(count, PARAMETERS);
        equation[count] = row.residual;
        let weight = self.load.whiten(equation, count + 1, row.bin.width);
        let residual = equation[count] * micromath::F32(weight).sqrt().0;
        let change = residual - core::mem::replace(&mut self.last_residual, residual);
        self.squares += residual * residual;
        self.roughness += change * change;
        self.system.add(equation, weight);
    }

    fn projected_squares(&self) -> f32 {
        self.system.squares + self.system.explained_from(self.column_of(DENOMINATOR))
    }

    /// Whether the linear parameters were near their best, so that the residual could be judged.
    pub fn was_fresh(&self) -> bool {
        self.squares < STALE * self.projected_squares()
    }

    /// `fitted` has the best linear parameters.
    pub fn quality(&self, fitted: &Candidate, scales: &Scales) -> Quality {
        let count = scales.duration();
        let variance = self.projected_squares() / count + NEGLIGIBLE * NEGLIGIBLE;
        // Neighbours that correlate by ρ count as (1 − ρ)/(1 + ρ) of one.
        let share = self.roughness / larger(4.0 * self.squares - self.roughness, self.roughness);
        let independent = limited(count * share, LEAST_INDEPENDENT, count);
        let numerator = fitted.triple(NUMERATOR);
        let terms = numerator.get(..=usize::from(fitted.dynamics.zeros)).unwrap_or(&[]);
        let sharpness = self.system.curvature(self.column_of(DELAY));
        // Jumps that were told against too small a variance must be paid for at that variance.
        let scale = if self.load.is_on() { smaller(variance, fitted.variance) } else { variance };
        let misfit =
            libm::logf(scale) + (variance / scale - 1.0) + self.load.log_determinant / count;
        // An observer's prediction uses part of the bin's own output, which flatters it.
        let feedthrough =
            fitted.observer().map_or(0.0, |poles| poles.total() - fitted.poles().total());
        Quality {
            variance,
            misfit: misfit + feedthrough,
            independent,
            effect: self.system.length_from(self.column_of(NUMERATOR), terms) / count,
            delay_error: root(smaller(count * count, variance * count / independent / sharpness)),
        }
    }

    /// `from` with the best linear parameters.
    pub fn projection(&self, from: &Candidate) -> Candidate {
        self.moved(from, self.column_of(DENOMINATOR), 0.0)
    }

    /// `from` after a Gauss–Newton step whose change of the delay is held within `range`, and the
    /// share of the squares that the step should remove.
    pub fn step(&self, from: &Candidate, (least, most): (f32, f32)) -> (Candidate, f32) {
        let (column, mut solution) = (self.column_of(DELAY), [0.0; PARAMETERS]);
        self.system.solve(column + 1, &mut solution);
        let wanted = solution[smaller(column, DELAY)];
        let change = limited(wanted, least, most);
        let forgone = self.system.curvature(column) * (wanted - change) * (wanted - change);
        let gain = self.system.explained_from(self.column_of(DENOMINATOR)) - forgone;
        let floor = NEGLIGIBLE * NEGLIGIBLE * column as f32;
        (self.moved(from, column, change), gain / (self.projected_squares() + floor))
    }

    /// With the first `count` columns at their best for this change of the delay.
    fn moved(&self, from: &Candidate, count: usize, delay_change: f32) -> Candidate {
        let mut solution = [0.0; PARAMETERS];
        solution[smaller(self.column_of(DELAY), DELAY)] = delay_change;
        self.system.solve(count, &mut solution);
        let (mut moved, mut changes) = (*from, solution.iter());
        for (index, parameter) in moved.parameters.iter_mut().enumerate() {
            if self.free >> index & 1 == 1 {
                *parameter += changes.next().unwrap_or(&0.0);
            }
        }
        moved
    }
}
