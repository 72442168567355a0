//! A small front from few evaluations.

use super::Archive;
use super::gaps::Gaps;
use crate::numeric::{Scalar, Shuffle};
use crate::{Counts, Error, Function, Goal, Point, Problem, Solver, Status};

/// Rounds of corners, scattered starts and filling. The later ones also even out the first.
const ROUNDS: u8 = 3;
/// In each round, for each place in the archive.
const SCATTERED_PER_POINT: usize = 2;
/// One scattered start in so many is anywhere. The others differ from a kept point in one variable.
const FRESH_EVERY: usize = 4;
/// A descent is cut off after this many evaluations for each variable and function, and a few more.
const PATIENCE: usize = 30;

/// How a [`Sweep`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Coverage {
    /// The archive is full, after starts from all over the bounds.
    Spread,
    /// The archive is full, but with no finite bounds to spread starts over, other pieces of the
    /// front may have been missed.
    Local,
    /// Too few points were found to fill it: the objectives hardly conflict, the front is a few
    /// points, or descents fail.
    Sparse,
    /// No feasible point was found.
    Infeasible,
}

/// What the next or present descents are for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Task {
    /// A corner: the objectives one after another, each with the earlier ones held. The first `K`
    /// corners go round from each objective in rising order, and any others in falling order.
    Corner { number: usize, depth: usize },
    /// This many scattered starts are left.
    Scatter(usize),
    /// This many gaps are left. One is tried from its middle, and failing that from each end.
    Fill { left: usize, attempt: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Starting,
    /// Looking among this point's pairs for the widest gap.
    Scanning(usize),
    Descending,
    Done(Coverage),
}

/// Fills an [`Archive`] of `POINTS` points, 8 to 32 as a rule, for any number of objectives.
///
/// It finds the front's corners by minimizing the objectives one after another. If the solver has
/// finite bounds it then descends from starts spread over them, for pieces that descent cannot
/// reach. Last it descends from the middle of the widest gap again and again, which costs little.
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
    task: Task,
    round: u8,
    /// The solver's last run had the usual goals, so the next can start warm.
    is_warm: bool,
    start: [T; N],
    shuffle: Shuffle,
    archive: Archive<T, N, K, POINTS>,
    gaps: Gaps<T, N, K, POINTS>,
    counts: Counts,
    uncertified: u32,
}

impl<T: Scalar, const N: usize, const K: usize, const POINTS: usize> Sweep<T, N, K, POINTS> {
    const CORNERS: usize = if K > 2 { 2 * K } else { K };

