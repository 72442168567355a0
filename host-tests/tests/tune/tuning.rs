use std::task::Poll;

use paretune::tune::{
    Failure, Field, Gains, Goals, Model, ModelSimulation, Objective, Preference, Simulation, Tuner,
};
use paretune_host_tests::judge::{judge, sampled_sensitivity, sensitivity};
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::{assert_near, random_plant};

const PREFERENCES: [Preference; 3] =
    [Preference::Rejection, Preference::Balanced, Preference::Quiet];

fn heater() -> (Plant, Model) {
    (Plant::with_lags(0.361, &[138.1], 14.0), Model::new(0.361, &[138.1], 14.0).unwrap())
}

#[test]
fn the_rules_match_their_published_formulas() {
    let simc = Gains::simc(&heater().1, 1e-4);
    assert_near(simc.kp, 138.1 / (0.361 * 28.0), 1e-4);
    assert_near(simc.kp / simc.ki, 112.0, 1e-4);
    let zn = Gains::ziegler_nichols(&heater().1, 1e-4);
    assert_near(zn.kp, 1.2 * 138.1 / (0.361 * 14.0), 1e-4);
    assert_near(zn.kp / zn.ki, 28.0, 1e-4);
    assert_near(zn.kd / zn.kp, 7.0, 1e-4);
}

#[test]
fn fronts_hold_up_on_the_true_plant() {
    let mut random = Random::new(8);
    for case in 0..120 {
        let (plant, model) = random_plant(&mut random);
        let step = plant.delay * 10f64.powf(random.uniform(-1.7, -0.3));
        let mut goals = Goals::new(step as f32);
        goals.max_sensitivity = random.uniform(1.3, 2.0) as f32;
        goals.derivative = case % 4 != 0;
        let tuning = Tuner::new()
            .tune(&model, &goals)
            .unwrap_or_else(|failure| panic!("{model:?}: {failure}"));
        let verdicts = PREFERENCES.map(|preference| {
            let choice = tuning.choice(preference);
            let verdict = judge(&plant, &choice.gains, step);
            // Shown only if an assertion below fails.
            println!("{model:?} {choice:?} {verdict:?}");
            assert!(goals.derivative || choice.gains.kd == 0.0);
            assert!(choice.scores.sensitivity <= goals.max_sensitivity);
            assert_near(choice.scores.sensitivity, verdict.sensitivity, 0.12);
            assert_near(choice.scores.load_iae, verdict.load_iae, 0.03);
            assert_near(choice.scores.tracking_iae, verdict.tracking_iae, 0.03);
            assert_near(choice.scores.travel, verdict.travel, 0.15);
            assert!((f64::from(choice.scores.overshoot) - verdict.overshoot).abs() < 0.02);
            verdict
        });
        let [rejection, balanced, quiet] = verdicts;
        assert!(
            balanced.load_iae <= 1.08 * rejection.load_iae
                && quiet.load_iae <= 2.06 * rejection.load_iae
        );
        assert!(quiet.travel < balanced.travel && balanced.travel <= rejection.travel);
    }
}

#[test]
fn the_limit_holds_where_sampling_is_what_limits_the_loop() {
    let lag_sets: [&[f64]; 8] =
        [&[100.0], &[5.0], &[1.0], &[0.3], &[0.02], &[50.0, 0.3], &[50.0, 2.0], &[9.0, 9.0]];
    for lags in lag_sets {
        for delay in [0.0, 0.1, 0.5, 0.9, 1.0, 2.3] {
            let model = Model::new(
                1.0,
                &lags.iter().map(|lag| *lag as f32).collect::<Vec<_>>(),
                delay as f32,
            )
            .unwrap();
            let gains = Tuner::new()
                .tune(&model, &Goals::new(1.0))
                .unwrap()
                .choice(Preference::Rejection)
                .gains;
            let peak = sampled_sensitivity(&Plant::with_lags(1.0, lags, delay), &gains, 1.0);
            assert!((1.3..1.67).contains(&peak), "{lags:?} and {delay}: {peak}");
        }
    }
}

#[test]
fn no_pi_on_a_grid_beats_the_tuned_one() {
    let (plant, model) = heater();
    let mut goals = Goals::new(1.0);
    goals.derivative = false;
    let tuned = Tuner::new().tune(&model, &goals).unwrap().choice(Preference::Rejection).gains;
    let grid = (0..400)
        .map(|i| Gains::new(8.0 + 0.35 * (i / 20) as f32, 0.1 + 0.008 * (i % 20) as f32, 0.0));
    let allowed = grid.filter(|gains| sensitivity(&plant, gains, 1.0) <= 1.6);
    let best =
        allowed.map(|gains| judge(&plant, &gains, 1.0).load_iae).fold(f64::INFINITY, f64::min);
    assert!((0.95 * best..=1.005 * best).contains(&judge(&plant, &tuned, 1.0).load_iae));
}

