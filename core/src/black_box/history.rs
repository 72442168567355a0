//! The runs that are remembered.

use crate::numeric::vector::{all_finite, difference, norm_squared};
use crate::numeric::{Scalar, smaller};

/// Runs remembered for each unit of capacity.
const RUNS_PER_CAPACITY: usize = 4;

/// Points further apart than this share of the ranges may read the same by symmetry.
const CLOSE: f64 = 0.02;

/// Positions are shares of each variable's range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run<T, const N: usize, const K: usize> {
    pub position: [T; N],
    pub scores: [T; K],
}

impl<T: Scalar, const N: usize, const K: usize> Run<T, N, K> {
    pub const BLANK: Self = Self { position: [T::ZERO; N], scores: [T::NAN; K] };

    pub fn has_failed(&self) -> bool {
        !all_finite(&self.scores)
    }

    pub fn distance_squared(&self, position: &[T; N]) -> T {
        norm_squared(&difference(&self.position, position))
    }
}

#[derive(Clone, Debug)]
pub(super) struct History<T, const N: usize, const K: usize, const CAP: usize> {
    len: usize,
    runs: [[Run<T, N, K>; CAP]; RUNS_PER_CAPACITY],
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> History<T, N, K, CAP> {
    pub const NEW: Self = Self { len: 0, runs: [[Run::BLANK; CAP]; RUNS_PER_CAPACITY] };

    pub fn runs(&self) -> &[Run<T, N, K>] {
        let runs = self.runs.as_flattened();
        &runs[..smaller(self.len, runs.len())]
    }

    /// When full, forgets the run furthest from `centre`.
    pub fn push(&mut self, run: Run<T, N, K>, centre: &[T; N]) {
        let runs = self.runs.as_flattened_mut();
        if let Some(free) = runs.get_mut(self.len) {
            (*free, self.len) = (run, self.len + 1);
        } else if let Some(furthest) = runs.iter_mut().reduce(|furthest, run| {
            if run.distance_squared(centre) > furthest.distance_squared(centre) {
                run
            } else {
                furthest
            }
        }) {
            *furthest = run;
        }
    }

    /// The nearest of the runs that failed, or of those that did not.
    pub fn nearest(&self, position: &[T; N], has_failed: bool) -> Option<&Run<T, N, K>> {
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
