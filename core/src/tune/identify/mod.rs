//! From a recording to a model, by least absolute error.
//!
//! A coarse grid finds the basin. The solver then fits the fullest structure, and simpler ones
//! replace it if they do nearly as well: a start at rest, an integrator for the first lag, and
//! delay in place of the second.

mod recording;
mod regression;

use core::f32::consts::FRAC_2_PI;
use core::task::Poll;

pub use recording::Recording;
pub(super) use recording::median;

use super::differences::{self, Differences};
use super::{Engine, Failure, Model, VARIABLES, Variables};
use crate::Request;
use crate::numeric::{larger, limited, root, smaller};
use crate::solver::Goal;
use recording::Series;
use regression::{Coefficients, Dynamics, Predictor, Regressed, Regression};

const MIN_SAMPLES: usize = 16;
const DIFFERENCE_STEP: f32 = 1.0 / 1024.0;
/// Passes of the regression. Outliers need more, and a large recording implies time to spare.
const FEW_PASSES: u8 = 3;
const MANY_PASSES: u8 = 7;
/// The strength of a pull toward more delay, in units of log-likelihood. It decides only what the
/// data leave open, and there too much delay costs a little speed while too little costs stability.
const CAUTION: f32 = 3.0;

/// A model, and how well it explains a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub model: Model,
    /// The mean absolute error over the recording's bins, in units of output, with outliers clipped.
    pub error: f32,
    /// One less the ratio of that error to the output's movement, drift apart; 1 is perfect.
    pub explained: f32,
    /// The sensor's standard deviation.
    pub noise: f32,
    dynamics: Dynamics,
    coefficients: Coefficients,
}

impl Fit {
    /// Whether the plant was still moving when the recording began.
    pub fn started_moving(&self) -> bool {
        self.dynamics.drifts
    }

    /// The model's output for the recording it was fitted to: each bin's middle in seconds, and the value.
    pub fn predictions<const BINS: usize>(
        &self,
        recording: &Recording<BINS>,
    ) -> impl Iterator<Item = (f32, f32)> {
        let Series { bins, width, first_output, .. } = recording.series();
        let (mut predictor, [offset, drift_size, gain]) =
            (Predictor::new(&self.dynamics), self.coefficients);
        (0..bins.len()).map(move |index| {
            let [drift, response] = predictor.advance(bins, index);
            (
                (index as f32 + 0.5) * width,
                first_output + offset + drift_size * drift + gain * response,
            )
        })
    }
}

/// The variables are the logarithms of the first lag, of the second lag and delay together, and of
/// the delay's share in that. The sum is well determined even when the split is not.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    x: Variables,
    drifts: bool,
    integrates: bool,
}

impl Candidate {
    const NONE: Self = Self { x: [0.0; VARIABLES], drifts: false, integrates: false };

    fn dynamics(&self, x: &Variables) -> Dynamics {
        let (lesser, share) = (libm::expf(x[1]), libm::expf(x[2]));
        let leak = if self.integrates { 0.0 } else { libm::expf(-x[0]) };
        Dynamics {
            leak,
            second_lag: lesser * (1.0 - share),
            delay: lesser * share,
            drifts: self.drifts,
        }
    }
}

/// What is being tried.
#[derive(Clone, Copy, Debug)]
enum Structure {
    Fullest,
    AtRest,
    Integrator,
    OneLag,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// Measuring the input's and output's movement, from this bin on.
    Surveying(usize),
    Grid(u16),
    Descending,
    /// Computing the coefficients where a descent ended.
    Judging,
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Identification {
    stage: Stage,
    /// The output's mean, and its mean and largest absolute deviation from that.
    mean: f32,
    spread: f32,
    furthest: f32,
    input_moves: bool,
    passes: u8,
    /// `CAUTION` for each bin, less what outliers add to the error.
    caution: f32,
    candidate: Candidate,
    best: (Candidate, Regressed),
    /// The grid's best point and its error.
    seed: (Variables, f32),
    has_regridded: bool,
    structure: Structure,
    /// The objective at `candidate.x`, once known.
    value: Option<f32>,
    differences: Differences,
    regression: Regression,
}

impl Identification {
    pub const NEW: Self = Self {
        stage: Stage::Done(Err(Failure::NotStarted)),
        mean: 0.0,
        spread: 0.0,
        furthest: 0.0,
        input_moves: false,
        passes: FEW_PASSES,
        caution: 0.0,
        candidate: Candidate::NONE,
        best: (Candidate::NONE, Regressed::NONE),
        seed: ([0.0; VARIABLES], f32::INFINITY),
        has_regridded: false,
        structure: Structure::Fullest,
        value: None,
        differences: Differences::NEW,
        regression: Regression::NEW,
    };

