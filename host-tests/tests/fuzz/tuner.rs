use std::task::Poll;

use paretune::tune::{Autotuner, Gains, Goals, Model, Preference, Recording, Setup, Stage, Tuner};
use paretune_host_tests::fuzz::{cases, mostly, wild};
use paretune_host_tests::random::Random;

const MAX_POLLS: usize = 2_000_000;

/// A tuning is some thousand solver runs' worth of work.
fn tuner_cases() -> u64 {
    cases(30_000) / 100
}

fn finish<R>(seed: u64, poll: impl FnMut() -> Poll<R>) -> R {
    match std::iter::repeat_with(poll).take(MAX_POLLS).find(Poll::is_ready) {
        Some(Poll::Ready(result)) => result,
        _ => panic!("seed {seed} never finishes"),
    }
}

#[test]
fn arbitrary_models_and_goals_give_sound_gains_or_a_failure() {
    let mut tuned = 0;
    for seed in 0..tuner_cases() {
        let random = &mut Random::new(seed);
        let lags: Vec<f32> = (0..random.below(4)).map(|_| mostly(random, 2, 5.0).abs()).collect();
        let Ok(model) = Model::new(mostly(random, 2, 1.0), &lags, mostly(random, 2, 1.0).abs())
        else {
            continue;
        };
        let model = if random.below(4) == 0 { model.integrating() } else { model };
        let mut goals = Goals::new(mostly(random, 3, 0.1).abs());
        (goals.max_sensitivity, goals.noise) =
            (mostly(random, 8, 1.6), mostly(random, 4, 0.0).abs());
        (goals.input_range.1, goals.load_step) =
            (mostly(random, 4, 10.0).abs(), mostly(random, 6, 1.0));
        let [kp, ki, kd] = [0.3, 0.05, 0.1].map(|usual| mostly(random, 3, usual).abs());
        goals.current = (random.below(2) == 0).then_some(Gains::new(kp, ki, kd));
        let mut tuner = Tuner::new();
        if let Ok(tuning) =
            tuner.start_tuning(&model, &goals).and_then(|()| finish(seed, || tuner.poll_tuning()))
        {
            for preference in [Preference::Rejection, Preference::Balanced, Preference::Quiet] {
                let choice = tuning.choice(preference);
                assert!(
                    choice.gains.validate().is_ok()
                        && choice.scores.sensitivity <= goals.max_sensitivity,
                    "seed {seed}: {choice:?}"
                );
            }
            tuned += 1;
        }
    }
    assert!(tuned > tuner_cases() / 8);
}

#[test]
fn arbitrary_recordings_give_a_finite_fit_or_a_failure() {
    for seed in 0..tuner_cases() {
        let random = &mut Random::new(seed);
        let (odds, mut recording, mut state) =
            ([1, 5, 100][random.below(3)], Recording::<64>::new(), 0.0);
        for row in 0..random.below(300) {
            let input = (row / 30 % 2) as f32;
            let _ = recording.push(
                mostly(random, odds, 1.0),
                mostly(random, odds, input),
                mostly(random, odds, state),
            );
            state += 0.1 * (input - state);
        }
        let mut tuner = Tuner::new();
        if let Ok(fit) = tuner
            .start_identifying(&recording)
            .and_then(|()| finish(seed, || tuner.poll_identifying(&recording)))
        {
            assert!(
                fit.error.is_finite() && (0.5..=1.0).contains(&fit.explained),
                "seed {seed}: {fit:?}"
            );
        }
    }
}

#[test]
fn arbitrary_readings_and_calls_keep_the_input_in_range_and_the_gains_sound() {
    for seed in 0..tuner_cases() {
        let random = &mut Random::new(seed);
        let mut autotuner = Autotuner::new(Setup::new(1.0, (-1.0, 3.0), (-5.0, 5.0), 1.0, 2000.0));
        let (odds, mut states) = ([1, 10, 300, 100_000][random.below(4)], [0.0f32; 3]);
        autotuner.start().unwrap();
        for _ in 0..3000 {
            let old = autotuner.gains();
            let mut signal = autotuner.tick(mostly(random, odds, states[2]));
            assert!((-1.0..=3.0).contains(&signal), "seed {seed}");
            assert!(autotuner.gains() == old || autotuner.stage() == Stage::Tuned, "seed {seed}");
            for state in &mut states {
                *state += (signal - *state) / 8.0;
                signal = *state;
            }
            (0..random.below(30)).for_each(|_| _ = autotuner.poll());
            match random.below(odds.min(1000) * 10) {
                0 => _ = autotuner.start(),
                1 => autotuner.cancel(),
                2 => _ = autotuner.set_setpoint(wild(random)),
                3 => _ = autotuner.set_gains(Gains::new(wild(random), wild(random), wild(random))),
                _ => {}
            }
            assert!(autotuner.gains().is_none_or(|gains| gains.validate().is_ok()), "seed {seed}");
        }
    }
}
