//! A run ends at the optimum, or says truthfully why not.

use paretune::{
    AutoDiff, Differentiable, Error, FiniteDifference, Function, Goal, Real, Settings, Solver,
    Status,
};
use paretune_host_tests::awkward::{Trough, Vessel, rotation};
use paretune_host_tests::check::Claim;
use paretune_host_tests::faces::{distance, norm};
use paretune_host_tests::random::Random;

use crate::Closures;

#[test]
fn differences_of_a_noisy_function_make_progress_and_prove_nothing() {
    for seed in 0..250 {
        let mut random = Random::new(seed);
        let (noise, centre) = (random.log_uniform(1e-5, 1e-2), random.vector::<2>(1.0));
        let start = [0, 1].map(|i| centre[i] + random.uniform(1.0, 3.0));
        let truth =
            |x: &[f64; 2]| 1.0 + (x[0] - centre[0]).powi(2) + 3.0 * (x[1] - centre[1]).powi(2);
        let mut problem =
            FiniteDifference::new(|_, x: &[f64; 2]| truth(x) + noise * random.normal());
        let solution =
            Solver::<f64, 2, 1, 9>::new(Settings::default()).solve(&mut problem, start).unwrap();
        let is_true = solution.status != Status::Critical || distance(&solution.x, &centre) < 3e-3;
        assert!(is_true && truth(&solution.x) - 1.0 < 30.0 * noise, "{seed} {noise} {solution:?}");
    }
}

#[test]
fn differences_of_a_rounded_function_reach_its_least_value() {
    let roundings: [fn(f64) -> f64; 3] =
        [|f| f64::from(f as f32), |f| (100.0 * f).round() / 100.0, |f| (1e4 * f).floor() / 1e4];
    for (rounded, quantum) in roundings.into_iter().zip([1e-6, 1e-2, 1e-4]) {
        for start in [3.0, -0.4, 1.0, 17.3, -250.0] {
            let mut problem = FiniteDifference::new(|_, &[x]: &[f64; 1]| rounded(1.0 + x * x));
            let solution = Solver::<f64, 1, 1, 6>::new(Settings::default())
                .solve(&mut problem, [start])
                .unwrap();
            assert!(solution.x[0].powi(2) <= 2.0 * quantum, "{quantum} {start} {solution:?}");
        }
    }
}

#[test]
fn a_stiff_direction_does_not_hide_a_soft_one_in_any_units() {
    let mut random = Random::new(1);
    let drawn = (0..300).map(|_| {
        (random.log_uniform(1e-8, 1.0), random.log_uniform(10.0, 1e4), random.uniform(0.0, 3.0))
    });
    for (unit, stiffness, angle) in drawn.chain([(1e-4, 1000.0, 0.0)]) {
        let (sin, cos) = angle.sin_cos();
        let turn = |[a, b]: [f64; 2]| [cos * a + sin * b, sin * a - cos * b];
        let mut problem = Closures(
            |_, x| unit * (stiffness * turn(x)[0].powi(2) + turn(x)[1].powi(2)),
            |_, x| turn([2.0 * unit * stiffness * turn(x)[0], 2.0 * unit * turn(x)[1]]),
        );
        let solution = Solver::<f64, 2, 1, 9>::new(Settings::default())
            .solve(&mut problem, [1.0, 1.0])
            .unwrap();
        Claim::default().check(&mut problem, &solution).unwrap();
        assert!(
            norm(&solution.x) < 0.02 && solution.counts.values < 200,
            "{unit} {stiffness} {solution:?}"
        );
    }
}

