//! What the solver minimizes.

/// One of the functions of a problem, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Function {
    /// An objective, to be minimized.
    Objective(usize),
    /// A constraint, to be kept at or below zero.
    Constraint(usize),
}

/// `K` objectives of `N` variables in the scalar type `T`, under `M` constraints `g(x) ≤ 0`.
///
/// The functions must be locally Lipschitz; they need not be smooth or convex. Where one is
/// undefined, return NaN and the solver steps back. To avoid differentiating by hand, see
/// [`AutoDiff`](crate::AutoDiff) and [`FiniteDifference`](crate::FiniteDifference).
pub trait Problem<T, const N: usize, const K: usize, const M: usize = 0> {
    /// The value of one objective.
    fn value(&mut self, objective: usize, x: &[T; N]) -> T;

    /// Its gradient, or at a kink the gradient of any piece that meets there.
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N];

    /// The value of one constraint. Leaving this out when `M > 0` is a compile error.
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        const { assert!(M == 0, "a problem with constraints must implement constraint_value") };
        self.value(constraint, x)
    }

    /// A subgradient of one constraint. Leaving this out when `M > 0` is a compile error.
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        const { assert!(M == 0, "a problem with constraints must implement constraint_subgradient") };
        self.subgradient(constraint, x)
    }

    /// How far each entry of the last subgradient may be off, if it was not exact.
    fn subgradient_error(&self) -> Option<[T; N]> {
        None
    }
}

impl Function {
    pub(crate) fn value<T, const N: usize, const K: usize, const M: usize>(
        self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
        x: &[T; N],
    ) -> T {
        match self {
            Self::Objective(index) => problem.value(index, x),
            Self::Constraint(index) => problem.constraint_value(index, x),
        }
    }

    pub(crate) fn subgradient<T, const N: usize, const K: usize, const M: usize>(
        self,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
        x: &[T; N],
    ) -> [T; N] {
        match self {
            Self::Objective(index) => problem.subgradient(index, x),
            Self::Constraint(index) => problem.constraint_subgradient(index, x),
        }
    }
}
