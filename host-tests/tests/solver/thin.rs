//! Feasible sets thinner than ε, equalities, and starts where a constraint is flat.

use paretune::{AutoDiff, Error, Settings, Solution, Solver, Status};
use paretune_host_tests::awkward::{Constrained, Shape};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::check::Claim;
use paretune_host_tests::random::Random;

const SEEDS: u64 = 60;

/// Solves a family, checks each certificate and optimum, and prints the cost.
fn assert_solved<const N: usize, const CAP: usize>(
    name: &str,
    draw: impl Fn(&mut Random) -> (Shape, [f64; N]),
) {
    let costs = (100..100 + SEEDS).map(|seed| {
        let random = &mut Random::new(seed);
        let (shape, start) = draw(random);
        let problem = Constrained::<N>::new(shape, random);
        let solution = problem.solve::<CAP>(Settings::default(), problem.at(start));
        let verdict = Claim::default().check(&mut AutoDiff(problem), &solution);
        let gap = problem.plain(&solution.x)[0] - problem.optimum();
        // Ten times ε, at slopes of about one.
        assert!(verdict.is_ok() && gap.abs() < 1e-2, "{seed} {shape:?}: {verdict:?}, gap {gap}");
        f64::from(solution.counts.values + solution.counts.subgradients)
    });
    let costs: Vec<_> = costs.collect();
    let worst = quantile(costs.clone(), 1.0);
    println!("{name}, {N} variables: median {}, worst {worst}", quantile(costs, 0.5));
    assert!(worst < 5000.0, "{name} crawls");
}

fn width(random: &mut Random) -> f64 {
    random.log_uniform(1e-8, 1e-3)
}

#[test]
fn thin_flat_and_curved_sets_are_entered_and_followed() {
    assert_solved::<2, 11>("slab", |r| (Shape::Slab { width: width(r) }, r.vector(3.0)));
    assert_solved::<5, 17>("slab", |r| (Shape::Slab { width: width(r) }, r.vector(3.0)));
    assert_solved::<2, 11>("shell", |r| (Shape::Shell { width: width(r) }, r.vector(3.0)));
    assert_solved::<5, 17>("shell", |r| (Shape::Shell { width: width(r) }, r.vector(3.0)));
    assert_solved::<5, 17>("ring", |r| (Shape::Ring { width: width(r) }, r.vector(3.0)));
    assert_solved::<5, 17>("lens", |r| {
        (Shape::Lens { depth: r.log_uniform(1e-6, 0.1) }, r.vector(3.0))
    });
}

#[test]
fn a_narrow_wedge_is_followed_to_its_tip() {
    let wedge = |r: &mut Random| Shape::Wedge { slope: r.log_uniform(1e-5, 1e-1) };
    assert_solved::<2, 11>("wedge", |r| (wedge(r), [r.uniform(1.0, 4.0), 0.0]));
    assert_solved::<5, 17>("wedge", |r| (wedge(r), r.vector(2.0).map(f64::abs)));
}

#[test]
fn a_start_on_a_peak_or_saddle_of_a_constraint_is_left() {
    let outside = |r: &mut Random| Shape::Outside { radius: r.uniform(0.5, 3.0) };
    let hyperbola = |r: &mut Random| Shape::Hyperbola { area: r.log_uniform(0.1, 3.0) };
    assert_solved::<2, 11>("peak", |r| (outside(r), [0.0; 2]));
    assert_solved::<2, 11>("saddle", |r| (hyperbola(r), [0.0; 2]));
    assert_solved::<5, 17>("saddle", |r| (hyperbola(r), [0.0; 5]));
    let washer = |r: &mut Random| Shape::Washer { radius: r.uniform(0.5, 3.0), width: width(r) };
    assert_solved::<5, 17>("peak in a slab", |r| (washer(r), [0.0; 5]));
}

#[test]
fn limits_that_cannot_all_be_met_end_no_worse_than_they_began() {
    for seed in 0..SEEDS {
        let random = &mut Random::new(seed);
        let gap = random.log_uniform(1e-4, 0.5);
        let shape = [Shape::Slab { width: -gap }, Shape::Lens { depth: -gap }][seed as usize % 2];
        let problem = Constrained::<5>::new(shape, random);
        let start = problem.at(random.vector(1.5));
        let solution = problem.solve::<17>(Settings::default(), start);
        assert_eq!(solution.status, Status::Infeasible, "{seed}");
        let (before, after) = (problem.plain(&start), problem.plain(&solution.x));
        assert!((1..3).all(|i| after[i] <= before[i].max(0.0)), "{seed} {before:?} {after:?}");
    }
}

#[test]
fn the_tolerance_in_force_applies_once_to_a_run_that_goes_on() {
    for seed in 0..10 {
        let random = &mut Random::new(seed);
        let mut problem = AutoDiff(Constrained::<5>::new(Shape::Slab { width: 0.0 }, random));
        let mut settings = Settings::default();
        let mut solver = Solver::<f64, 5, 1, 17, 2>::new(settings);
        assert_eq!(solver.solve(&mut problem, random.vector(3.0)).unwrap().status, Status::NoRoom);
        for tolerance in [1e-2, 1e-2, 1e-5] {
            settings.constraint_tolerance = tolerance;
            solver.set_settings(settings).unwrap();
            solver.restart().unwrap();
            let Solution { status, constraints, .. } = solver.run(&mut problem).unwrap();
            assert_eq!(status, Status::Critical, "{seed} {tolerance}");
            assert!(constraints.iter().all(|g| *g <= tolerance), "{seed} {tolerance}");
        }
    }
}

#[test]
fn an_equality_is_met_within_its_tolerance_and_named_without_one() {
    for seed in 0..SEEDS {
        let random = &mut Random::new(seed);
        let shape = [Shape::Slab { width: 0.0 }, Shape::Shell { width: 0.0 }][seed as usize % 2];
        let (problem, start) = (Constrained::<5>::new(shape, random), random.vector(3.0));
        let mut settings = Settings::default();
        let pinned = problem.solve::<17>(settings, start);
        assert_eq!(pinned.status, Status::NoRoom, "{seed}");
        assert!(problem.plain(&pinned.x)[1].abs() < 1e-6, "{seed}");

        settings.constraint_tolerance = 1e-6;
        let Solution { status, x, constraints, .. } = problem.solve::<17>(settings, start);
        assert!(status == Status::Critical && constraints.iter().all(|g| *g <= 1e-6), "{seed}");
        assert!((problem.plain(&x)[0] - problem.optimum()).abs() < 1e-2, "{seed}");
    }
    for bad in [-1e-6, f64::NAN, f64::INFINITY] {
        let mut settings = Settings::default();
        settings.constraint_tolerance = bad;
        assert_eq!(
            Solver::<f64, 2, 1, 11, 2>::new(settings).start([0.0; 2]),
            Err(Error::Tolerance)
        );
    }
}
