//! From a recording to a model, by least absolute error.
//!
//! A coarse grid finds the basin. The solver then fits the fullest structure, and simpler ones
//! replace it if they do nearly as well: a start at rest, an integrator for the first lag, and
//! delay in place of the second.

mod candidate;
mod fit;
mod recording;
mod regression;
mod survey;

use core::task::Poll;

pub use fit::Fit;
pub use recording::Recording;
pub(super) use recording::median;

use super::differences::{self, Differences};
use super::{Engine, Failure, VARIABLES, Variables};
use crate::Request;
use crate::numeric::smaller;
use crate::solver::Goal;
use candidate::{Candidate, SCALE};
use recording::Series;
use regression::{Regressed, Regression};
use survey::Survey;

const MIN_SAMPLES: usize = 16;
const DIFFERENCE_STEP: f32 = 1.0 / 1024.0;
/// Passes of the regression. Outliers need more, and a large recording implies time to spare.
const FEW_PASSES: u8 = 3;
const MANY_PASSES: u8 = 7;
/// The strength of a pull toward more delay, in units of log-likelihood. It decides only what the
/// data leave open, and there too much delay costs a little speed while too little costs stability.
const CAUTION: f32 = 4.0;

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
    Surveying,
    Grid(u16),
    Descending,
    /// Computing the coefficients where a descent ended.
    Judging,
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Identification {
    stage: Stage,
    survey: Survey,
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
        survey: Survey::NEW,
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
        *self = Self { stage: Stage::Surveying, ..Self::NEW };
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    pub fn poll(&mut self, engine: &mut Engine, series: &Series<'_>) -> Poll<Result<Fit, Failure>> {
        match self.stage {
            Stage::Surveying if self.survey.advance(series.bins) => self.plan(series),
            Stage::Surveying => {}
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
            Stage::Done(result) => {
                return Poll::Ready(
                    result.and_then(|()| Fit::new(series, self.survey.spread, &self.best)),
                );
            }
        }
        Poll::Pending
    }

    fn plan(&mut self, series: &Series<'_>) {
        if self.survey.has_outliers() || series.capacity > 256 {
            self.passes = MANY_PASSES;
        }
        self.stage = if !self.survey.input_moves {
            Stage::Done(Err(Failure::NoExcitation))
        } else if self.survey.spread > 0.0 {
            Stage::Grid(0)
        } else {
            Stage::Done(Err(Failure::WeakSignal))
        };
    }

    /// More bins can hold a narrower basin in the delay, so they get a finer grid.
    fn search_grid(&mut self, engine: &mut Engine, series: &Series<'_>, cell: u16) {
        let count = series.bins.len() as f32;
        let fineness = micromath::F32(count).sqrt().0 as u16;
        let (lags, delays) = (3 + fineness / 7, 2 + fineness);
        let span = libm::logf(count);
        self.candidate.x[0] = (span + 1.0) * f32::from(cell % lags) / f32::from(lags - 1);
        self.candidate.x[1] = 1.3 + (span - 1.8) * f32::from(cell / lags) / f32::from(delays);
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
        let bounds = from.bounds(libm::logf(series.bins.len() as f32));
        let precision = if self.passes == MANY_PASSES { 0.005 } else { 0.02 };
        let budget = smaller(series.capacity / 4, 400) as u32 + 24;
        let goal = |i| if i == 0 { Goal::Minimize } else { Goal::Ignore };
        let started =
            differences::start_descent(engine, (precision, budget), bounds, SCALE, from.x, goal);
        (self.candidate, self.value) = (from, None);
        self.stage =
            if started.is_ok() { Stage::Descending } else { Stage::Done(Err(Failure::PoorFit)) };
    }

    fn serve(&mut self, engine: &mut Engine, series: &Series<'_>) {
        let request = engine.ask();
        let (Request::Value(_, x) | Request::Subgradient(_, x)) = request else {
            if !matches!(request, Request::Busy) {
                (self.candidate.x, self.stage) = (engine.best().x, Stage::Judging);
                self.candidate.put_longer_lag_first();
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
            let misfit = result.error / self.survey.spread + 2e-4;
            let caution = libm::expf(-self.caution * Candidate::log_delay(x));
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
        let (ratio, floor) = match self.structure {
            Structure::Fullest | Structure::Integrator => (1.03, 2e-4),
            // A drift can mimic much of a single step's response, so it must earn its place.
            Structure::AtRest => (1.25, 2e-3),
            Structure::OneLag => (1.0 + 2.0 * CAUTION / count, 2e-4),
        };
        if result.typical_error <= ratio * self.best.1.typical_error + floor * self.survey.spread {
            self.best = (self.candidate, result);
            self.weigh_caution(series, &result);
        }
        let (mut next, is_poor) =
            (self.best.0, self.best.1.typical_error > 0.15 * self.survey.spread);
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
            Structure::OneLag => {
                self.stage = Stage::Done(Ok(()));
                return;
            }
        }
        self.descend(engine, series, next);
    }
}
