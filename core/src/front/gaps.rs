//! The widest gap in an archive, and the gaps that have been tried in vain.

use heapless::Vec;

use super::Archive;
use crate::numeric::Scalar;
use crate::solver::Point;

/// As shares of a gap's squared width, the squared distances from its middle within which a point
/// fills it, a new point has narrowed it, and another middle is the same.
const FILLS: f64 = 0.249;
const NARROWS: f64 = 0.2;
const SAME: f64 = 0.001;

/// A pair with no other point inside the sphere that has the pair as its diameter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gap<T, const N: usize, const K: usize> {
    /// Squared, with each objective scaled to its range.
    width: T,
    pub ends: [Point<T, N, K>; 2],
}

impl<T: Scalar, const N: usize, const K: usize> Gap<T, N, K> {
    pub fn middle(&self) -> Point<T, N, K> {
        let [a, b] = &self.ends;
        Point { x: halfway(&a.x, &b.x), values: halfway(&a.values, &b.values) }
    }

    pub fn is_narrowed_by<const POINTS: usize>(
        &self,
        point: &Point<T, N, K>,
        archive: &Archive<T, N, K, POINTS>,
    ) -> bool {
        archive.ranges().distance(&point.values, &self.middle().values)
            < T::of(NARROWS) * self.width
    }
}

fn halfway<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> [T; N] {
    let mut middle = *a;
    middle.iter_mut().zip(b).for_each(|(a, b)| *a = T::HALF * *a + T::HALF * *b);
    middle
}

#[derive(Clone, Debug)]
pub(super) struct Gaps<T, const N: usize, const K: usize, const POINTS: usize> {
    widest: Option<Gap<T, N, K>>,
    /// Their middles.
    barren: Vec<[T; K], POINTS>,
}

impl<T: Scalar, const N: usize, const K: usize, const POINTS: usize> Gaps<T, N, K, POINTS> {
    pub const NEW: Self = Self { widest: None, barren: Vec::new() };

    /// Of those scanned since the last was closed.
    pub fn widest(&self) -> Option<&Gap<T, N, K>> {
        self.widest.as_ref()
    }

    /// Is done with the widest. Returns whether there is room to go on.
    pub fn close(&mut self, is_barren: bool) -> bool {
        self.widest
            .take()
            .filter(|_| is_barren)
            .is_none_or(|gap| self.barren.push(gap.middle().values).is_ok())
    }

    pub fn forget_barren(&mut self) {
        self.barren.clear();
    }

    /// Looks among the pairs that begin with one point.
    pub fn scan(&mut self, archive: &Archive<T, N, K, POINTS>, index: usize) {
        let (ranges, points) = (archive.ranges(), archive.points());
        let Some((first, later)) = points.get(index..).and_then(<[_]>::split_first) else { return };
        for second in later {
            let width = ranges.distance(&first.values, &second.values);
            if self.widest.as_ref().is_some_and(|gap| gap.width >= width) {
                continue;
            }
            let middle = halfway(&first.values, &second.values);
            let within =
                |values: &[T; K], share: T| ranges.distance(values, &middle) < share * width;
            if !points.iter().any(|other| within(&other.values, T::of(FILLS)))
                && !self.barren.iter().any(|barren| within(barren, T::of(SAME)))
            {
                self.widest = Some(Gap { width, ends: [*first, *second] });
            }
        }
    }
}
