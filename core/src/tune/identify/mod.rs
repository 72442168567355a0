//! From a recording to the models that it leaves open, by maximum likelihood.
//!
//! [`plan`] names the structures to try. Each is fitted in its own right by a [`Refinement`], and
//! [`evidence`] decides whether it replaces the best so far. Last, the delay is stretched for as
//! long as the data allow, and that model is kept too.

mod candidate;
mod evidence;
mod fit;
mod least_squares;
mod pass;
mod plan;
mod poles;
mod predictor;
mod refinement;
mod survey;
mod wander;

use core::task::{Poll, ready};

pub use fit::Fit;

use super::Failure;
use super::recording::Series;
use super::slice::Slice;
use crate::numeric::{larger, limited, root, smaller};
use candidate::{Candidate, DELAY, Start};
use plan::{FROM_REST, Known, PLAN, Step, THOROUGH};
use refinement::{Effort, Fitted, Refinement};
use survey::Survey;

const MIN_SAMPLES: usize = 16;
/// Refits with the delay held, to find where the likelihood has dropped enough.
const STRETCHES: u8 = 5;
const STRETCHING: Effort = Effort { bold_passes: 0, passes: 6, holds_delay: true };
/// No plant is quite its model: the delay is in doubt by this share of the lesser times at least.
const LEAST_STRETCH: f32 = 0.01;

