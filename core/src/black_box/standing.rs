//! Which run is the best, given the goals and the noise.

use super::fit::Frame;
use super::history::Run;
use super::score::Score;
use crate::Goal;
use crate::numeric::vector::add_scaled;
use crate::numeric::{Scalar, larger, smaller};

/// In deviations of the noise: how far a best run's reading may be above the start's mean, and how
/// much a gain must be to count as progress.
const NOISE_ALLOWANCE: f64 = 2.0;
const CLEAR_GAIN: f64 = 1.0;
/// At the end, the start wins if it reads lower by this many.
const CLEAR_LOSS: f64 = 4.0;
/// A limit missed by this share of its change over one radius still bears its fit out.
const NEAR_MISS: f64 = 0.2;
/// What the quadratic misses, as around the tip of a cone, is change too, and spans this many deviations.
const MISFIT_SPAN: f64 = 3.0;

#[derive(Clone, Debug)]
pub(super) struct Standing<T, const N: usize, const K: usize> {
    goals: [Goal<T>; K],
    /// Each of these is a mean over the point's repeats.
    start: Run<T, N, K>,
    best: Run<T, N, K>,
    /// The last best point that a repeat bore out.
    confirmed: Run<T, N, K>,
    /// The best run's scores, less their likely noise.
    values: [T; K],
    /// The index of the run that gains most on the best so far in this round, its values, and by how much.
    rival: Option<(usize, [T; K], T)>,
    /// The values after the last clear gain, and the runs since.
    milestone: ([T; K], T),
}

impl<T: Scalar, const N: usize, const K: usize> Standing<T, N, K> {
    pub fn new(start: [T; N]) -> Self {
        let start = Run { position: start, ..Run::BLANK };
        Self {
            goals: [Goal::Minimize; K],
            start,
            best: start,
            confirmed: start,
            values: start.scores,
            rival: None,
            milestone: (start.scores, T::ZERO),
        }
    }

    pub fn goals(&self) -> &[Goal<T>; K] {
        &self.goals
    }

    pub fn set_goals(&mut self, goals: [Goal<T>; K]) {
        (self.goals, self.rival, self.milestone) = (goals, None, (self.values, T::ZERO));
    }

    pub fn ignores(&self, score: usize) -> bool {
        self.goals.get(score) == Some(&Goal::Ignore)
    }

    pub fn best(&self) -> &Run<T, N, K> {
        &self.best
    }

    pub fn estimate(&self) -> Run<T, N, K> {
        Run { scores: self.values, ..self.best }
    }

    pub fn start(&self) -> &Run<T, N, K> {
        &self.start
    }

    pub fn runs_since_a_gain(&self) -> T {
        self.milestone.1
    }

    pub fn is_feasible(&self) -> bool {
        self.meets_limits(&self.best)
    }

    fn meets_limits(&self, run: &Run<T, N, K>) -> bool {
        let mut readings = self.goals.iter().zip(run.scores);
        !readings.any(|(goal, reading)| matches!(goal, Goal::AtMost(limit) if reading > *limit))
    }

    /// Another run has been made, and the scores have drifted by this much.
    pub fn grow_older(&mut self, drift: &[T; K]) {
        for age in [&mut self.start.age, &mut self.confirmed.age, &mut self.milestone.1] {
            *age += T::ONE;
        }
        add_scaled(&mut self.milestone.0, T::ONE, drift);
        add_scaled(&mut self.values, T::ONE, drift);
    }

    /// Takes the mean of the start's first repeats.
    pub fn measure_start(&mut self, mean: Run<T, N, K>) {
        self.start = mean;
        self.stand_at(mean);
    }

    fn stand_at(&mut self, run: Run<T, N, K>) {
        (self.best, self.confirmed, self.values) = (run, run, run.scores);
        self.milestone = (run.scores, T::ZERO);
    }

    /// Whether some score that matters is clearly above the other's.
    fn is_clearly_worse(&self, run: &[T; K], other: &[T; K], scores: &[Score<T, N>; K]) -> bool {
        (0..K).any(|i| {
            let level = match self.goals[i] {
                Goal::Minimize => other[i],
                Goal::AtMost(limit) => larger(limit, other[i]),
                Goal::Ignore => T::INFINITY,
            };
            run[i] > level + T::of(CLEAR_LOSS) * scores[i].noise()
        })
    }

    /// Takes the mean of the best point's repeats. If that shows its gain to have been a wild reading,
    /// it goes back to the last point that was borne out, and returns that.
    pub fn confirm(
        &mut self,
        mean: Run<T, N, K>,
        scores: &[Score<T, N>; K],
    ) -> Option<Run<T, N, K>> {
        let (drift, earlier) =
            (scores.each_ref().map(|score| score.repeats.drift()), self.confirmed);
        let is_refuted = self.is_clearly_worse(&mean.scores, &self.values, scores);
        let falls_back = is_refuted
            && earlier.position != mean.position
            && self.is_clearly_worse(&mean.scores, &earlier.as_of_now(&drift).scores, scores);
        let kept = if falls_back { earlier } else { mean };
        if is_refuted {
            self.stand_at(kept.as_of_now(&drift));
        }
        self.confirmed = kept;
        falls_back.then_some(earlier)
    }

    /// In the end, the minimized scores are stated as they were read, which no fit can bend.
    pub fn state(&mut self, mean: &Run<T, N, K>) {
        for i in (0..K).filter(|i| self.goals[*i] == Goal::Minimize) {
            self.values[i] = mean.scores[i];
        }
    }

