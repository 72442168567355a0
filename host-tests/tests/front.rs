//! Subdivisions, archives and sweeps against brute force and analytic fronts.

use paretune::front::{Archive, Coverage, Ending, Subdivision, Sweep};
use paretune::problems::TestProblem;
use paretune::{AutoDiff, Differentiable, Error, Point, Real, Settings, Solver};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::check::Widen;
use paretune_host_tests::faces::distance;
use paretune_host_tests::fronts::{Reference, as_in_the_paper, subdivide, sweep_quality};
use paretune_host_tests::published::fronts::Front;
use paretune_host_tests::random::Random;

/// Squared distances to the unit vectors: the Pareto set is the simplex that they span.
struct Corners {
    /// The constraint is `x₀ ≤ limit`.
    limit: f64,
}

impl<const N: usize, const K: usize, const M: usize> Differentiable<f64, N, K, M> for Corners {
    fn objective<R: Real<f64>>(&mut self, objective: usize, x: &[R; N]) -> R {
        (0..N).fold(R::from(0.0), |sum, i| {
            sum + (x[i] - f64::from(u8::from(i == objective))).squared()
        })
    }
    fn constraint<R: Real<f64>>(&mut self, _: usize, x: &[R; N]) -> R {
        x[0] - self.limit
    }
}

#[test]
fn the_papers_three_fronts_match_brute_force() {
    for problem in [6, 12, 16].into_iter().filter_map(TestProblem::new) {
        let reference = Reference::of_test_problem(problem);
        for settings in [Settings::fixed_radius(1e-3), Settings::default()] {
            let (cover, front) = as_in_the_paper(problem, settings, &reference);
            assert!(reference.widest_hole(&front) <= 0.01, "{problem:?}");
            assert!(reference.furthest_behind(&front) <= 0.005, "{problem:?}");
            let centres: Vec<_> =
                cover.boxes().map(|(low, high)| [0, 1].map(|i| 0.5 * (low[i] + high[i]))).collect();
            assert!(
                reference
                    .points
                    .iter()
                    .all(|x| centres.iter().any(|centre| distance(x, centre) < 0.05))
            );
        }
        for start in problem.starts().step_by(3) {
            let (share, values) = sweep_quality(problem, start, &reference);
            assert!(
                share >= 0.97 && values <= 2000,
                "{problem:?} from {start:?}: {share}, {values}"
            );
        }
    }
}

#[test]
fn subdivision_keeps_to_constraints_and_fixed_variables_in_four_dimensions() {
    for settings in [Settings::default(), Settings::fixed_radius(1e-3)] {
        let mut solver = Solver::<f64, 4, 2, 12, 1>::new(settings);
        solver.set_bounds([-1.1, -1.1, 0.25, 0.5], [2.0, 2.0, 2.0, 0.5]).unwrap();
        let mut cover = Subdivision::<f64, 4, 512>::new(6, 2);
        let (ending, front) =
            subdivide(&mut cover, &mut solver, &mut AutoDiff(Corners { limit: 0.6 }));
        assert_eq!(ending, Ending::Complete);
        for point in front.points() {
            let [a, b, c, d] = point.x;
            assert!(
                a <= 0.6 && (a > 0.598 || (a + b - 1.0).abs() < 5e-3) && c < 0.252 && d == 0.5,
                "{point:?}"
            );
        }
        for a in [0.01, 0.2, 0.4, 0.59] {
            let x = [a, 1.0 - a, 0.25, 0.5];
            assert!(cover.boxes().any(|(low, high)| {
                (0..4).all(|i| low[i] - 0.02 <= x[i] && x[i] <= high[i] + 0.02)
            }));
        }
    }
}

#[test]
fn running_out_of_boxes_keeps_the_last_complete_level() {
    let mut problem = TestProblem::new(6).unwrap();
    let mut solver = Solver::new(Settings::default());
    solver.set_bounds([-3.1; 2], [3.0; 2]).unwrap();
    let mut small = Subdivision::<f64, 2, 40>::new(9, 4);
    assert_eq!(subdivide(&mut small, &mut solver, &mut problem).0, Ending::OutOfCapacity);
    let mut roomy = Subdivision::<f64, 2, 400>::new(small.level(), 4);
    assert_eq!(subdivide(&mut roomy, &mut solver, &mut problem).0, Ending::Complete);
    assert!(small.level() >= 3 && small.boxes().eq(roomy.boxes()));
}

