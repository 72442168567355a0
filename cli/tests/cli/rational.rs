//! Plants given as polynomials, against an independent optimizer.

use paretune_host_tests::optimizer::Contest;
use paretune_host_tests::plant::{Plant, product};
use paretune_host_tests::population::over_seeds;
use paretune_host_tests::random::Random;
use serde_json::Value;

use crate::{Run, assert_near, number, run, transfer};

fn tune(plant: &Plant, more: &str) -> Run {
    let list =
        |polynomial: &[f64]| polynomial.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
    run(&format!(
        "tune --numerator {} --denominator {} --delay {} --json --prefer rejection{more}",
        list(&plant.numerator),
        list(&plant.denominator),
        plant.delay
    ))
}

fn four_gains(result: &Value) -> [f64; 4] {
    ["kp", "ki", "kd", "filter_time"].map(|name| number(result, &format!("/controller/{name}")))
}

/// The load IAE and the peak sensitivity, from the controller's polynomials alone.
pub fn tune_rational(plant: &Plant, limit: f64, has_notch: bool, horizon: f64) -> (f64, f64) {
    let result = tune(
        plant,
        &format!(" --max-sensitivity {limit}{}", if has_notch { " --notch" } else { "" }),
    )
    .json();
    let controller = transfer(&result["controller"]);
    let open = Plant {
        numerator: product(&plant.numerator, &controller.numerator),
        denominator: product(&plant.denominator, &controller.denominator),
        delay: plant.delay,
    };
    let step = plant.delay / 40.0;
    let [mut feedback, mut forward] = [&open, plant]
        .map(|part| Plant { delay: plant.delay - 0.5 * step, ..part.clone() }.sampled(step));
    let (mut input, mut iae) = (1.0, 0.0);
    for _ in 0..(horizon / step) as usize {
        iae += forward.advance(input).abs() * step;
        input = 1.0 - feedback.advance(input);
    }
    (
        iae,
        Contest { plant: &open, horizon, max_sensitivity: limit }.sensitivity([1.0, 0.0, 0.0, 0.0]),
    )
}

/// A mode, a lag and a mode, a double integrator, an unstable pole, a two-mass drive, or an inverse
/// response, on any time scale. With its sensitivity limit.
fn random_plant(seed: u64) -> (Plant, f64) {
    let random = &mut Random::new(seed);
    let (time, gain) = (
        random.log_uniform(1e-4, 100.0),
        random.log_uniform(0.01, 100.0) * [1.0, -1.0][random.below(2)],
    );
    let pair = |time: f64, damping: f64| [time * time, 2.0 * damping * time, 1.0];
    let base = Plant::with_lags(gain, &[], time * random.log_uniform(0.04, 0.25));
    let (damping, ratio) = (random.log_uniform(0.05, 0.5), random.log_uniform(0.3, 3.0));
    match seed % 6 {
        0 => (base.over(&pair(time, damping)), 1.6),
        1 => (base.over(&pair(time, damping)).over(&[ratio * time, 1.0]), 1.6),
        2 => (base.over(&[time * time, 0.0, 0.0]), 1.6),
        3 => (base.over(&[-4.0 * time, 1.0]).over(&[0.3 * ratio * time, 1.0]), 2.0),
        4 => (
            Plant { numerator: pair(1.4 * time, damping / 1.4).map(|c| c * gain).to_vec(), ..base }
                .over(&pair(time, damping))
                .over(&[time, 0.0])
                .over(&[0.1 * time, 1.0]),
            1.6,
        ),
        _ => (
            Plant { numerator: vec![-0.3 * time * gain, gain], ..base }
                .over(&pair(time, damping + 0.2)),
            1.6,
        ),
    }
}

fn compare_with_the_optimizer(seeds: std::ops::Range<u64>) {
    let ratios = over_seeds(seeds, |seed| {
        let (plant, limit) = random_plant(seed);
        let ours @ [kp, ki, kd, _] =
            four_gains(&tune(&plant, &format!(" --max-sensitivity {limit}")).json());
        let contest =
            Contest { plant: &plant, horizon: 600.0 * plant.delay, max_sensitivity: limit };
        let ratio = contest.load_iae(ours) / contest.best_iae([kp, ki, kd], |_| plant.delay);
        assert!(
            ratio <= 1.15 && contest.sensitivity(ours) <= 1.03 * limit,
            "{seed}: {ratio} {plant:?}"
        );
        ratio
    });
    println!("worst IAE / optimizer's: {:.3}", ratios.into_iter().fold(0.0, f64::max));
}

#[test]
fn each_kind_comes_near_the_optimizer() {
    compare_with_the_optimizer(0..6);
}

#[test]
#[ignore = "a large population"]
fn many_of_each_kind_come_near_the_optimizer() {
    compare_with_the_optimizer(600..720);
}

#[test]
fn a_notch_beats_a_plain_pid_on_a_two_mass_drive() {
    let plant = Plant {
        numerator: vec![2e-5, 2e-4, 1.0],
        denominator: product(&[1e-5, 2e-4, 1.0], &[1e-5, 0.01, 0.0]),
        delay: 1e-3,
    };
    let [plain, notched] =
        [false, true].map(|has_notch| tune_rational(&plant, 1.6, has_notch, 1.0));
    assert!(notched.0 < 0.9 * plain.0 && notched.1 <= 1.62, "{plain:?} {notched:?}");
}

#[test]
fn the_models_polynomials_are_those_given_even_with_repeated_roots() {
    let repeated = (2..=8).map(|count| Plant::with_lags(2.0, &vec![3.0; count], 1.0));
    for plant in (0..12).map(|seed| random_plant(seed).0).chain(repeated) {
        let model = transfer(&tune(&plant, " --max-sensitivity 2").json()["model"]);
        for frequency in [0.01, 0.1, 0.3].map(|share| share / plant.delay) {
            assert_near(
                (model.response(frequency) / plant.response(frequency) - 1.0).norm() + 1.0,
                1.0,
                0.01,
            );
        }
    }
}

#[test]
fn a_limit_that_cannot_be_met_comes_with_one_that_can() {
    let plant = Plant::with_lags(1.0, &[], 0.4).over(&[1.0, -1.0]);
    let refusal = tune(&plant, "");
    refusal.assert_refused(&["an unstable pole at 1/s", "least reached"]);
    tune(
        &plant,
        &format!(" --max-sensitivity {}", refusal.stderr.trim().rsplit(' ').next().unwrap()),
    )
    .json();
}

#[test]
fn plants_beyond_the_models_reach_are_refused() {
    run("tune --numerator 1 --denominator 1,0,0,0").assert_refused(&["two integrators"]);
    run("tune --numerator 1 --denominator 1,-3,2").assert_refused(&["one unstable pole"]);
    run("tune --numerator 1 --denominator 1,0.2,5,0.5,4").assert_refused(&["one resonance"]);
    run("tune --numerator 0 --denominator 1,1").assert_refused(&["zero"]);
    run("tune --numerator 1,1 --denominator 1").assert_refused(&["zero"]);
    run("tune --numerator 1").assert_refused(&["--denominator"]);
}
