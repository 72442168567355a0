//! The fitted scores as a problem for the solver, within one radius of the best run.

use super::fit::Frame;
use super::history::History;
use super::score::Score;
use crate::numeric::vector::{add_scaled, norm_squared, scaled};
use crate::numeric::{Scalar, larger, smaller};
use crate::{Error, Function, Goal, Problem, Settings, Solver};

/// The fits are rough, so the descent on them can be too. Lengths are in radii.
const PRECISION: f64 = 3e-3;
const EVALUATIONS_PER_FUNCTION: u32 = 80;
/// A step aims below a limit by so much of the noise, and of the misfit at one radius.
const NOISE_MARGIN: f64 = 1.5;
const MISFIT_MARGIN: f64 = 0.3;

/// The two constraints keep a step within the radius, and away from failed runs.
pub(super) type Descent<T, const N: usize, const K: usize, const CAP: usize> =
    Solver<T, N, K, CAP, 2>;

pub(super) struct Surrogate<'a, T, const N: usize, const K: usize, const CAP: usize> {
    pub scores: &'a [Score<T, N>; K],
    pub history: &'a History<T, N, K, CAP>,
    pub frame: Frame<'a, T, N, K>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Surrogate<'_, T, N, K, CAP> {
    /// `ends` are the highest positions: one, or zero for a fixed variable.
    pub fn start(
        &self,
        descent: &mut Descent<T, N, K, CAP>,
        goals: &[Goal<T>; K],
        ends: &[T; N],
    ) -> Result<(), Error> {
        let mut settings = Settings::new().with_radius(T::of(PRECISION));
        (settings.tolerance, settings.cross_check) = (T::of(PRECISION), false);
        settings.max_evaluations = EVALUATIONS_PER_FUNCTION * (K as u32 + 2);
        descent.set_settings(settings)?;
        descent.set_scale([T::ONE; N])?;
        descent.set_bounds(self.frame.offset(&[T::ZERO; N]), self.frame.offset(ends))?;
        // A score that never changes cannot fall, and must not hold back the others.
        descent.start_toward([T::ZERO; N], |function| match function {
            Function::Objective(i) => {
                match (goals.get(i), self.scores.get(i), self.frame.centre.scores.get(i)) {
                    (Some(Goal::AtMost(limit)), Some(score), Some(reading)) => {
                        let slack = *limit - score.model.constant;
                        let clear = slack - T::of(NOISE_MARGIN) * score.noise();
                        let misfit =
                            T::of(MISFIT_MARGIN) * score.scatter.misfit_at(self.frame.radius);
                        // Doubt about the fit is no reason to retreat from a point that is clear.
                        let aim = if *reading <= *limit {
                            larger(smaller(T::ZERO, clear), clear - misfit)
                        } else {
                            clear - misfit
                        };
                        Goal::AtMost(aim / score.unit())
                    }
                    (Some(Goal::Minimize), Some(score), _) if score.model.relief() == T::ZERO => {
                        Goal::Ignore
                    }
                    (goal, ..) => goal.copied().unwrap_or(Goal::Ignore),
                }
            }
            Function::Constraint(_) => Goal::usual(function),
        })
    }

    fn danger(&self, offset: &[T; N]) -> (T, [T; N]) {
        let mut position = self.frame.centre.position;
        add_scaled(&mut position, self.frame.radius, offset);
        let (danger, gradient) = self.history.danger(&position);
        (danger / self.frame.radius.squared(), scaled(T::ONE / self.frame.radius, &gradient))
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize> Problem<T, N, K, 2>
    for Surrogate<'_, T, N, K, CAP>
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        self.scores.get(objective).map_or(T::NAN, |score| score.model.change(x) / score.unit())
    }

    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.scores
            .get(objective)
            .map_or([T::NAN; N], |score| scaled(T::ONE / score.unit(), &score.model.gradient(x)))
    }

    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        if constraint == 0 { T::HALF * (norm_squared(x) - T::ONE) } else { self.danger(x).0 }
    }

    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        if constraint == 0 { *x } else { self.danger(x).1 }
    }
}
