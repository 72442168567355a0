//! Fitting one score to the runs so far, and learning how far they can be believed.
//!
//! A run differs from the quadratic by its noise, and by a misfit that grows with its distance from
//! the best point: as the cube on a smooth score, in proportion at a kink. Noise, misfit and power
//! each move to a neighbouring value when that makes the runs more likely.

use super::history::Run;
use super::quadratic::Quadratic;
use super::regression::Regression;
use crate::numeric::vector::{difference, norm_squared, scaled};
use crate::numeric::{Scalar, VALUE_ROUNDINGS, larger, limited, smaller};

/// The factors between neighbouring values.
const MISFIT_STEP: f64 = 2.5;
const NOISE_STEP: f64 = 1.5;
/// Before any run, in the steepest slope seen and with the variables' ranges as the unit of length.
const EXPECTED_SLOPE: f64 = 3.0;
const EXPECTED_CURVATURE: f64 = 10.0;
const FIRST_MISFIT: f64 = 1.0;
/// A misfit stays within this factor of that slope, so that it can come back in a few runs.
const MISFIT_RANGE: f64 = 1e3;
/// The repeats of the start count as this many runs in the estimate of the noise.
const REPEAT_WEIGHT: f64 = 2.0;
/// They seldom understate it by more than this factor, while misfit often overstates it.
const MOST_NOISE: f64 = 4.0;

/// An estimate is within this many such deviations of its reading, however poor the fit.
const MOST_CORRECTION: f64 = 3.0;
/// The deviation of a rounding error.
const NOISE_PER_RESOLUTION: f64 = 0.3;

/// Where the fit is made: the best run, and the radius that offsets are measured in.
pub(super) struct Frame<'a, T, const N: usize, const K: usize> {
    pub centre: &'a Run<T, N, K>,
    pub radius: T,
}

impl<T: Scalar, const N: usize, const K: usize> Frame<'_, T, N, K> {
    pub fn offset(&self, position: &[T; N]) -> [T; N] {
        scaled(T::ONE / self.radius, &difference(position, &self.centre.position))
    }
}

/// How runs scatter about the quadratic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scatter<T> {
    pub noise: T,
    /// At a distance of the whole range.
    misfit: T,
    power: i32,
}

impl<T: Scalar> Scatter<T> {
    pub fn misfit_at(&self, distance: T) -> T {
        self.misfit * distance.powi(self.power)
    }

    /// Neighbour zero is itself. The last two vary the noise and the power in turn.
    fn neighbour(mut self, number: u8, varies_noise: bool, radius: T) -> Self {
        match number {
            1 => self.misfit *= T::of(MISFIT_STEP),
            2 => self.misfit *= T::of(1.0 / MISFIT_STEP),
            3 if varies_noise => self.noise *= T::of(NOISE_STEP),
            4 if varies_noise => self.noise *= T::of(1.0 / NOISE_STEP),
            3 if self.power < 3 => {
                (self.misfit, self.power) = (self.misfit / (radius + radius), self.power + 1)
            }
            4 if self.power > 1 => {
                (self.misfit, self.power) = (self.misfit * (radius + radius), self.power - 1)
            }
            _ => {}
        }
        self
    }
}

const NEIGHBOURS: u8 = 5;
const MAX_CLIMBS: u8 = 5;

/// What is known of one score.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score<T, const N: usize> {
    /// Relative to the best run's own reading.
    pub model: Quadratic<T, N>,
    pub scatter: Scatter<T>,
    /// The deviation of the repeats of the start.
    pub repeat_noise: T,
}

impl<T: Scalar, const N: usize> Score<T, N> {
    pub const NEW: Self = Self::with_noise(T::ZERO);

    pub const fn with_noise(noise: T) -> Self {
        Self {
            model: Quadratic::ZERO,
            scatter: Scatter { noise, misfit: T::ZERO, power: 2 },
            repeat_noise: noise,
        }
    }

    /// Its change over one radius, fit to divide by.
    pub fn unit(&self) -> T {
        larger(T::TINY, self.model.relief())
    }

    /// Two points that read exactly the same show a coarse score, whose steps act as noise.
    pub fn take_resolution(&mut self, resolution: T) {
        if self.repeat_noise == T::ZERO {
            self.repeat_noise = T::of(NOISE_PER_RESOLUTION) * resolution;
            self.scatter.noise = self.repeat_noise;
        }
    }

