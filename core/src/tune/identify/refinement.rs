//! Fits one structure from one seed: a few bold passes, then Gauss–Newton with backtracking.

use core::task::{Poll, ready};

use super::candidate::{Candidate, DELAY, DENOMINATOR};
use super::criterion::Fitted;
use super::pass::Pass;
use super::scales::Scales;
use crate::numeric::larger;
use crate::tune::recording::Series;

/// A step that promises less than this, in twice the log-likelihood, is not worth a pass.
const CONVERGED: f32 = 0.2;
/// A pass that began this many times too high in its squares is too far off to be judged.
const STALE: f32 = 1.3;
/// Delay and lag trade along a narrow, bent valley, which a good step leaves. So a step gets this
/// many corrections with the delay held before it counts as failed.
const CORRECTIONS: u8 = 2;
/// What is left of a step that made things worse.
const BACKTRACK: f32 = 0.3;

/// How many passes a fit may take, and how it steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub passes: u8,
    /// The first passes follow the data, and take their step whatever it gives.
    pub bold_passes: u8,
    /// The longest step of the delay, in the times that the output takes to answer. Its slope
    /// holds for about that long.
    pub reach: f32,
}

/// Each but `Passing` takes one slice.
#[derive(Clone, Copy, Debug)]
enum Phase {
    Beginning,
    Passing,
    Stepping,
    Done,
}

#[derive(Clone, Debug)]
pub(super) struct Refinement {
    phase: Phase,
    effort: Effort,
    passes: u8,
    /// Passes in a row that gave nothing better.
    failures: u8,
    is_best_fresh: bool,
    trial: Candidate,
    pub best: Fitted,
}

impl Refinement {
    pub const fn new(trial: Candidate, effort: Effort) -> Self {
        let (phase, best) = (Phase::Beginning, Fitted::NONE);
        Self { phase, effort, passes: 0, failures: 0, is_best_fresh: false, trial, best }
    }

    pub fn advance(&mut self, pass: &mut Pass, series: &Series<'_>, scales: &Scales) -> Poll<()> {
        self.phase = match self.phase {
            Phase::Beginning => {
                self.trial.tame(scales);
                pass.begin(&self.trial, self.passes < self.effort.bold_passes, series);
                Phase::Passing
            }
            Phase::Passing => ready!(pass.advance(series, scales).map(|()| Phase::Stepping)),
            Phase::Stepping => {
                let has_converged = self.choose_next_trial(pass, scales);
                self.passes += 1;
                let is_done =
                    has_converged || self.passes >= self.effort.passes + !self.is_best_fresh as u8;
                if !is_done && self.passes == self.effort.passes {
                    // One more, for a residual that can be judged.
                    (self.trial, self.best) = (self.best.candidate, Fitted::NONE);
                }
                if is_done { Phase::Done } else { Phase::Beginning }
            }
            Phase::Done => return Poll::Ready(()),
        };
        Poll::Pending
    }

    #[inline(never)] // Keeps its frame out of the passes' stack.
    fn choose_next_trial(&mut self, pass: &Pass, scales: &Scales) -> bool {
        let (mut candidate, _) = pass.step(&self.trial, DENOMINATOR, (0.0, 0.0));
        let quality = pass.quality(&candidate, scales);
        candidate.variance = larger(quality.variance, scales.noise_variance);
        let is_better =
            quality.misfit <= self.best.quality.misfit + 0.1 * CONVERGED / quality.independent;
        let is_bold = self.passes < self.effort.bold_passes;
        self.failures = if is_better || is_bold { 0 } else { self.failures + 1 };
        if is_better {
            self.best = Fitted { candidate, quality };
            self.is_best_fresh = pass.squares < STALE * pass.projected_squares()
                && (!candidate.has_load() || self.trial.variance < STALE * candidate.variance);
        } else if self.failures > CORRECTIONS || !quality.misfit.is_finite() {
            self.effort.reach *= BACKTRACK;
            let best = &self.best.candidate.parameters;
            for (parameter, best) in self.trial.parameters.iter_mut().zip(best) {
                *parameter = best + BACKTRACK * (*parameter - best);
            }
            return !self.best.exists();
        }
        let time = larger(candidate.response_time(), 2.0 * scales.finest());
        let reach = if self.failures > 0 { 0.0 } else { self.effort.reach * time };
        let range = (larger(-candidate.delay(), -reach), reach);
        let (trial, gain) = pass.step(&self.trial, DELAY, range);
        self.trial = Candidate { variance: candidate.variance, ..trial };
        let is_settled = self.passes > 0 && !is_bold && is_better && self.is_best_fresh;
        is_settled && gain * quality.independent < CONVERGED
    }
}
