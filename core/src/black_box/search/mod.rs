//! The order of a round: take a run, check it, fit, move the best point, and choose the next run.

mod running;

use core::task::Poll;

use super::axis::Axis;
use super::check::{Check, Purpose};
use super::explore::Exploration;
use super::fit::{Fit, Frame, Readings};
use super::history::{History, Run};
use super::outcome::{Finding, Report};
use super::region::{OVERSTEP, Region};
use super::score::Score;
use super::standing::Standing;
use super::surrogate::{Descent, Surrogate};
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Scalar, limited};
use crate::{Goal, Settings};

/// A step shorter than this, in radii, would teach nothing.
const SHORTEST_STEP: f64 = 0.03;
/// The search ends after this many runs a variable, and as many again, without a clear gain, once
/// the noise keeps it from looking closer.
const PATIENCE: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// Waiting for a run of the check's point.
    Running,
    Surveying,
    /// Holding this score of one run against the others.
    Vetting(usize, Suspect),
    /// This many scores are left to fit, in the frame that the last run was chosen in or around a new best.
    Fitting {
        left: usize,
        has_moved: bool,
    },
    /// Comparing this run with the best.
    Comparing(usize),
    Descending,
    Exploring,
    Over,
}

/// The steepest run sets the fit's scale, and may have come when there was little to hold it against.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Suspect {
    Newest,
    Steepest,
}

/// A step that has been asked for or run, and is yet to be judged.
#[derive(Clone, Copy, Debug)]
struct Step<T, const N: usize, const K: usize> {
    end: Option<[T; N]>,
    length: T,
    promised: [T; K],
}

