//! Checking a solution without trusting the solver.

use paretune::{Function, Problem, Scalar, Solution, Status};

use crate::faces::{distance, norm};

/// A scalar that tests can widen.
pub trait Widen: Scalar + Into<f64> {}
impl<T: Scalar + Into<f64>> Widen for T {}

pub fn widen<T: Widen, const N: usize>(x: [T; N]) -> [f64; N] {
    x.map(Into::into)
}

/// What a certificate is checked against.
#[derive(Clone, Copy)]
pub struct Claim<const N: usize> {
    pub radius: f64,
    pub tolerance: f64,
    pub lower: [f64; N],
    pub upper: [f64; N],
    pub scale: [f64; N],
}

impl<const N: usize> Default for Claim<N> {
    fn default() -> Self {
        let (lower, upper) = ([f64::NEG_INFINITY; N], [f64::INFINITY; N]);
        Self { radius: 1e-3, tolerance: 1e-3, lower, upper, scale: [1.0; N] }
    }
}

fn require(holds: bool, complaint: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint.to_owned()) }
}

impl<const N: usize> Claim<N> {
    /// Follows the steps in `Certificate`'s documentation, in f64. `is_subgradient` says
    /// whether a function has the claimed subgradient at a point.
    pub fn check_with<T: Widen, const K: usize, const M: usize>(
        &self,
        solution: &Solution<T, N, K, M>,
        mut is_subgradient: impl FnMut(Function, &[T; N], &[T; N]) -> bool,
    ) -> Result<(), String> {
        require(solution.status == Status::Critical, &format!("status {:?}", solution.status))?;
        require(widen(solution.constraints).iter().all(|g| *g <= 0.0), "infeasible")?;
        let certificate = solution.certificate.ok_or("no certificate")?;
        let per_scale = |x: [f64; N]| std::array::from_fn::<_, N, _>(|i| x[i] / self.scale[i]);
        let times_scale = |g: [f64; N]| std::array::from_fn::<_, N, _>(|i| g[i] * self.scale[i]);
        let x = widen(solution.x);
        let (mut sum, mut total) = ([0.0; N], 0.0);
        for term in certificate.terms() {
            let (weight, subgradient) = (term.weight.into(), widen(term.subgradient));
            require(weight >= 0.0, "negative weight")?;
            require(
                distance(&per_scale(widen(term.point)), &per_scale(x)) <= self.radius,
                "a point is too far",
            )?;
            require(
                is_subgradient(term.function, &term.point, &term.subgradient),
                "not a subgradient",
            )?;
            if let Function::Constraint(j) = term.function {
                let reach = self.radius * norm(&times_scale(subgradient)) * 1.000001;
                require(solution.constraints[j].into() + reach >= 0.0, "an inactive constraint")?;
            } else {
                total += weight;
            }
            sum.iter_mut().zip(subgradient).for_each(|(sum, entry)| *sum += weight * entry);
        }
        for (i, multiplier) in widen(certificate.bound_multipliers()).into_iter().enumerate() {
            let gap = if multiplier > 0.0 { self.upper[i] - x[i] } else { x[i] - self.lower[i] };
            require(
                multiplier == 0.0 || gap <= self.radius * self.scale[i] * 1.000001,
                "an inactive bound",
            )?;
            sum[i] = if self.lower[i] == self.upper[i] { 0.0 } else { sum[i] + multiplier };
        }
        require((total - 1.0).abs() < 1e-5, "the weights do not sum to one")?;
        require(norm(&times_scale(sum)) <= self.tolerance * total, "the sum is too long")
    }

    /// Checks a certificate, evaluating each of its subgradients afresh.
    pub fn check<T: Widen, const K: usize, const M: usize>(
        &self,
        problem: &mut impl Problem<T, N, K, M>,
        solution: &Solution<T, N, K, M>,
    ) -> Result<(), String> {
        self.check_with(solution, |function, point, claimed| match function {
            Function::Objective(i) => problem.subgradient(i, point) == *claimed,
            Function::Constraint(j) => problem.constraint_subgradient(j, point) == *claimed,
            _ => false,
        })
    }
}

/// Counts a problem's evaluations and keeps the points, whatever the solver reports.
pub struct Spy<P, T, const N: usize> {
    pub problem: P,
    pub values: Vec<[T; N]>,
    pub subgradients: Vec<[T; N]>,
}

impl<P, T, const N: usize> Spy<P, T, N> {
    pub fn new(problem: P) -> Self {
        Self { problem, values: Vec::new(), subgradients: Vec::new() }
    }
}

impl<T: Copy, P: Problem<T, N, K, M>, const N: usize, const K: usize, const M: usize>
    Problem<T, N, K, M> for Spy<P, T, N>
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        self.values.push(*x);
        self.problem.value(objective, x)
    }
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.subgradients.push(*x);
        self.problem.subgradient(objective, x)
    }
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        self.values.push(*x);
        self.problem.constraint_value(constraint, x)
    }
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        self.subgradients.push(*x);
        self.problem.constraint_subgradient(constraint, x)
    }
}
