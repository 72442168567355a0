//! The order of a round: take a run, fit, move the best point, and choose the next run.

use core::task::Poll;

use super::fit::{Fit, Frame, Score};
use super::history::{History, Run};
use super::outcome::{Finding, Report};
use super::region::Region;
use super::standing::Standing;
use super::surrogate::{Descent, Surrogate};
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Scalar, Shuffle, larger, limited, smaller};
use crate::{Goal, Settings};

/// Runs of the start, which measure the noise. Two that agree exactly are enough.
const REPEATS: u32 = 3;
/// A step shorter than this, in radii, would teach nothing.
const SHORTEST_STEP: f64 = 0.03;
/// Points compared for the one where the fit is least sure, for each variable.
const CANDIDATES_PER_VARIABLE: usize = 6;
/// The search ends after this many runs a variable, and as many again, without a clear gain.
const PATIENCE: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Measuring,
    /// About to step along this axis.
    Surveying(usize),
    /// Fitting this score, in the frame that the last run was chosen in or around a new best run.
    Fitting {
        score: usize,
        has_moved: bool,
    },
    /// Comparing this run with the best.
    Comparing(usize),
    Descending,
    /// This many candidates are left.
    Exploring(usize),
    Over(Finding),
}

/// A step that has been asked for or run, and is yet to be judged.
#[derive(Clone, Copy, Debug)]
struct Step<T, const K: usize> {
    length: T,
    promised: [T; K],
    read: [T; K],
}

