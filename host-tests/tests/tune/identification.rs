use paretune::tune::{Failure, Field, Fit, Goals, Preference, Recording, Tuner};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::{assert_near, random_plant};

/// Rows of time, input and output. The plant runs `warm_up` rows unrecorded.
fn log(
    plant: &Plant,
    step: f64,
    rows: usize,
    warm_up: usize,
    input: impl Fn(usize) -> f64,
) -> Vec<[f64; 3]> {
    let (mut sampled, mut output) = (plant.sampled(step), 0.0);
    let mut row = |i: usize| {
        [
            i as f64 * step,
            input(i),
            20.0 + std::mem::replace(&mut output, sampled.advance(input(i))),
        ]
    };
    (0..warm_up + rows).map(&mut row).collect::<Vec<_>>().split_off(warm_up)
}

fn add_noise(rows: &mut [[f64; 3]], deviation: f64, random: &mut Random) {
    rows.iter_mut().for_each(|row| row[2] += deviation * random.normal());
}

fn identify<const BINS: usize>(rows: &[[f64; 3]]) -> Result<Fit, Failure> {
    let (mut recording, mut last) = (Recording::<BINS>::new(), rows[0][0]);
    for &[time, input, output] in rows {
        recording
            .push((time - std::mem::replace(&mut last, time)) as f32, input as f32, output as f32)
            .unwrap();
    }
    Tuner::new().identify(&recording)
}

fn heater() -> Plant {
    Plant::with_lags(0.363, &[136.5, 9.9], 4.3)
}

fn square_wave(i: usize) -> f64 {
    [0.0, 150.0, 150.0, 30.0, 200.0, 90.0, 0.0][(i / 70) % 7]
}

#[track_caller]
fn assert_is_the_heater(fit: Result<Fit, Failure>, share: f64) {
    let model = fit.unwrap().model;
    assert_near(model.gain(), 0.363, share);
    assert_near(model.lags()[0], 136.5, 2.0 * share);
    assert_near(model.lags()[1..].iter().sum::<f32>() + model.delay(), 14.2, 4.0 * share);
}

#[test]
fn recovers_two_lags_and_a_delay() {
    let rows = log(&heater(), 1.0, 900, 0, square_wave);
    for fit in [identify::<192>(&rows), identify::<2048>(&rows)] {
        assert_is_the_heater(fit, 0.005);

        assert!(fit.unwrap().explained > 0.99 && !fit.unwrap().started_moving(), "{fit:?}");
    }
    assert_near(identify::<2048>(&rows).unwrap().model.delay(), 4.3, 0.1);
}

#[test]
fn recovers_an_integrator_of_negative_gain() {
    let plant = Plant::with_lags(-0.02, &[3.0], 2.0).integrating();
    let mut rows = log(&plant, 0.1, 900, 0, |i| [0.0, 10.0, -10.0, -10.0, 10.0][(i / 100) % 5]);
    add_noise(&mut rows, 0.005, &mut Random::new(11));
    let model = identify::<192>(&rows).unwrap().model;
    assert!(model.is_integrating());
    assert_near(model.gain(), -0.02, 0.02);
    assert_near(model.lags()[0] + model.delay(), 5.0, 0.03);
}

#[test]
fn takes_uneven_and_repeated_stamps() {
    let mut random = Random::new(12);
    let dense = log(&heater(), 0.1, 9000, 0, |i| square_wave(i / 10));
    let mut rows = Vec::new();
    for (i, row) in dense.iter().enumerate() {
        let copies = if i % 700 == 0 { 2 } else { usize::from(random.below(12) == 0) };
        rows.extend(std::iter::repeat_n(*row, copies));
    }
    assert_is_the_heater(identify::<192>(&rows), 0.01);
}

#[test]
fn spikes_and_bursts_do_not_move_the_fit() {
    let mut random = Random::new(13);
    let mut rows = log(&heater(), 1.0, 900, 0, square_wave);
    add_noise(&mut rows, 0.1, &mut random);
    for _ in 0..12 {
        let (at, length) = (random.below(890), 1 + random.below(3));
        rows[at..at + length].iter_mut().for_each(|row| row[2] = 850.0);
    }
    // Some loggers' very first reading is rubbish.
    rows[0][2] = -127.0;
    assert_is_the_heater(identify::<192>(&rows), 0.03);
    assert_is_the_heater(identify::<2048>(&rows), 0.02);
}

