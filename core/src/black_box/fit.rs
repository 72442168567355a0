//! Fitting one score to the runs so far, and learning how far they can be believed.
//!
//! A run differs from the quadratic by the drift since, by its noise, and by a misfit that grows with
//! its distance from the best point: as the cube on a smooth score, in proportion at a kink. Noise,
//! misfit and power each move to a neighbouring value when that makes the runs more likely.

use super::history::Run;
use super::quadratic::Quadratic;
use super::regression::Regression;
use super::repeats::Repeats;
use super::score::{Scatter, Score};
use crate::numeric::vector::{difference, scaled};
use crate::numeric::{Scalar, VALUE_ROUNDINGS, larger, limited, smaller};

/// The factors between neighbouring values.
const MISFIT_STEP: f64 = 2.5;
const NOISE_STEP: f64 = 1.5;
const NEIGHBOURS: u8 = 5;
const MAX_CLIMBS: u8 = 5;
/// Before any run, in the steepest slope seen and with the variables' ranges as the unit of length.
const EXPECTED_SLOPE: f64 = 3.0;
const EXPECTED_CURVATURE: f64 = 15.0;
const FIRST_MISFIT: f64 = 1.0;
/// A misfit stays within this factor of that slope, so that it can come back in a few runs.
const MISFIT_RANGE: f64 = 1e3;
/// One repeat seldom understates the noise by more than this many times itself, and several by less.
/// Misfit often overstates it.
const MOST_UNDERSTATEMENT: f64 = 4.0;

/// Where the fit is made: the best run, and the radius that offsets are measured in.
pub(super) struct Frame<'a, T, const N: usize, const K: usize> {
    pub centre: &'a Run<T, N, K>,
    pub radius: T,
}

impl<T: Scalar, const N: usize, const K: usize> Frame<'_, T, N, K> {
    pub fn offset(&self, position: &[T; N]) -> [T; N] {
        scaled(T::ONE / self.radius, &difference(position, &self.centre.position))
    }

    fn distance(&self, run: &Run<T, N, K>) -> T {
        run.distance_squared(&self.centre.position).close_sqrt()
    }
}

/// One score of some runs.
pub(super) struct Readings<'a, T, const N: usize, const K: usize> {
    pub score: usize,
    pub repeats: Repeats<T>,
    pub runs: &'a [Run<T, N, K>],
    /// The index of a run to leave out.
    pub suspect: Option<usize>,
    pub frame: Frame<'a, T, N, K>,
}

impl<T: Scalar, const N: usize, const K: usize> Readings<'_, T, N, K> {
    /// As of now.
    fn of(&self, run: &Run<T, N, K>) -> T {
        run.scores
            .get(self.score)
            .map_or(T::NAN, |reading| *reading + self.repeats.drift() * run.age)
    }

    fn at_centre(&self) -> T {
        self.of(self.frame.centre)
    }

    /// The run with the steepest slope from the best, and that slope.
    pub fn steepest(&self) -> (Option<usize>, T) {
        let mut steepest = (None, T::ZERO);
        for (index, run) in self.runs.iter().enumerate() {
            let distance = larger(self.frame.radius, self.frame.distance(run));
            let slope = (self.of(run) - self.at_centre()).abs() / distance;
            if slope > steepest.1 && slope.is_finite() && Some(index) != self.suspect {
                steepest = (Some(index), slope);
            }
        }
        steepest
    }
}

/// Neighbour zero is itself. Three and four vary the noise and the power in turn.
fn neighbour<T: Scalar>(
    mut of: Scatter<T>,
    number: u8,
    varies_noise: bool,
    radius: T,
) -> Scatter<T> {
    match number {
        1 => of.misfit *= T::of(MISFIT_STEP),
        2 => of.misfit *= T::of(1.0 / MISFIT_STEP),
        3 if varies_noise => of.noise_factor *= T::of(NOISE_STEP),
        4 if varies_noise => of.noise_factor *= T::of(1.0 / NOISE_STEP),
        3 if of.power < 3 => (of.misfit, of.power) = (of.misfit / (radius + radius), of.power + 1),
        4 if of.power > 1 => (of.misfit, of.power) = (of.misfit * (radius + radius), of.power - 1),
        _ => {}
    }
    of
}

/// The fit of one score in progress: a pass over the runs for each neighbour, and one for the best.
#[derive(Clone, Debug)]
pub(super) struct Fit<T, const N: usize, const CAP: usize> {
    pass: u8,
    climbs: u8,
    /// Zero before a pass, then one more than the next run.
    row: usize,
    /// The steepest slope from the best run to another. Scores are fitted in this unit.
    unit: T,
    log_variances: T,
    likeliest: (T, u8),
    regression: Regression<T, N, CAP>,
}

impl<T: Scalar, const N: usize, const CAP: usize> Fit<T, N, CAP> {
    pub const NEW: Self = Self {
        pass: 0,
        climbs: 0,
        row: 0,
        unit: T::ONE,
        log_variances: T::ZERO,
        likeliest: (T::INFINITY, 0),
        regression: Regression::NEW,
    };