#[test]
fn narrow_bounds_set_the_scale() {
    for width in [1e-2, 1e-3, 1e-6, 1e-9] {
        // The nearest point to (0.3, 0.4) with a + b ≥ 1, in widths, is (0.45, 0.55).
        let mut problem = Closures(
            |i: usize, [a, b]: [f64; 2]| {
                let (a, b) = (a / width, b / width);
                [(a - 0.3).powi(2) + (b - 0.4).powi(2), 1.0 - a - b][i]
            },
            |i: usize, [a, b]: [f64; 2]| {
                [[2.0 * (a / width - 0.3), 2.0 * (b / width - 0.4)], [-1.0; 2]][i]
                    .map(|slope| slope / width)
            },
        );
        let mut solver = Solver::<f64, 2, 1, 10, 1>::new(Settings::default());
        solver.set_bounds([0.0; 2], [width; 2]).unwrap();
        let solution = solver.solve(&mut problem, [0.1 * width; 2]).unwrap();
        Claim { scale: solver.scale(), ..Claim::default() }.check(&mut problem, &solution).unwrap();
        assert!(distance(&solution.x.map(|x| x / width), &[0.45, 0.55]) < 5e-3, "{solution:?}");
        solver.set_scale([2.0; 2]).unwrap();
        solver.set_bounds([0.0; 2], [width; 2]).unwrap();
        assert_eq!(solver.scale(), [2.0; 2]);
    }
}

#[test]
fn a_slope_that_is_undefined_on_a_bound_costs_little() {
    for (side, start) in [(1.0, 100.0), (-1.0, -40.0), (1.0, 1.5), (1.0, 1e4)] {
        let mut problem = Closures(
            |_, [a, b]: [f64; 2]| a.abs() + (b - 1.0).powi(2),
            |_, [a, b]: [f64; 2]| [a / a.abs(), 2.0 * (b - 1.0)],
        );
        let mut solver = Solver::<f64, 2, 1, 9>::new(Settings::default());
        let far = side * f64::INFINITY;
        solver
            .set_bounds([far.min(0.0), f64::NEG_INFINITY], [far.max(0.0), f64::INFINITY])
            .unwrap();
        let solution = solver.solve(&mut problem, [0.0, start]).unwrap();
        assert!(
            solution.status == Status::Critical && distance(&solution.x, &[0.0, 1.0]) < 2e-3,
            "{solution:?}"
        );
        assert!(solution.counts.values + solution.counts.subgradients < 90, "{solution:?}");
    }
}

struct Cancelling {
    offset: f32,
    factor: f32,
}

impl Differentiable<f32, 2, 1> for Cancelling {
    fn objective<R: Real<f32>>(&mut self, _: usize, &[a, b]: &[R; 2]) -> R {
        ((a * a + b * b + self.offset) - (a * 2.0 + b * 4.0 + (self.offset - 5.0))) * self.factor
    }
}

#[test]
fn cancellation_in_the_values_is_not_blamed_on_the_derivatives() {
    let mut random = Random::new(2);
    let drawn = (0..500).map(|_| {
        (random.log_uniform(10.0, 3000.0), random.uniform(0.3, 3.0), random.vector::<2>(5.0))
    });
    for (offset, factor, start) in drawn.chain([(100.0, 1.0, [-3.0; 2])]) {
        let mut problem = AutoDiff(Cancelling { offset: offset as f32, factor: factor as f32 });
        let solution = Solver::<f32, 2, 1, 9>::new(Settings::default())
            .solve(&mut problem, start.map(|x| x as f32))
            .unwrap();
        assert!(
            matches!(solution.status, Status::Critical | Status::PrecisionLimit),
            "{offset} {solution:?}"
        );
        assert!(
            distance(&solution.x.map(f64::from), &[1.0, 2.0]).powi(2) < 1e-6 * offset,
            "{offset} {solution:?}"
        );
    }
}

