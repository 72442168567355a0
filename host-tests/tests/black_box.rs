//! Tuning by experiment, against known optima.

#[path = "../../firmware-example/src/scenario/mod.rs"]
#[allow(dead_code, reason = "the firmware uses the rest")]
mod scenario;

use paretune::{BlackBox, Error, Finding, Function, Goal};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::faces::distance;
use paretune_host_tests::noisy::Noisy;
use paretune_host_tests::random::Random;
use paretune_host_tests::unreliable::{self, Flaw, NOISE, Outcome};
use scenario::servo::{Motor, TEXTBOOK, tune};

/// Runs a search to its end, and returns the points that it asked for.
fn finish<const N: usize, const K: usize>(
    search: &mut BlackBox<f64, N, K, 16>,
    mut experiment: impl FnMut([f64; N]) -> [f64; K],
) -> Vec<[f64; N]> {
    let mut points = Vec::new();
    while let Some(x) = search.ask() {
        search.tell(experiment(x)).unwrap();
        points.push(x);
    }
    points
}

fn square<const K: usize>(start: [f64; 2]) -> BlackBox<f64, 2, K, 16> {
    BlackBox::new([-2.0; 2], [2.0; 2], start).unwrap()
}

#[test]
fn it_closes_the_gap_on_the_noisy_suite_and_is_never_worse_than_its_start() {
    let mut logarithms = 0.0;
    for seed in 1200..1260 {
        let problem = Noisy::new(seed);
        let best = problem.search(&mut Random::new(seed));
        assert!(
            problem.truth(&best).iter().all(|score| *score <= 1.0 + 2.0 * problem.noise),
            "{seed}"
        );
        logarithms += problem.gap(&best).ln();
    }
    // COBYQA leaves 0.002 on such a population.
    assert!((logarithms / 60.0).exp() < 0.002, "{}", (logarithms / 60.0).exp());
}

#[test]
fn new_points_are_modest_steps_and_the_best_and_the_start_are_run_last() {
    let (mut search, mut random, mut points) =
        (square::<1>([1.5, -1.5]), Random::new(1), Vec::new());
    search.set_max_step(0.05).unwrap();
    while let Some(x) = search.ask() {
        assert_eq!(search.ask(), Some(x));
        assert!(distance(&x, &search.best().x) <= 0.0506 * 4.0 || x == [1.5, -1.5]);
        points.push(x);
        search.tell([x[0].abs() + x[1].powi(2) + 0.01 * random.normal()]).unwrap();
    }
    assert!(distance(&search.best().x, &[0.0; 2]) < 0.15);
    points.dedup();
    assert!(points.ends_with(&[search.best().x, [1.5, -1.5]]));
}

/// Searches under each flaw, and prints what they achieved.
fn judge_flaws(seeds: std::ops::Range<u64>) {
    let flaws = [
        Flaw::None,
        Flaw::OneWild(0.3),
        Flaw::OneWild(1e6),
        Flaw::Wild(0.04),
        Flaw::Drift(-0.005),
        Flaw::Drift(0.005),
        Flaw::WarmUp(0.5),
        Flaw::Lost(0.1),
        Flaw::Proportional(0.05),
    ];
    for flaw in flaws {
        let outcomes: Vec<_> = seeds.clone().map(|seed| unreliable::search(flaw, seed)).collect();
        let share = |test: fn(&Outcome) -> bool| {
            outcomes.iter().filter(|outcome| test(outcome)).count() as f64 / outcomes.len() as f64
        };
        let (kept, blocked) =
            (share(Outcome::keeps_the_promise), share(|one| one.finding == Finding::Blocked));
        // Of the way down from the start, or of the least score where that is more.
        let gaps = || outcomes.iter().map(|one| (one.end - 1.0) / (one.start - 1.0).max(1.0));
        let (median, worst) = (quantile(gaps(), 0.5), quantile(gaps(), 1.0));
        println!(
            "{flaw:?}: kept {kept:.3}, blocked {blocked:.3}, gap {median:.4}, worst {worst:.3}"
        );
        assert!(kept >= 0.95 && blocked <= 0.01, "{flaw:?}");
        assert!(median < NOISE && quantile(gaps(), 0.95) < 10.0 * NOISE, "{flaw:?}");
    }
}

#[test]
fn wild_drifting_and_lost_readings_neither_mislead_it_nor_stop_it() {
    judge_flaws(1000..1048);
}

