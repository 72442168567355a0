use std::ops::ControlFlow;

use paretune::problems::TestProblem;
use paretune::{AutoDiff, Differentiable, Problem, Real, Settings, Solver, Status};
use paretune_host_tests::check::Claim;
use paretune_host_tests::faces::distance;
use paretune_host_tests::suite::{self, Generated};
use paretune_host_tests::table::{Published, algorithm_4, mean, measure, published};

use crate::every_method;

#[test]
fn beats_the_proximal_bundle_method_on_table_1() {
    let ours = measure::<f64, 12>(Settings::default());
    assert!(mean(&ours, |t| t.values) <= 1550.0 && mean(&ours, |t| t.subgradients) <= 1600.0);
    for (ours, mpb) in ours.iter().zip(published(Published::Mpb)) {
        assert_eq!(ours.uncertified, []);
        assert!(ours.values.max(ours.subgradients) <= 1.5 * mpb.values);
    }
}

#[test]
fn in_f32_what_is_not_certified_is_blamed_on_precision() {
    for (settings, allowed) in every_method::<f32>().into_iter().zip([9, 30, 30]) {
        let missed: Vec<_> =
            measure::<f32, 12>(settings).into_iter().flat_map(|t| t.uncertified).collect();
        assert!(
            missed.len() <= allowed && missed.iter().all(|s| *s == Status::PrecisionLimit),
            "{missed:?}"
        );
    }
}

#[test]
fn needs_under_a_third_of_algorithm_4_on_the_second_suite() {
    let paper = suite::measure(algorithm_4(), 100..104);
    let mut product = 1.0;
    for ((size, ours), (_, paper)) in
        suite::measure(Settings::default(), 100..104).iter().zip(paper)
    {
        assert_eq!(ours.uncertified, 0, "{size} variables");
        product *= ours.values() / paper.values();
    }
    assert!(product.powf(0.25) <= 1.0 / 3.0);
}

#[test]
fn the_smallest_capacity_certifies_everything() {
    for settings in every_method::<f64>() {
        assert!(measure::<f64, 4>(settings).iter().all(|totals| totals.uncertified.is_empty()));
        for seed in 0..12 {
            // More objectives than slots.
            let mut problem = AutoDiff(Generated::<2, 5>::new(seed));
            let start = problem.0.start;
            let solution =
                Solver::<f64, 2, 5, 4>::new(settings).solve(&mut problem, start).unwrap();
            assert_eq!(Claim::default().check(&mut problem, &solution), Ok(()), "seed {seed}");
        }
    }
}

#[test]
fn every_step_lowers_every_objective() {
    for settings in every_method::<f64>() {
        for seed in 0..24 {
            let problem = Generated::<5, 3>::new(seed);
            let mut path = Vec::new();
            let solution = Solver::<f64, 5, 3, 7>::new(settings)
                .solve_observed(&mut AutoDiff(problem.clone()), problem.start, |point, _| {
                    path.push(point.x);
                    ControlFlow::Continue(())
                })
                .unwrap();
            assert_eq!((path[0], path[path.len() - 1]), (problem.start, solution.x));
            assert_eq!(path.len(), solution.counts.steps as usize + 1);
            let mut judge = AutoDiff(problem);
            for step in path.windows(2) {
                assert!(
                    (0..3).all(|i| judge.value(i, &step[1]) < judge.value(i, &step[0])),
                    "seed {seed}"
                );
            }
        }
    }
}

/// A test problem moved by `shift`, with its variables and objectives in other units.
struct Disguised {
    problem: TestProblem,
    shift: f64,
    scale: [f64; 2],
    units: [f64; 2],
}

impl Disguised {
    fn plain(problem: TestProblem) -> Self {
        Self { problem, shift: 0.0, scale: [1.0; 2], units: [1.0; 2] }
    }

    fn inner(&self, x: &[f64; 2]) -> [f64; 2] {
        [x[0] / self.scale[0] - self.shift, x[1] / self.scale[1] + 0.5 * self.shift]
    }
}

impl Problem<f64, 2, 2> for Disguised {
    fn value(&mut self, objective: usize, x: &[f64; 2]) -> f64 {
        self.units[objective] * self.problem.value(objective, &self.inner(x))
    }
    fn subgradient(&mut self, objective: usize, x: &[f64; 2]) -> [f64; 2] {
        let inner = self.problem.subgradient(objective, &self.inner(x));
        [0, 1].map(|i| self.units[objective] * inner[i] / self.scale[i])
    }
}

#[test]
fn scales_make_the_units_of_variables_irrelevant() {
    // Powers of two, so that the runs agree to the bit.
    let scale = [4096.0, 1.0 / 1024.0];
    for problem in TestProblem::all() {
        let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::default());
        let plain = solver.solve(&mut Disguised::plain(problem), [2.0, -1.5]).unwrap();
        solver.set_scale(scale).unwrap();
        let mut disguised = Disguised { scale, ..Disguised::plain(problem) };
        let scaled = solver.solve(&mut disguised, [2.0 * scale[0], -1.5 * scale[1]]).unwrap();
        assert_eq!((disguised.inner(&scaled.x), scaled.counts), (plain.x, plain.counts));
        assert_eq!(Claim { scale, ..Claim::default() }.check(&mut disguised, &scaled), Ok(()));
    }
}

#[test]
fn an_objective_in_tiny_units_is_still_minimized() {
    struct Bowls;
    impl Differentiable<f64, 2, 2> for Bowls {
        fn objective<R: Real<f64>>(&mut self, objective: usize, &[a, b]: &[R; 2]) -> R {
            ((a - objective as f64).squared() + b * b) * [1.0, 1e-6][objective]
        }
    }
    let solution =
        Solver::<f64, 2, 2, 12>::new(Settings::default()).solve(&mut AutoDiff(Bowls), [0.5, 3.0]);
    assert!(distance(&solution.unwrap().x, &[0.5, 0.0]) < 1e-2);
}

#[test]
fn a_warm_restart_follows_a_drift_for_less_than_a_cold_one() {
    let (mut warm_cost, mut cold_cost) = (0, 0);
    for problem in TestProblem::all() {
        for start in problem.starts().step_by(13) {
            let mut problem = Disguised::plain(problem);
            let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::default());
            let mut last = solver.solve(&mut problem, start).unwrap().x;
            for _ in 0..5 {
                problem.shift += 0.01;
                solver.restart().unwrap();
                let warm = solver.run(&mut problem).unwrap();
                assert_eq!(Claim::default().check(&mut problem, &warm), Ok(()));
                let cold =
                    Solver::<f64, 2, 2, 12>::new(Settings::default()).solve(&mut problem, last);
                warm_cost += warm.counts.values;
                cold_cost += cold.unwrap().counts.values;
                last = warm.x;
            }
        }
    }
    println!("warm {warm_cost}, cold {cold_cost}");
    assert!(f64::from(warm_cost) < 0.9 * f64::from(cold_cost));
}