#[test]
fn a_subdivision_names_bad_input_and_an_empty_set() {
    let mut problem = AutoDiff(Corners { limit: -5.0 });
    let mut solver = Solver::<f64, 2, 2, 12, 1>::new(Settings::default());
    assert_eq!(
        Subdivision::<f64, 2, 9>::new(3, 1).step(&mut solver, &mut problem, drop),
        Err(Error::Subdivision)
    );
    solver.set_bounds([0.0; 2], [1.0; 2]).unwrap();
    for (levels, samples) in [(0, 1), (16, 1), (3, 0)] {
        let mut cover = Subdivision::<f64, 2, 9>::new(levels, samples);
        assert_eq!(cover.step(&mut solver, &mut problem, drop), Err(Error::Subdivision));
    }
    let (ending, front) =
        subdivide(&mut Subdivision::<f64, 2, 9>::new(3, 1), &mut solver, &mut problem);
    assert_eq!((ending, front.points().len()), (Ending::NothingHit, 0));
}

#[test]
fn a_sweep_spreads_over_three_objectives() {
    let mut solver = Solver::<f64, 3, 3, 12>::new(Settings::default());
    let mut sweep = Sweep::<f64, 3, 3, 28>::new([2.0, -1.0, 3.0]);
    while !sweep.step(&mut solver, &mut AutoDiff(Corners { limit: 0.0 })).unwrap() {}
    let points = sweep.archive().points();
    assert!(points.len() == 28 && sweep.counts().values <= 2000);
    assert!(points.iter().all(|p| (p.x.iter().sum::<f64>() - 1.0).abs() < 5e-3 && p.x.iter().all(|x| *x > -5e-3)));
    let nearest =
        |x: [f64; 3]| points.iter().map(|p| distance(&p.x, &x)).fold(f64::INFINITY, f64::min);
    assert!(
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
            .into_iter()
            .all(|end| nearest(end) < 5e-3)
    );
    let lattice = |n: u32| -> Vec<[f64; 3]> {
        let shares = (0..=n).flat_map(|a| (0..=n - a).map(move |b| [a, b, n - a - b]));
        let values = |x: [f64; 3]| {
            [0, 1, 2].map(|i| 1.0 - 2.0 * x[i] + x.iter().map(|x| x * x).sum::<f64>())
        };
        shares.map(|share| values(share.map(|s| f64::from(s) / f64::from(n)))).collect()
    };
    let widest_hole = |found: Vec<[f64; 3]>| {
        let gap = |v: &[f64; 3]| {
            found.iter().map(|other| distance(v, other)).fold(f64::INFINITY, f64::min)
        };
        lattice(60).iter().map(gap).fold(0.0, f64::max)
    };
    // Farthest-point sampling is within a factor of two of the best cover; `lattice(6)` has 28 points.
    let ratio =
        widest_hole(points.iter().map(|point| point.values).collect()) / widest_hole(lattice(6));
    assert!(ratio < 2.0, "{ratio}");
}

#[test]
fn a_sweep_ends_on_a_constraint() {
    let mut solver = Solver::<f64, 2, 2, 12, 1>::new(Settings::default());
    let mut sweep = Sweep::<f64, 2, 2, 8>::new([2.0, 2.0]);
    while !sweep.step(&mut solver, &mut AutoDiff(Corners { limit: 0.5 })).unwrap() {}
    let points = sweep.archive().points();
    assert!(points.len() == 8 && points.iter().all(|point| point.x[0] <= 0.5));
    assert!(
        distance(&points[0].x, &[0.5, 0.0]) < 5e-3 && distance(&points[7].x, &[0.0, 1.0]) < 5e-3
    );
}