#[test]
#[ignore = "a large population"]
fn wild_drifting_and_lost_readings_in_a_large_population() {
    judge_flaws(2000..2480);
}

#[test]
fn noise_and_drift_are_reported_as_they_are_at_the_end() {
    let (mut noises, mut drifts) = (Vec::new(), Vec::new());
    for seed in 0..20 {
        let random = &mut Random::new(seed);
        let (centre, slope) = (random.vector::<2>(1.0), random.log_uniform(100.0, 2000.0));
        let cone = |x: [f64; 2]| 1.0 + slope * distance(&x, &centre);
        let mut search = square([1.8; 2]);
        finish(&mut search, |x| [cone(x) * (1.0 + 0.05 * random.normal())]);
        noises.push(search.report().noise[0] / (0.05 * cone(search.best().x)));
        assert!(
            cone(search.best().x) < 0.01 * cone([1.8; 2]),
            "{seed} {:?} {:?}",
            search.best(),
            search.report()
        );

        let (mut search, mut shift) = (square([1.8; 2]), 0.0);
        finish(&mut search, |x| {
            shift -= 0.005;
            [distance(&x, &centre).powi(2) + shift + 0.01 * random.normal()]
        });
        drifts.push(search.report().drift[0] / -0.005);
    }
    for ratios in [noises, drifts] {
        assert!((0.7..1.5).contains(&quantile(ratios.clone(), 0.5)), "{ratios:?}");
    }
}

#[test]
fn gains_that_span_decades_are_found_on_a_logarithmic_scale() {
    for seed in 0..20 {
        let random = &mut Random::new(seed);
        let [ideal, start] = [(); 2].map(|()| [(); 2].map(|()| random.log_uniform(1e-3, 1e2)));
        let miss = |x: [f64; 2]| distance(&x.map(f64::ln), &ideal.map(f64::ln));
        let mut search = BlackBox::new([1e-4; 2], [1e3; 2], start).unwrap();
        search.set_logarithmic([true; 2]).unwrap();
        let points = finish(&mut search, |x| [miss(x).powi(2) + 0.01 * random.normal()]);
        assert!(points[0] == start && miss(search.best().x) < 0.2, "{seed} {:?}", search.best());
    }
}

#[test]
fn the_ending_says_what_was_shown_and_at_what_noise() {
    let bowl = |[a, b]: [f64; 2]| (a - 0.3).powi(2) + 2.0 * (b + 0.2).powi(2);
    for seed in 0..20 {
        let mut random = Random::new(seed);
        let (mut search, noise) = (square([1.5; 2]), random.log_uniform(1e-4, 1e-1));
        finish(&mut search, |x| [bowl(x) + noise * random.normal()]);
        let report = search.report();
        assert_eq!(report.finding, Some(Finding::WithinNoise));
        assert!((0.4..2.0).contains(&(report.noise[0] / noise)), "{noise} {report:?}");
        assert!(bowl(search.best().x) < noise, "{seed} {report:?}");
    }
    let mut exact = square([1.5; 2]);
    finish(&mut exact, |x| [bowl(x)]);
    assert_eq!(
        (exact.report().finding, exact.report().noise),
        (Some(Finding::NoBetterStep), [0.0])
    );
    assert!(bowl(exact.best().x) < 1e-6);

    let mut short = square([1.5; 2]);
    short.set_max_runs(7);
    assert_eq!(finish(&mut short, |x| [bowl(x)]).len(), 7);
    assert_eq!(short.report().finding, Some(Finding::RunLimit));
}

#[test]
fn limits_are_met_first_and_then_kept() {
    for start in [[0.0, 0.5], [1.8, 1.8], [-1.5, 0.3]] {
        let (mut search, mut random) = (square(start), Random::new(3));
        search.set_goals([Goal::Minimize, Goal::AtMost(1.0)]).unwrap();
        finish(&mut search, |[a, b]| {
            [a + b, a * a + b * b].map(|score| score + 1e-3 * random.normal())
        });
        let [a, b] = search.best().x;
        assert!(a * a + b * b < 1.003 && a + b < -1.39, "{a} {b}");
    }
    let mut search = square([1.0; 2]);
    search.set_goals([Goal::Minimize, Goal::AtMost(-1.0)]).unwrap();
    finish(&mut search, |[a, b]| [a, a * a + b * b]);
    assert_eq!(search.report().finding, Some(Finding::Infeasible));
}

