use std::ops::ControlFlow;

use paretune::problems::TestProblem;
use paretune::{AutoDiff, Differentiable, Problem, Real, Settings, Solution, Solver, Status};
use paretune_host_tests::check::{Claim, Spy};
use paretune_host_tests::faces::{distance, norm};
use paretune_host_tests::random::Random;
use paretune_host_tests::suite::Generated;

use crate::{Closures, every_method};

#[derive(Clone, Copy)]
enum Region {
    Disc,
    Diamond,
    OutsideDisc,
    /// `a + b ≤ 1`
    HalfPlane,
    /// `a + b ≥ 1`
    OtherHalfPlane,
    /// The disc, in units a million times smaller.
    FaintDisc,
    FarDisc,
}

/// The squared distance to `target`, within all of the regions.
struct Projection<const M: usize> {
    target: [f64; 2],
    regions: [Region; M],
}

impl<const M: usize> Differentiable<f64, 2, 1, M> for Projection<M> {
    fn objective<R: Real<f64>>(&mut self, _: usize, &[a, b]: &[R; 2]) -> R {
        (a - self.target[0]).squared() + (b - self.target[1]).squared()
    }
    fn constraint<R: Real<f64>>(&mut self, constraint: usize, &[a, b]: &[R; 2]) -> R {
        match self.regions[constraint] {
            Region::Disc => a * a + b * b - 1.0,
            Region::Diamond => a.abs() + b.abs() - 1.0,
            Region::OutsideDisc => -(a * a + b * b - 1.0),
            Region::HalfPlane => a + b - 1.0,
            Region::OtherHalfPlane => -(a + b - 1.0),
            Region::FaintDisc => (a * a + b * b - 1.0) * 1e-6,
            Region::FarDisc => (a - 5.0).squared() + b * b - 1.0,
        }
    }
}

/// Solves from starts inside and outside, checking that the path never leaves the feasible set.
fn assert_projects_to<const M: usize>(target: [f64; 2], regions: [Region; M], expected: [f64; 2]) {
    let mut random = Random::new(4);
    for settings in every_method() {
        let mut cost = 0;
        for _ in 0..30 {
            let mut judge = Projection { target, regions };
            let mut problem = AutoDiff(Projection { target, regions });
            let mut was_feasible = false;
            let solution = Solver::<f64, 2, 1, 10, M>::new(settings)
                .solve_observed(
                    &mut problem,
                    random.vector(2.0).map(|entry| entry + 1.5),
                    |point, _| {
                        let feasible = (0..M).all(|j| judge.constraint::<f64>(j, &point.x) <= 0.0);
                        assert!(feasible || !was_feasible);
                        was_feasible = feasible;
                        ControlFlow::Continue(())
                    },
                )
                .unwrap();
            assert_eq!(Claim::default().check(&mut problem, &solution), Ok(()), "{settings:?}");
            assert!(distance(&solution.x, &expected) < 4e-3, "{:?}", solution.x);
            cost += solution.counts.values;
        }
        assert!(settings != Settings::default() || cost / 30 <= 30, "{} values a solve", cost / 30);
    }
}

#[test]
fn finds_the_point_on_a_curved_constraint() {
    assert_projects_to([3.0, 4.0], [Region::Disc], [0.6, 0.8]);
    assert_projects_to([3.0, 4.0], [Region::FaintDisc], [0.6, 0.8]);
    assert_projects_to([0.3, 0.4], [Region::OutsideDisc], [0.6, 0.8]);
}

#[test]
fn finds_the_point_on_a_line_at_a_kink_and_in_a_corner() {
    assert_projects_to([2.0, 1.0], [Region::HalfPlane], [1.0, 0.0]);
    assert_projects_to([3.0, 0.5], [Region::Diamond], [1.0, 0.0]);
    assert_projects_to([3.0, 1.0], [Region::Disc, Region::HalfPlane], [1.0, 0.0]);
}

#[test]
fn an_inactive_constraint_changes_nothing() {
    assert_projects_to([0.2, 0.1], [Region::Disc, Region::HalfPlane], [0.2, 0.1]);
}

fn solve_in<const M: usize>(
    settings: Settings,
    regions: [Region; M],
    start: [f64; 2],
) -> Solution<f64, 2, 1, M> {
    let mut problem = AutoDiff(Projection { target: [3.0, 0.0], regions });
    Solver::<f64, 2, 1, 10, M>::new(settings).solve(&mut problem, start).unwrap()
}

#[test]
fn impossible_constraints_are_named() {
    for settings in every_method() {
        for start in [[0.0, 0.0], [2.0, 3.0], [-4.0, 1.0]] {
            assert_eq!(
                solve_in(settings, [Region::Disc, Region::FarDisc], start).status,
                Status::Infeasible
            );
        }
        let pinned = solve_in(settings, [Region::HalfPlane, Region::OtherHalfPlane], [0.5, 0.5]);
        assert_eq!((pinned.status, pinned.x), (Status::NoRoom, [0.5, 0.5]));
    }
}