#[test]
fn a_start_that_is_not_at_rest_is_noticed_and_allowed_for() {
    let mut rows =
        log(&heater(), 1.0, 700, 250, |i| if i < 200 { 255.0 } else { square_wave(i - 200 + 420) });
    add_noise(&mut rows, 0.1, &mut Random::new(14));
    let fit = identify::<192>(&rows);
    assert!(fit.unwrap().started_moving());
    assert_is_the_heater(fit, 0.03);
}

#[test]
fn finds_a_delay_far_longer_than_the_inputs_changes() {
    let mut random = Random::new(15);
    let bits: Vec<f64> = (0..200).map(|_| random.below(2) as f64).collect();
    let mut rows = log(&Plant::with_lags(2.0, &[6.0], 83.0), 1.0, 2000, 0, |i| bits[i / 10]);
    add_noise(&mut rows, 0.02, &mut random);
    assert_near(identify::<2048>(&rows).unwrap().model.delay(), 83.0, 0.02);
}

#[test]
fn recordings_with_too_little_signal_are_refused() {
    let mut random = Random::new(16);
    let step = |i: usize| f64::from(u8::from(i >= 100));
    assert_eq!(identify::<192>(&log(&heater(), 1.0, 12, 0, |i| i as f64)), Err(Failure::TooShort));
    let mut still = log(&heater(), 1.0, 600, 0, |_| 0.0);
    add_noise(&mut still, 0.1, &mut random);
    assert_eq!(identify::<192>(&still), Err(Failure::NoExcitation));
    let dead = log(&Plant::with_lags(0.0, &[1.0], 0.0), 1.0, 600, 0, step);
    assert_eq!(identify::<192>(&dead), Err(Failure::WeakSignal));
    for (drift, wobble) in [(0.0, 0.0), (0.01, 0.0), (0.0, 3.0)] {
        let mut rows = dead.clone();
        rows.iter_mut().for_each(|row| row[2] += drift * row[0] + wobble * (row[0] / 17.0).sin());
        add_noise(&mut rows, 0.1, &mut random);
        let expected = if wobble > 0.0 { Failure::PoorFit } else { Failure::WeakSignal };
        assert_eq!(identify::<192>(&rows), Err(expected), "drift {drift}, wobble {wobble}");
    }
    assert_eq!(Recording::<192>::new().push(-1.0, 0.0, 0.0), Err(Failure::Invalid(Field::Sample)));
}

#[test]
fn one_noisy_step_gives_robust_gains_for_unseen_plants() {
    let mut random = Random::new(17);
    let (mut peaks, mut misjudged) = (Vec::new(), 0);
    for case in 0..100 {
        let (plant, model) = random_plant(&mut random);
        let step = f64::from(model.delay() + model.lags().iter().sum::<f32>()) * 5.0 / 600.0;
        let size =
            10.0 / plant.numerator[0] / if model.is_integrating() { 600.0 * step } else { 1.0 };
        let mut rows = log(&plant, step, 660, 0, |i| if i >= 60 { size } else { 0.0 });
        add_noise(&mut rows, 0.1, &mut random);
        let fit = identify::<2048>(&rows)
            .unwrap_or_else(|failure| panic!("case {case}, {model:?}: {failure}"));
        misjudged += u32::from(fit.model.is_integrating() != model.is_integrating());
        let tuning = Tuner::new().tune(&fit.model, &Goals::new(step as f32)).unwrap();
        let verdict = judge(&plant, &tuning.choice(Preference::Rejection).gains, step);

        assert!(verdict.load_iae.is_finite(), "case {case}: {model:?} {fit:?}");
        peaks.push(verdict.sensitivity);
    }
    assert!(quantile(peaks, 0.95) <= 1.8);
    assert!(misjudged <= 2, "{misjudged} integrators and long lags were confused");
}