#[test]
fn stability_is_judged_as_a_simulation_finds_it() {
    let mut random = Random::new(9);
    let mut verdicts = [0; 2];
    for _ in 0..300 {
        let (plant, model) = random_plant(&mut random);
        let rule = Gains::simc(&model, model.delay() / 10.0);
        let [p, i, d] = [(); 3].map(|()| 10f32.powf(random.uniform(-0.7, 1.0) as f32));
        let gains = Gains::new(rule.kp * p, rule.ki * i, rule.kd * d);
        // Too near the edge for either to be sure.
        if sensitivity(&plant, &gains, plant.delay / 10.0) > 6.0 {
            continue;
        }
        let is_stable = judge(&plant, &gains, plant.delay / 10.0).load_iae.is_finite();
        let scores = Tuner::new().score(&model, &Goals::new(model.delay() / 10.0), gains).unwrap();
        assert_eq!(scores.sensitivity.is_finite(), is_stable, "{model:?} {gains:?}");
        verdicts[usize::from(is_stable)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 50), "{verdicts:?}");
}

#[test]
fn the_users_gains_are_never_made_worse() {
    let mut random = Random::new(10);
    let mut improved = 0;
    for case in 0..80 {
        let (plant, model) = random_plant(&mut random);
        let step = plant.delay / 10.0;
        let rule = Gains::simc(&model, step as f32);
        let softness = random.uniform(0.15, 0.6) as f32;
        let current =
            Gains::new(rule.kp * softness, rule.ki * softness * softness, rule.kd * softness);
        let mut goals = Goals::new(step as f32);
        goals.current = Some(current);
        let tuning = Tuner::new().tune(&model, &goals).unwrap();
        let before = judge(&plant, &current, step);
        assert!(tuning.no_worse || before.sensitivity > 1.59, "case {case}");
        for preference in PREFERENCES.into_iter().filter(|_| tuning.no_worse) {
            let after = judge(&plant, &tuning.choice(preference).gains, step);
            let context = format!("case {case}, {model:?}: {before:?} became {after:?}");
            assert!(
                after.load_iae <= before.load_iae
                    && after.tracking_iae <= 1.005 * before.tracking_iae,
                "{context}"
            );
            assert!(
                after.travel <= 1.01 * before.travel && after.overshoot <= before.overshoot + 0.005,
                "{context}"
            );
            improved += u32::from(
                preference == Preference::Rejection && after.load_iae < 0.9 * before.load_iae,
            );
        }
    }
    assert!(improved >= 72, "{improved}");
}

#[test]
fn gains_beyond_the_limit_or_unstable_are_replaced_and_flagged() {
    let (plant, model) = heater();
    for current in [
        Gains::ziegler_nichols(&model, 1.0),
        Gains::new(500.0, 9.0, 0.0),
        Gains::new(-5.0, -0.1, 0.0),
        Gains::ZERO,
    ] {
        let mut goals = Goals::new(1.0);
        goals.current = Some(current);
        let tuning = Tuner::new().tune(&model, &goals).unwrap();
        assert!(!tuning.no_worse);
        assert!(judge(&plant, &tuning.choice(Preference::Balanced).gains, 1.0).sensitivity < 1.62);
    }
}

#[test]
fn improving_lowers_all_four_objectives() {
    let (plant, model) = heater();
    let mut goals = Goals::new(0.5);
    goals.current = Some(Gains::ziegler_nichols(&model, 0.5));
    let mut tuner = Tuner::new();
    tuner.start_improving(&model, &goals).unwrap();
    let tuning = std::iter::repeat_with(|| tuner.poll_tuning()).find(Poll::is_ready).unwrap();
    let Poll::Ready(Ok(tuning)) = tuning else { panic!("{tuning:?}") };
    let [old, new] = [goals.current.unwrap(), tuning.choice(Preference::Balanced).gains]
        .map(|g| judge(&plant, &g, 0.5));

    assert!(new.load_iae < old.load_iae && new.overshoot < old.overshoot);
    assert!(new.travel < old.travel && new.sensitivity < old.sensitivity);
}

