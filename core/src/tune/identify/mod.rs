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
/// That grows as the square of the residual over the noise, up to this.
const MOST_FOR_MISFIT: f32 = 0.25;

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
    /// A bit for each kind of step that has been tried on the present best model.
    tried: u32,
    /// Plain lags left more than noise.
    is_misfit: bool,
    survey: Survey,
    best: Fitted,
    /// The best of the lines of inquiry that are over.
    aside: Fitted,
    simplest: Candidate,
    /// The model at the fork, and in the end the one with the longest delay that the data allow.
    slowest: Candidate,
    /// The longest stretch of the delay found plausible, and the shortest found not to be.
    bracket: (f32, f32),
    least_stretch: f32,
    refinement: Refinement,
}

impl Identification {
    pub const NEW: Self = Self {
        stage: Stage::Done(Err(Failure::NotStarted)),
        tried: 0,
        is_misfit: false,
        survey: Survey::NEW,
        best: Fitted::NONE,
        aside: Fitted::NONE,
        simplest: Candidate::NONE,
        slowest: Candidate::NONE,
        bracket: (0.0, 0.0),
        least_stretch: 0.0,
        refinement: Refinement::IDLE,
    };

    pub fn start(&mut self, series: &Series<'_>) -> Result<(), Failure> {
        if series.len() < MIN_SAMPLES {
            return Err(Failure::TooShort);
        }
        (self.stage, self.survey, self.best, self.tried) =
            (Stage::Surveying, Survey::NEW, Fitted::NONE, 0);
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    pub fn progress(&self) -> f32 {
        match self.stage {
            Stage::Surveying => 0.01,
            Stage::Seeding(step, _) | Stage::Fitting(step, _) | Stage::Polishing(step, _) => {
                f32::from(step + 1) / (PLAN.len() + 1) as f32
            }
            Stage::Stretching(_) | Stage::Done(_) => 1.0,
        }
    }

    pub fn poll(&mut self, series: &Series<'_>) -> Poll<Result<(), Failure>> {
        let (mut slice, survey) = (Slice::FULL, &mut self.survey);
        self.stage = match self.stage {
            Stage::Surveying => {
                ready!(survey.advance(series, &mut slice));
                self.after_survey(series)
            }
            Stage::Seeding(step, seed) => self.seed(step, seed, series),
            Stage::Fitting(step, seed) | Stage::Polishing(step, seed) => {
                ready!(self.refinement.advance(series, survey, &mut slice));
                self.judge(step, seed)
            }
            Stage::Stretching(round) => {
                ready!(self.refinement.advance(series, survey, &mut slice));
                self.stretch_again(round)
            }
            Stage::Done(result) => return Poll::Ready(result),
        };
        Poll::Pending
    }

    /// Once `poll` is ready.
    pub fn fit(&self, series: &Series<'_>) -> Result<Fit, Failure> {
        let is_plain = is_large(series) && evidence::is_plain_enough(&self.aside, &self.best);
        Fit::new(
            series,
            &self.survey,
            if is_plain { &self.aside } else { &self.best },
            &self.slowest,
        )
    }

    fn after_survey(&mut self, series: &Series<'_>) -> Stage {
        match (self.survey.input > 0.0, self.survey.output > 0.0) {
            (false, _) => Stage::Done(Err(Failure::NoExcitation)),
            (_, false) => Stage::Done(Err(Failure::WeakSignal)),
            _ if is_large(series) || (self.survey.has_few_moves() && !series.is_under_way) => {
                self.best.candidate.structure.start = Start::AtRest;
                Stage::Seeding(0, 0)
            }
            _ => Stage::Seeding(FROM_REST, 0),
        }
    }

    #[inline(never)] // Keeps its frame out of the passes' stack.
    fn seed(&mut self, index: u8, number: u8, series: &Series<'_>) -> Stage {
        if number == 0 {
            self.arrange(index, series);
        }
        let (Fitted { candidate: best, quality }, survey) = (&self.best, &self.survey);
        let Some(step) = PLAN.get(usize::from(index)) else {
            (self.slowest, self.bracket) = (*best, (0.0, f32::INFINITY));
            let misfit = evidence::residual_over_noise(quality, series, survey);
            let is_negligible = quality.variance < 1e-6 * quality.effect;
            self.least_stretch = limited(
                if is_negligible { 0.0 } else { LEAST_STRETCH * misfit * misfit },
                LEAST_STRETCH,
                MOST_FOR_MISFIT,
            );
            return self.stretch(2.0 * quality.delay_error, 0);
        };
        let is_large = is_large(series);
        let is_worthwhile = !step.is_rich() || is_large || self.is_misfit;
        let is_ruled_out = series.is_under_way && step.needs_an_approach();
        let is_repeat = number == 0 && self.tried >> *step as u8 & 1 == 1;
        self.tried |= 1 << *step as u8;
        let known = Known { best, simplest: &self.simplest, survey, is_large };
        match step.seed(number, &known).filter(|_| is_worthwhile && !is_repeat && !is_ruled_out) {
            Some((seed, effort)) => {
                self.refinement.begin(&seed, effort);
                Stage::Fitting(index, number)
            }
            None => Stage::Seeding(index + 1, 0),
        }
    }

    /// Moves between the plan's lines of inquiry.
    fn arrange(&mut self, index: u8, series: &Series<'_>) {
        let is_aside_better = evidence::favours(&self.aside, &self.best);
        match PLAN.get(usize::from(index)) {
            _ if index == FROM_REST => {
                self.aside = core::mem::replace(&mut self.best, Fitted::NONE);
                if series.is_under_way {
                    self.best.candidate.structure.start = Start::Moving;
                }
            }
            Some(Step::Ringing) => {
                self.is_misfit =
                    evidence::is_more_than_noise(&self.best.quality, series, &self.survey);
                return;
            }
            Some(Step::Fork) => {
                self.slowest = self.best.candidate;
                return;
            }
            Some(Step::Return) if self.is_misfit || is_large(series) => {
                let best = core::mem::replace(
                    &mut self.best,
                    Fitted { candidate: self.slowest, ..Fitted::NONE },
                );
                if !is_aside_better {
                    self.aside = best;
                }
            }
            Some(Step::Reunite) if is_aside_better => self.best = self.aside,
            _ => return,
        }
        self.tried = 0;
    }

    #[inline(never)] // As for `seed`.
    fn judge(&mut self, index: u8, number: u8) -> Stage {
        let fitted = self.refinement.best();
        let step = PLAN.get(usize::from(index)).copied().unwrap_or(Step::Integrator);
        let wins =
            evidence::favours(fitted, &self.best) && fitted.candidate.model(&self.survey).is_ok();
        if wins {
            (self.best, self.tried) = (*fitted, 0);
        }
        if matches!(step, Step::ScanDelays | Step::OneLag) {
            self.simplest = self.best.candidate;
        }
        if wins && step.is_rich() && matches!(self.stage, Stage::Fitting(..)) {
            self.refinement.begin(&self.best.candidate, THOROUGH);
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
            best.delay() + limited(extra, self.least_stretch * lesser, 4.0 * lesser);
        self.refinement.begin(&seed, STRETCHING);
        Stage::Stretching(round)
    }

    /// The drop grows about as the square of the stretch.
    fn stretch_again(&mut self, round: u8) -> Stage {
        let fitted = self.refinement.best();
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
