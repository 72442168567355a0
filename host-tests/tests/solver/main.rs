//! The solver against the paper, brute force and analytic answers.

mod bad_input;
mod constraints;
mod default_method;
mod derivatives;
mod endings;
mod paper;
mod published;
mod thin;
mod wolfe;

use paretune::{Problem, Settings};
use paretune_host_tests::check::Widen;
use paretune_host_tests::table::algorithm_4;

/// A problem from two closures over the function's index; constraints follow the objectives.
struct Closures<V, G>(V, G);

impl<T, V, G, const N: usize, const K: usize, const M: usize> Problem<T, N, K, M> for Closures<V, G>
where
    V: FnMut(usize, [T; N]) -> T,
    G: FnMut(usize, [T; N]) -> [T; N],
    T: Copy,
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        self.0(objective, *x)
    }
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.1(objective, *x)
    }
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        self.0(K + constraint, *x)
    }
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        self.1(K + constraint, *x)
    }
}

fn every_method<T: Widen>() -> [Settings<T>; 3] {
    [Settings::default(), Settings::fixed_radius(T::of(1e-3)), algorithm_4()]
}