    /// A run's reading, less the share of its residual that is likely to be noise.
    pub fn estimate(&self, reading: T, at_centre: T, offset: &[T; N], radius: T) -> T {
        let residual = reading - at_centre - self.model.constant - self.model.change(offset);
        let ratio =
            self.scatter.misfit_at(radius * norm_squared(offset).close_sqrt()) / self.scatter.noise;
        let most = T::of(MOST_CORRECTION) * self.repeat_noise;
        if self.scatter.noise > T::ZERO {
            reading - limited(residual / (T::ONE + ratio.squared()), -most, most)
        } else {
            reading
        }
    }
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

    /// One run's worth of work. Returns whether the score is fitted.
    pub fn advance<const K: usize>(
        &mut self,
        (index, score): (usize, &mut Score<T, N>),
        runs: &[Run<T, N, K>],
        frame: &Frame<'_, T, N, K>,
        varies_noise: bool,
    ) -> bool {
        let reading = |run: &Run<T, N, K>| run.scores.get(index).copied().unwrap_or(T::NAN);
        let at_centre = reading(frame.centre);
        if (self.pass, self.row) == (0, 0) {
            let distance =
                |run: &Run<T, N, K>| run.distance_squared(&frame.centre.position).close_sqrt();
            let slopes = runs
                .iter()
                .map(|run| (reading(run) - at_centre).abs() / larger(frame.radius, distance(run)));
            self.set_unit(
                slopes.filter(|slope| slope.is_finite()).fold(T::ZERO, larger),
                &mut score.scatter,
            );
        }
        let number = if self.pass < NEIGHBOURS { self.pass } else { self.likeliest.1 };
        let varies_noise = varies_noise && score.repeat_noise > T::ZERO;
        let scatter = score.scatter.neighbour(number, varies_noise, frame.radius);
        let unit = self.unit * frame.radius;
        let Some(row) = self.row.checked_sub(1) else {
            let slope = T::of(EXPECTED_SLOPE);
            self.regression.begin(slope, slope, T::of(EXPECTED_CURVATURE) * frame.radius);
            (self.row, self.log_variances) = (1, T::ZERO);
            return false;
        };
        if let Some(run) = runs.get(row) {
            self.row += 1;
            if !run.has_failed() {
                let rounding = T::of(VALUE_ROUNDINGS)
                    * T::EPSILON
                    * (at_centre.abs() + reading(run).abs() + unit);
                let misfit =
                    scatter.misfit_at(run.distance_squared(&frame.centre.position).close_sqrt());
                let variance =
                    (larger(scatter.noise, rounding) / unit).squared() + (misfit / unit).squared();
                self.regression.add(
                    &frame.offset(&run.position),
                    (reading(run) - at_centre) / unit,
                    T::ONE / variance,
                );
                self.log_variances += variance.ln();
            }
            return false;
        }
        if self.pass < NEIGHBOURS {
            let ratio =
                if varies_noise { (score.repeat_noise / scatter.noise).squared() } else { T::ONE };
            let deviance = self.regression.deviance()
                + self.log_variances
                + T::of(REPEAT_WEIGHT) * (ratio - ratio.ln());
            if self.pass == 0 || deviance < self.likeliest.0 {
                self.likeliest = (deviance, self.pass);
            }
            (self.pass, self.row) = (self.pass + 1, 0);
            // A kink that has just been met must raise the misfit at once, or it would pass for noise.
            if self.likeliest.1 == 1 && self.pass == 2 && self.climbs < MAX_CLIMBS {
                (score.scatter, self.likeliest.1, self.pass, self.climbs) =
                    (scatter, 0, 1, self.climbs + 1);
            }
            return false;
        }
        let model = self.regression.solve();
        score.model = Quadratic {
            constant: unit * model.constant,
            slope: scaled(unit, &model.slope),
            curvature: model.curvature.map(|row| scaled(unit, &row)),
        };
        (score.scatter, self.pass, self.row, self.climbs) = (scatter, 0, 0, 0);
        score.scatter.noise = smaller(scatter.noise, T::of(MOST_NOISE) * score.repeat_noise);
        true
    }

    fn set_unit(&mut self, steepest: T, scatter: &mut Scatter<T>) {
        self.unit = if steepest > T::TINY { steepest } else { T::ONE };
        let misfit =
            if scatter.misfit > T::ZERO { scatter.misfit } else { T::of(FIRST_MISFIT) * self.unit };
        scatter.misfit =
            limited(misfit, T::of(1.0 / MISFIT_RANGE) * self.unit, T::of(MISFIT_RANGE) * self.unit);
    }

    /// How unsure the last score fitted is at `offset`, for comparing one offset with another.
    pub fn doubt(&mut self, offset: &[T; N]) -> T {
        self.regression.doubt(offset)
    }
}
