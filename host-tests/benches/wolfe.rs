//! Wolfe's routine beside Clarabel, a general interior-point solver, on min-norm problems with `2N`
//! points. The error is the optimality gap of each solver's weights, over the squared norm.

use std::hint::black_box;
use std::time::Instant;

use clarabel::algebra::{BlockConcatenate, CscMatrix};
use clarabel::solver::{
    DefaultSettingsBuilder, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT,
};
use paretune::MinNorm;
use paretune_host_tests::faces::{combination, dot};
use paretune_host_tests::random::Random;

const CASES: usize = 200;

fn wolfe<const N: usize, const CAP: usize>(points: &[[f64; N]]) -> Vec<f64> {
    let mut hull = MinNorm::<f64, N, CAP>::new();
    points.iter().for_each(|point| hull.push(*point).unwrap());
    black_box(hull.solve());
    hull.weights().to_vec()
}

/// Minimizes `½wᵀGw` over the simplex, at Clarabel's default tolerances.
fn clarabel<const N: usize>(points: &[[f64; N]]) -> Vec<f64> {
    let count = points.len();
    let gram: Vec<Vec<f64>> =
        points.iter().map(|a| points.iter().map(|b| dot(a, b)).collect()).collect();
    let mut negated = CscMatrix::identity(count);
    negated.nzval.fill(-1.0);
    let rows = CscMatrix::vcat(&CscMatrix::from(&[vec![1.0; count]]), &negated).unwrap();
    let mut right = vec![0.0; count + 1];
    right[0] = 1.0;
    let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
    let cones = [ZeroConeT(1), NonnegativeConeT(count)];
    let mut solver = DefaultSolver::new(
        &CscMatrix::from(&gram).to_triu(),
        &vec![0.0; count],
        &rows,
        &right,
        &cones,
        settings,
    )
    .unwrap();
    solver.solve();
    solver.solution.x
}

/// Microseconds a solve, and the worst error.
fn measure<const N: usize>(
    cases: &[Vec<[f64; N]>],
    solve: fn(&[[f64; N]]) -> Vec<f64>,
) -> (f64, f64) {
    let began = Instant::now();
    let solutions: Vec<_> = cases.iter().map(|points| solve(points)).collect();
    let time = began.elapsed().as_secs_f64() * 1e6 / cases.len() as f64;
    let gap = |(points, weights): (&Vec<[f64; N]>, Vec<f64>)| {
        let x = combination(points, &weights);
        (1.0 - points.iter().map(|point| dot(point, &x)).fold(f64::INFINITY, f64::min)
            / dot(&x, &x))
        .abs()
    };
    (time, cases.iter().zip(solutions).map(gap).fold(0.0, f64::max))
}

fn compare<const N: usize, const CAP: usize>() {
    let mut random = Random::new(N as u64);
    // The origin is just outside the hull, so the solution lies on a face of high dimension.
    let mut point =
        || std::array::from_fn(|i| if i == 0 { random.uniform(0.1, 0.2) } else { random.normal() });
    let cases: Vec<Vec<[f64; N]>> =
        (0..CASES).map(|_| (0..CAP).map(|_| point()).collect()).collect();
    let (ours, theirs) = (measure(&cases, wolfe::<N, CAP>), measure(&cases, clarabel::<N>));
    println!("| {N} | {:.1} | {:.0} | {:.0e} | {:.0e} |", ours.0, theirs.0, ours.1, theirs.1);
}

fn main() {
    println!("| dimensions | Wolfe, µs | Clarabel, µs | Wolfe's worst error | Clarabel's |");
    compare::<2, 4>();
    compare::<5, 10>();
    compare::<10, 20>();
    compare::<20, 40>();
    compare::<50, 100>();
}
