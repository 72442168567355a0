//! A reading that stands still where the model says that no limit is in reach: frozen, or sound.

use paretune::tune::{Command, Failure, Gains, Guards, Profile, Reaction, Setup, Stage};
use paretune_host_tests::field::{Machine, Station};
use paretune_host_tests::machines::{Linear, linear, process, tank};
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::guards::{SEEDS, assert_never_stopped};

/// A valve that ignores the input while it is stuck at an `opening`.
struct Jammed {
    opening: Option<f64>,
    process: Linear,
}

impl Machine for Jammed {
    fn advance(&mut self, input: f64, tick: f64) {
        self.process.advance(self.opening.unwrap_or(input), tick);
    }
    fn sensed(&self) -> f64 {
        self.process.sensed()
    }
}

/// Its output cannot pass `top`, as at a weir or on the boil.
struct Topped {
    top: f64,
    process: Linear,
}

impl Machine for Topped {
    fn advance(&mut self, input: f64, tick: f64) {
        self.process.advance(input, tick);
    }
    fn sensed(&self) -> f64 {
        self.process.sensed().min(self.top)
    }
}

/// A `process` behind a quiet, coarse sensor, on a profile with a slow integral.
fn quiet<M: Machine>(seed: u64, build: impl FnOnce(Linear) -> M) -> Station<M> {
    let Station { machine, autotuner, .. } = process(seed, &mut Random::new(seed), 0.2);
    let mut station = Station::new(build(machine), *autotuner.setup(), [0.0, 0.25], seed);
    let reaction = Reaction { slope: 100.0, leak: 1.0, delay: 0.5 };
    let profile = Profile::new(Gains::new(0.002, 0.001, 0.0)).with_reaction(reaction);
    station.autotuner.set_profile(profile).unwrap();
    station
}

/// Its outflow grows as the root of the level, so a linear model says that it cannot overflow.
#[test]
fn a_level_that_freezes_at_the_set_point_does_not_overflow_a_tank_whose_valve_is_mostly_open() {
    for seed in SEEDS {
        let at_work = || {
            let mut station = tank(seed);
            station.machine.supply = 0.21 + 0.002 * seed as f64;
            station.autotuner.set_setpoint(45.0).unwrap();
            station
        };
        let (mut tuned, mut loaded) = (at_work(), at_work());
        assert_eq!(tuned.autotune(), Stage::Tuned);
        loaded.autotuner.set_gains(tuned.autotuner.gains().unwrap()).unwrap();
        for mut station in [tuned, loaded] {
            station.run(3000.0);
            assert_never_stopped(&station);
            station.run_with(20_000.0, |_, _| 44.9);
            assert!(station.extremes.1 <= 95.0, "seed {seed}: {:?}", station.extremes);
        }
    }
}

#[test]
fn a_frozen_reading_is_reported_promptly_though_no_limit_is_in_reach() {
    for (seed, level) in SEEDS.zip([20.0, 46.0].into_iter().cycle()) {
        let mut station = quiet(seed, |process| process);
        station.autotuner.set_setpoint(level as f32).unwrap();
        station.run(200.0);
        station.autotuner.set_setpoint(70.0).unwrap();
        while station.input < 1.0 && station.first_fault.is_none() && station.time < 1000.0 {
            station.tick(level);
        }
        station.run_with(1.2 * f64::from(station.autotuner.setup().response_time), |_, _| level);
        assert_eq!((station.autotuner.fault(), station.input), (Some(Failure::SensorStuck), 0.0));
    }
}