#[test]
fn a_limit_many_steps_away_is_met_and_the_start_that_broke_it_is_not_run_again() {
    for seed in 0..20 {
        let random = &mut Random::new(seed);
        let (centre, noise) =
            (random.vector::<2>(0.5).map(|x| x - 1.0), [0.0, NOISE][seed as usize % 2]);
        let start = random.vector::<2>(0.5).map(|x| x + 1.4);
        let mut search = square(start);
        search.set_goals([Goal::Minimize, Goal::AtMost(0.25)]).unwrap();
        search.set_max_runs(40);
        let points = finish(&mut search, |x| {
            [x[0], distance(&x, &centre).powi(2)].map(|score| score + noise * random.normal())
        });
        assert!(distance(&search.best().x, &centre).powi(2) < 0.25 + 2.0 * NOISE, "{seed}");
        assert!(!points[6..].contains(&start), "{seed}");
    }
}

#[test]
fn failed_runs_are_avoided_and_it_slides_along_them() {
    for mark in [f64::NAN, 1e6] {
        let mut search = square([1.5, 1.5]);
        let fails = |[a, _]: [f64; 2]| a < 0.5;
        let points =
            finish(&mut search, |x| [if fails(x) { mark } else { x[0].powi(2) + x[1].powi(2) }]);
        assert!(search.best().values[0] < 0.3, "{:?}", search.best());
        assert!(2 * points.iter().filter(|x| fails(**x)).count() < points.len());
        assert_eq!(search.report().finding, Some(Finding::Blocked));
    }
}

#[test]
fn fixed_variables_flat_scores_and_optima_on_bounds_are_no_trouble() {
    let mut search = BlackBox::new([0.0, 7.0, 1e-6], [1.0, 7.0, 2e-6], [0.5, 0.0, 1.1e-6]).unwrap();
    let points = finish(&mut search, |[a, _, c]| [3.0, 1e9 * (a + (1e6 * c - 1.6).abs())]);
    let [a, _, c] = search.best().x;
    assert!(
        points.iter().all(|x| x[1] == 7.0) && a < 0.01 && (1e6 * c - 1.6).abs() < 0.01,
        "{a} {c}"
    );
}

#[test]
fn mistakes_are_named_and_lose_nothing() {
    let new =
        |lower, upper, start| BlackBox::<f64, 1, 1, 4>::new([lower], [upper], [start]).map(drop);
    assert_eq!(new(0.0, f64::INFINITY, 1.0), Err(Error::Bounds(0)));
    assert_eq!(new(1.0, 0.0, 1.0), Err(Error::Bounds(0)));
    assert_eq!(new(0.0, 1.0, f64::NAN), Err(Error::Start(0)));
    let mut search = square([0.1, 0.7]);
    assert_eq!(search.tell([1.0]), Err(Error::UnaskedAnswer));
    assert_eq!(search.set_goals([Goal::Ignore]), Err(Error::Goal));
    assert_eq!(search.set_logarithmic([false, true]), Err(Error::Logarithm(1)));
    assert_eq!(search.ask(), Some([0.1, 0.7]));
    assert_eq!(search.set_logarithmic([false; 2]), Err(Error::AlreadyStarted));
    assert_eq!(search.tell([f64::NAN]), Err(Error::StartValue(Function::Objective(0))));
    assert_eq!(search.tell([1.0]), Ok(()));
}

#[test]
fn the_servo_settles_a_third_sooner_at_no_more_overshoot_or_current() {
    let mut shares = Vec::new();
    for seed in 100..140 {
        let mut motor = Motor::new(seed);
        let tuned = tune(&mut motor).0;
        let (before, after) = (motor.judge(TEXTBOOK), motor.judge(tuned));
        // The current is known only to within its noise, 1.5 % a move, and the angle to a count or two.
        assert!(
            after[1] <= before[1] + 1e-3 && after[2] <= 1.03 * before[2],
            "{seed} {before:?} {after:?}"
        );
        shares.push(after[0] / before[0]);
    }
    shares.sort_by(f32::total_cmp);
    let by_a_third = shares.iter().filter(|share| **share <= 2.0 / 3.0).count();
    println!(
        "settling time: median {}, worst {}, down by a third in {by_a_third}",
        shares[20], shares[39]
    );
    assert!(by_a_third >= 24 && shares[39] < 1.0, "{shares:?}");
}