/// A host's recording, which implies time to spare.
fn is_large(series: &Series<'_>) -> bool {
    series.capacity > 256
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Surveying,
    /// About to fit this seed of this step of the plan.
    Seeding(u8, u8),
    Fitting(u8, u8),
    /// A seed from afar has won, and is being finished.
    Polishing(u8, u8),
    Stretching(u8),
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Identification {
    stage: Stage,
    survey: Survey,
    best: Fitted,
    rested: Fitted,
    simplest: Candidate,
    /// The best model with the longest delay that the data allow.
    slowest: Candidate,
    /// The longest stretch of the delay found plausible, and the shortest found not to be.
    bracket: (f32, f32),
    refinement: Refinement,
}

impl Identification {
    pub const NEW: Self = Self {
        stage: Stage::Done(Err(Failure::NotStarted)),
        survey: Survey::NEW,
        best: Fitted::NONE,
        rested: Fitted::NONE,
        simplest: Candidate::NONE,
        slowest: Candidate::NONE,
        bracket: (0.0, 0.0),
        refinement: Refinement::IDLE,
    };

    pub fn start(&mut self, series: &Series<'_>) -> Result<(), Failure> {
        if series.len() < MIN_SAMPLES {
            return Err(Failure::TooShort);
        }
        (self.stage, self.survey, self.best) = (Stage::Surveying, Survey::NEW, Fitted::NONE);
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    pub fn progress(&self) -> f32 {
        match self.stage {
            Stage::Surveying => 0.0,
            Stage::Seeding(step, _) | Stage::Fitting(step, _) | Stage::Polishing(step, _) => {
                f32::from(step) / (PLAN.len() + 1) as f32
            }
            Stage::Stretching(_) | Stage::Done(_) => PLAN.len() as f32 / (PLAN.len() + 1) as f32,
        }
    }

    pub fn poll(&mut self, series: &Series<'_>) -> Poll<Result<Fit, Failure>> {
        let (mut slice, survey) = (Slice::FULL, &mut self.survey);
        self.stage = match self.stage {
            Stage::Surveying => {
                ready!(survey.advance(series, &mut slice));
                self.after_survey(series)
            }
            Stage::Seeding(step, seed) => self.seed(step, seed, series),
            Stage::Fitting(step, seed) | Stage::Polishing(step, seed) => {
                let fitted = *ready!(self.refinement.advance(series, survey, &mut slice));
                self.judge(&fitted, step, seed)
            }
            Stage::Stretching(round) => {
                let fitted = *ready!(self.refinement.advance(series, survey, &mut slice));
                self.stretch_again(&fitted, round)
            }
            Stage::Done(result) => {
                return Poll::Ready(
                    result.and_then(|()| Fit::new(series, survey, &self.best, &self.slowest)),
                );
            }
        };
        Poll::Pending
    }

    fn after_survey(&mut self, series: &Series<'_>) -> Stage {
        match (self.survey.input > 0.0, self.survey.output > 0.0) {
            (false, _) => Stage::Done(Err(Failure::NoExcitation)),
            (_, false) => Stage::Done(Err(Failure::WeakSignal)),
            _ if is_large(series) || self.survey.has_few_moves() => {
                self.best.candidate.structure.start = Start::AtRest;
                Stage::Seeding(0, 0)
            }
            _ => Stage::Seeding(FROM_REST, 0),
        }
    }

    fn seed(&mut self, index: u8, number: u8, series: &Series<'_>) -> Stage {
        if (index, number) == (FROM_REST, 0) {
            self.rested = core::mem::replace(&mut self.best, Fitted::NONE);
        } else if PLAN.get(usize::from(index)) == Some(&Step::Reunite)
            && evidence::favours(&self.rested, &self.best)
        {
            self.best = self.rested;
        }
        let (Fitted { candidate: best, quality }, survey) = (&self.best, &self.survey);
        let Some(step) = PLAN.get(usize::from(index)) else {
            (self.slowest, self.bracket) = (*best, (0.0, f32::INFINITY));
            return self.stretch(2.0 * quality.delay_error, 0);
        };
        let is_large = is_large(series);
        let is_worthwhile =
            !step.is_rich() || is_large || evidence::is_more_than_noise(quality, series, survey);
        let known = Known { best, simplest: &self.simplest, survey, is_large };
        match step.seed(number, &known).filter(|_| is_worthwhile) {
            Some((seed, effort)) => {
                self.refinement.begin(&seed, effort);
                Stage::Fitting(index, number)
            }
            None => Stage::Seeding(index + 1, 0),
        }
    }

    fn judge(&mut self, fitted: &Fitted, index: u8, number: u8) -> Stage {
        let step = PLAN.get(usize::from(index)).copied().unwrap_or(Step::Integrator);
        let wins =
            evidence::favours(fitted, &self.best) && fitted.candidate.model(&self.survey).is_ok();
        if wins {
            self.best = *fitted;
        }
        if matches!(step, Step::ScanDelays | Step::OneLag) {
            self.simplest = self.best.candidate;
        }
        if wins && step.is_rich() && self.stage == Stage::Fitting(index, number) {
            self.refinement.begin(&fitted.candidate, THOROUGH);
            return Stage::Polishing(index, number);
        }
        Stage::Seeding(index, number + 1)
    }

    /// Refits with the delay longer by `extra`.
    fn stretch(&mut self, extra: f32, round: u8) -> Stage {
        let best = &self.best.candidate;
        let lesser = larger(best.lesser_times(), self.survey.finest());
        let mut seed = self.slowest;
        seed.parameters[DELAY] =
            best.delay() + limited(extra, LEAST_STRETCH * lesser, 4.0 * lesser);
        self.refinement.begin(&seed, STRETCHING);
        Stage::Stretching(round)
    }

    /// The drop grows about as the square of the stretch.
    fn stretch_again(&mut self, fitted: &Fitted, round: u8) -> Stage {
        let drop = evidence::gain(&self.best.quality, &fitted.quality) / evidence::PLAUSIBLE;
        let extra = fitted.candidate.delay() - self.best.candidate.delay();
        if drop < 1.0 {
            self.bracket.0 = extra;
        } else if drop.is_finite() {
            self.bracket.1 = extra;
        }
        // Until one is too long the latest is kept, and after that the shortest that is.
        if drop.is_finite() && (drop > 0.75 || self.bracket.1 == f32::INFINITY) {
            self.slowest = fitted.candidate;
        }
        if (0.75..1.3).contains(&drop) || round + 1 >= STRETCHES {
            return Stage::Done(Ok(()));
        }
        let (shortest, longest) = self.bracket;
        let by_square = extra * smaller(2.5, 1.0 / root(larger(drop, 0.01)));
        let is_bracketed = shortest > 0.0 && longest < f32::INFINITY;
        self.stretch(if is_bracketed { 0.5 * (shortest + longest) } else { by_square }, round + 1)
    }
}
