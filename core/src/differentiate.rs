//! Problems whose subgradients nobody has to derive.

use crate::numeric::{Dual, Real, Scalar, larger, smaller};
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

/// A [`Problem`] from a black box `f(index, x)`, by central differences: `2N` calls a subgradient.
///
/// Indices below `K` are the objectives; the constraints follow them.
///
/// **The certificate is approximate.** A difference across a kink mixes the pieces, coordinate by
/// coordinate, and need not be a subgradient. Keep the step well below the solver's radius and
/// well above the noise in `f`.
///
/// ```
/// use paretune::{FiniteDifference, Settings, Solver};
///
/// let mut problem = FiniteDifference::new(|_, x: &[f64; 1]| (x[0] - 3.0).abs());
/// let solution = Solver::<f64, 1, 1, 4>::new(Settings::default()).solve(&mut problem, [0.0])?;
/// assert!((solution.x[0] - 3.0).abs() < 2e-3);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct FiniteDifference<T, F, const N: usize> {
    function: F,
    steps: [T; N],
    lower: [T; N],
    upper: [T; N],
}

impl<T: Scalar, F: FnMut(usize, &[T; N]) -> T, const N: usize> FiniteDifference<T, F, N> {
    /// Uses a step of `√epsilon` in every variable: 3.5e-4 in `f32`, 1.5e-8 in `f64`.
    pub fn new(function: F) -> Self {
        let steps = [T::EPSILON.sqrt(); N];
        Self { function, steps, lower: [-T::INFINITY; N], upper: [T::INFINITY; N] }
    }

    /// Sets the step for each variable, in its own units.
    #[must_use]
    pub fn with_steps(self, steps: [T; N]) -> Self {
        Self { steps, ..self }
    }

    /// Keeps the differences inside these bounds. Give it the same ones as the solver.
    #[must_use]
    pub fn with_bounds(self, lower: [T; N], upper: [T; N]) -> Self {
        Self { lower, upper, ..self }
    }

    fn differences(&mut self, index: usize, x: &[T; N]) -> [T; N] {
        core::array::from_fn(|i| {
            let step = larger(self.steps[i].abs(), T::of(64.0) * T::EPSILON * x[i].abs());
            let (mut below, mut above) = (*x, *x);
            below[i] = larger(x[i] - step, self.lower[i]);
            above[i] = smaller(x[i] + step, self.upper[i]);
            if above[i] == below[i] {
                return T::ZERO;
            }
            ((self.function)(index, &above) - (self.function)(index, &below))
                / (above[i] - below[i])
        })
    }
}

impl<T: Scalar, F, const N: usize, const K: usize, const M: usize> Problem<T, N, K, M>
    for FiniteDifference<T, F, N>
where
    F: FnMut(usize, &[T; N]) -> T,
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        (self.function)(objective, x)
    }
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.differences(objective, x)
    }
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        (self.function)(K + constraint, x)
    }
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        self.differences(K + constraint, x)
    }
}