    /// A sweep that looks for the corners of the front from `start`.
    pub const fn new(start: [T; N]) -> Self {
        Self {
            stage: Stage::Starting,
            task: Task::Corner { number: 0, depth: 0 },
            round: 0,
            is_warm: false,
            start,
            shuffle: Shuffle::NEW,
            archive: Archive::new(),
            gaps: Gaps::NEW,
            counts: Counts::ZERO,
            uncertified: 0,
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

    /// How it ended, once it has.
    pub fn coverage(&self) -> Option<Coverage> {
        if let Stage::Done(coverage) = self.stage { Some(coverage) } else { None }
    }

    /// How often a point was kept whose last descent did not end [`Status::Critical`].
    pub fn uncertified(&self) -> u32 {
        self.uncertified
    }

    /// One slice of work; returns whether the sweep is over. Pass the same solver and problem
    /// each time. It fails only on bad settings or a bad start.
    pub fn step<const CAP: usize, const M: usize>(
        &mut self,
        solver: &mut Solver<T, N, K, CAP, M>,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
    ) -> Result<bool, Error> {
        match self.stage {
            Stage::Starting => self.begin(solver)?,
            Stage::Scanning(index) => {
                self.gaps.scan(&self.archive, index);
                self.stage = if index + 1 < self.archive.points().len() {
                    Stage::Scanning(index + 1)
                } else {
                    Stage::Starting
                };
            }
            Stage::Descending => {
                let Counts { values, subgradients, .. } = solver.counts();
                if values.saturating_add(subgradients) as usize > PATIENCE * (N + 4) * (K + M) {
                    solver.stop();
                }
                match solver.step(problem) {
                    Ok(None) => {}
                    Ok(Some(status)) => self.after_descent(solver, Some(status))?,
                    Err(error)
                        if self.round == 0
                            && matches!(self.task, Task::Corner { depth: 0, .. }) =>
                    {
                        return Err(error);
                    }
                    // A start of our own choosing can fall where the problem is undefined.
                    Err(_) => self.after_descent(solver, None)?,
                }
            }
            Stage::Done(_) => {}
        }
        Ok(matches!(self.stage, Stage::Done(_)))
    }

    /// Minimizes the objective at some depth of a corner's order, and ignores the others.
    fn corner_goal(number: usize, depth: usize) -> impl Fn(Function) -> Goal<T> {
        let chosen = if number < K { number + depth } else { number + K - depth } % K;
        move |function| match function {
            Function::Objective(i) if i != chosen => Goal::Ignore,
            _ => Goal::usual(function),
        }
    }

    fn begin<const CAP: usize, const M: usize>(
        &mut self,
        solver: &mut Solver<T, N, K, CAP, M>,
    ) -> Result<(), Error> {
        let (lower, upper) = solver.bounds();
        let is_boxed =
            lower.iter().zip(upper).any(|(low, high)| low < high && (*high - *low).is_finite());
        match (self.task, self.gaps.widest()) {
            (Task::Corner { number, .. }, _)
                if number < Self::CORNERS && (is_boxed || self.round == 0) =>
            {
                let value = |point: &Point<T, N, K>| point.values[number % K];
                let best =
                    self.archive.points().iter().reduce(|best, point| {
                        if value(point) < value(best) { point } else { best }
                    });
                let from = best.filter(|_| self.round > 0).map_or(self.start, |point| point.x);
                solver.start_toward(from, Self::corner_goal(number, 0))?;
            }
            (Task::Corner { .. }, _) => {
                self.task = Task::Scatter(SCATTERED_PER_POINT * POINTS);
                return Ok(());
            }
            (Task::Scatter(left @ 1..), _) if is_boxed => {
                let from = self.scattered(left, lower, upper);
                solver.start(from)?;
            }
            (Task::Scatter(_), _) => {
                self.gaps.forget_barren();
                (self.task, self.stage) =
                    (Task::Fill { left: POINTS, attempt: 0 }, Stage::Scanning(0));
                return Ok(());
            }
            (Task::Fill { left: 1.., attempt: 0 }, Some(gap)) if self.is_warm => {
                solver.restart_from(gap.middle().x)?
            }
            (Task::Fill { left: 1.., attempt: 0 }, Some(gap)) => solver.start(gap.middle().x)?,
            (Task::Fill { left: 1.., attempt }, Some(gap)) => {
                // Follows an end's own piece toward the middle, as far as that piece goes.
                let (end, middle) = (&gap.ends[attempt % 2], gap.middle());
                solver.start_toward(end.x, |function| match function {
                    Function::Objective(i) if end.values.get(i) < middle.values.get(i) => {
                        middle.values.get(i).copied().map_or(Goal::Ignore, Goal::AtMost)
                    }
                    _ => Goal::usual(function),
                })?;
            }
            (Task::Fill { .. }, _) => {
                self.end_round(is_boxed);
                return Ok(());
            }
        }
        self.is_warm = matches!(self.task, Task::Scatter(_) | Task::Fill { attempt: 0, .. });
        self.stage = Stage::Descending;
        Ok(())
    }

    fn scattered(&mut self, number: usize, lower: &[T; N], upper: &[T; N]) -> [T; N] {
        let mut pick = |count: usize| {
            (self.shuffle.share::<T>() * T::from_count(count as u32)).to_count() as usize
        };
        let (points, varied) = (self.archive.points(), pick(N));
        let parent = points.get(pick(points.len())).filter(|_| !number.is_multiple_of(FRESH_EVERY));
        let mut x = parent.map_or(self.start, |point| point.x);
        for (i, ((entry, low), high)) in x.iter_mut().zip(lower).zip(upper).enumerate() {
            if (parent.is_none() || i == varied) && (*high - *low).is_finite() {
                *entry = *low + self.shuffle.share::<T>() * (*high - *low);
            }
        }
        x
    }

    fn end_round(&mut self, is_boxed: bool) {
        self.gaps.close(false);
        (self.round, self.task) = (self.round + 1, Task::Corner { number: 0, depth: 0 });
        if self.round >= ROUNDS {
            self.stage = Stage::Done(match self.archive.points().len() {
                0 => Coverage::Infeasible,
                count if count < POINTS => Coverage::Sparse,
                _ if is_boxed => Coverage::Spread,
                _ => Coverage::Local,
            });
        }
    }

    /// `status` is `None` if the descent could not begin.
    fn after_descent<const CAP: usize, const M: usize>(
        &mut self,
        solver: &mut Solver<T, N, K, CAP, M>,
        status: Option<Status>,
    ) -> Result<(), Error> {
        self.counts += solver.counts();
        let goes_on = match &mut self.task {
            _ if status.is_none() => false,
            Task::Corner { number, depth } => {
                *depth += 1;
                match depth.checked_sub(K) {
                    None => solver.start_on_the_rest(Self::corner_goal(*number, *depth))?,
                    // Holding the first objective let it rise a little. Then all are evaluated once more.
                    Some(0) => {
                        solver.start_toward(solver.best().x, Self::corner_goal(*number, 0)).is_ok()
                    }
                    Some(1) => solver.start(solver.best().x).is_ok(),
                    _ => false,
                }
            }
            _ => solver.start_on_the_rest(Goal::usual)?,
        };
        if goes_on {
            self.is_warm = false;
            return Ok(());
        }
        let found = solver.best();
        let narrows =
            self.gaps.widest().is_some_and(|gap| gap.is_narrowed_by(&found, &self.archive));
        let is_dominated = self.archive.dominates(&found);
        let is_kept = status.is_some() && solver.is_feasible() && self.archive.insert(found);
        self.uncertified =
            self.uncertified.saturating_add((is_kept && status != Some(Status::Critical)).into());
        (self.task, self.stage) = match self.task {
            Task::Corner { number, .. } => {
                (Task::Corner { number: number + 1, depth: 0 }, Stage::Starting)
            }
            Task::Scatter(left) => (Task::Scatter(left - 1), Stage::Starting),
            // A point in the middle that the full archive declined shows that there is no gap.
            Task::Fill { left, attempt: attempt @ ..2 } if !narrows || is_dominated => {
                (Task::Fill { left, attempt: attempt + 1 }, Stage::Starting)
            }
            Task::Fill { left, .. } => {
                let has_room = self.gaps.close(!(is_kept && narrows));
                (
                    Task::Fill { left: if has_room { left - 1 } else { 0 }, attempt: 0 },
                    Stage::Scanning(0),
                )
            }
        };
        Ok(())
    }
}