    /// A start that broke a limit cannot be the result, and is not worth the risk of another run.
    pub fn may_return_to(&self, start: &Run<T, N, K>) -> bool {
        start.position != self.best.position && self.meets_limits(start)
    }

    /// Takes fresh readings of the start, and goes back there if they are clearly better.
    pub fn compare_with_start(&mut self, start: Run<T, N, K>, scores: &[Score<T, N>; K]) {
        if self.meets_limits(&start) && self.is_clearly_worse(&self.values, &start.scores, scores) {
            self.stand_at(start);
        }
    }

    /// Takes the new fits' view of the best point, given the mean of its readings as of now.
    pub fn reconsider(&mut self, mean: Option<Run<T, N, K>>, scores: &[Score<T, N>; K]) {
        self.best = mean.unwrap_or(self.best);
        for (i, score) in scores.iter().enumerate() {
            let value = score.estimate(self.best.scores[i], &[T::ZERO; N], T::ZERO);
            self.values[i] = if value.is_finite() { value } else { self.best.scores[i] };
        }
    }

    /// The worst excess over a limit, which an estimate must clear by its noise, in each score's change over one radius.
    fn violation(&self, values: &[T; K], readings: &[T; K], scores: &[Score<T, N>; K]) -> T {
        (0..K).fold(T::ZERO, |worst, i| match self.goals[i] {
            Goal::AtMost(limit) => larger(
                worst,
                (larger(values[i] + scores[i].noise(), readings[i]) - limit) / scores[i].unit(),
            ),
            _ => worst,
        })
    }

    /// Notes a point if it beats the best, and by more than any other so far. `run` is as of now.
    pub fn compare(
        &mut self,
        (index, run): (usize, &Run<T, N, K>),
        scores: &[Score<T, N>; K],
        radius: T,
    ) {
        let offset = Frame { centre: &self.best, radius }.offset(&run.position);
        let values: [T; K] =
            core::array::from_fn(|i| scores[i].estimate(run.scores[i], &offset, radius));
        if run.position == self.best.position || (Run { scores: values, ..*run }).has_failed() {
            return;
        }
        let violation = self.violation(&values, &run.scores, scores);
        let gain = if self.is_feasible() {
            let (mut total, mut is_safe) = (T::ZERO, violation == T::ZERO);
            for i in (0..K).filter(|i| self.goals[*i] == Goal::Minimize) {
                let start = self.start.scores[i] + scores[i].repeats.drift() * self.start.age;
                let ceiling =
                    larger(start, self.milestone.0[i]) + T::of(NOISE_ALLOWANCE) * scores[i].noise();
                is_safe &= values[i] <= self.values[i] && run.scores[i] <= ceiling;
                total += (self.values[i] - values[i]) / scores[i].unit();
            }
            if is_safe { total } else { T::ZERO }
        } else {
            self.violation(&self.values, &self.best.scores, scores) - violation
        };
        if gain > self.rival.map_or(T::ZERO, |(.., most)| most) {
            self.rival = Some((index, values, gain));
        }
    }

    pub fn rival(&self) -> Option<usize> {
        self.rival.map(|(index, ..)| index)
    }

    /// Makes the noted point the best, given the mean of its readings.
    pub fn move_to(&mut self, run: Run<T, N, K>, scores: &[Score<T, N>; K]) {
        let Some((_, values, _)) = self.rival.take() else { return };
        let is_clear = |i: usize| {
            self.goals[i] == Goal::Minimize
                && values[i] < self.milestone.0[i] - T::of(CLEAR_GAIN) * scores[i].noise()
        };
        if !self.is_feasible() || (0..K).any(is_clear) {
            self.milestone = (values, T::ZERO);
        }
        (self.best, self.values) = (run, values);
    }

    /// The least share of its promise that a step kept in any score that had to fall. A step that
    /// broke a limit kept none, unless it did so by little.
    pub fn promise_kept(&self, promised: &[T; K], read: &[T; K], scores: &[Score<T, N>; K]) -> T {
        let mut kept = T::INFINITY;
        for i in 0..K {
            let (noise, relief) = (scores[i].noise(), scores[i].model.relief());
            let share = match self.goals[i] {
                _ if !read[i].is_finite() => T::ZERO,
                Goal::AtMost(limit) if self.best.scores[i] <= limit => {
                    let near_miss = T::of(NOISE_ALLOWANCE) * noise + T::of(NEAR_MISS) * relief;
                    if read[i] <= limit + near_miss { continue } else { T::ZERO }
                }
                Goal::Minimize if !self.is_feasible() || relief == T::ZERO => continue,
                Goal::Ignore => continue,
                _ if promised[i] < T::ZERO => (read[i] - self.values[i]) / promised[i],
                _ => T::ZERO,
            };
            kept = smaller(kept, share);
        }
        kept
    }

    /// The least change over one radius, in deviations of the noise, of any score that steers the step.
    pub fn relief(&self, scores: &[Score<T, N>; K], radius: T) -> T {
        (0..K).fold(T::INFINITY, |least, i| {
            let (noise, relief) = (scores[i].noise(), scores[i].model.relief());
            match self.goals[i] {
                Goal::AtMost(limit)
                    if self.values[i] + relief + T::of(NOISE_ALLOWANCE) * noise < limit =>
                {
                    least
                }
                Goal::Ignore => least,
                _ => {
                    let missed = T::of(MISFIT_SPAN) * scores[i].scatter.misfit_at(radius);
                    smaller(least, (relief + missed) / noise)
                }
            }
        })
    }
}
