//! A bounded set of non-dominated points.

use heapless::Vec;

use crate::numeric::vector::{all_finite, difference, norm_squared, product};
use crate::numeric::{Scalar, larger, smaller};
use crate::solver::Point;

/// Up to `CAP` points, none of which dominates another.
///
/// When full it keeps the best point in each objective and evens out the rest, measuring
/// distance with each objective scaled to its range. An insertion takes at most `O(K·CAP²)` work.
///
/// ```
/// use paretune::{Point, front::Archive};
///
/// let mut archive = Archive::<f32, 1, 2, 8>::new();
/// for (x, values) in [(0.0, [0.0, 9.0]), (1.0, [1.0, 1.0]), (2.0, [2.0, 2.0]), (3.0, [9.0, 0.0])] {
///     archive.insert(Point { x: [x], values });
/// }
/// assert_eq!(archive.points().len(), 3);
/// assert_eq!(archive.knee().unwrap().x, [1.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Archive<T, const N: usize, const K: usize, const CAP: usize> {
    points: Vec<Point<T, N, K>, CAP>,
    /// The squared distance of the closest pair when last measured.
    spacing: T,
}

fn covers<T: Scalar, const N: usize, const K: usize>(
    a: &Point<T, N, K>,
    b: &Point<T, N, K>,
) -> bool {
    a.values.iter().zip(&b.values).all(|(a, b)| a <= b)
}

/// The box around an archive's values.
pub(super) struct Ranges<T, const K: usize> {
    least: [T; K],
    inverse_width: [T; K],
}

impl<T: Scalar, const K: usize> Ranges<T, K> {
    /// From 0 at the best in each objective to 1 at the worst.
    pub fn normalize(&self, values: &[T; K]) -> [T; K] {
        product(&difference(values, &self.least), &self.inverse_width)
    }

    /// Squared.
    pub fn distance(&self, a: &[T; K], b: &[T; K]) -> T {
        norm_squared(&product(&difference(a, b), &self.inverse_width))
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Archive<T, N, K, CAP> {
    /// An empty archive.
    pub const fn new() -> Self {
        const { assert!(K >= 1 && CAP >= K, "an archive needs room for the best in each objective") };
        Self { points: Vec::new(), spacing: T::ZERO }
    }

    /// The points, in rising order of the first objective.
    pub fn points(&self) -> &[Point<T, N, K>] {
        &self.points
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.points.clear();
        self.spacing = T::ZERO;
    }

    /// Offers a point; returns whether it was kept. One that is not finite never is.
    pub fn insert(&mut self, point: Point<T, N, K>) -> bool {
        if !all_finite(&point.values) || !all_finite(&point.x) || self.dominates(&point) {
            return false;
        }
        self.points.retain(|old| !covers(&point, old));
        if self.points.is_full() {
            let Some(displaced) = self.displaced_by(&point.values) else { return false };
            let mut indices = 0..;
            self.points.retain(|_| indices.next() != Some(displaced));
        }
        // `Vec::remove` and `Vec::insert` can panic, and not every build sees that they would not.
        let mut carried = point;
        for old in self.points.iter_mut().skip_while(|old| old.values[0] <= point.values[0]) {
            core::mem::swap(old, &mut carried);
        }
        self.points.push(carried).is_ok()
    }

    pub(super) fn dominates(&self, point: &Point<T, N, K>) -> bool {
        self.points.iter().any(|old| covers(old, point))
    }

    pub(super) fn ranges(&self) -> Ranges<T, K> {
        let (mut least, mut most) = ([T::INFINITY; K], [T::NEG_INFINITY; K]);
        for point in &self.points {
            for i in 0..K {
                least[i] = smaller(least[i], point.values[i]);
                most[i] = larger(most[i], point.values[i]);
            }
        }
        let invert = |width: T| if width > T::TINY { T::ONE / width } else { T::ZERO };
        Ranges { least, inverse_width: difference(&most, &least).map(invert) }
    }

    /// The two smallest distances from `values` to the points other than `skip`, and the nearest.
    fn neighbours(&self, ranges: &Ranges<T, K>, values: &[T; K], skip: usize) -> ([T; 2], usize) {
        let (mut distances, mut nearest) = ([T::INFINITY; 2], 0);
        for (index, other) in self.points.iter().enumerate().filter(|(index, _)| *index != skip) {
            let distance = ranges.distance(values, &other.values);
            if distance < distances[0] {
                (distances, nearest) = ([distance, distances[0]], index);
            } else {
                distances[1] = smaller(distances[1], distance);
            }
        }
        (distances, nearest)
    }

    /// The point that should make way for `values`, if any.
    fn displaced_by(&mut self, values: &[T; K]) -> Option<usize> {
        let ranges = self.ranges();
        let is_end = |old: &[T; K]| (0..K).any(|i| old[i] == ranges.least[i] && old[i] < values[i]);
        let extends = (0..K).any(|i| values[i] < ranges.least[i]);
        let ([near, next], nearest) = self.neighbours(&ranges, values, CAP);

        if extends || near > self.spacing {
            let (mut tightest, mut crowded) = ([T::INFINITY; 2], None);
            for (index, old) in
                self.points.iter().enumerate().filter(|(_, old)| !is_end(&old.values))
            {
                let (distances, _) = self.neighbours(&ranges, &old.values, index);
                if crowded.is_none() || distances < tightest {
                    (tightest, crowded) = (distances, Some(index));
                }
            }
            self.spacing = tightest[0];
            if extends {
                return crowded.or(Some(nearest));
            } else if near > self.spacing {
                return crowded;
            }
        }
        // Too close to take a place of its own, it may still stand better than its neighbour.
        let rival = &self.points.get(nearest)?.values;
        (!is_end(rival) && next > self.neighbours(&ranges, rival, nearest).0[0]).then_some(nearest)
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Default
    for Archive<T, N, K, CAP>
{
    fn default() -> Self {
        Self::new()
    }
}
