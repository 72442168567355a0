use paretune::{FiniteDifference, Function, Request, Settings, Solver, Status};
use paretune_host_tests::check::{Claim, widen};
use paretune_host_tests::fuzz::{cases, mostly, wild};
use paretune_host_tests::random::Random;

/// The most `ask`s in a row that may be `Busy`: subproblems, times the slices in each.
const fn busy_limit(n: usize, capacity: usize) -> usize {
    (2 * n + 16) * (capacity + 2 + (6 * n + 13) * 2 * (n + 2) * (n + 2))
}

fn settings(random: &mut Random, odds: usize) -> (Settings<f32>, f32) {
    let radius = mostly(random, odds, 1e-3);
    let methods = [
        Settings::default().with_radius(radius),
        Settings::fixed_radius(radius),
        Settings::shrinking_radius(&[0.1, radius]),
    ];
    let mut settings = methods[random.below(5).saturating_sub(2)];
    settings.tolerance = mostly(random, odds, 1e-3);
    settings.armijo = mostly(random, odds, 0.25);
    settings.initial_step = (random.below(8) == 0).then(|| mostly(random, odds, 1.0));
    settings.max_evaluations = random.below(150) as u32;
    settings.max_bisections = 1 + random.below(40) as u8;
    settings.cross_check = random.below(2) == 0;
    (settings, radius)
}

/// Drives one solver with a mix of true answers, arbitrary floats and calls out of turn.
/// Returns whether it said `Critical`, which is then checked against what it was told.
fn run<const N: usize, const K: usize, const CAP: usize, const M: usize>(seed: u64) -> bool {
    let random = &mut Random::new(seed);
    let odds = [1, 2, 8, 60, 10_000][random.below(5)];
    let (settings, radius) = settings(random, odds.max(8));
    let mut claim = Claim::<N> {
        radius: radius.into(),
        tolerance: settings.tolerance.into(),
        ..Claim::default()
    };
    let mut solver = Solver::<f32, N, K, CAP, M>::new(settings);
    let vector = |random: &mut Random, usual: [f32; N], odds: usize| {
        usual.map(|entry| mostly(random, odds, entry))
    };
    let (lower, upper) = (vector(random, [-1.0; N], 6), vector(random, [0.25; N], 6));
    if random.below(2) == 0 && solver.set_bounds(lower, upper).is_ok() {
        (claim.lower, claim.upper) = (widen(lower), widen(upper));
    }
    let scale = vector(random, [2.0; N], 6);
    let is_scaled = random.below(3) == 0 && solver.set_scale(scale).is_ok();
    let in_use = solver.scale().map(|scale| if scale == 0.0 { 1.0 } else { scale });
    claim.scale = widen(if is_scaled { scale } else { in_use });
    let centre = |function: Function, i: usize| match function {
        Function::Objective(k) => ((k + i) % 3) as f32 * 0.4,
        _ => 0.0,
    };
    let offset = |function| if matches!(function, Function::Constraint(_)) { -0.7 } else { 0.0 };
    let mut told = Vec::new();
    let usual = random.vector(2.0).map(|entry| entry as f32);
    if solver.start(vector(random, usual, odds.max(6))).is_err() {
        assert_eq!(solver.ask(), Request::Finished(Status::NotStarted));
        return false;
    }
    let (mut busy, mut restarts) = (0, 0);
    let mut best = solver.best().values;
    for _ in 0..1_000_000 {
        match random.below(odds.max(8) * 4) {
            0 => _ = solver.tell_value(wild(random)),
            1 => {
                let subgradient = [(); N].map(|()| wild(random));
                if let (Request::Subgradient(function, x), Ok(())) =
                    (solver.ask(), solver.tell_subgradient(subgradient))
                {
                    told.push((function, x, subgradient));
                }
            }
            2 if restarts < 2 && solver.restart().is_ok() => {
                (restarts, best) = (restarts + 1, [f32::NAN; K]);
                told.clear();
            }
            _ => {}
        }
        let request = solver.ask();
        busy = if request == Request::Busy { busy + 1 } else { 0 };
        assert!(busy <= busy_limit(N, CAP), "seed {seed} hangs");
        if let Request::Value(_, x) | Request::Subgradient(_, x) = request {
            assert!(
                (0..N).all(|i| x[i].is_finite()
                    && (claim.lower[i]..=claim.upper[i]).contains(&x[i].into())),
                "seed {seed} asked for {x:?}"
            );
        }
        match request {
            Request::Value(function, x) => {
                let truth = (0..N).map(|i| (x[i] - centre(function, i)).abs()).sum::<f32>()
                    + offset(function);
                if solver.tell_value(mostly(random, odds, truth)).is_err() {
                    solver.tell_value(1.0).unwrap();
                }
            }
            Request::Subgradient(function, x) => {
                let subgradient = vector(
                    random,
                    std::array::from_fn(|i| (x[i] - centre(function, i)).signum()),
                    odds,
                );
                solver.tell_subgradient(subgradient).unwrap();
                told.push((function, x, subgradient));
            }
            Request::Finished(status) => {
                let solution = solver.solution().unwrap();
                assert!(
                    solution.counts.values + solution.counts.subgradients
                        <= settings.max_evaluations
                );
                // A fixed variable's entry plays no part, and is zero if it was not finite.
                let agrees = |a: &[f32; N], b: &[f32; N]| {
                    (0..N).all(|i| a[i] == b[i] || claim.lower[i] == claim.upper[i])
                };
                let was_told = |f, x: &[f32; N], g: &[f32; N]| {
                    told.iter().any(|entry| entry.0 == f && entry.1 == *x && agrees(&entry.2, g))
                };
                if status == Status::Critical {
                    assert_eq!(
                        claim.check_with(&solution, was_told),
                        Ok(()),
                        "seed {seed}: {solution:?}"
                    );
                }
                return status == Status::Critical;
            }
            _ => {}
        }
        let values = solver.best().values;
        assert!((0..K).all(|i| best[i].is_nan() || values[i] <= best[i]), "seed {seed} got worse");
        best = values;
    }
    panic!("seed {seed} never finishes");
}

