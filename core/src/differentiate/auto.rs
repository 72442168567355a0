//! Exact subgradients from dual numbers.

use crate::numeric::{Dual, Real, Scalar};
use crate::problem::Problem;

/// Objectives and constraints written once, over any [`Real`]. Wrap them in [`AutoDiff`].
pub trait Differentiable<T, const N: usize, const K: usize, const M: usize = 0> {
    /// The value of one objective.
    fn objective<R: Real<T>>(&mut self, objective: usize, x: &[R; N]) -> R;

    /// The value of one constraint. Leaving this out when `M > 0` is a compile error.
    fn constraint<R: Real<T>>(&mut self, constraint: usize, x: &[R; N]) -> R {
        const { assert!(M == 0, "a problem with constraints must implement constraint") };
        self.objective(constraint, x)
    }
}

/// A [`Problem`] with exact subgradients from dual numbers.
///
/// ```
/// use paretune::{AutoDiff, Differentiable, Real, Settings, Solver, Status};
///
/// struct Mine;
/// impl Differentiable<f32, 2, 2> for Mine {
///     fn objective<R: Real<f32>>(&mut self, objective: usize, &[a, b]: &[R; 2]) -> R {
///         match objective {
///             0 => (a - 1.0).squared() + (b - 1.0).squared(),
///             _ => a * a + b.abs(),
///         }
///     }
/// }
/// let mut solver = Solver::<f32, 2, 2, 8>::new(Settings::default());
/// assert_eq!(solver.solve(&mut AutoDiff(Mine), [2.0, -1.0])?.status, Status::Critical);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct AutoDiff<D>(pub D);

impl<T: Scalar, D, const N: usize, const K: usize, const M: usize> Problem<T, N, K, M>
    for AutoDiff<D>
where
    D: Differentiable<T, N, K, M>,
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        self.0.objective(objective, x)
    }
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.0.objective(objective, &Dual::variables(x)).gradient()
    }
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        self.0.constraint(constraint, x)
    }
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        self.0.constraint(constraint, &Dual::variables(x)).gradient()
    }
}