/// Over half of the input holds each. The first is left far short. The others can reach their limit,
/// and the last has a leash so short that it would be taut before the reading disagrees.
#[test]
fn the_leash_hides_no_frozen_reading_that_another_guard_would_report() {
    for (gain, load, level, frozen) in
        [(80.0, -0.1, 34.0, 1.0), (120.0, 0.0, 65.0, 1.0), (105.0, 0.0, 60.0, 0.25)]
    {
        let mut setup = Setup::new(1.0, (0.0, 1.0), (-5.0, 100.0), level, 6000.0);
        setup.guards.frozen = frozen;
        let mut station = linear(&Plant::with_lags(gain, &[200.0], 2.0), setup, 0.05, 0);
        let reaction = Reaction { slope: gain as f32 / 200.0, leak: 1.0 / 200.0, delay: 3.0 };
        let profile = Profile::new(Gains::new(0.2, 0.005, 0.0)).with_reaction(reaction);
        station.autotuner.set_profile(profile).unwrap();
        station.machine.load = load;
        station.run(3000.0);
        assert_never_stopped(&station);
        station.run_with(5000.0, |_, _| f64::from(level) - 1.0);
        assert_eq!(station.autotuner.fault(), Some(Failure::SensorStuck), "at {level}");
    }
}

#[test]
fn an_output_may_rest_at_a_weir_just_below_its_set_point() {
    for seed in SEEDS {
        let mut station = quiet(seed, |process| Topped { top: 69.0, process });
        station.autotuner.set_setpoint(70.0).unwrap();
        station.run(100.0);
        station.extremes.0 = station.machine.actual();
        station.run(1000.0);
        assert_eq!((station.first_fault, station.extremes.0), (None, 69.0));
    }
}

#[test]
fn a_valve_that_has_jammed_still_gets_the_full_push_that_frees_it() {
    for seed in SEEDS {
        let mut station = quiet(seed, |process| Jammed { opening: None, process });
        station.autotuner.set_setpoint(60.0).unwrap();
        station.run(200.0);
        station.machine.opening = Some(0.6);
        station.autotuner.set_setpoint(64.0).unwrap();
        while station.input < 0.9 && station.time < 500.0 {
            let before = station.input;
            station.run(0.01);
            assert!(station.input >= before - 0.01, "eased from {before}");
        }
        station.run(300.0);
        station.run_with(300.0, |station, reading| {
            station.machine.opening.take_if(|_| station.input > 0.9);
            reading
        });
        assert_never_stopped(&station);
    }
}

/// At rest behind a quiet sensor with this `step`. Its profile says that full input holds 60.
fn cold(supply: f64, step: f64, setpoint: f32) -> Station<Linear> {
    let setup = Setup::new(1.0, (0.0, 1.0), (-20.0, 100.0), setpoint, 10_000.0);
    let Station { machine, .. } =
        linear(&Plant::with_lags(60.0 * supply, &[200.0], 4.0), setup, 0.0, 0);
    let mut station = Station::new(machine, setup, [0.0, step], 0);
    let reaction = Reaction { slope: 0.3, leak: 1.0 / 200.0, delay: 5.0 };
    let profile = Profile::new(Gains::new(0.1, 0.0005, 0.0)).with_reaction(reaction);
    station.autotuner.set_profile(profile.with_rest_output(0.0)).unwrap();
    station
}

#[test]
fn a_coarse_sensor_has_the_time_to_show_its_next_step() {
    for (step, frozen) in [(2.0, 0.1), (4.0, 0.25), (8.0, 0.5), (16.0, 1.0)] {
        let mut station = cold(0.85, step, 48.0);
        let mut guards = Guards::ON;
        guards.frozen = frozen;
        station.autotuner.apply(Command::Guards(guards)).unwrap();
        station.run(3000.0);
        assert_eq!(station.first_fault, None);
        assert!(station.extremes.1 >= 48.0 - 0.5 * step, "step {step}: {:?}", station.extremes);
    }
}

#[test]
fn a_run_may_begin_far_below_the_span_of_its_sensor() {
    let mut station = cold(1.0, 0.25, 45.0);
    assert_eq!(station.autotune_with(|_, reading| reading.max(30.0)), Stage::Tuned);
}
