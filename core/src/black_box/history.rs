//! The runs that are remembered.

use super::repeats::Repeat;
use crate::numeric::vector::{add_scaled, all_finite, difference, norm_squared};
use crate::numeric::{Scalar, larger, smaller};

/// Runs remembered for each unit of capacity.
const RUNS_PER_CAPACITY: usize = 4;

/// Points further apart than this share of the ranges may read the same by symmetry.
const CLOSE: f64 = 0.02;
/// A reading this many times every other, and as far above one, is how a caller marks a crash.
const CRASH_MARK: f64 = 1e4;

/// Positions are shares of each variable's range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run<T, const N: usize, const K: usize> {
    pub position: [T; N],
    pub scores: [T; K],
    /// How many runs have followed it.
    pub age: T,
}

impl<T: Scalar, const N: usize, const K: usize> Run<T, N, K> {
    pub const BLANK: Self = Self { position: [T::ZERO; N], scores: [T::NAN; K], age: T::ZERO };

    pub fn has_failed(&self) -> bool {
        !all_finite(&self.scores)
    }

    pub fn distance_squared(&self, position: &[T; N]) -> T {
        norm_squared(&difference(&self.position, position))
    }

    /// What it would have read now, after this drift in each run.
    pub fn as_of_now(mut self, drift: &[T; K]) -> Self {
        add_scaled(&mut self.scores, self.age, drift);
        Self { age: T::ZERO, ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct History<T, const N: usize, const K: usize, const CAP: usize> {
    len: usize,
    /// The newest is last.
    runs: [[Run<T, N, K>; CAP]; RUNS_PER_CAPACITY],
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> History<T, N, K, CAP> {
    pub const NEW: Self = Self { len: 0, runs: [[Run::BLANK; CAP]; RUNS_PER_CAPACITY] };

    pub fn runs(&self) -> &[Run<T, N, K>] {
        let runs = self.runs.as_flattened();
        &runs[..smaller(self.len, runs.len())]
    }

    /// Another run has been made.
    pub fn grow_older(&mut self) {
        self.runs.as_flattened_mut().iter_mut().for_each(|run| run.age += T::ONE);
    }

    /// When full, forgets the run furthest from `centre`, but for the repeats of this one.
    pub fn push(&mut self, run: Run<T, N, K>, centre: &[T; N]) {
        if self.len == self.runs.as_flattened().len() {
            let remoteness = |old: &Run<T, N, K>| match old.position {
                position if position == run.position => T::ZERO,
                _ => old.distance_squared(centre),
            };
            let furthest = self.runs().iter().map(remoteness).fold(T::ZERO, larger);
            self.remove(self.runs().iter().position(|old| remoteness(old) >= furthest));
        }
        if let Some(free) = self.runs.as_flattened_mut().get_mut(self.len) {
            (*free, self.len) = (run, self.len + 1);
        }
    }

    /// Returns whether there was such a run.
    pub fn remove(&mut self, index: Option<usize>) -> bool {
        let last = self.runs().last().copied();
        let slot = index.and_then(|index| self.runs.as_flattened_mut().get_mut(index));
        let (Some(slot), Some(last)) = (slot, last) else { return false };
        (*slot, self.len) = (last, self.len - 1);
        true
    }

    /// Forgets every run that `is_void`, and returns whether there was one.
    pub fn forget(&mut self, is_void: impl Fn(&Run<T, N, K>) -> bool) -> bool {
        let before = self.len;
        while self.remove(self.runs().iter().position(&is_void)) {}
        self.len < before
    }

    /// The runs of one point that did not fail, with their indices.
    pub fn at(&self, position: [T; N]) -> impl Iterator<Item = (usize, &Run<T, N, K>)> + Clone {
        let runs = self.runs().iter().enumerate();
        runs.filter(move |(_, run)| run.position == position && !run.has_failed())
    }

    /// The mean of a point's runs that are older than `age`, and their count.
    pub fn mean(&self, position: [T; N], age: T) -> Option<(Run<T, N, K>, T)> {
        let mut runs = self.at(position).map(|(_, run)| run).filter(|run| run.age > age);
        let (mut mean, mut count) = (*runs.next()?, T::ONE);
        // Summing differences keeps the mean of equal readings exact.
        for run in runs {
            count += T::ONE;
            let change = difference(&run.scores, &mean.scores);
            add_scaled(&mut mean.scores, T::ONE / count, &change);
            mean.age += (run.age - mean.age) / count;
        }
        Some((mean, count))
    }

    /// A run against the earlier ones of its point, if there are any.
    pub fn as_repeat(&self, run: &Run<T, N, K>) -> Option<[Repeat<T>; K]> {
        let (earlier, count) = self.mean(run.position, run.age)?;
        let weight = (count / (count + T::ONE)).close_sqrt();
        Some(core::array::from_fn(|i| Repeat {
            level: earlier.scores[i],
            change: weight * (run.scores[i] - earlier.scores[i]),
            lag: weight * (earlier.age - run.age),
        }))
    }

    /// The runs since a point was last read.
    pub fn idle(&self, position: [T; N]) -> T {
        self.at(position).fold(T::INFINITY, |least, (_, run)| smaller(least, run.age))
    }

    /// Whether a reading is far too large to be a measurement of this score.
    pub fn is_crash_mark(&self, reading: T, score: usize) -> bool {
        let readings = self.runs().iter().filter_map(|run| run.scores.get(score));
        let largest = readings.fold(T::ZERO, |most, other| larger(most, other.abs()));
        largest > T::ZERO && reading > T::of(CRASH_MARK) * larger(T::ONE, largest)
    }

    /// The points that failed within this squared distance of `position`.
    pub fn failures_within(&self, reach: T, position: &[T; N]) -> usize {
        let is_near = |run: &&Run<T, N, K>| run.distance_squared(position) <= reach;
        self.runs().iter().filter(|run| run.has_failed()).filter(is_near).count()
    }

    /// The nearest of the runs that failed, or of those that did not.
    fn nearest(&self, position: &[T; N], has_failed: bool) -> Option<&Run<T, N, K>> {
        let (mut least, mut nearest) = (T::INFINITY, None);
        for run in self.runs().iter().filter(|run| run.has_failed() == has_failed) {
            let distance = run.distance_squared(position);
            if distance < least {
                (least, nearest) = (distance, Some(run));
            }
        }
        nearest
    }

    /// If a score of `run` equals that of another point, its least difference from any other run's.
    pub fn resolution(&self, run: &Run<T, N, K>, score: usize) -> Option<T> {
        let (mut is_tied, mut least) = (false, T::INFINITY);
        for other in self.runs().iter().filter(|other| other.position != run.position) {
            let difference = (*other.scores.get(score)? - *run.scores.get(score)?).abs();
            is_tied |= difference == T::ZERO
                && other.distance_squared(&run.position) < T::of(CLOSE * CLOSE);
            least = if difference > T::ZERO { smaller(least, difference) } else { least };
        }
        (is_tied && least.is_finite()).then_some(least)
    }

    /// Positive where a failed run is nearer than any good one, with its gradient. Each failure
    /// thereby halves the ground between it and the good runs.
    pub fn danger(&self, position: &[T; N]) -> (T, [T; N]) {
        let (Some(good), Some(bad)) = (self.nearest(position, false), self.nearest(position, true))
        else {
            return (-T::ONE, [T::ZERO; N]);
        };
        let apart = difference(&bad.position, &good.position);
        (T::HALF * (good.distance_squared(position) - bad.distance_squared(position)), apart)
    }
}