#[derive(Clone, Debug)]
pub(super) struct Search<T, const N: usize, const K: usize, const CAP: usize> {
    stage: Stage,
    runs: u32,
    max_runs: u32,
    /// The highest positions: one, or zero for a fixed variable.
    ends: [T; N],
    standing: Standing<T, N, K>,
    region: Region<T>,
    step: Option<Step<T, K>>,
    wants_exploration: bool,
    least_sure: (T, [T; N]),
    shuffle: Shuffle,
    scores: [Score<T, N>; K],
    history: History<T, N, K, CAP>,
    fit: Fit<T, N, CAP>,
    descent: Descent<T, N, K, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Search<T, N, K, CAP> {
    pub fn new(start: [T; N], ends: [T; N], max_runs: u32) -> Self {
        Self {
            stage: Stage::Measuring,
            runs: 0,
            max_runs,
            ends,
            standing: Standing::new(start),
            region: Region::new(),
            step: None,
            wants_exploration: false,
            least_sure: (T::ZERO, start),
            shuffle: Shuffle::NEW,
            scores: [Score::NEW; K],
            history: History::NEW,
            fit: Fit::NEW,
            descent: Descent::new(Settings::new()),
        }
    }

    pub fn set_goals(&mut self, goals: [Goal<T>; K]) {
        self.standing.set_goals(goals, self.runs);
    }

    pub fn set_max_runs(&mut self, runs: u32) {
        self.max_runs = runs;
    }

    pub fn set_max_step(&mut self, share: T) {
        self.region.limit_to(share);
    }

    pub fn best(&self) -> Run<T, N, K> {
        self.standing.estimate()
    }

    pub fn report(&self) -> Report<T, K> {
        Report {
            finding: if let Stage::Over(finding) = self.stage { Some(finding) } else { None },
            runs: self.runs,
            start_values: *self.standing.start_values(),
            noise: self.scores.each_ref().map(|score| score.scatter.noise),
            radius: self.region.radius(),
        }
    }

    /// Takes a run. The error is the score that failed in the very first.
    pub fn take(&mut self, position: [T; N], scores: [T; K]) -> Result<(), usize> {
        let run = Run { position, scores: self.standing.without_ignored(scores) };
        if let (0, Some(failed)) =
            (self.runs, run.scores.iter().position(|score| !score.is_finite()))
        {
            return Err(failed);
        }
        self.runs = self.runs.saturating_add(1);
        if !(run.has_failed() && self.stage == Stage::Measuring) {
            self.history.push(run, &self.standing.best().position);
        }
        if let Some(step) = &mut self.step {
            step.read = run.scores;
        }
        match self.stage {
            Stage::Measuring => {
                let noise = self.standing.measure_start(self.history.runs());
                self.scores = noise.map(Score::with_noise);
                if self.runs >= REPEATS || (self.history.runs().len() > 1 && noise == [T::ZERO; K])
                {
                    self.stage = Stage::Surveying(0);
                }
            }
            Stage::Surveying(axis) => self.stage = Stage::Surveying(axis + 1),
            _ => self.stage = Stage::Fitting { score: K, has_moved: false },
        }
        for (i, (score, goal)) in self.scores.iter_mut().zip(self.standing.goals()).enumerate() {
            if let (Goal::Minimize, Some(resolution)) = (goal, self.history.resolution(&run, i)) {
                score.take_resolution(resolution);
            }
        }
        Ok(())
    }

    /// One slice. When ready, it gives the position to run next, if any.
    pub fn advance(&mut self) -> Poll<Option<[T; N]>> {
        let next = match self.stage {
            Stage::Over(_) => return Poll::Ready(None),
            Stage::Measuring => Some(self.standing.best().position),
            Stage::Surveying(axis) => self.survey(axis),
            Stage::Fitting { score, has_moved } => self.fit(score, has_moved),
            Stage::Comparing(index) => self.compare(index),
            Stage::Descending => self.descend(),
            Stage::Exploring(left) => self.explore(left),
        };
        if next.is_some() && self.runs >= self.max_runs {
            self.finish(Finding::RunLimit);
            return Poll::Pending;
        }
        next.map_or(Poll::Pending, |position| Poll::Ready(Some(position)))
    }

    fn finish(&mut self, finding: Finding) {
        let best = &self.standing.best().position;
        let reach = (self.region.radius() + self.region.radius()).squared();
        let is_blocked =
            self.history.nearest(best, true).is_some_and(|run| run.distance_squared(best) <= reach);
        self.stage = Stage::Over(match finding {
            _ if self.runs > 0 && !self.standing.is_feasible() => Finding::Infeasible,
            Finding::WithinNoise | Finding::NoBetterStep if is_blocked => Finding::Blocked,
            _ => finding,
        });
    }

    fn position_at(&self, offset: &[T; N]) -> [T; N] {
        let mut position = self.standing.best().position;
        add_scaled(&mut position, self.region.radius(), offset);
        for (entry, end) in position.iter_mut().zip(self.ends) {
            *entry = limited(*entry, T::ZERO, end);
        }
        position
    }

    /// How far the nearest run of any kind is, squared and in radii.
    fn novelty(&self, position: &[T; N]) -> T {
        let distances = self.history.runs().iter().map(|run| run.distance_squared(position));
        distances.fold(T::INFINITY, smaller) / self.region.radius().squared()
    }

    /// One step along each axis, toward its middle.
    fn survey(&mut self, axis: usize) -> Option<[T; N]> {
        let mut offset = [T::ZERO; N];
        match (offset.get_mut(axis), self.standing.best().position.get(axis), self.ends.get(axis)) {
            (Some(entry), Some(here), Some(end)) if *end > T::ZERO => {
                *entry = if *here <= T::HALF { T::ONE } else { -T::ONE };
                return Some(self.position_at(&offset));
            }
            (Some(_), ..) => self.stage = Stage::Surveying(axis + 1),
            _ => self.stage = Stage::Fitting { score: K, has_moved: false },
        }
        None
    }

    /// Scores are fitted from the last to the first, whose doubt then guides exploration.
    fn fit(&mut self, left: usize, has_moved: bool) -> Option<[T; N]> {
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let index = left.wrapping_sub(1);
        if let Some(score) = self.scores.get_mut(index) {
            let varies_noise = self.runs.is_multiple_of(2) != has_moved;
            if self.standing.ignores(index)
                || self.fit.advance((index, score), self.history.runs(), &frame, varies_noise)
            {
                self.stage = Stage::Fitting { score: index, has_moved };
            }
            return None;
        }
        self.standing.reconsider(&self.scores);
        if has_moved {
            self.begin_choice()
        } else {
            self.stage = Stage::Comparing(0)
        }
        None
    }

    fn compare(&mut self, index: usize) -> Option<[T; N]> {
        if let Some(run) = self.history.runs().get(index) {
            self.standing.compare(run, &self.scores, self.region.radius());
            self.stage = Stage::Comparing(index + 1);
            return None;
        }
        let radius = self.region.radius();
        self.wants_exploration = false;
        if let Some(step) = self.step.take() {
            let kept = self.standing.promise_kept(&step.promised, &step.read, &self.scores);
            self.region.after_step(step.length, kept, self.standing.relief(&self.scores));
            self.wants_exploration = kept <= T::ZERO;
        }
        if self.standing.take_rival(&self.scores, self.runs) || self.region.radius() != radius {
            self.stage = Stage::Fitting { score: K, has_moved: true };
        } else {
            self.begin_choice();
        }
        None
    }

    fn begin_choice(&mut self) {
        let is_idle =
            self.runs.saturating_sub(self.standing.last_gain()) > PATIENCE * (N as u32 + 1);
        let is_noisy = self.scores.iter().any(|score| score.scatter.noise > T::ZERO);
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let surrogate = Surrogate { scores: &self.scores, history: &self.history, frame };
        if self.region.is_least() || (is_idle && is_noisy) {
            self.finish(if is_noisy { Finding::WithinNoise } else { Finding::NoBetterStep });
        } else if !self.wants_exploration
            && surrogate.start(&mut self.descent, self.standing.goals(), &self.ends).is_ok()
        {
            self.stage = Stage::Descending;
        } else {
            self.begin_exploring();
        }
    }

    fn descend(&mut self) -> Option<[T; N]> {
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let mut surrogate = Surrogate { scores: &self.scores, history: &self.history, frame };
        if self.descent.step(&mut surrogate) == Ok(None) {
            return None;
        }
        let offset = self.descent.best().x;
        let (position, length) = (self.position_at(&offset), norm_squared(&offset).close_sqrt());
        if self.novelty(&position) < T::of(SHORTEST_STEP * SHORTEST_STEP) || length > T::of(1.01) {
            self.step = Some(Step { length: T::ZERO, promised: [T::ZERO; K], read: [T::NAN; K] });
            self.begin_exploring();
            return None;
        }
        let promised = self.scores.each_ref().map(|score| score.model.change(&offset));
        self.step = Some(Step { length, promised, read: [T::NAN; K] });
        Some(position)
    }

    fn begin_exploring(&mut self) {
        (self.stage, self.least_sure.0) =
            (Stage::Exploring(CANDIDATES_PER_VARIABLE * (N + 1)), T::ZERO);
    }

    fn explore(&mut self, left: usize) -> Option<[T; N]> {
        let Some(left) = left.checked_sub(1) else {
            if self.least_sure.0 > T::ZERO {
                return Some(self.least_sure.1);
            }
            // Bounds and failed runs leave no room at this radius.
            self.region.after_step(T::ZERO, T::ZERO, T::INFINITY);
            self.stage = Stage::Fitting { score: K, has_moved: true };
            return None;
        };
        self.stage = Stage::Exploring(left);
        let direction = self.ends.map(|end| end * (self.shuffle.share::<T>() - T::HALF));
        let length = larger(T::EPSILON, norm_squared(&direction).close_sqrt());
        let position = self.position_at(&direction.map(|entry| entry / length));
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let doubt = larger(T::TINY, self.fit.doubt(&frame.offset(&position)));
        let is_new = self.novelty(&position) >= T::of(SHORTEST_STEP * SHORTEST_STEP);
        if doubt > self.least_sure.0 && is_new && self.history.danger(&position).0 <= T::ZERO {
            self.least_sure = (doubt, position);
        }
        None
    }
}
