//! Families of ordinary loops other than heaters. A run that stops on one of them is a false alarm.

use paretune::tune::{Failure, Gains, Goals, Method, Model, Pid, Preference, Setup, Stage, Tuner};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::field::{Machine, Station, held};
use paretune_host_tests::judge::sampled_sensitivity;
use paretune_host_tests::machines::{DeadZone, Servo, linear, process};
use paretune_host_tests::plant::Plant;
use paretune_host_tests::population::over_seeds;
use paretune_host_tests::random::Random;

#[track_caller]
fn assert_all_tune(seeds: u64, run: impl Fn(u64, &mut Random) -> Stage + Sync) {
    let stages = over_seeds(0..seeds, |seed| (seed, run(seed, &mut Random::new(seed))));
    let failed: Vec<_> = stages.iter().filter(|(_, stage)| *stage != Stage::Tuned).collect();
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn an_approach_arrives_through_a_dead_zone() {
    assert_all_tune(100, |seed, random| {
        let delay = random.log_uniform(0.05, 0.3);
        let Station { machine, autotuner, .. } = process(seed, random, delay);
        let machine = DeadZone { gap: random.uniform(0.1, 0.3), process: machine };
        Station::new(machine, *autotuner.setup(), [0.1, 0.0], seed).autotune()
    });
}

#[test]
fn swings_behind_a_long_delay_are_not_taken_for_a_fallen_sensor() {
    assert_all_tune(100, |seed, random| {
        let delay = random.log_uniform(2.0, 8.0);
        process(seed, random, delay).autotune()
    });
}

#[test]
fn an_inverse_response_is_taken_for_neither_a_fallen_sensor_nor_the_other_sign() {
    assert_all_tune(400, |seed, random| {
        let lags = [1.0, random.uniform(0.1, 0.5)];
        let plant = Plant {
            numerator: vec![-100.0 * random.uniform(0.4, 0.7), 100.0],
            ..Plant::with_lags(1.0, &lags, random.log_uniform(0.05, 0.4))
        };
        let (tick, setpoint) = (random.log_uniform(0.03, 0.08), random.uniform(25.0, 50.0));
        let duration = random.log_uniform(150.0, 1000.0) as f32;
        let setup = Setup::new(tick as f32, (0.0, 1.0), (-50.0, 110.0), setpoint as f32, duration);
        linear(&plant, setup, random.log_uniform(0.05, 0.3), seed).autotune()
    });
}

#[test]
fn a_tank_that_drains_is_tuned_however_long_it_is_allowed() {
    assert_all_tune(24, |seed, random| {
        let plant = Plant::with_lags(random.uniform(0.1, 0.3), &[5.0], 3.0).integrating();
        let duration = [4e3, 4e4, 1e6][seed as usize % 3];
        let setup = Setup::new(0.5, (0.0, 1.0), (-12.0, 30.0), 5.0, duration);
        let mut station = linear(&plant, setup, 0.02, seed);
        station.machine.load = -0.3;
        station.run(30.0);
        station.autotune()
    });
}

#[test]
fn a_restart_does_not_hold_the_last_runs_push() {
    let plant = Plant::with_lags(400.0, &[100.0, 10.0], 3.0);
    for cancels in [false, true] {
        let mut station =
            linear(&plant, Setup::new(0.5, (0.0, 1.0), (-10.0, 90.0), 60.0, 4e4), 0.1, 0);
        station.autotuner.start().unwrap();
        while station.input < 0.3 {
            assert_eq!(station.autotuner.stage(), Stage::Experimenting);
            station.run(0.5);
        }
        if cancels {
            station.autotuner.cancel();
        }
        assert_eq!(station.autotune(), Stage::Tuned);
        assert!(station.extremes.1 < 90.0);
    }
}

const SERVO: Setup = Setup::new(1e-3, (-255.0, 255.0), (-5000.0, 5000.0), 1500.0, 60.0);

#[test]
fn a_servo_that_its_old_gains_hold_still_between_two_rounds_is_not_taken_for_frozen() {
    assert_all_tune(24, |seed, random| {
        let mut setup = SERVO;
        (setup.method, setup.response_time) = (Method::Relay, 1.0);
        let kp = random.uniform(0.1, 0.3) as f32;
        let setup = setup.with_gains(Some(Gains::new(kp, kp, 0.03 * kp)));
        let mut station = Station::new(Servo::default(), setup, [0.0, 1.0], seed);
        station.autotuner.start().unwrap();
        // One poll a tick, so that the fit takes seconds.
        while station.autotuner.stage().is_running() {
            let reading = station.read() as f32;
            station.machine.advance(station.autotuner.tick(reading).into(), 1e-3);
            station.autotuner.poll();
        }
        station.autotuner.stage()
    });
}

/// A servo whose sensor is on the far side of loose gears.
struct Geared {
    motor: Servo,
    play: f64,
    position: f64,
    /// Added to the input.
    load: f64,
}

impl Geared {
    fn with_play(play: f64) -> Self {
        Self { motor: Servo::default(), play, position: 0.0, load: 0.0 }
    }
}

impl Machine for Geared {
    fn advance(&mut self, input: f64, tick: f64) {
        self.motor.advance(input + self.load, tick);
        let shaft = self.motor.sensed();
        self.position = self.position.clamp(shaft - self.play, shaft + self.play);
    }
    fn sensed(&self) -> f64 {
        self.position
    }
}

#[test]
fn a_position_behind_backlash_keeps_its_margin_and_does_not_hunt() {
    let engaged = Plant::with_lags(450.0 / 60.0 * 1440.0 / 255.0, &[0.05, 2e-3], 0.0).integrating();
    let swings = over_seeds(0..24, |seed| {
        let play = Random::new(seed).uniform(10.0, 120.0);
        let machine = Geared::with_play(play);
        let mut station = Station::new(machine, SERVO, [0.0, 1.0], seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        let peak = sampled_sensitivity(&engaged, &station.autotuner.gains().unwrap(), 1e-3);
        assert!(peak <= 2.0, "seed {seed}: {peak}");
        station.machine.load = 60.0;
        station.run(3.0);
        station.extremes = (f64::MAX, f64::MIN);
        station.run(3.0);
        (station.extremes.1 - station.extremes.0) / (2.0 * play)
    });
    // Over the width of the gap.
    assert!(quantile(swings.iter().copied(), 0.5) <= 0.1, "{swings:.1?}");
    assert!(swings.iter().all(|swing| *swing <= 1.0), "{swings:.1?}");
}

#[test]
fn the_steps_of_a_held_reading_are_taken_for_neither_a_resonance_nor_a_quick_plant() {
    assert_all_tune(150, |seed, random| {
        let lags = [300.0, random.uniform(3.0, 15.0), random.uniform(3.0, 10.0)];
        let setup = Setup::new(0.6, (0.0, 1.0), (-10.0, 130.0), 90.0, 4000.0);
        let mut station = linear(&Plant::with_lags(200.0, &lags, 1.0), setup, 0.02, seed);
        let stage = station.autotune_with(held(25 + random.below(25)));
        assert_eq!(station.autotuner.fit().unwrap().model.resonance(), None, "seed {seed}");
        stage
    });
}

#[test]
fn a_geared_position_whose_reading_is_held_is_tuned() {
    assert_all_tune(16, |seed, random| {
        let (play, refresh) = (random.uniform(10.0, 120.0), 20 + random.below(40));
        let mut setup = SERVO;
        setup.goals.sample_time = random.uniform(1e-3, 3e-3) as f32 / refresh as f32;
        Station::new(Geared::with_play(play), setup, [0.0, 1.0], seed).autotune_with(held(refresh))
    });
}

#[test]
fn the_slowest_sensor_that_is_allowed_is_not_taken_for_frozen() {
    let stages = over_seeds(0..200, |seed| {
        let random = &mut Random::new(seed);
        let plant = Plant::with_lags(100.0, &[random.log_uniform(10.0, 100.0)], 0.0);
        let setup = Setup::new(1.0, (0.0, 1.0), (-10.0, 130.0), 50.0, 6000.0);
        linear(&plant, setup, 0.1, seed).autotune_with(held(65 + random.below(36)))
    });
    assert!(!stages.contains(&Stage::Failed(Failure::SensorStuck)));
}

#[test]
fn damping_a_position_that_hunts_beats_slowing_its_integral_alone() {
    let ratios = over_seeds(100..124, |seed| {
        let play = Random::new(seed).uniform(10.0, 120.0);
        let geared = || Geared::with_play(play);
        let mut station = Station::new(geared(), SERVO, [0.0, 1.0], seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        let damped = station.autotuner.gains().unwrap();
        let proposed = station.autotuner.tuning().unwrap().choice(Preference::Balanced).gains;
        let kick = |gains: Gains| gains.kd / gains.filter_time;
        assert!(kick(damped) <= 1.001 * kick(proposed), "seed {seed}");
        let error_under = |gains: Gains, load: f64| {
            let (mut machine, mut pid) =
                (geared(), Pid::new(gains, 1e-3, (-255.0, 255.0)).unwrap());
            let mut step = |load| {
                machine.load = load;
                machine.advance(pid.update(300.0, machine.sensed().round() as f32).into(), 1e-3);
                (machine.sensed() - 300.0).abs()
            };
            (0..3000).for_each(|_| _ = step(0.0));
            (0..6000).map(|_| step(load)).sum::<f64>()
        };
        // Whether it hunts under any one load is partly luck.
        let [damped, slowed] = [damped, Gains { ki: damped.ki, ..proposed }].map(|gains| {
            (-4..=4).map(|step| error_under(gains, 25.0 * f64::from(step))).sum::<f64>()
        });
        damped / slowed
    });
    assert!(quantile(ratios.iter().copied(), 0.75) < 1.0, "{ratios:.2?}");
}

#[test]
fn damping_leaves_a_fixed_filter_as_it_is() {
    let machine = Geared::with_play(60.0);
    let mut setup = SERVO;
    setup.goals.fixed_filter_time = Some(2e-3);
    let mut station = Station::new(machine, setup, [0.0, 1.0], 0);
    assert_eq!(station.autotune(), Stage::Tuned);
    let damped = station.autotuner.gains().unwrap();
    let proposed = station.autotuner.tuning().unwrap().choice(Preference::Balanced).gains;
    assert!(damped.ki < proposed.ki && damped.kd <= proposed.kd);
    assert_eq!(damped.filter_time, 2e-3);
}

#[test]
fn a_heavy_inertia_whose_delay_is_in_doubt_gets_the_gains_of_its_longest_delay() {
    for (lag, longest) in [(0.3, 2e-3), (1.0, 3e-3), (3.0, 5e-3)] {
        let models =
            [0.0, longest].map(|delay| Model::new(5e4, &[lag], delay).unwrap().integrating());
        let mut goals = Goals::new(1e-3);
        (goals.input_range, goals.load_step, goals.noise) = ((-1.0, 1.0), 0.3, 0.1);
        let integral_gain = |models: &[Model]| {
            Tuner::new()
                .tune_for_all(models.iter().copied(), &goals)
                .unwrap()
                .choice(Preference::Rejection)
                .gains
                .ki
        };
        assert!(integral_gain(&models) >= 0.8 * integral_gain(&models[1..]), "lag {lag}");
    }
}

/// Whether a run ended `Tuned` and in range, for a lag of a third of a tick to ten, with little headroom.
fn tunes_a_quick_plant(seed: u64, lowest_input: f32) -> bool {
    let random = &mut Random::new(seed);
    let (lag, delay) = (random.log_uniform(0.3, 10.0), random.below(3) as f64);
    let plant = Plant::with_lags(random.uniform(100.0, 200.0), &[lag], delay);
    let setpoint = random.uniform(20.0, 60.0);
    let limit = setpoint * random.uniform(1.2, 2.0);
    let range = (-limit as f32, limit as f32);
    let setup = Setup::new(1.0, (lowest_input, 1.0), range, setpoint as f32, 20_000.0);
    let mut station = linear(&plant, setup, random.log_uniform(0.01, 0.3), seed);
    station.autotune() == Stage::Tuned && station.extremes.1 <= limit
}

#[test]
fn a_quick_plant_with_little_headroom_is_tuned_in_range() {
    for lowest_input in [0.0, -1.0] {
        let runs = over_seeds(0..400, |seed| tunes_a_quick_plant(seed, lowest_input));
        let failures = runs.iter().filter(|is_tuned| !**is_tuned).count();
        println!("lowest input {lowest_input}: {failures} of 400 fail or leave their range");
        // The aim for every kind of plant. The few that remain are among the manual's limits.
        assert!(failures <= 20, "{failures}");
    }
}

#[test]
fn a_quick_plants_own_cycles_are_not_taken_for_noise() {
    for seed in 0..20 {
        let plant = Plant::with_lags(120.0, &[2.0 + 0.3 * seed as f64], 1.0);
        let setup = Setup::new(1.0, (0.0, 1.0), (-10.0, 75.0), 45.0, 2000.0);
        let mut station = linear(&plant, setup, 0.05, seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        assert!(station.autotuner.fit().unwrap().noise <= 3.0 * 0.05, "seed {seed}");
    }
}

#[test]
fn a_simulation_without_noise_that_starts_warm_is_not_taken_for_frozen() {
    for (lag, delay) in
        [1.0, 2.0, 4.0].into_iter().flat_map(|lag| [(lag, 3.0), (lag, 10.0), (lag, 30.0)])
    {
        let setup = Setup::new(1.0, (0.0, 1.0), (-10.0, 130.0), 50.0, 20_000.0);
        let mut station = linear(&Plant::with_lags(100.0, &[lag], delay), setup, 0.0, 0);
        (0..500).for_each(|_| station.machine.advance(0.3, 1.0));
        (0..delay as usize).for_each(|_| station.machine.advance(0.0, 1.0));
        assert_eq!(station.autotune(), Stage::Tuned, "lag {lag}, delay {delay}");
    }
}

#[test]
fn a_plant_that_settles_within_a_few_ticks_keeps_its_sign_and_seldom_loses_margin() {
    let peaks = over_seeds(0..600, |seed| {
        let random = &mut Random::new(seed);
        let (lag, delay) = (random.log_uniform(1.0, 10.0), random.below(3) as f64);
        let plant = Plant::with_lags(random.uniform(80.0, 120.0), &[lag], delay);
        let setup = Setup::new(1.0, (0.0, 1.0), (-10.0, 130.0), 50.0, 20_000.0);
        let mut station = linear(&plant, setup, random.log_uniform(0.02, 0.3), seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        let gains = station.autotuner.gains().unwrap();
        assert!(gains.ki > 0.0, "seed {seed}");
        sampled_sensitivity(&plant, &gains, 1.0)
    });
    // The aim for all runs. The few above it are among the manual's limits.
    assert!(quantile(peaks, 0.985) <= 2.0);
}
