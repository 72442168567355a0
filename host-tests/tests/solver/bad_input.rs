use std::ops::ControlFlow;

use paretune::problems::TestProblem;
use paretune::{Error, Function, Problem, Request, Settings, Solver, Status};
use paretune_host_tests::check::{Claim, Widen};
use paretune_host_tests::random::Random;

use crate::{Closures, every_method};

type Plane = Solver<f64, 2, 2, 12>;

fn bowl(i: usize, [a, b]: [f64; 2]) -> f64 {
    (a - i as f64).powi(2) + b * b
}

fn bowl_gradient(i: usize, [a, b]: [f64; 2]) -> [f64; 2] {
    [2.0 * (a - i as f64), 2.0 * b]
}

#[test]
fn bad_settings_name_their_field() {
    let changed = |change: &dyn Fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        Plane::new(settings).start([0.0; 2])
    };
    for bad in [f64::NAN, f64::INFINITY, 0.0, -1.0] {
        assert_eq!(changed(&|s| s.tolerance = bad), Err(Error::Tolerance));
        assert_eq!(changed(&|s| s.armijo = bad), Err(Error::Armijo));
        assert_eq!(changed(&|s| s.initial_step = Some(bad)), Err(Error::InitialStep));
        assert_eq!(changed(&|s| *s = Settings::fixed_radius(bad)), Err(Error::Radius));
        assert_eq!(changed(&|s| *s = Settings::shrinking_radius(&[1.0, bad])), Err(Error::Radius));
    }
    for radii in [&[][..], &[1e-3, 1e-2], &[1e-3; 9]] {
        assert_eq!(changed(&|s| *s = Settings::shrinking_radius(radii)), Err(Error::Radius));
    }
    assert_eq!(changed(&|s| s.max_iterations = 0), Err(Error::Budget));
    assert_eq!(changed(&|s| s.max_evaluations = 1), Err(Error::Budget));
}

#[test]
fn refused_calls_leave_the_run_as_it_was() {
    let mut problem = TestProblem::new(4).unwrap();
    let expected = Plane::new(Settings::default()).solve(&mut problem, [2.0, 2.0]).unwrap();
    let mut solver = Plane::new(Settings::default());
    assert_eq!(solver.ask(), Request::Finished(Status::NotStarted));
    assert_eq!(solver.restart(), Err(Error::NotStarted));
    solver.start([2.0, 2.0]).unwrap();
    assert_eq!(solver.tell_value(1.0), Err(Error::UnaskedAnswer));
    solver.ask();
    assert_eq!(solver.tell_value(f64::NAN), Err(Error::StartValue(Function::Objective(0))));
    loop {
        assert_eq!(solver.start([0.0, f64::NAN]), Err(Error::Start(1)));
        assert_eq!(solver.set_bounds([1.0, 0.0], [0.0, 0.0]), Err(Error::Bounds(0)));
        assert_eq!(solver.set_scale([1.0, 0.0]), Err(Error::Scale(1)));
        match solver.ask() {
            Request::Value(..) => {
                assert_eq!(solver.tell_subgradient([0.0; 2]), Err(Error::UnaskedAnswer))
            }
            _ => assert_eq!(solver.tell_value(0.0), Err(Error::UnaskedAnswer)),
        }
        if solver.step(&mut problem).unwrap().is_some() {
            break;
        }
    }
    assert_eq!(solver.solution(), Some(expected));
}

#[test]
fn budgets_and_the_observer_end_a_run_at_its_best_point() {
    let mut problem = TestProblem::new(18).unwrap();
    for settings in every_method() {
        let (mut by_steps, mut by_evaluations) = (settings, settings);
        (by_steps.max_iterations, by_evaluations.max_evaluations) = (3, 21);
        let counted = Plane::new(by_steps).solve(&mut problem, [-3.0, -3.0]).unwrap();
        assert_eq!((counted.status, counted.counts.iterations), (Status::IterationLimit, 3));
        let stop = |_: &_, counts: paretune::Counts| match counts.steps {
            3 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        let stopped =
            Plane::new(settings).solve_observed(&mut problem, [-3.0, -3.0], stop).unwrap();
        assert_eq!((stopped.status, stopped.x), (Status::Stopped, counted.x));
        let spent = Plane::new(by_evaluations).solve(&mut problem, [-3.0, -3.0]).unwrap();
        assert_eq!(
            (spent.status, spent.counts.values + spent.counts.subgradients),
            (Status::EvaluationLimit, 21)
        );
        assert_eq!(spent.values, [0, 1].map(|i| problem.value(i, &spent.x)));
    }
}

#[test]
fn answers_that_are_not_finite_reject_only_their_trial() {
    for settings in every_method() {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            let mut fenced = Closures(
                |i, x: [f64; 2]| if x[1] < -0.01 { bad } else { bowl(i, x) },
                bowl_gradient,
            );
            let solution = Plane::new(settings).solve(&mut fenced, [0.4, 0.3]).unwrap();
            assert_eq!(Claim::default().check(&mut fenced, &solution), Ok(()));

            let (mut values, mut gradients) = (0, 0);
            let mut flaky = Closures(
                |i, x| {
                    values += 1;
                    if values % 5 == 0 { bad } else { bowl(i, x) }
                },
                |i, x| {
                    gradients += 1;
                    if gradients % 4 == 1 { [bad; 2] } else { bowl_gradient(i, x) }
                },
            );
            let solution = Plane::new(settings).solve(&mut flaky, [3.0, 2.0]).unwrap();
            assert_eq!(
                Claim::default().check(&mut Closures(bowl, bowl_gradient), &solution),
                Ok(())
            );
        }
    }
}

