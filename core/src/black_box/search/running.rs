//! Which readings are believed: the runs that confirm a surprise, the best point and the start.

use super::{Search, Stage, Suspect};
use crate::Goal;
use crate::black_box::check::Purpose;
use crate::black_box::fit::{Frame, Readings};
use crate::black_box::history::Run;
use crate::black_box::outcome::Finding;
use crate::black_box::score::Score;
use crate::numeric::{Scalar, smaller};

/// The best point is run again when this many runs, for each reading that it has, have passed it by.
const RUNS_PER_REPEAT: f64 = 5.0;
/// Every so many runs, an earlier best point is run again, unless the gain since then is so many
/// deviations of the noise a run that no drift would matter.
const RUNS_PER_WITNESS: f64 = 8.0;
const FASTEST_DRIFT: f64 = 3.0;
/// Kept for the end: the best point, the start, and one to settle a disagreement.
const CLOSING_RUNS: u32 = 3;
/// A budget with fewer runs than this for each of those keeps fewer.
const RUNS_PER_CLOSING_RUN: u32 = 6;
/// One failed point beside the best may be chance. This many are a wall.
const BLOCKING_FAILURES: usize = 2;

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Search<T, N, K, CAP> {
    pub(super) fn run(&mut self, position: [T; N], purpose: Purpose) -> Stage {
        let kept = smaller(CLOSING_RUNS, self.max_runs / RUNS_PER_CLOSING_RUN);
        if self.runs.saturating_add(kept) >= self.max_runs {
            return self.close(Finding::RunLimit);
        }
        self.check.begin(position, purpose);
        Stage::Running
    }

    /// Takes the run that was asked for. The error is the score that failed in the very first.
    pub fn take(&mut self, mut scores: [T; K]) -> Result<(), usize> {
        for (i, score) in scores.iter_mut().enumerate() {
            let has_failed = !score.is_finite() || self.history.is_crash_mark(*score, i);
            match has_failed {
                true if self.standing.ignores(i) => *score = T::ZERO,
                true if self.runs == 0 => return Err(i),
                true => *score = T::NAN,
                false => {}
            }
        }
        let (is_start, drift) = (self.check.purpose() == Purpose::Start, self.drift());
        if is_start {
            // Its repeats are judged by each other, and then taken together.
            self.scores = [Score::NEW; K];
        }
        let noise = core::array::from_fn(|i| self.scores[i].noise_at(scores[i]));
        self.runs = self.runs.saturating_add(1);
        self.history.grow_older();
        self.standing.grow_older(&drift);
        let run = Run { position: self.check.position(), scores, age: T::ZERO };
        let is_settled = self.check.take(
            run,
            &mut self.history,
            &self.standing.best().position,
            (&noise, &drift),
        );
        if is_settled || is_start {
            let fresh = T::from_count(self.check.runs().into());
            let runs = self.history.at(run.position).filter(|(_, run)| run.age < fresh);
            for repeat in runs.filter_map(|(_, run)| self.history.as_repeat(run)) {
                self.scores.iter_mut().zip(repeat).for_each(|(score, one)| score.repeats.take(one));
            }
        }
        if let (true, Some((mean, _))) = (is_start, self.history.mean(run.position, -T::ONE)) {
            self.standing.measure_start(mean);
        }
        for (i, (score, goal)) in self.scores.iter_mut().zip(self.standing.goals()).enumerate() {
            if let (Goal::Minimize, Some(resolution)) = (goal, self.history.resolution(&run, i)) {
                score.repeats.take_resolution(resolution);
            }
        }
        if is_settled {
            self.stage = self.after_check();
        }
        Ok(())
    }

    /// The runs have run out within a check. Only at the start is one reading worth going by.
    pub(super) fn cut_short(&mut self) -> Stage {
        if self.check.purpose() == Purpose::StartAtTheEnd {
            self.after_check()
        } else {
            Stage::Over
        }
    }

    fn after_check(&mut self) -> Stage {
        let (position, purpose) = (self.check.position(), self.check.purpose());
        let mean = self.reading_at(position);
        if let (Purpose::Best | Purpose::BestAtTheEnd, Some(mean)) = (purpose, mean)
            && let Some(earlier) = self.standing.confirm(mean, &self.scores)
            && self.reading_at(earlier.position).is_none()
        {
            self.history.push(earlier, &earlier.position);
        }
        if let (Purpose::BestAtTheEnd, Some(mean)) =
            (purpose, self.reading_at(self.standing.best().position))
        {
            self.standing.state(&mean);
        }
        let start = self.standing.start().as_of_now(&self.drift());
        match purpose {
            Purpose::Start | Purpose::Trial if self.surveyed <= N => Stage::Surveying,
            Purpose::Trial if mean.is_some() => Stage::Vetting(0, Suspect::Newest),
            Purpose::BestAtTheEnd if self.standing.may_return_to(&start) => {
                self.run_at_the_end(start, Purpose::StartAtTheEnd)
            }
            Purpose::BestAtTheEnd => Stage::Over,
            Purpose::StartAtTheEnd => {
                if let Some(fresh) = self
                    .history
                    .at(position)
                    .map(|(_, run)| run)
                    .min_by_key(|run| run.age.to_count())
                {
                    self.standing.compare_with_start(*fresh, &self.scores);
                }
                Stage::Over
            }
            _ => Stage::Fitting { left: K, has_moved: false },
        }
    }

    /// Before the search ends, its best point and then the start are run once more.
    pub(super) fn close(&mut self, finding: Finding) -> Stage {
        let reach = (self.region.radius() + self.region.radius()).squared();
        let failures = self.history.failures_within(reach, &self.standing.best().position);
        let is_blocked = finding != Finding::RunLimit && failures >= BLOCKING_FAILURES;
        self.finding = if is_blocked { Finding::Blocked } else { finding };
        let best = *self.standing.best();
        self.run_at_the_end(self.reading_at(best.position).unwrap_or(best), Purpose::BestAtTheEnd)
    }

    /// What is believed of the point stands for its earlier readings, so two fresh ones outvote it.
    fn run_at_the_end(&mut self, belief: Run<T, N, K>, purpose: Purpose) -> Stage {
        if self.runs >= self.max_runs {
            return Stage::Over;
        }
        self.history.forget(|run| run.position == belief.position);
        self.history.push(Run { age: T::ZERO, ..belief }, &belief.position);
        self.check.begin(belief.position, purpose);
        Stage::Running
    }

    pub(super) fn vet(&mut self, index: usize, suspect: Suspect) -> Stage {
        let Some(score) = self.scores.get(index) else {
            return Stage::Fitting { left: K, has_moved: false };
        };
        let (runs, centre) = (self.history.runs(), self.standing.best());
        let frame = Frame { centre, radius: self.region.radius() };
        let mut readings =
            Readings { score: index, repeats: score.repeats, runs, suspect: None, frame };
        let (which, next) = match suspect {
            Suspect::Newest => {
                (runs.len().checked_sub(1), Stage::Vetting(index, Suspect::Steepest))
            }
            Suspect::Steepest => {
                (readings.steepest().0, Stage::Vetting(index + 1, Suspect::Newest))
            }
        };
        readings.suspect = which;
        let is_unchecked = |run: &&Run<T, N, K>| {
            self.history.at(run.position).count() == 1
                && self.region.allows(run.distance_squared(&centre.position))
        };
        let run = which.and_then(|index| runs.get(index)).filter(is_unchecked);
        let (Some(run), false) = (run, self.standing.ignores(index)) else { return next };
        let is_gain = run.scores.get(index) < centre.scores.get(index);
        match self.fit.surprise(score.scatter, &readings) {
            None => self.stage,
            Some(surprise) if self.check.is_surprise(surprise, is_gain) => {
                self.run(run.position, Purpose::Surprise)
            }
            Some(_) => next,
        }
    }

    /// The point that is due to be run again, if any.
    pub(super) fn repeat(&mut self) -> Option<([T; N], Purpose)> {
        let best = self.standing.estimate();
        if matches!(self.check.purpose(), Purpose::Best | Purpose::Witness) {
            return None;
        }
        let readings = T::from_count(self.history.at(best.position).count() as u32);
        if self.history.idle(best.position) >= T::of(RUNS_PER_REPEAT) * readings {
            self.witness = best.position;
            return Some((best.position, Purpose::Best));
        }
        let idle = self.history.idle(self.witness);
        if idle < T::of(RUNS_PER_WITNESS) {
            return None;
        }
        let witness = core::mem::replace(&mut self.witness, best.position);
        let earlier = self.reading_at(witness)?;
        let could_be_drift = |i: usize| {
            (best.scores[i] - earlier.scores[i]).abs()
                < T::of(FASTEST_DRIFT) * idle * self.scores[i].noise()
        };
        let is_telling = witness != best.position
            && (0..K).all(|i| self.standing.ignores(i) || could_be_drift(i));
        (is_telling && self.region.allows(best.distance_squared(&witness)))
            .then_some((witness, Purpose::Witness))
    }
}