#[test]
fn any_function_can_be_minimized_held_or_ignored() {
    let mut problem = Closures(
        |i: usize, [x]: [f64; 1]| [x * x, (x - 4.0).abs(), f64::NAN][i],
        |i: usize, [x]: [f64; 1]| [[2.0 * x], [(x - 4.0).signum()], [f64::NAN]][i],
    );
    let mut solver = Solver::<f64, 1, 3, 8>::new(Settings::default());
    let toward = |goals: [Goal<f64>; 3]| {
        move |function| match function {
            Function::Objective(i) => goals[i],
            _ => Goal::Ignore,
        }
    };
    solver.start_toward([-9.0], toward([Goal::AtMost(4.0), Goal::Minimize, Goal::Ignore])).unwrap();
    let solution = solver.run(&mut problem).unwrap();
    assert!(solution.status == Status::Critical && (solution.x[0] - 2.0).abs() < 2e-3);
    assert!(solver.is_feasible() && solver.value_of(Function::Objective(0)) <= 4.0);
    for bad in [[Goal::Ignore; 3], [Goal::Minimize, Goal::AtMost(f64::NAN), Goal::Ignore]] {
        assert_eq!(solver.start_toward([0.0], toward(bad)), Err(Error::Goal));
        assert_eq!(solver.best().x, solution.x);
    }
}

#[test]
fn differences_in_f32_across_a_kink_reach_the_optimum_and_are_seldom_blamed() {
    let (mut critical, mut blamed) = (0, 0);
    for seed in 1000..1400 {
        let random = &mut Random::new(seed);
        let axes = rotation::<3>(random).map(|axis| axis.map(|entry| entry as f32));
        let [centre, start] = [2.0, 3.0].map(|reach| random.vector::<3>(reach).map(|x| x as f32));
        let weight = random.log_uniform(0.3, 3.0) as f32;
        let function = |_, x: &[f32; 3]| {
            let [a, b, c] =
                axes.map(|axis| (0..3).map(|i| axis[i] * (x[i] - centre[i])).sum::<f32>());
            weight * a.abs() + if seed % 2 == 0 { b * b } else { b.abs() } + c * c
        };
        let solution = Solver::<f32, 3, 1, 11>::new(Settings::default())
            .solve(&mut FiniteDifference::new(function), start)
            .unwrap();
        assert!(solution.values[0] < 3e-3, "{seed} {solution:?}");
        critical += u32::from(solution.status == Status::Critical);
        blamed += u32::from(solution.status == Status::InconsistentSubgradient);
    }
    println!("of 400, {critical} critical and {blamed} blamed");
    assert!(critical >= 380);
}

#[test]
fn a_stiff_trough_is_not_crawled_along_at_the_least_capacity() {
    for seed in 1000..1300 {
        let random = &mut Random::new(seed);
        let upright = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let mut problem = AutoDiff(Trough {
            steep: random.log_uniform(10.0, 1e3),
            stiff: random.log_uniform(10.0, 300.0),
            gentle: random.log_uniform(3e-3, 0.1),
            axes: if seed % 2 == 0 { upright } else { rotation(random) },
        });
        let solution = Solver::<f64, 3, 1, 5>::new(Settings::default())
            .solve(&mut problem, random.vector(3.0))
            .unwrap();
        Claim::default().check(&mut problem, &solution).unwrap();
        assert!(
            solution.counts.values + solution.counts.subgradients < 1000,
            "{seed} {solution:?}"
        );
    }
}

#[test]
fn a_design_with_large_variables_is_solved_in_any_unit_of_cost() {
    for seed in 1000..1100 {
        let random = &mut Random::new(seed);
        let unit = random.log_uniform(1e-9, 1.0);
        let start = std::array::from_fn(|i| random.uniform(Vessel::LOWER[i], Vessel::UPPER[i]));
        let mut solver = Solver::<f64, 4, 1, 16, 3>::new(Settings::default());
        solver.set_bounds(Vessel::LOWER, Vessel::UPPER).unwrap();
        let solution = solver.solve(&mut AutoDiff(Vessel { unit }), start).unwrap();
        let excess = solution.values[0] / unit / Vessel::OPTIMUM - 1.0;
        assert!(solution.status == Status::Critical && excess.abs() < 3e-3, "{unit} {solution:?}");
    }
}
