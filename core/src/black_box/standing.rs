//! Which run is the best, given the goals and the noise.

use super::fit::{Frame, Score};
use super::history::Run;
use crate::Goal;
use crate::numeric::vector::{add_scaled, difference, product};
use crate::numeric::{Scalar, larger, smaller};

/// In deviations of the noise: how far a best run's reading may be above the start's mean, and how
/// much a gain must be to count as progress.
const NOISE_ALLOWANCE: f64 = 2.0;
const CLEAR_GAIN: f64 = 1.0;
/// A limit missed by this share of its change over one radius still bears its fit out.
const NEAR_MISS: f64 = 0.2;

#[derive(Clone, Debug)]
pub(super) struct Standing<T, const N: usize, const K: usize> {
    goals: [Goal<T>; K],
    start_values: [T; K],
    best: Run<T, N, K>,
    /// The best run's scores, less their likely noise.
    values: [T; K],
    /// The run that gains most on the best so far in this round, its values, and by how much.
    rival: Option<(Run<T, N, K>, [T; K], T)>,
    /// The values after the last clear gain, and the count of runs then.
    milestone: ([T; K], u32),
}

impl<T: Scalar, const N: usize, const K: usize> Standing<T, N, K> {
    pub fn new(start: [T; N]) -> Self {
        let unknown = [T::NAN; K];
        Self {
            goals: [Goal::Minimize; K],
            start_values: unknown,
            best: Run { position: start, scores: unknown },
            values: unknown,
            rival: None,
            milestone: (unknown, 0),
        }
    }

    pub fn goals(&self) -> &[Goal<T>; K] {
        &self.goals
    }

    pub fn set_goals(&mut self, goals: [Goal<T>; K], runs: u32) {
        (self.goals, self.rival, self.milestone) = (goals, None, (self.values, runs));
    }

    pub fn ignores(&self, score: usize) -> bool {
        self.goals.get(score) == Some(&Goal::Ignore)
    }

    /// An ignored score cannot fail a run.
    pub fn without_ignored(&self, mut scores: [T; K]) -> [T; K] {
        for (score, goal) in scores.iter_mut().zip(&self.goals) {
            *score = if *goal == Goal::Ignore && !score.is_finite() { T::ZERO } else { *score };
        }
        scores
    }

    pub fn best(&self) -> &Run<T, N, K> {
        &self.best
    }

    pub fn estimate(&self) -> Run<T, N, K> {
        Run { scores: self.values, ..self.best }
    }

    pub fn start_values(&self) -> &[T; K] {
        &self.start_values
    }

    pub fn last_gain(&self) -> u32 {
        self.milestone.1
    }

    pub fn is_feasible(&self) -> bool {
        let mut readings = self.goals.iter().zip(self.best.scores);
        !readings.any(|(goal, reading)| matches!(goal, Goal::AtMost(limit) if reading > *limit))
    }

    /// Averages the repeats of the start, and returns their deviations.
    pub fn measure_start(&mut self, repeats: &[Run<T, N, K>]) -> [T; K] {
        let (count, mut noise) = (T::from_count(repeats.len() as u32), [T::ZERO; K]);
        let first = repeats.first().map_or([T::NAN; K], |run| run.scores);
        // Summing differences keeps the mean of equal readings exact.
        self.values = first;
        for run in repeats {
            add_scaled(&mut self.values, T::ONE / count, &difference(&run.scores, &first));
        }
        for run in repeats {
            let deviations = difference(&run.scores, &self.values);
            add_scaled(
                &mut noise,
                T::ONE / larger(T::ONE, count - T::ONE),
                &product(&deviations, &deviations),
            );
        }
        (self.start_values, self.best.scores, self.milestone.0) =
            (self.values, self.values, self.values);
        noise.map(T::close_sqrt)
    }

    /// Takes the new fits' view of the best run.
    pub fn reconsider(&mut self, scores: &[Score<T, N>; K]) {
        for (i, score) in scores.iter().enumerate() {
            let value =
                score.estimate(self.best.scores[i], self.best.scores[i], &[T::ZERO; N], T::ZERO);
            self.values[i] = if value.is_finite() { value } else { self.best.scores[i] };
        }
    }

    /// The worst excess over a limit, which an estimate must clear by its noise, in each score's change over one radius.
    fn violation(&self, values: &[T; K], readings: &[T; K], scores: &[Score<T, N>; K]) -> T {
        (0..K).fold(T::ZERO, |worst, i| match self.goals[i] {
            Goal::AtMost(limit) => larger(
                worst,
                (larger(values[i] + scores[i].scatter.noise, readings[i]) - limit)
                    / scores[i].unit(),
            ),
            _ => worst,
        })
    }

    /// Notes a run if it beats the best, and by more than any other so far.
    pub fn compare(&mut self, run: &Run<T, N, K>, scores: &[Score<T, N>; K], radius: T) {
        let offset = Frame { centre: &self.best, radius }.offset(&run.position);
        let values: [T; K] = core::array::from_fn(|i| {
            scores[i].estimate(run.scores[i], self.best.scores[i], &offset, radius)
        });
        if run.position == self.best.position || (Run { scores: values, ..*run }).has_failed() {
            return;
        }
        let violation = self.violation(&values, &run.scores, scores);
        let gain = if self.is_feasible() {
            let (mut total, mut is_safe) = (T::ZERO, violation == T::ZERO);
            for i in (0..K).filter(|i| self.goals[*i] == Goal::Minimize) {
                let ceiling = larger(self.start_values[i], self.milestone.0[i])
                    + T::of(NOISE_ALLOWANCE) * scores[i].scatter.noise;
                is_safe &= values[i] <= self.values[i] && run.scores[i] <= ceiling;
                total += (self.values[i] - values[i]) / scores[i].unit();
            }
            if is_safe { total } else { T::ZERO }
        } else {
            self.violation(&self.values, &self.best.scores, scores) - violation
        };
        if gain > self.rival.map_or(T::ZERO, |(.., most)| most) {
            self.rival = Some((*run, values, gain));
        }
    }

    /// Makes the noted run the best. Returns whether there was one.
    pub fn take_rival(&mut self, scores: &[Score<T, N>; K], runs: u32) -> bool {
        let Some((run, values, _)) = self.rival.take() else { return false };
        let is_clear = |i: usize| {
            self.goals[i] == Goal::Minimize
                && values[i] < self.milestone.0[i] - T::of(CLEAR_GAIN) * scores[i].scatter.noise
        };
        if !self.is_feasible() || (0..K).any(is_clear) {
            self.milestone = (values, runs);
        }
        (self.best, self.values) = (run, values);
        true
    }

    /// The least share of its promise that a step kept in any score that had to fall. A step that
    /// broke a limit kept none, unless it did so by little.
    pub fn promise_kept(&self, promised: &[T; K], read: &[T; K], scores: &[Score<T, N>; K]) -> T {
        let mut kept = T::INFINITY;
        for i in 0..K {
            let (noise, relief) = (scores[i].scatter.noise, scores[i].model.relief());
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
    pub fn relief(&self, scores: &[Score<T, N>; K]) -> T {
        (0..K).fold(T::INFINITY, |least, i| {
            let (noise, relief) = (scores[i].scatter.noise, scores[i].model.relief());
            match self.goals[i] {
                Goal::AtMost(limit)
                    if self.values[i] + relief + T::of(NOISE_ALLOWANCE) * noise < limit =>
                {
                    least
                }
                Goal::Ignore => least,
                _ => smaller(least, relief / noise),
            }
        })
    }
}
