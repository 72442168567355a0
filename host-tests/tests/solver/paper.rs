use std::f64::consts::TAU;

use paretune::problems::TestProblem;
use paretune::{AutoDiff, Differentiable, MinNorm, Problem, Real, Settings, Solver, Status};
use paretune_host_tests::check::{Claim, Spy};
use paretune_host_tests::faces::{distance, dot, norm};
use paretune_host_tests::table::{Published, Totals, algorithm_4, mean, measure, published};

enum Example {
    ThreeFour,
    ThreeTwelve,
}

impl Differentiable<f64, 2, 2> for Example {
    fn objective<R: Real<f64>>(&mut self, objective: usize, &[a, b]: &[R; 2]) -> R {
        match (objective, self) {
            (0, _) => (a - 1.0).squared() + (b - 1.0).squared(),
            (_, Self::ThreeFour) => a * a + b.abs(),
            (_, Self::ThreeTwelve) => (b - a.abs() * 10.0).abs() + b * 0.5,
        }
    }
}

fn nearest(points: impl IntoIterator<Item = [f64; 2]>) -> [f64; 2] {
    let mut hull = MinNorm::<f64, 2, 1024>::new();
    points.into_iter().for_each(|point| hull.push(point).unwrap());
    hull.solve()
}

#[test]
fn example_3_4_has_the_printed_descents() {
    let predicted_descent = |a: f64, radius: f64| {
        let mut problem = AutoDiff(Example::ThreeFour);
        let ring = (0..1000).map(|i| (f64::from(i) * TAU / 1000.0).sin_cos());
        let mut points: Vec<_> =
            ring.map(|(s, c)| problem.subgradient(0, &[a + radius * c, radius * s])).collect();
        for x in [a - radius, a + radius] {
            points.extend([1e-12, -1e-12].map(|side| problem.subgradient(1, &[x, side])));
        }
        norm(&nearest(points)).powi(2)
    };
    assert!((predicted_descent(1.5, 0.0) - 3.7692).abs() < 1e-4);
    assert!((predicted_descent(1.5, 0.2) - 2.4433).abs() < 1e-4);
    assert!(predicted_descent(0.5, 0.0) > 1e-3);
    assert!(predicted_descent(0.5, 0.2) < 1e-20);
}

#[test]
fn example_3_7_needs_one_more_subgradient() {
    let mut problem = AutoDiff(Example::ThreeFour);
    let (x, y) = ([0.75, 0.0], [0.94, -0.02]);
    let mut hull = vec![problem.subgradient(0, &y), problem.subgradient(1, &y)];
    let along = |p: [f64; 2], length: f64| [0, 1].map(|i| x[i] - length * p[i] / norm(&p));
    let p = nearest(hull.clone());
    assert!((problem.value(1, &along(p, 0.2)) - 0.6101).abs() < 1e-4);
    assert!((problem.value(1, &x) - 0.05 * norm(&p) - 0.4748).abs() < 1e-4);
    hull.push(problem.subgradient(1, &along(p, 0.1)));
    assert!(distance(&hull[2], &[1.4077, 1.0]) < 1e-4);
    assert!(
        (dot(&p, &hull[2]) + 0.4172).abs() < 1e-4 && (0.25 * dot(&p, &p) - 0.7696).abs() < 1e-4
    );
    let p = nearest(hull);
    assert!(
        (0..2).all(|i| problem.value(i, &along(p, 0.2)) <= problem.value(i, &x) - 0.05 * norm(&p))
    );
}

#[test]
fn example_3_12_finds_the_narrow_piece() {
    let mut spy = Spy::new(AutoDiff(Example::ThreeTwelve));
    let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::fixed_radius(1e-3));
    let solution = solver.solve(&mut spy, [1e-4, 1e-4]).unwrap();
    assert_eq!((solution.status, solution.counts.iterations), (Status::Critical, 1));
    assert!(distance(&spy.subgradients[2], &[0.038e-3, 0.596e-3]) < 1e-6);
    let certificate = solution.certificate.unwrap();
    for printed in [[10.0, -0.5], [-1.9998, -1.9998], [-10.0, 1.5]] {
        assert!(certificate.terms().any(|term| distance(&term.subgradient, &printed) < 1e-9));
    }
    assert!(norm(&certificate.residual()) < 1e-12);
}

#[test]
fn the_starts_of_section_4_1_end_as_described() {
    let mut settings = Settings::fixed_radius(1e-3);
    settings.initial_step = Some(1.0);
    let mut problem = TestProblem::new(16).unwrap();
    let [first, second, third] = [[0.0, -0.3], [0.6, 1.0], [-1.0, -0.2]].map(|start| {
        let solution = Solver::<f64, 2, 2, 12>::new(settings).solve(&mut problem, start).unwrap();
        assert_eq!(Claim::default().check(&mut problem, &solution), Ok(()));
        solution
    });
    for on_kink in [first, third] {
        assert!((distance(&on_kink.x, &[0.0, 1.0]) - 1.0).abs() <= 1e-3, "{:?}", on_kink.x);
    }
    // The other two zig-zag.
    assert!(first.counts.iterations < second.counts.iterations.min(third.counts.iterations));
}

fn assert_iterations_within(ours: &[Totals], theirs: &[Totals], share: f64) {
    for (index, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
        assert!(
            (ours.iterations / theirs.iterations - 1.0).abs() <= share,
            "problem {}",
            index + 1
        );
    }
}

#[test]
fn algorithm_3_reproduces_table_2() {
    let ours = measure::<f64, 12>(Settings::fixed_radius(1e-3));
    assert!(ours.iter().all(|totals| totals.uncertified.is_empty()));
    // Problem 18 is chaotic: the last bit of a start changes its count.
    assert_iterations_within(&ours[..17], &published(Published::Algorithm3), 0.08);
}

#[test]
fn algorithm_4_reproduces_table_2() {
    let (ours, theirs) = (measure::<f64, 12>(algorithm_4()), published(Published::Algorithm4));
    assert!(ours.iter().all(|totals| totals.uncertified.is_empty()));
    assert_iterations_within(&ours, &theirs, 0.04);
    assert!(mean(&ours, |t| t.values) <= mean(&theirs, |t| t.values));
    assert!(
        (mean(&ours, |t| t.subgradients) / mean(&theirs, |t| t.subgradients) - 1.0).abs() <= 0.05
    );
}
