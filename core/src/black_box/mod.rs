//! Tuning by experiment: one noisy run gives every score, and there are no derivatives.
//!
//! Each round fits a quadratic to every score from the runs so far, moves the best point to a run
//! that is better in all of them, and descends on the fits within a small region. The next run is
//! the end of that descent, or, after a step that gained nothing, where the fit is least sure.

mod fit;
mod history;
mod outcome;
mod quadratic;
mod region;
mod regression;
mod search;
mod standing;
mod surrogate;

use core::task::Poll;

pub use outcome::{Finding, Report};

use crate::numeric::{Scalar, limited};
use crate::{Error, Function, Goal, Point};
use search::Search;

/// The default limit on runs, for each variable.
const RUNS_PER_VARIABLE: u32 = 100;

/// Lowers `K` noisy scores of `N` bounded variables by running experiments, in fixed memory.
///
/// It remembers `4·CAP` runs. `CAP` must be at least `N + 2`; 16 suits up to six variables.
///
/// ```
/// let experiment = |[a, b]: [f32; 2]| [(a - 1.0).abs() + (b - 2.0).powi(2), a * a + (b - 2.0).abs()];
///
/// let mut search = paretune::BlackBox::<f32, 2, 2, 8>::new([-5.0; 2], [5.0; 2], [3.0, -1.0])?;
/// while let Some(x) = search.ask() {
///     search.tell(experiment(x))?;
/// }
/// assert!((search.best().x[1] - 2.0).abs() < 0.05);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BlackBox<T, const N: usize, const K: usize, const CAP: usize> {
    lower: [T; N],
    upper: [T; N],
    /// The start, and its position, which would not map back to the same bits.
    start: ([T; N], [T; N]),
    /// The run that has been handed out.
    asked: Option<[T; N]>,
    search: Search<T, N, K, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> BlackBox<T, N, K, CAP> {
    /// A search that minimizes every score. The bounds must be finite, and should be the range that
    /// is sensible to try: steps are measured against it. Equal bounds fix a variable, and a start
    /// outside is moved onto them.
    pub fn new(lower: [T; N], upper: [T; N], mut start: [T; N]) -> Result<Self, Error> {
        let (mut position, mut ends) = ([T::ZERO; N], [T::ZERO; N]);
        for i in 0..N {
            let width = upper[i] - lower[i];
            if !(width >= T::ZERO && width.is_finite()) {
                return Err(Error::Bounds(i));
            }
            if !start[i].is_finite() {
                return Err(Error::Start(i));
            }
            start[i] = limited(start[i], lower[i], upper[i]);
            if width > T::ZERO {
                (position[i], ends[i]) = ((start[i] - lower[i]) / width, T::ONE);
            }
        }
        let search = Search::new(position, ends, RUNS_PER_VARIABLE.saturating_mul(N as u32));
        Ok(Self { lower, upper, start: (start, position), asked: None, search })
    }

    /// Minimizes each score, holds it under a limit or ignores it. Some score must be minimized.
    ///
    /// If the start breaks a limit, meeting it comes first and the other scores may rise.
    pub fn set_goals(&mut self, goals: [Goal<T>; K]) -> Result<(), Error> {
        let is_finite = |goal: &Goal<T>| !matches!(goal, Goal::AtMost(limit) if !limit.is_finite());
        if !(goals.contains(&Goal::Minimize) && goals.iter().all(is_finite)) {
            return Err(Error::Goal);
        }
        self.search.set_goals(goals);
        Ok(())
    }

    /// The most runs, 100 a variable by default.
    pub fn set_max_runs(&mut self, runs: u32) {
        self.search.set_max_runs(runs);
    }

    /// The furthest that a run may be from the best point, with each variable's range as its unit.
    /// The default is 0.25, and the first steps are at most 0.1.
    pub fn set_max_step(&mut self, share: T) -> Result<(), Error> {
        if !(share > T::ZERO && share <= T::ONE) {
            return Err(Error::InitialStep);
        }
        self.search.set_max_step(share);
        Ok(())
    }

    /// The point to run next, or `None` when the search is over. An open question is repeated.
    pub fn ask(&mut self) -> Option<[T; N]> {
        loop {
            if let Poll::Ready(next) = self.poll() {
                return next;
            }
        }
    }

    /// [`ask`](Self::ask) for a real-time loop: each call does one slice of the work.
    pub fn poll(&mut self) -> Poll<Option<[T; N]>> {
        if self.asked.is_none() {
            self.asked = core::task::ready!(self.search.advance());
        }
        Poll::Ready(self.asked.map(|position| self.point(&position)))
    }

    /// The scores of the run that was asked for. NaN or infinity marks a failed run, whose
    /// surroundings are avoided. The very first run must not fail.
    pub fn tell(&mut self, scores: [T; K]) -> Result<(), Error> {
        let position = self.asked.ok_or(Error::UnaskedAnswer)?;
        self.search
            .take(position, scores)
            .map_err(|i| Error::StartValue(Function::Objective(i)))?;
        self.asked = None;
        Ok(())
    }

    /// The best point that has been run, with its scores less their likely noise. No minimized
    /// score there was read above the start's by more than twice the noise, nor any above its limit.
    pub fn best(&self) -> Point<T, N, K> {
        let best = self.search.best();
        Point { x: self.point(&best.position), values: best.scores }
    }

    /// What has been shown so far, and at what noise.
    pub fn report(&self) -> Report<T, K> {
        self.search.report()
    }

    fn point(&self, position: &[T; N]) -> [T; N] {
        let (mut x, origin) = self.start;
        for i in 0..N {
            let (lower, upper) = (self.lower[i], self.upper[i]);
            x[i] = limited(x[i] + (position[i] - origin[i]) * (upper - lower), lower, upper);
        }
        x
    }
}
