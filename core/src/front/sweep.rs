//! A small front from few evaluations.

use heapless::Vec;

use super::Archive;
use crate::numeric::Scalar;
use crate::problem::{Function, Problem};
use crate::solver::{Counts, Error, Goal, Point, Solver};

/// Descents for each place in the archive. The second round evens out the first.
const DESCENTS_PER_POINT: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// About to minimize this objective alone.
    End(usize),
    Minimizing(usize),
    /// Descending in all objectives; afterwards this end is next, if there is such an objective.
    Settling(usize),
    /// Looking among this point's pairs for the widest gap.
    Scanning(usize),
    Done,
}

#[derive(Clone, Copy, Debug)]
struct Gap<T, const N: usize, const K: usize> {
    width: T,
    middle: Point<T, N, K>,
}

/// Fills an [`Archive`] of `POINTS` points, 8 to 32 as a rule, in at most `3·POINTS + 2K` descents.
///
/// It minimizes each objective alone to reach the ends of the front. Then it keeps descending from
/// the middle of the widest gap, which is nearly critical already and so costs little. The search is
/// local: for a front in several pieces, prefer [`Subdivision`](super::Subdivision).
///
/// ```
/// use paretune::{FiniteDifference, Settings, Solver, front::Sweep};
///
/// let mut problem = FiniteDifference::new(|i, x: &[f64; 1]| (x[0] - i as f64).powi(2));
/// let mut solver = Solver::<f64, 1, 2, 6>::new(Settings::default());
/// let mut sweep = Sweep::<f64, 1, 2, 9>::new([3.0]);
/// while !sweep.step(&mut solver, &mut problem)? {}
/// assert!((sweep.archive().knee().unwrap().x[0] - 0.5).abs() < 0.01);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweep<T, const N: usize, const K: usize, const POINTS: usize> {
    stage: Stage,
    start: [T; N],
    archive: Archive<T, N, K, POINTS>,
    widest: Option<Gap<T, N, K>>,
    /// The middles of gaps that a descent failed to narrow.
    barren: Vec<[T; K], POINTS>,
    descents_left: usize,
    counts: Counts,
}

impl<T: Scalar, const N: usize, const K: usize, const POINTS: usize> Sweep<T, N, K, POINTS> {
    /// A sweep that looks for the ends of the front from `start`.
    pub const fn new(start: [T; N]) -> Self {
        Self {
            stage: Stage::End(0),
            start,
            archive: Archive::new(),
            widest: None,
            barren: Vec::new(),
            descents_left: DESCENTS_PER_POINT * POINTS,
            counts: Counts::ZERO,
        }
    }

    /// The front so far. It stays empty if no feasible point is found.
    pub fn archive(&self) -> &Archive<T, N, K, POINTS> {
        &self.archive
    }

    /// The work of all finished descents.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// One slice of work; returns whether the sweep is over. Pass the same solver and problem
    /// each time. It fails only on bad settings or a bad start.
    pub fn step<const CAP: usize, const M: usize>(
        &mut self,
        solver: &mut Solver<T, N, K, CAP, M>,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
    ) -> Result<bool, Error> {
        match self.stage {
            Stage::End(objective) => {
                let goal = |function| match function {
                    Function::Objective(i) if i != objective => Goal::Ignore,
                    _ => Goal::usual(function),
                };
                solver.start_toward(self.start, goal)?;
                self.stage = Stage::Minimizing(objective);
            }
            Stage::Minimizing(objective) => {
                if solver.step(problem)?.is_some() {
                    self.counts += solver.counts();
                    solver.start(solver.best().x)?;
                    self.stage = Stage::Settling(objective + 1);
                }
            }
            Stage::Settling(next_end) => {
                // A middle can fall where the problem is undefined; that gap is then barren.
                if solver.step(problem) != Ok(None) {
                    self.counts += solver.counts();
                    self.keep(solver.is_feasible().then(|| solver.best()));
                    self.stage =
                        if next_end < K { Stage::End(next_end) } else { Stage::Scanning(0) };
                }
            }
            Stage::Scanning(index) if index < self.archive.points().len() => {
                self.scan(index);
                self.stage = Stage::Scanning(index + 1);
            }
            Stage::Scanning(_) => match self.widest {
                Some(gap) if self.descents_left > 0 => {
                    self.descents_left -= 1;
                    solver.restart_from(gap.middle.x)?;
                    self.stage = Stage::Settling(K);
                }
                _ => self.stage = Stage::Done,
            },
            Stage::Done => {}
        }
        Ok(self.stage == Stage::Done)
    }

    fn keep(&mut self, found: Option<Point<T, N, K>>) {
        let ranges = self.archive.ranges();
        let kept = found.filter(|point| self.archive.insert(*point));
        let Some(gap) = self.widest.take() else { return };
        let is_inside = |point: Point<T, N, K>| {
            ranges.distance(&point.values, &gap.middle.values) < T::of(0.24) * gap.width
        };
        if !kept.is_some_and(is_inside) && self.barren.push(gap.middle.values).is_err() {
            self.descents_left = 0;
        }
    }

    /// A gap is a pair with no other point inside the sphere that has the pair as its diameter.
    fn scan(&mut self, index: usize) {
        let (ranges, points) = (self.archive.ranges(), self.archive.points());
        let Some((first, later)) = points.get(index..).and_then(<[_]>::split_first) else { return };
        for second in later {
            let width = ranges.distance(&first.values, &second.values);
            if self.widest.is_some_and(|gap| gap.width >= width) {
                continue;
            }
            let middle = Point {
                x: halfway(&first.x, &second.x),
                values: halfway(&first.values, &second.values),
            };
            let within =
                |values: &[T; K], share: T| ranges.distance(values, &middle.values) < share * width;
            if !points.iter().any(|other| within(&other.values, T::of(0.249)))
                && !self.barren.iter().any(|barren| within(barren, T::of(0.001)))
            {
                self.widest = Some(Gap { width, middle });
            }
        }
    }
}

fn halfway<T: Scalar, const N: usize>(a: &[T; N], b: &[T; N]) -> [T; N] {
    core::array::from_fn(|i| T::of(0.5) * a[i] + T::of(0.5) * b[i])
}