fn run_seed(seed: u64) -> bool {
    match seed % 4 {
        0 => run::<3, 3, 16, 0>(seed),
        1 => run::<2, 2, 4, 1>(seed),
        2 => run::<1, 4, 3, 0>(seed),
        _ => run::<6, 1, 9, 2>(seed),
    }
}

#[test]
fn a_huge_slope_in_a_fixed_variable_plays_no_part_in_the_proof() {
    let mut solver = Solver::<f32, 2, 1, 4>::new(Settings::default());
    solver.set_bounds([1.0, -5.0], [1.0, 5.0]).unwrap();
    let mut problem = FiniteDifference::new(|_, x: &[f32; 2]| 1e19 * (x[0] - 1.0) + x[1].abs());
    let solution = solver.solve(&mut problem, [1.0, 2.0]).unwrap();
    let claim = Claim { lower: [1.0, -5.0], upper: [1.0, 5.0], ..Claim::default() };
    assert_eq!(claim.check(&mut problem, &solution), Ok(()));
}

#[test]
fn a_constraint_whose_squares_underflow_is_not_taken_for_active() {
    let mut solver = Solver::<f32, 1, 1, 4, 1>::new(Settings::default());
    // It binds at 2, and the objective's minimum is at 1.
    let mut problem =
        FiniteDifference::new(|i, x: &[f32; 1]| [(x[0] - 1.0).abs(), (x[0] - 2.0) * 1e-30][i]);
    let solution = solver.solve(&mut problem, [0.0]).unwrap();
    assert_eq!(Claim::default().check(&mut problem, &solution), Ok(()));
    // The sequence that found it; `run_seed` checks whatever certificate it ends with.
    assert!(run_seed(196_273));
}

#[test]
fn arbitrary_answers_and_call_orders_give_no_panic_hang_or_false_proof() {
    let count = cases(20_000);
    let critical = (0..count).filter(|seed| run_seed(*seed)).count() as u64;
    println!("{critical} of {count} sequences ended Critical");
    assert!(critical > count / 20, "too few runs reach the check that matters");
}
