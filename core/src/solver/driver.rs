//! Short loops over ask and tell, for a problem that can be called directly.

use core::ops::ControlFlow;

use super::{Counts, Error, Point, Request, Solution, Solver, Status};
use crate::{Problem, Scalar};

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// Asks once and answers from `problem`: one slice of work and at most one evaluation.
    /// Returns the status once the run is over.
    pub fn step(
        &mut self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
    ) -> Result<Option<Status>, Error> {
        match self.ask() {
            Request::Value(function, x) => self.tell_value(function.value(problem, &x))?,
            Request::Subgradient(function, x) => {
                let subgradient = function.subgradient(problem, &x);
                match problem.subgradient_error() {
                    Some(error) => self.tell_inexact_subgradient(subgradient, error)?,
                    None => self.tell_subgradient(subgradient)?,
                }
            }
            Request::Busy => {}
            Request::Finished(status) => return Ok(Some(status)),
        }
        Ok(None)
    }

    /// Runs from `start` to the end.
    pub fn solve(
        &mut self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
        start: [T; N],
    ) -> Result<Solution<T, N, K, M>, Error> {
        self.start(start)?;
        self.run(problem)
    }

    /// Finishes the run that [`start`](Self::start) or [`restart`](Self::restart) began.
    pub fn run(
        &mut self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
    ) -> Result<Solution<T, N, K, M>, Error> {
        loop {
            if let Some(status) = self.step(problem)? {
                return Ok(self.solution_with(status));
            }
        }
    }

    /// Like [`solve`](Self::solve), showing `observer` the start and the point after every step.
    /// `ControlFlow::Break` ends the run with [`Status::Stopped`].
    pub fn solve_observed(
        &mut self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
        start: [T; N],
        mut observer: impl FnMut(&Point<T, N, K>, Counts) -> ControlFlow<()>,
    ) -> Result<Solution<T, N, K, M>, Error> {
        self.start(start)?;
        let mut shown = None;
        loop {
            if let Some(status) = self.step(problem)? {
                return Ok(self.solution_with(status));
            }
            if !self.is_evaluating_start() && shown != Some(self.counts().steps) {
                shown = Some(self.counts().steps);
                if observer(&self.best(), self.counts()).is_break() {
                    self.stop();
                }
            }
        }
    }
}