    pub fn start(&mut self, series: &Series<'_>) -> Result<(), Failure> {
        if smaller(series.bins.len(), series.samples as usize) < MIN_SAMPLES {
            return Err(Failure::TooShort);
        }
        *self = Self { stage: Stage::Surveying(0), ..Self::NEW };
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    pub fn poll(&mut self, engine: &mut Engine, series: &Series<'_>) -> Poll<Result<Fit, Failure>> {
        match self.stage {
            Stage::Surveying(from) => self.survey(series, from),
            Stage::Grid(cell) => self.search_grid(engine, series, cell),
            Stage::Descending => self.serve(engine, series),
            Stage::Judging => {
                let candidate = &self.candidate;
                if let Some(result) = self
                    .regression
                    .advance(series.bins, self.passes, || candidate.dynamics(&candidate.x))
                {
                    self.judge(engine, series, result);
                }
            }
            Stage::Done(result) => return Poll::Ready(result.and_then(|()| self.fit(series))),
        }
        Poll::Pending
    }

    /// Goes through the bins twice: for the mean, then for the deviation from it.
    fn survey(&mut self, series: &Series<'_>, from: usize) {
        let (count, end) = (series.bins.len(), from + 128);
        let share = 1.0 / count as f32;
        for (index, bin) in (from..end).zip(series.bins.iter().chain(series.bins).skip(from)) {
            self.input_moves |= bin.input != 0.0;
            if index < count {
                self.mean += share * bin.output;
            } else {
                self.spread += share * (bin.output - self.mean).abs();
                self.furthest = larger(self.furthest, (bin.output - self.mean).abs());
            }
        }
        let has_outliers = self.furthest > 8.0 * self.spread;
        self.passes = if has_outliers || series.capacity > 256 { MANY_PASSES } else { FEW_PASSES };
        self.stage = match () {
            () if end < 2 * count => Stage::Surveying(end),
            () if !self.input_moves => Stage::Done(Err(Failure::NoExcitation)),
            () if self.spread > 0.0 => Stage::Grid(0),
            () => Stage::Done(Err(Failure::WeakSignal)),
        };
    }

    /// More bins can hold a narrower basin in the delay, so they get a finer grid.
    fn search_grid(&mut self, engine: &mut Engine, series: &Series<'_>, cell: u16) {
        let count = series.bins.len() as f32;
        let fineness = micromath::F32(count).sqrt().0 as u16;
        let (lags, delays) = (3 + fineness / 7, 2 + fineness);
        let span = libm::logf(count);
        self.candidate.x[0] = (span + 1.0) * f32::from(cell % lags) / f32::from(lags - 1);
        self.candidate.x[1] = span * f32::from(cell / lags) / f32::from(delays) - 0.5;
        self.candidate.x[2] = -0.3;
        let candidate = self.candidate;
        let Some(result) = self
            .regression
            .advance(series.bins, self.passes / 2 + 1, || candidate.dynamics(&candidate.x))
        else {
            return;
        };
        if result.error < self.seed.1 {
            self.seed = (candidate.x, result.error);
            self.weigh_caution(series, &result);
        }
        self.stage = Stage::Grid(cell.saturating_add(1));
        if cell / lags >= delays {
            self.descend(
                engine,
                series,
                Candidate { x: self.seed.0, drifts: true, integrates: false },
            );
        }
    }

    fn weigh_caution(&mut self, series: &Series<'_>, result: &Regressed) {
        self.caution =
            CAUTION / series.bins.len() as f32 * smaller(1.0, result.typical_error / result.error);
    }

    fn descend(&mut self, engine: &mut Engine, series: &Series<'_>, from: Candidate) {
        let span = libm::logf(series.bins.len() as f32);
        let (mut lower, mut upper) =
            ([-3.0, -3.0, -7.0, 0.0, 0.0], [span + 4.0, span + 1.0, 0.0, 0.0, 0.0]);
        if from.integrates {
            (lower[0], upper[0]) = (0.0, 0.0);
        }

        let precision = if self.passes == MANY_PASSES { 0.005 } else { 0.02 };
        let budget = smaller(series.capacity / 4, 400) as u32 + 24;
        let started = engine
            .set_settings(differences::settings(precision, precision, budget))
            .and_then(|()| engine.set_bounds(lower, upper))
            .and_then(|()| engine.set_scale([0.3, 0.2, 0.3, 1.0, 1.0]))
            .and_then(|()| {
                engine.start_toward(from.x, |i| if i == 0 { Goal::Minimize } else { Goal::Ignore })
            });
        (self.candidate, self.value) = (from, None);
        self.stage =
            if started.is_ok() { Stage::Descending } else { Stage::Done(Err(Failure::PoorFit)) };
    }

    fn serve(&mut self, engine: &mut Engine, series: &Series<'_>) {
        let request = engine.ask();
        let (Request::Value(_, x) | Request::Subgradient(_, x)) = request else {
            if !matches!(request, Request::Busy) {
                (self.candidate.x, self.stage) = (engine.best().x, Stage::Judging);
            }
            return;
        };
        if x != self.candidate.x {
            (self.candidate.x, self.value) = (x, None);
        }
        let mut evaluate = |x: &Variables| {
            let result =
                self.regression.advance(series.bins, self.passes, || self.candidate.dynamics(x))?;
            // Below the floor, what is left is rounding.
            let misfit = result.error / self.spread + 2e-4;
            let caution = libm::expf(-self.caution * (x[1] + x[2]));
            // Squaring moves no minimum, and turns the cone around it into a bowl.
            Some([(misfit * caution) * (misfit * caution), 0.0])
        };
        let told = match self.value {
            None => {
                self.value = evaluate(&x).map(|[value, _]| value);
                self.differences = Differences::NEW;
                Ok(())
            }
            Some(value) if matches!(request, Request::Value(..)) => engine.tell_value(value),
            Some(value)
                if self.differences.advance(
                    engine,
                    (&x, [value, 0.0]),
                    (VARIABLES, DIFFERENCE_STEP),
                    evaluate,
                ) =>
            {
                engine.tell_subgradient(self.differences.gradients[0])
            }
            Some(_) => Ok(()),
        };
        if told.is_err() {
            self.stage = Stage::Done(Err(Failure::PoorFit));
        }
    }

    fn judge(&mut self, engine: &mut Engine, series: &Series<'_>, result: Regressed) {
        let count = series.bins.len() as f32;
        let tolerated = match self.structure {
            Structure::Fullest | Structure::Integrator => 1.03,
            // A drift can mimic much of a single step's response, so it must earn its place.
            Structure::AtRest => 1.25,
            Structure::OneLag => 1.0 + 2.0 * CAUTION / count,
        };
        if result.typical_error <= tolerated * self.best.1.typical_error + 2e-4 * self.spread {
            self.best = (self.candidate, result);
            self.weigh_caution(series, &result);
        }
        let (mut next, is_poor) = (self.best.0, self.best.1.typical_error > 0.15 * self.spread);
        match self.structure {
            // The first grid assumed a start at rest, so a drift may have hidden the right basin.
            Structure::Fullest if is_poor && !self.has_regridded => {
                (self.has_regridded, self.seed.1, self.stage) =
                    (true, f32::INFINITY, Stage::Grid(0));
                return;
            }
            Structure::Fullest => (self.structure, next.drifts) = (Structure::AtRest, false),
            // The lag outlasts the recording.
            Structure::AtRest if next.x[0] > libm::logf(count) => {
                (self.structure, next.integrates) = (Structure::Integrator, true)
            }
            Structure::AtRest | Structure::Integrator => {
                next.x[2] = 0.0;
                (self.structure, self.candidate) = (Structure::OneLag, next);
                return;
            }
            Structure::OneLag => return self.stage = Stage::Done(Ok(())),
        }
        self.descend(engine, series, next);
    }

    fn fit(&self, series: &Series<'_>) -> Result<Fit, Failure> {
        let (candidate, Regressed { typical_error: error, coefficients, effect, .. }) = self.best;
        // For a normal distribution the mean absolute deviation is √(2/π) of the standard one.
        let explained = 1.0 - error / root(FRAC_2_PI * effect + error * error);
        if !(explained >= 0.5 && effect > 1e-5 * self.spread * self.spread) {
            let binned_noise =
                series.noise * root(series.bins.len() as f32 / series.samples as f32);
            let is_noise = error < 2.0 * binned_noise + 1e-3 * self.spread;
            return Err(if is_noise { Failure::WeakSignal } else { Failure::PoorFit });
        }
        let dynamics = candidate.dynamics(&candidate.x);
        let first_lag = if candidate.integrates { 0.0 } else { 1.0 / dynamics.leak };
        // A lag that the bins cannot resolve counts as delay, and so does a little of any second lag:
        // a derivative term that cancels a lag is too strong if that is really a delay.
        let (mut lags, mut delay) = ([first_lag, dynamics.second_lag], dynamics.delay);
        let lesser = usize::from(candidate.integrates || lags[1] < lags[0]);
        let moved = limited(0.25 - delay, 0.0, lags[lesser]);
        (lags[lesser], delay) = (lags[lesser] - moved, delay + moved);
        for lag in &mut lags {
            if *lag < 0.75 {
                delay += core::mem::take(lag);
            }
            *lag *= series.width;
        }
        let span = if candidate.integrates { 1.0 / series.width } else { first_lag };
        let model = Model::new(coefficients[2] * span, &lags, delay * series.width)?;
        let model = if candidate.integrates { model.integrating() } else { model };
        Ok(Fit { model, error, explained, noise: series.noise, dynamics, coefficients })
    }
}