#[derive(Clone, Debug)]
pub(super) struct Search<T, const N: usize, const K: usize, const CAP: usize> {
    stage: Stage,
    runs: u32,
    max_runs: u32,
    /// The axes stepped along so far.
    surveyed: usize,
    /// Set when the closing runs begin.
    finding: Finding,
    /// The highest positions: one, or zero for a fixed variable.
    ends: [T; N],
    standing: Standing<T, N, K>,
    region: Region<T>,
    step: Option<Step<T, N, K>>,
    wants_exploration: bool,
    exploration: Exploration<T, N>,
    check: Check<T, N>,
    witness: [T; N],
    scores: [Score<T, N>; K],
    history: History<T, N, K, CAP>,
    fit: Fit<T, N, CAP>,
    descent: Descent<T, N, K, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Search<T, N, K, CAP> {
    pub fn new(axes: &[Axis<T>; N], max_runs: u32) -> Self {
        let start = axes.each_ref().map(Axis::origin);
        Self {
            stage: Stage::Running,
            runs: 0,
            max_runs,
            surveyed: 0,
            finding: Finding::RunLimit,
            ends: axes.each_ref().map(Axis::end),
            standing: Standing::new(start),
            region: Region::new(),
            step: None,
            wants_exploration: false,
            exploration: Exploration::NEW,
            check: Check::of_the_start(start),
            witness: start,
            scores: [Score::NEW; K],
            history: History::NEW,
            fit: Fit::NEW,
            descent: Descent::new(Settings::new()),
        }
    }

    /// Only before the first run.
    pub fn set_axes(&mut self, axes: &[Axis<T>; N]) {
        let start = axes.each_ref().map(Axis::origin);
        (self.ends, self.check) = (axes.each_ref().map(Axis::end), Check::of_the_start(start));
        self.witness = start;
        self.standing.measure_start(Run { position: start, ..Run::BLANK });
    }

    pub fn set_goals(&mut self, goals: [Goal<T>; K]) {
        self.standing.set_goals(goals);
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
        let is_infeasible = self.runs > 0 && !self.standing.is_feasible();
        let finding = if is_infeasible { Finding::Infeasible } else { self.finding };
        let best = self.best();
        Report {
            finding: (self.stage == Stage::Over).then_some(finding),
            runs: self.runs,
            start_values: self.standing.start().scores,
            // The fit's own figure takes in some misfit, and at a kink its level is too high.
            noise: core::array::from_fn(|i| self.scores[i].repeats.noise_at(best.scores[i])),
            drift: self.drift(),
            radius: self.region.radius(),
        }
    }

    fn drift(&self) -> [T; K] {
        self.scores.each_ref().map(|score| score.repeats.drift())
    }

    /// The mean of a point's readings, as of now.
    fn reading_at(&self, position: [T; N]) -> Option<Run<T, N, K>> {
        self.history.mean(position, -T::ONE).map(|(mean, _)| mean.as_of_now(&self.drift()))
    }

    pub fn next_run(&self) -> [T; N] {
        self.check.position()
    }

    /// One slice. When ready, it says whether there is another run to make.
    pub fn advance(&mut self) -> Poll<bool> {
        self.stage = match self.stage {
            Stage::Over => return Poll::Ready(false),
            Stage::Running if self.runs >= self.max_runs => self.cut_short(),
            Stage::Running => return Poll::Ready(true),
            Stage::Surveying => self.survey(),
            Stage::Vetting(score, suspect) => self.vet(score, suspect),
            Stage::Fitting { left, has_moved } => self.fit(left, has_moved),
            Stage::Comparing(index) => self.compare(index),
            Stage::Descending => self.descend(),
            Stage::Exploring => self.explore(),
        };
        Poll::Pending
    }

    fn position_at(&self, offset: &[T; N]) -> [T; N] {
        let mut position = self.standing.best().position;
        add_scaled(&mut position, self.region.radius(), offset);
        for (entry, end) in position.iter_mut().zip(self.ends) {
            *entry = limited(*entry, T::ZERO, end);
        }
        position
    }

    /// Whether no run of any kind is close enough to make one at `position` needless.
    fn is_new(&self, position: &[T; N]) -> bool {
        let least = (T::of(SHORTEST_STEP) * self.region.radius()).squared();
        self.history.runs().iter().all(|run| run.distance_squared(position) >= least)
    }

    /// One step along each axis, toward its middle.
    fn survey(&mut self) -> Stage {
        let (axis, mut offset) = (self.surveyed, [T::ZERO; N]);
        self.surveyed += 1;
        match (offset.get_mut(axis), self.standing.best().position.get(axis), self.ends.get(axis)) {
            (Some(entry), Some(here), Some(end)) if *end > T::ZERO => {
                *entry = if *here <= T::HALF { T::ONE } else { -T::ONE };
                self.run(self.position_at(&offset), Purpose::Trial)
            }
            (Some(_), ..) => Stage::Surveying,
            _ => Stage::Vetting(0, Suspect::Steepest),
        }
    }

    /// Scores are fitted from the last to the first, whose doubt then guides exploration.
    fn fit(&mut self, left: usize, has_moved: bool) -> Stage {
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let index = left.wrapping_sub(1);
        if let Some(score) = self.scores.get_mut(index) {
            let varies_noise = self.runs.is_multiple_of(2) != has_moved;
            let readings = Readings {
                score: index,
                repeats: score.repeats,
                runs: self.history.runs(),
                suspect: None,
                frame,
            };
            let is_done =
                self.standing.ignores(index) || self.fit.advance(score, &readings, varies_noise);
            return Stage::Fitting { left: if is_done { index } else { left }, has_moved };
        }
        self.standing.reconsider(self.reading_at(frame.centre.position), &self.scores);
        if has_moved { self.choose() } else { Stage::Comparing(0) }
    }

    fn compare(&mut self, index: usize) -> Stage {
        let radius = self.region.radius();
        if let Some(run) = self.history.runs().get(index) {
            if let Some(mean) = self.reading_at(run.position) {
                self.standing.compare((index, &mean), &self.scores, radius);
            }
            return Stage::Comparing(index + 1);
        }
        if !matches!(self.check.purpose(), Purpose::Best | Purpose::Witness) {
            self.wants_exploration = false;
        }
        if let Some(step) = self.step.take() {
            let read = step.end.and_then(|end| self.reading_at(end)).unwrap_or(Run::BLANK).scores;
            let kept = self.standing.promise_kept(&step.promised, &read, &self.scores);
            self.region.after_step(step.length, kept, self.standing.relief(&self.scores, radius));
            self.wants_exploration = kept <= T::ZERO;
        }
        let rival = self
            .standing
            .rival()
            .and_then(|index| self.reading_at(self.history.runs().get(index)?.position));
        if let Some(rival) = rival {
            self.standing.move_to(rival, &self.scores);
        }
        if rival.is_some() || self.region.radius() != radius {
            Stage::Fitting { left: K, has_moved: true }
        } else {
            self.choose()
        }
    }

    fn choose(&mut self) -> Stage {
        let repeat = self.repeat();
        let is_idle = self.standing.runs_since_a_gain() > T::from_count(PATIENCE * (N as u32 + 1))
            && !self.region.may_shrink();
        let is_noisy = self.scores.iter().any(|score| score.noise() > T::ZERO);
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let surrogate = Surrogate { scores: &self.scores, history: &self.history, frame };
        if self.region.is_least() || (is_idle && is_noisy) {
            self.close(if is_noisy { Finding::WithinNoise } else { Finding::NoBetterStep })
        } else if let Some((position, purpose)) = repeat {
            self.run(position, purpose)
        } else if !self.wants_exploration
            && surrogate.start(&mut self.descent, self.standing.goals(), &self.ends).is_ok()
        {
            Stage::Descending
        } else {
            self.exploration.begin();
            Stage::Exploring
        }
    }

    fn descend(&mut self) -> Stage {
        let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
        let mut surrogate = Surrogate { scores: &self.scores, history: &self.history, frame };
        if self.descent.step(&mut surrogate) == Ok(None) {
            return Stage::Descending;
        }
        let offset = self.descent.best().x;
        let (position, length) = (self.position_at(&offset), norm_squared(&offset).close_sqrt());
        if !self.is_new(&position) || length > T::of(OVERSTEP) {
            self.step = Some(Step { end: None, length: T::ZERO, promised: [T::ZERO; K] });
            self.exploration.begin();
            return Stage::Exploring;
        }
        let promised = self.scores.each_ref().map(|score| score.model.change(&offset));
        self.step = Some(Step { end: Some(position), length, promised });
        self.run(position, Purpose::Trial)
    }

    fn explore(&mut self) -> Stage {
        if let Some(offset) = self.exploration.next(&self.ends) {
            let position = self.position_at(&offset);
            if self.is_new(&position) && self.history.danger(&position).0 <= T::ZERO {
                let frame = Frame { centre: self.standing.best(), radius: self.region.radius() };
                self.exploration.offer(position, self.fit.doubt(&frame.offset(&position)));
            }
            Stage::Exploring
        } else if let Some(position) = self.exploration.choice() {
            self.run(position, Purpose::Trial)
        } else {
            // Bounds and failed runs leave no room at this radius.
            self.region.after_step(T::ZERO, T::ZERO, T::INFINITY);
            Stage::Fitting { left: K, has_moved: true }
        }
    }
}