#[test]
fn lands_on_a_bound_in_a_corner_and_beside_a_fixed_variable() {
    let cases = [
        ([-1.0, -9.0], [1.0, 9.0], [1.0, 4.0]),
        ([-1.0, -1.0], [1.0, 2.0], [1.0, 2.0]),
        ([-9.0, 0.5], [f64::INFINITY, 0.5], [3.0, 0.5]),
        ([7.0, 7.0], [7.0, 7.0], [7.0, 7.0]),
    ];
    for settings in every_method() {
        for (lower, upper, expected) in cases {
            let mut problem = AutoDiff(Projection { target: [3.0, 4.0], regions: [] });
            let mut solver = Solver::<f64, 2, 1, 4>::new(settings);
            solver.set_bounds(lower, upper).unwrap();
            let solution = solver.solve(&mut problem, [-20.0, 0.0]).unwrap();
            assert_eq!(
                Claim { lower, upper, ..Claim::default() }.check(&mut problem, &solution),
                Ok(())
            );
            assert!(distance(&solution.x, &expected) < 2e-3, "{:?}", solution.x);
        }
    }
}

#[test]
fn nothing_outside_the_bounds_is_evaluated() {
    let mut random = Random::new(5);
    for settings in every_method() {
        for seed in 0..40 {
            let lower: [f64; 5] = random.vector(1.5);
            let upper =
                lower.map(|bound| bound + [0.0, 1e-4, 0.5, 3.0, f64::INFINITY][random.below(5)]);
            let mut spy = Spy::new(AutoDiff(Generated::<5, 2>::new(seed)));
            let mut solver = Solver::<f64, 5, 2, 14>::new(settings);
            solver.set_bounds(lower, upper).unwrap();
            let solution = solver.solve(&mut spy, random.vector(4.0)).unwrap();
            for x in spy.values.iter().chain(&spy.subgradients) {
                assert!((0..5).all(|i| lower[i] <= x[i] && x[i] <= upper[i]));
            }
            assert_eq!(
                Claim { lower, upper, ..Claim::default() }.check(&mut spy, &solution),
                Ok(()),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn no_feasible_grid_point_beats_a_constrained_convex_solution() {
    let centre = [-1.0, 1.5];
    let outside = |x: [f64; 2]| distance(&x, &centre).powi(2) - 1.0;
    let grid =
        (0..160_000).map(|i| [f64::from(i / 400) / 200.0 - 2.0, f64::from(i % 400) / 200.0 + 0.5]);
    let feasible: Vec<_> = grid.filter(|x| outside(*x) <= 0.0 && x[1] <= 2.0).collect();
    for mut inner in TestProblem::all().take(15) {
        let mut twin = inner;
        let mut problem = Closures(
            move |i, x| if i < 2 { twin.value(i, &x) } else { outside(x) },
            move |i, x: [f64; 2]| {
                if i < 2 {
                    inner.subgradient(i, &x)
                } else {
                    [0, 1].map(|k| 2.0 * (x[k] - centre[k]))
                }
            },
        );
        let table: Vec<_> = feasible.iter().map(|x| [0, 1].map(|i| twin.value(i, x))).collect();
        let (lower, upper) = ([-9.0; 2], [9.0, 2.0]);
        let mut solver = Solver::<f64, 2, 2, 12, 1>::new(Settings::default());
        solver.set_bounds(lower, upper).unwrap();
        for start in twin.starts().step_by(9) {
            let solution = solver.solve(&mut problem, start).unwrap();
            assert_eq!(
                Claim { lower, upper, ..Claim::default() }.check(&mut problem, &solution),
                Ok(())
            );
            let margin = [0, 1].map(|i| 3e-3 * (1.0 + norm(&twin.subgradient(i, &solution.x))));
            assert!(!table.iter().any(|f| (0..2).all(|i| f[i] < solution.values[i] - margin[i])));
        }
    }
}

/// A generated problem inside a ball and a cross-polytope that overlap.
struct Confined<const N: usize>(Generated<N, 2>);

impl<const N: usize> Differentiable<f64, N, 2, 2> for Confined<N> {
    fn objective<R: Real<f64>>(&mut self, objective: usize, x: &[R; N]) -> R {
        self.0.objective(objective, x)
    }
    fn constraint<R: Real<f64>>(&mut self, constraint: usize, x: &[R; N]) -> R {
        let term =
            |x: &R| if constraint == 0 { (*x - 1.0).squared() } else { (*x - 0.6).abs() * 2.0 };
        x.iter().fold(R::from(-0.5 * N as f64), |sum, x| sum + term(x))
    }
}

fn certifies_confined_problems<const N: usize, const CAP: usize>(seeds: u64) {
    for seed in 0..seeds {
        let mut problem = AutoDiff(Confined(Generated::<N, 2>::new(seed)));
        let start = problem.0.0.start;
        let solution = Solver::<f64, N, 2, CAP, 2>::new(Settings::default())
            .solve(&mut problem, start)
            .unwrap();
        assert_eq!(
            Claim::default().check(&mut problem, &solution),
            Ok(()),
            "{N} variables, seed {seed}"
        );
    }
}

#[test]
fn generated_problems_are_certified_under_curved_and_kinked_constraints() {
    certifies_confined_problems::<2, 4>(100);
    certifies_confined_problems::<5, 18>(100);
    certifies_confined_problems::<10, 12>(30);
    certifies_confined_problems::<20, 48>(20);
}