#[test]
fn a_wall_of_nan_is_approached_and_named() {
    for settings in every_method() {
        let mut walled = Closures(
            |i, x: [f64; 2]| if x[1] < 1.0 { f64::NAN } else { bowl(i, x) },
            bowl_gradient,
        );
        let solution = Plane::new(settings).solve(&mut walled, [0.5, 3.3]).unwrap();
        assert_eq!(solution.status, Status::NotFinite);
        assert!((1.0..1.001).contains(&solution.x[1]));
    }
}

fn unbounded_objectives_are_named<T: Widen>() {
    type Curve<T> = (fn(T) -> T, fn(T) -> T);
    let curves: [Curve<T>; 3] =
        [(|a| -a, |_| -T::of(1.0)), (|a| -a * a, |a| -a - a), (|a| -a.exp(), |a| -a.exp())];
    for settings in every_method::<T>() {
        for (index, (value, slope)) in curves.into_iter().enumerate() {
            let mut problem = Closures(|_, x: [T; 1]| value(x[0]), |_, x: [T; 1]| [slope(x[0])]);
            let solution =
                Solver::<T, 1, 1, 4>::new(settings).solve(&mut problem, [T::of(1.0)]).unwrap();
            assert_eq!(solution.status, Status::Unbounded, "curve {index}, {settings:?}");
            assert!(solution.values[0].is_finite() && solution.values[0] < T::of(-1e6));
        }
    }
}

#[test]
fn unbounded_objectives_are_named_in_both_precisions() {
    unbounded_objectives_are_named::<f64>();
    unbounded_objectives_are_named::<f32>();
}

#[test]
fn an_unbounded_ridge_is_named_by_the_default_and_outlasts_algorithm_3() {
    let zig_zag = (Settings::fixed_radius(1e-3), Status::IterationLimit);
    for (settings, status) in [(Settings::default(), Status::Unbounded), zig_zag] {
        let mut ridge = Closures(
            |i: usize, [a, b]: [f64; 2]| b.abs() - (1 + i) as f64 * a,
            |i: usize, [_, b]: [f64; 2]| [-((1 + i) as f64), b.signum()],
        );
        let solution = Plane::new(settings).solve(&mut ridge, [0.0, 0.7]).unwrap();
        assert_eq!(solution.status, status);
    }
}

#[test]
fn wrong_subgradients_are_named() {
    type Gradient = fn(usize, [f64; 2]) -> [f64; 2];
    let mistakes: [Gradient; 5] = [
        |i, x| bowl_gradient(i, x).map(|entry| -entry),
        |_, _| [0.0; 2],
        |_, _| [1.0, 1.0],
        |i, [a, b]| bowl_gradient(i, [a, b - 0.5]),
        |i, x| bowl_gradient(i, x).map(|entry| entry * [1.0, -1.0][i]),
    ];
    let mut random = Random::new(3);
    for settings in every_method() {
        for (index, mistake) in mistakes.into_iter().enumerate() {
            for _ in 0..20 {
                let start = [random.uniform(-2.0, 3.0), random.uniform(2.0, 4.0)];
                let solution =
                    Plane::new(settings).solve(&mut Closures(bowl, mistake), start).unwrap();
                assert_eq!(
                    solution.status,
                    Status::InconsistentSubgradient,
                    "mistake {index} from {start:?}, {settings:?}"
                );
                assert!((0..2).all(|i| bowl(i, solution.x) <= bowl(i, start)));
            }
        }
    }
}

#[test]
fn the_limit_of_f32_is_named() {
    for settings in every_method::<f32>() {
        let mut drowned = Closures(
            |_, [a]: [f32; 1]| 1e9 + (a - 500.0).abs() * 0.01,
            |_, [a]: [f32; 1]| [0.01 * (a - 500.0).signum()],
        );
        let solution = Solver::<f32, 1, 1, 4>::new(settings).solve(&mut drowned, [0.0]).unwrap();
        assert_eq!((solution.status, solution.values), (Status::PrecisionLimit, [1e9]));

        // No two floats near this kink are within ε of each other.
        let mut coarse =
            Closures(|_, [a]: [f32; 1]| (a - 1e6).abs(), |_, [a]: [f32; 1]| [(a - 1e6).signum()]);
        let solution =
            Solver::<f32, 1, 1, 4>::new(settings).solve(&mut coarse, [999_990.0]).unwrap();
        assert_eq!(solution.status, Status::PrecisionLimit);
        assert!(solution.values[0] < 1.0);
    }
}
