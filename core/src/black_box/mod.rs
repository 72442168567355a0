//! Tuning by experiment: one noisy run gives every score, and there are no derivatives.
//!
//! Each round fits a quadratic to every score from the runs so far, moves the best point to a run
//! that is better in all of them, and descends on the fits within a small region. The next run is
//! the end of that descent, or, after a step that gained nothing, where the fit is least sure.
//! A reading that surprises the fit is run again, and so is a best point from time to time.

mod axis;
mod check;
mod explore;
mod fit;
mod history;
mod outcome;
mod quadratic;
mod region;
mod regression;
mod repeats;
mod score;
mod search;
mod standing;
mod surrogate;

use core::task::Poll;

pub use outcome::{Finding, Report};

use crate::numeric::Scalar;
use crate::{Error, Function, Goal, Point};
use axis::Axis;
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
    axes: [Axis<T>; N],
    /// The open question has been handed out.
    is_asked: bool,
    search: Search<T, N, K, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> BlackBox<T, N, K, CAP> {
    /// A search that minimizes every score. The bounds must be finite, and should be the range that
    /// is sensible to try: steps are measured against it. Equal bounds fix a variable, and a start
    /// outside is moved onto them.
    pub fn new(lower: [T; N], upper: [T; N], start: [T; N]) -> Result<Self, Error> {
        for i in 0..N {
            let width = upper[i] - lower[i];
            if !(width >= T::ZERO && width.is_finite()) {
                return Err(Error::Bounds(i));
            }
            if !start[i].is_finite() {
                return Err(Error::Start(i));
            }
        }
        let axes = core::array::from_fn(|i| Axis::new(lower[i], upper[i], start[i]));
        let search = Search::new(&axes, RUNS_PER_VARIABLE.saturating_mul(N as u32));
        Ok(Self { axes, is_asked: false, search })
    }

    /// Searches the marked variables by ratios rather than differences, as suits a gain whose bounds
    /// span decades. Their lower bounds must be positive, and no run may have been asked for yet.
    ///
    /// ```
    /// let mut search = paretune::BlackBox::<f32, 1, 1, 8>::new([1e-3], [1e3], [100.0])?;
    /// search.set_logarithmic([true])?;
    /// while let Some([gain]) = search.ask() {
    ///     search.tell([(gain / 0.02).ln().powi(2)])?;
    /// }
    /// assert!((search.best().x[0] - 0.02).abs() < 1e-3);
    /// # Ok::<(), paretune::Error>(())
    /// ```
    pub fn set_logarithmic(&mut self, variables: [bool; N]) -> Result<(), Error> {
        if self.is_asked || self.report().runs > 0 {
            return Err(Error::AlreadyStarted);
        }
        let mut axes = self.axes;
        for (i, axis) in axes.iter_mut().enumerate() {
            *axis = axis.with_scale(variables[i]).ok_or(Error::Logarithm(i))?;
        }
        self.axes = axes;
        self.search.set_axes(&axes);
        Ok(())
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
        self.is_asked = self.is_asked || core::task::ready!(self.search.advance());
        Poll::Ready(self.is_asked.then(|| self.point(&self.search.next_run())))
    }

    /// The scores of the run that was asked for. NaN or infinity marks a failed run, and so does a
    /// score 10,000 times as large as one and as every other. A point that keeps failing is avoided,
    /// with its surroundings. The very first run must not fail.
    pub fn tell(&mut self, scores: [T; K]) -> Result<(), Error> {
        if !self.is_asked {
            return Err(Error::UnaskedAnswer);
        }
        self.search.take(scores).map_err(|i| Error::StartValue(Function::Objective(i)))?;
        self.is_asked = false;
        Ok(())
    }

    /// The best point that has been run, with its scores as of now and less their likely noise. Allowing
    /// for drift, no minimized score there read clearly above the start's, nor any above its limit.
    pub fn best(&self) -> Point<T, N, K> {
        let best = self.search.best();
        Point { x: self.point(&best.position), values: best.scores }
    }

    /// What has been shown so far, and at what noise.
    pub fn report(&self) -> Report<T, K> {
        self.search.report()
    }

    fn point(&self, position: &[T; N]) -> [T; N] {
        core::array::from_fn(|i| self.axes[i].at(position[i]))
    }
}
