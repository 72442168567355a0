//! The tune layer against true plants and an independent judge.

mod approach;
mod batch;
mod controller;
mod field;
mod guards;
mod identification;
mod leash;
mod ordinary;
mod pid;
mod populations;
mod runs;
mod sequences;
mod situations;
mod sound_loops;
mod storage;
mod tuning;

use paretune::tune::Model;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

/// A plant of one to three lags, either sign, and any time scale; one in six integrates.
fn random_plant(random: &mut Random) -> (Plant, Model) {
    let unit = 10f64.powf(random.uniform(-3.0, 3.0));
    let gain = 10f64.powf(random.uniform(-2.0, 2.0)) * [1.0, -1.0][random.below(2)];
    let lags: Vec<f64> =
        (0..=random.below(3)).map(|_| unit * 10f64.powf(random.uniform(-1.0, 1.5))).collect();
    let plant = Plant::with_lags(gain, &lags, unit);
    let model = Model::new(
        gain as f32,
        &lags.iter().map(|lag| *lag as f32).collect::<Vec<_>>(),
        unit as f32,
    )
    .unwrap();
    if random.below(6) == 0 { (plant.integrating(), model.integrating()) } else { (plant, model) }
}

#[track_caller]
fn assert_near(actual: impl Into<f64>, expected: f64, share: f64) {
    let actual = actual.into();
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}