#[test]
fn saturation_and_noise_are_modelled() {
    let (_, model) = heater();
    let (free, gains) = (Goals::new(1.0), Gains::new(15.0, 0.3, 60.0));
    let mut tight = free;
    (tight.input_range, tight.operating_input, tight.setpoint_step) = ((0.0, 255.0), 80.0, 50.0);
    let [unlimited, limited] =
        [free, tight].map(|goals| Tuner::new().score(&model, &goals, gains).unwrap());
    // Even at full power the step takes 138.1·ln(1/(1 - 50/63.2)) s.
    assert!(
        limited.tracking_iae > 14.0 + 0.35 * 216.0
            && limited.tracking_iae > 1.5 * unlimited.tracking_iae
    );
    (tight.noise, tight.setpoint_step) = (1.0, 1.0);
    let travel =
        Tuner::new().tune(&model, &tight).unwrap().choice(Preference::Rejection).scores.travel;
    assert!((20.0..=25.5).contains(&travel), "{travel}");
}

/// The model with a third of its gain, and optionally the squared error in place of the load IAE.
struct Weaker {
    plant: ModelSimulation,
    squares: Option<f32>,
}

impl Simulation for Weaker {
    fn reset(&mut self, model: &Model, step: f32) {
        self.plant.reset(model, step);
        self.squares = self.squares.map(|_| 0.0);
    }
    fn advance(&mut self, input: f32) -> f32 {
        let output = self.plant.advance(input / 3.0);
        self.squares = self.squares.map(|sum| sum + output * output);
        output
    }
    fn steady_input(&self, model: &Model, output: f32) -> f32 {
        3.0 * output / model.gain()
    }
    fn objective(&mut self, objective: Objective, _: &Gains, standard: f32) -> f32 {
        self.squares.filter(|_| objective == Objective::LoadIae).unwrap_or(standard)
    }
}

#[test]
fn a_users_own_plant_and_objective_are_what_is_tuned() {
    let tune = |squares| {
        let mut tuner = Tuner::with_simulation(Weaker { plant: ModelSimulation::new(), squares });
        *tuner.tune(&heater().1, &Goals::new(3.0)).unwrap().choice(Preference::Rejection)
    };
    let (by_iae, by_squares) = (tune(None), tune(Some(0.0)));
    let truth = judge(&Plant::with_lags(0.361 / 3.0, &[138.1], 14.0), &by_iae.gains, 3.0);
    assert_near(by_iae.scores.load_iae, truth.load_iae, 0.02);
    assert!(
        by_squares.scores.load_iae < 0.1 * by_iae.scores.load_iae
            && by_squares.gains != by_iae.gains
    );
}

#[test]
fn bad_models_and_goals_name_their_field() {
    assert_eq!(Model::new(0.0, &[1.0], 1.0), Err(Failure::Invalid(Field::Gain)));
    assert_eq!(Model::new(1.0, &[f32::NAN], 1.0), Err(Failure::Invalid(Field::Lags)));
    assert_eq!(Model::new(1.0, &[1.0; 9], 1.0), Err(Failure::Invalid(Field::Lags)));
    assert_eq!(Model::new(1.0, &[1.0], -1.0), Err(Failure::Invalid(Field::Delay)));
    let tune = |change: fn(&mut Goals)| {
        let mut goals = Goals::new(1.0);
        change(&mut goals);
        Tuner::new().tune(&heater().1, &goals).unwrap_err()
    };
    assert_eq!(tune(|goals| goals.sample_time = 0.0), Failure::Invalid(Field::SampleTime));
    assert_eq!(
        tune(|goals| goals.max_sensitivity = f32::NAN),
        Failure::Invalid(Field::MaxSensitivity)
    );
    assert_eq!(tune(|goals| goals.input_range = (5.0, 9.0)), Failure::Invalid(Field::InputRange));
    assert_eq!(Tuner::new().poll_tuning(), Poll::Ready(Err(Failure::NotStarted)));
}

#[test]
fn gains_are_found_for_models_whose_lags_and_delays_lie_far_apart() {
    for (lag, longest_delay) in [(10.0, 10.0), (40.0, 25.0), (40.0, 100.0)] {
        let quick = Model::new(0.05 * lag, &[lag], 5.0).unwrap();
        let slow = Model::new(0.05, &[], longest_delay).unwrap().integrating();
        let tuning = Tuner::new().tune_for_all([quick, slow], &Goals::new(1.0)).unwrap();
        let gains = tuning.choice(Preference::Balanced).gains;
        let slow = Plant::with_lags(0.05, &[], longest_delay.into()).integrating();
        assert!(sampled_sensitivity(&slow, &gains, 1.0) <= 1.65, "lag {lag}");
    }
}
