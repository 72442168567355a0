//! Ways to pick one point from an archive.

use super::Archive;
use crate::numeric::{Scalar, larger};
use crate::solver::Point;

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Archive<T, N, K, CAP> {
    /// The point that bulges furthest toward the ideal: the lowest sum of the objectives, each
    /// scaled to its range.
    pub fn knee(&self) -> Option<&Point<T, N, K>> {
        let ranges = self.ranges();
        self.lowest(|values| {
            Some(ranges.normalize(values).into_iter().fold(T::ZERO, |sum, v| sum + v))
        })
    }

    /// The lowest worst weighted objective, each scaled to its range. Unlike a weighted sum, this
    /// can reach the hollow parts of a front. `None` if a weight is negative or not finite.
    pub fn weighted(&self, weights: [T; K]) -> Option<&Point<T, N, K>> {
        if !weights.iter().all(|weight| weight.is_finite() && *weight >= T::ZERO) {
            return None;
        }
        let ranges = self.ranges();
        self.lowest(|values| {
            let scaled = ranges.normalize(values);
            Some((0..K).fold(T::ZERO, |worst, i| larger(worst, weights[i] * scaled[i])))
        })
    }

    /// The best in one objective among the points at or below every limit. Infinity is no limit.
    pub fn best_within(&self, objective: usize, limits: [T; K]) -> Option<&Point<T, N, K>> {
        self.lowest(|values| {
            values.get(objective).copied().filter(|_| (0..K).all(|i| values[i] <= limits[i]))
        })
    }

    fn lowest(&self, score: impl Fn(&[T; K]) -> Option<T>) -> Option<&Point<T, N, K>> {
        let scored = self.points().iter().filter_map(|point| Some((score(&point.values)?, point)));
        scored
            .reduce(|best, next| if next.0 < best.0 { next } else { best })
            .map(|(_, point)| point)
    }
}