    /// One run's worth of work. In the end, how far the suspect is from what the other runs predict,
    /// squared and in deviations.
    pub fn surprise<const K: usize>(
        &mut self,
        mut scatter: Scatter<T>,
        readings: &Readings<'_, T, N, K>,
    ) -> Option<T> {
        self.prepare(readings, &mut scatter);
        self.advance_pass(readings, &scatter).then(|| {
            let suspect = readings.suspect.and_then(|index| readings.runs.get(index));
            suspect.map_or(T::ZERO, |run| self.add(readings, &scatter, run))
        })
    }

    /// One run's worth of work. Returns whether the score is fitted.
    pub fn advance<const K: usize>(
        &mut self,
        score: &mut Score<T, N>,
        readings: &Readings<'_, T, N, K>,
        varies_noise: bool,
    ) -> bool {
        self.prepare(readings, &mut score.scatter);
        let number = if self.pass < NEIGHBOURS { self.pass } else { self.likeliest.1 };
        let varies_noise = varies_noise && score.noise() > T::ZERO;
        let scatter = neighbour(score.scatter, number, varies_noise, readings.frame.radius);
        if !self.advance_pass(readings, &scatter) {
            return false;
        }
        if self.pass < NEIGHBOURS {
            let ratio = T::ONE / scatter.noise_factor.squared();
            let deviance = self.regression.deviance()
                + self.log_variances
                + score.repeats.freedom() * (ratio - ratio.ln());
            if self.pass == 0 || deviance < self.likeliest.0 {
                self.likeliest = (deviance, self.pass);
            }
            self.pass += 1;
            // A kink that has just been met must raise the misfit at once, or it would pass for noise.
            if self.likeliest.1 == 1 && self.pass == 2 && self.climbs < MAX_CLIMBS {
                (score.scatter, self.likeliest.1, self.pass, self.climbs) =
                    (scatter, 0, 1, self.climbs + 1);
            }
            return false;
        }
        let (model, unit) = (self.regression.solve(), self.unit * readings.frame.radius);
        score.model = Quadratic {
            constant: readings.at_centre() + unit * model.constant,
            slope: scaled(unit, &model.slope),
            curvature: model.curvature.map(|row| scaled(unit, &row)),
        };
        (score.scatter, self.pass, self.climbs) = (scatter, 0, 0);
        let most = T::ONE + T::of(MOST_UNDERSTATEMENT) / score.repeats.freedom();
        score.scatter.noise_factor = smaller(scatter.noise_factor, most);
        true
    }

    /// For the first pass, sets the unit and brings the misfit within its range.
    fn prepare<const K: usize>(
        &mut self,
        readings: &Readings<'_, T, N, K>,
        scatter: &mut Scatter<T>,
    ) {
        if self.pass > 0 {
            return;
        }
        if self.row == 0 {
            let (_, steepest) = readings.steepest();
            self.unit = if steepest > T::TINY { steepest } else { T::ONE };
        }
        let misfit =
            if scatter.misfit > T::ZERO { scatter.misfit } else { T::of(FIRST_MISFIT) * self.unit };
        scatter.misfit =
            limited(misfit, T::of(1.0 / MISFIT_RANGE) * self.unit, T::of(MISFIT_RANGE) * self.unit);
    }

    /// Begins a pass or adds its next run. Returns whether it is complete.
    fn advance_pass<const K: usize>(
        &mut self,
        readings: &Readings<'_, T, N, K>,
        scatter: &Scatter<T>,
    ) -> bool {
        match self.row.checked_sub(1).map(|row| readings.runs.get(row)) {
            None => {
                let slope = T::of(EXPECTED_SLOPE);
                self.regression.begin(
                    slope,
                    slope,
                    T::of(EXPECTED_CURVATURE) * readings.frame.radius,
                );
                (self.row, self.log_variances) = (1, T::ZERO);
            }
            Some(Some(run)) => {
                if Some(self.row - 1) != readings.suspect {
                    self.add(readings, scatter, run);
                }
                self.row += 1;
            }
            Some(None) => self.row = 0,
        }
        self.row == 0
    }

    /// Returns what the run adds to the residual.
    fn add<const K: usize>(
        &mut self,
        readings: &Readings<'_, T, N, K>,
        scatter: &Scatter<T>,
        run: &Run<T, N, K>,
    ) -> T {
        if run.has_failed() {
            return T::ZERO;
        }
        let (frame, reading, at_centre) = (&readings.frame, readings.of(run), readings.at_centre());
        let unit = self.unit * frame.radius;
        let rounding =
            T::of(VALUE_ROUNDINGS) * T::EPSILON * (at_centre.abs() + reading.abs() + unit);
        let misfit = scatter.misfit_at(frame.distance(run));
        let variance =
            (larger(scatter.noise_factor * readings.repeats.noise_at(reading), rounding) / unit)
                .squared()
                + (misfit / unit).squared();
        self.log_variances += variance.ln();
        self.regression.add(
            &frame.offset(&run.position),
            (reading - at_centre) / unit,
            T::ONE / variance,
        )
    }

    /// How unsure the last score fitted is at `offset`, for comparing one offset with another.
    pub fn doubt(&mut self, offset: &[T; N]) -> T {
        self.regression.doubt(offset)
    }
}
