//! Fits one structure from one seed: a few bold passes, then Gauss–Newton with backtracking.

use core::task::{Poll, ready};

use super::candidate::Candidate;
use super::pass::{Pass, Quality, STALE};
use super::scales::Scales;
use crate::numeric::larger;
use crate::tune::recording::Series;
use crate::tune::slice::Slice;

/// A step that promises less than this, in twice the log-likelihood, is not worth a pass.
const CONVERGED: f32 = 0.2;
/// Delay and lag trade along a narrow, bent valley, which a good step leaves. So a step gets this
/// many corrections with the delay held before it counts as failed.
const CORRECTIONS: u8 = 2;
/// What is left of a step that made things worse.
const BACKTRACK: f32 = 0.3;

/// How to go about it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// Passes that follow the data and take their step whatever it gives.
    pub bold_passes: u8,
    pub passes: u8,
    pub holds_delay: bool,
}

/// A candidate and how well it fits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fitted {
    pub candidate: Candidate,
    pub quality: Quality,
}

impl Fitted {
    pub const NONE: Self = Self { candidate: Candidate::NONE, quality: Quality::NONE };
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Beginning,
    Passing,
    Stepping,
}

#[derive(Clone, Debug)]
pub(super) struct Refinement {
    phase: Phase,
    effort: Effort,
    passes: u8,
    /// Passes in a row that gave nothing better.
    failures: u8,
    /// Shortens the steps of the delay once one has gone too far.
    boldness: f32,
    is_best_fresh: bool,
    trial: Candidate,
    best: Fitted,
    pass: Pass,
}

impl Refinement {
    pub const IDLE: Self = Self {
        phase: Phase::Beginning,
        effort: Effort { bold_passes: 0, passes: 0, holds_delay: false },
        passes: 0,
        failures: 0,
        boldness: 1.0,
        is_best_fresh: false,
        trial: Candidate::NONE,
        best: Fitted::NONE,
        pass: Pass::IDLE,
    };

    pub fn begin(&mut self, seed: &Candidate, effort: Effort) {
        (self.phase, self.effort, self.passes) = (Phase::Beginning, effort, 0);
        (self.trial, self.best, self.failures, self.boldness) = (*seed, Fitted::NONE, 0, 1.0);
    }

    pub fn best(&self) -> &Fitted {
        &self.best
    }

    /// Setting up a pass and solving it each take a slice of their own.
    pub fn advance(&mut self, series: &Series<'_>, scales: &Scales, slice: &mut Slice) -> Poll<()> {
        match self.phase {
            Phase::Beginning => {
                self.trial.tame(scales);
                self.pass.begin(&self.trial, self.passes < self.effort.bold_passes, series);
                self.phase = Phase::Passing;
            }
            Phase::Passing => {
                ready!(self.pass.advance(series, scales, slice));
                self.phase = Phase::Stepping;
            }
            Phase::Stepping => {
                let has_converged = self.choose_next_trial(scales);
                (self.phase, self.passes) = (Phase::Beginning, self.passes.saturating_add(1));
                let is_spent = self.passes >= self.effort.passes;
                if has_converged
                    || (is_spent && self.is_best_fresh)
                    || self.passes > self.effort.passes
                {
                    return Poll::Ready(());
                } else if is_spent {
                    // One more, for a residual that can be judged.
                    (self.trial, self.best) = (self.best.candidate, Fitted::NONE);
                }
            }
        }
        Poll::Pending
    }

    fn choose_next_trial(&mut self, scales: &Scales) -> bool {
        let mut candidate = self.pass.projection(&self.trial);
        let quality = self.pass.quality(&candidate, scales);
        candidate.variance = larger(quality.variance, scales.noise_variance);
        let is_scale_fresh =
            !candidate.has_load() || self.trial.variance < STALE * candidate.variance;
        let is_better =
            quality.misfit <= self.best.quality.misfit + 0.1 * CONVERGED / quality.independent;
        let is_bold = self.passes < self.effort.bold_passes;
        self.failures = if is_better || is_bold { 0 } else { self.failures + 1 };
        if is_better {
            (self.best, self.is_best_fresh) =
                (Fitted { candidate, quality }, self.pass.was_fresh() && is_scale_fresh);
        } else if self.failures > CORRECTIONS || !quality.misfit.is_finite() {
            self.boldness *= BACKTRACK;
            let best = &self.best.candidate.parameters;
            for (parameter, best) in self.trial.parameters.iter_mut().zip(best) {
                *parameter = best + BACKTRACK * (*parameter - best);
            }
            return self.best.quality.misfit == f32::INFINITY;
        }
        // The delay's slope holds for about as long as the output takes to answer.
        let delay = candidate.delay();
        let reach = self.boldness * larger(0.5 * candidate.response_time(), scales.finest());
        let holds_delay = self.effort.holds_delay || self.failures > 0;
        let range = if holds_delay { (0.0, 0.0) } else { (larger(-delay, -reach), reach) };
        let (trial, gain) = self.pass.step(&self.trial, range);
        self.trial = Candidate { variance: candidate.variance, ..trial };
        let is_settled = self.passes > 0 && !is_bold && is_better && self.is_best_fresh;
        is_settled && gain * quality.independent < CONVERGED
    }
}
