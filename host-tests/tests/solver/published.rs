//! Published problems reach their optima, in counts of evaluations that are held.

use paretune::{Solution, Status};
use paretune_host_tests::published::{chained, single};

#[test]
fn the_minimax_and_constrained_problems_reach_their_optima() {
    for (precision, most_in_the_mean) in [(1e-3, 55.0), (1e-6, 85.0)] {
        let outcomes = single::solve_all(precision);
        for outcome in &outcomes {
            assert!(
                outcome.status == Status::Critical && outcome.gap.abs() < 3.0 * precision,
                "{outcome:?}"
            );
        }
        let logarithms: f64 =
            outcomes.iter().map(|one| f64::from(one.counts.subgradients).ln()).sum();
        assert!((logarithms / outcomes.len() as f64).exp() < most_in_the_mean, "{outcomes:?}");
    }
}

#[test]
fn chained_lq_takes_at_most_twice_the_bundle_methods_subgradients() {
    fn check<const N: usize>(solve: fn(f64, f64) -> Solution<f64, N, 1>, bundle_method: u32) {
        for shift in [0.0, 11.0, 12.0] {
            let Solution { status, values: [value], counts, .. } = solve(1e-6, shift);
            assert!(
                status == Status::Critical && value - chained::optimum(N) < 1e-5,
                "{N} {value}"
            );
            assert!(counts.subgradients <= 2 * bundle_method, "{N} {counts:?}");
        }
    }
    check(chained::solve::<10, 1, 25>, 64);
    check(chained::solve::<20, 1, 45>, 119);
    check(chained::solve::<50, 1, 105>, 567);
}

#[test]
fn browns_function_takes_at_most_200_subgradients_in_50_variables() {
    for jitter in [0.0, 1e-6, 1e-3, 1e-2] {
        let Solution { status, values: [value], counts, .. } =
            chained::solve_brown::<50, 105>(jitter, 0);
        assert!(status == Status::Critical && value < 0.02, "{jitter} {value}");
        assert!(counts.subgradients <= 200, "{jitter} {counts:?}");
    }
}
