use paretune::problems::TestProblem;
use paretune::{Dual, FiniteDifference, Problem, Real, Settings, Solver, Status};
use paretune_host_tests::by_hand;
use paretune_host_tests::faces::{distance, norm};
use paretune_host_tests::random::Random;

fn every_operation<R: Real<f64>>(&[a, b, c]: &[R; 3]) -> R {
    let mut sum = (a * b - c).abs() + a.min(b) * c.max(a) + b.clamp(R::from(-0.5), c.squared());
    sum += (a.squared() + 1.0).sqrt().ln() / (b.exp() + 2.0) - (-c).sin() * a.cos() / 3.0;
    sum -= (c - 4.0).powi(-3) * 2.0 + b.powi(5) + a.powi(0);
    sum + (a.squared() + 0.5).powf(1.7) * b.atan() + c.tanh() + a.atan2(b.exp() - 0.1)
}

#[test]
fn dual_numbers_agree_with_differences() {
    let mut random = Random::new(1);
    for _ in 0..2000 {
        let x: [f64; 3] = random.vector(2.0);
        let dual = every_operation(&Dual::variables(&x));
        assert_eq!(dual.value(), every_operation(&x));
        for (i, derivative) in dual.gradient().into_iter().enumerate() {
            let at = |shift: f64| {
                every_operation(&std::array::from_fn(|j| x[j] + if i == j { shift } else { 0.0 }))
            };
            assert!((derivative - (at(1e-7) - at(-1e-7)) / 2e-7).abs() < 1e-6, "{x:?}");
        }
    }
}

#[test]
fn dual_numbers_keep_nan_and_survive_the_tip_of_a_norm() {
    let [zero, nan] = Dual::variables(&[0.0, f64::NAN]);
    assert!(
        [zero.max(nan), nan.max(zero), zero.min(nan), nan.min(zero)]
            .iter()
            .all(|d| d.value().is_nan())
    );
    assert_eq!(zero.squared().sqrt().gradient(), [0.0; 2]);
}

#[test]
fn the_test_problems_agree_with_a_derivation_by_hand() {
    let mut random = Random::new(2);
    for mut problem in TestProblem::all() {
        for (i, name) in problem.names().into_iter().enumerate() {
            for x in (0..200).map(|_| random.vector(3.0)) {
                let (value, gradient) =
                    (by_hand::value(name, x), by_hand::active_gradients(name, x, 0.0)[0]);
                assert!(
                    (problem.value(i, &x) - value).abs() <= 1e-12 * (1.0 + value.abs()),
                    "{name}"
                );
                assert!(
                    distance(&problem.subgradient(i, &x), &gradient)
                        <= 1e-11 * (1.0 + norm(&gradient))
                );
            }
        }
    }
}

#[test]
fn a_black_box_ends_where_exact_subgradients_find_nothing_more() {
    for mut problem in TestProblem::all() {
        for start in problem.starts().step_by(7) {
            let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::default());
            let names = problem.names();
            let mut black_box =
                FiniteDifference::new(|i, x: &[f64; 2]| by_hand::value(names[i], *x));
            let approximate = solver.solve(&mut black_box, start).unwrap();
            assert_eq!(approximate.status, Status::Critical, "{names:?} {start:?}");
            let exact = solver.solve(&mut problem, approximate.x).unwrap();
            let gain = [0, 1].map(|i| approximate.values[i] - exact.values[i]);
            assert!(gain[0].min(gain[1]) < 2e-2, "{names:?} {start:?} {gain:?}");
        }
    }
}

#[test]
fn differences_stay_inside_their_bounds() {
    let (lower, upper) = ([1.0, 2.0], [3.0, 2.0]);
    let guarded = |_, x: &[f64; 2]| {
        assert!(x[0] >= 1.0 && x[0] <= 3.0 && x[1] == 2.0);
        x[0] * x[1]
    };
    let mut solver = Solver::<f64, 2, 1, 6>::new(Settings::default());
    solver.set_bounds(lower, upper).unwrap();
    let solution =
        solver.solve(&mut FiniteDifference::new(guarded).with_bounds(lower, upper), [3.0, 2.0]);
    assert_eq!(solution.map(|s| (s.x, s.status)), Ok(([1.0, 2.0], Status::Critical)));
}