#[test]
fn a_roomy_archive_holds_exactly_the_non_dominated_points() {
    let mut random = Random::new(6);
    let offered: Vec<[f64; 3]> = (0..400).map(|_| random.vector(10.0).map(f64::round)).collect();
    let mut archive = Archive::<f64, 1, 3, 400>::new();
    offered.iter().for_each(|values| _ = archive.insert(Point { x: [0.0], values: *values }));
    assert!(!archive.insert(Point { x: [0.0], values: [f64::NAN, -99.0, -99.0] }));
    for values in &offered {
        let is_beaten =
            offered.iter().any(|other| other != values && (0..3).all(|i| other[i] <= values[i]));
        assert_eq!(
            archive.points().iter().filter(|point| point.values == *values).count(),
            usize::from(!is_beaten)
        );
    }
}

#[test]
fn a_full_archive_keeps_its_ends_and_evens_out() {
    let mut random = Random::new(7);
    let mut archive = Archive::<f64, 1, 2, 11>::new();
    let mut offered: Vec<f64> = (0..2000).map(|_| random.uniform(0.0, 1.0).powi(3)).collect();
    offered
        .iter()
        .for_each(|t| _ = archive.insert(Point { x: [*t], values: [*t, 1e6 * (1.0 - t)] }));
    offered.sort_by(f64::total_cmp);
    let points = archive.points();
    assert_eq!((points[0].x[0], points[10].x[0]), (offered[0], offered[1999]));
    assert!(
        points.windows(2).all(|pair| (0.08..0.12).contains(&(pair[1].x[0] - pair[0].x[0]))),
        "{points:?}"
    );
}

#[test]
fn each_way_to_choose_picks_its_point() {
    let mut archive = Archive::<f64, 1, 2, 8>::new();
    assert_eq!(archive.knee(), None);
    for (x, values) in (0..).zip([[0.0, 1000.0], [1.0, 300.0], [5.0, 250.0], [10.0, 0.0]]) {
        archive.insert(Point { x: [f64::from(x)], values });
    }
    let x = |point: Option<&Point<f64, 1, 2>>| point.map(|point| point.x[0]);
    assert_eq!(x(archive.knee()), Some(1.0));
    assert_eq!(x(archive.weighted([1.0, 0.0])), Some(0.0));
    assert_eq!(x(archive.weighted([1.0, 2.0])), Some(2.0));
    assert_eq!(x(archive.weighted([f64::NAN, 1.0])), None);
    assert_eq!(x(archive.best_within(1, [6.0, f64::INFINITY])), Some(2.0));
    assert_eq!(x(archive.best_within(0, [-1.0, 1e9])), None);
    assert_eq!(x(archive.best_within(2, [1e9; 2])), None);
}

fn assert_covers<T: Widen>(starts: std::ops::Range<u64>) {
    for front in Front::ALL {
        let (usual, worst) = match front {
            Front::Dtlz2 | Front::Plane => (0.8, 0.75),
            Front::Dtlz2Five => (0.7, 0.6),
            _ => (0.96, 0.94),
        };
        let runs = front.sweep::<T>(starts.clone());
        let of = |share| quantile(runs.iter().map(|run| run.0), share);
        assert!(of(0.5) >= usual && of(0.0) >= worst && of(1.0) < 1.0, "{front:?} {runs:?}");
        assert!(
            runs.iter().all(|run| run.1 < 70_000 && run.2 == Coverage::Spread),
            "{front:?} {runs:?}"
        );
    }
}

#[test]
fn a_sweep_covers_the_published_fronts() {
    assert_covers::<f32>(0..2);
}

#[test]
#[ignore = "a large population"]
fn a_sweep_covers_them_from_every_start() {
    assert_covers::<f64>(100..121);
    assert_covers::<f32>(100..121);
}

#[test]
fn a_sweep_says_how_it_ended() {
    let end = |second_centre: f64, limit: f64| {
        let mut problem = paretune::FiniteDifference::new(|i, &[x]: &[f64; 1]| {
            [x * x, (x - second_centre).powi(2), x * x - limit][i]
        });
        let mut solver = Solver::<f64, 1, 2, 8, 1>::new(Settings::default());
        let mut sweep = Sweep::<f64, 1, 2, 8>::new([2.0]);
        while !sweep.step(&mut solver, &mut problem).unwrap() {
            assert_eq!(sweep.coverage(), None);
        }
        sweep.coverage()
    };
    assert_eq!(
        [end(1.0, 9.0), end(0.0, 9.0), end(1.0, -1.0)],
        [Coverage::Local, Coverage::Sparse, Coverage::Infeasible].map(Some)
    );
}
