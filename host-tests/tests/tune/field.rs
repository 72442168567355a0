//! Situations that must end in good gains.

use paretune::tune::{Gains, Goals, Method, Model, Preference, Stage, Tuner};
use paretune_host_tests::field::{Machine, Station};
use paretune_host_tests::heater::{BED, BOILER, Body, FLOOR, HOTEND, Heater, KETTLE, KILN};
use paretune_host_tests::judge::judge;
use paretune_host_tests::machines::{belt, cabinet, linear, robot, valve};
use paretune_host_tests::plant::Plant;
use paretune_host_tests::population::{Grade, best_gains};

/// On nine seeds of ten: tuned, robust, and within twice the best load IAE. No seed may end in
/// gains that are not robust, or leave the output's range.
#[track_caller]
fn assert_tunes<M: Machine>(plant: &Plant, best: Gains, run: impl Fn(u64) -> (Stage, Station<M>)) {
    assert_tunes_on(10, plant, best, run);
}

#[track_caller]
fn assert_tunes_on<M: Machine>(
    seeds: usize,
    plant: &Plant,
    best: Gains,
    run: impl Fn(u64) -> (Stage, Station<M>),
) {
    let grade = |seed| {
        let (stage, station) = run(seed);
        let setup = station.autotuner.setup();
        assert!(
            station.extremes.1 <= setup.output_range.1.into(),
            "seed {seed}: {:?}",
            station.extremes
        );
        let step = setup.goals.sample_time.into();
        let gains = station.autotuner.gains().filter(|_| stage == Stage::Tuned).ok_or(stage)?;
        Ok(Grade::of(&gains, &best, plant, step))
    };
    let grades: Vec<Result<Grade, Stage>> = (0..seeds as u64).map(grade).collect();
    let good = grades.iter().flatten().filter(|grade| grade.iae_ratio <= 2.0).count();
    println!("{grades:.2?}");
    assert!(
        10 * good >= 9 * seeds && grades.iter().flatten().all(|grade| grade.sensitivity <= 1.9)
    );
}

#[track_caller]
fn assert_heater_tunes_with(heater: Heater, each: impl Fn(&mut Station<Body>, f64) -> f64) {
    assert_tunes(&heater.plant(), best_gains(&heater.model(), heater.tick), |seed| {
        let mut station = heater.station(seed);
        let stage = station.autotune_with(&each);
        assert!(station.time <= 2.0 * heater.duration);
        (stage, station)
    });
}

#[track_caller]
fn assert_heater_tunes(heater: Heater) {
    assert_heater_tunes_with(heater, |_, reading| reading);
}

macro_rules! heaters {
    ($($name:ident: $heater:expr,)*) => {
        $(#[test]
        fn $name() {
            assert_heater_tunes($heater);
        })*
    };
}

heaters! {
    a_hotend: HOTEND,
    a_bed: BED,
    a_bed_at_100: Heater { setpoint: 100.0, ..BED },
    a_boiler: BOILER,
    a_boiler_with_ten_minutes_allowed: Heater { duration: 600.0, ..BOILER },
    a_kettle: KETTLE,
    a_kettle_just_short_of_boiling: Heater { setpoint: 98.0, ..KETTLE },
    a_kiln: KILN,
    a_floor: FLOOR,
    a_hotend_that_starts_above_its_set_point: Heater { tick: 0.5, start: 240.0, setpoint: 230.0, ..HOTEND },
    a_hotend_that_starts_near_its_limit: Heater { tick: 1.0, start: 250.0, ..HOTEND },
    a_hotend_that_can_barely_reach_its_set_point: Heater { loss: 0.17, setpoint: 250.0, ..HOTEND },
    a_heater_whose_cycle_could_pass_for_its_delay: Heater { power: 148.0, mass: 268.0, loss: 1.0, lags: [2.0, 3.0], delay: 2.0, tick: 0.5, setpoint: 150.7, range: (0.0, 200.0), duration: 3600.0, ..HOTEND },
}

#[test]
fn a_fan_that_comes_on_in_the_experiment_or_the_trial() {
    for seconds in [150.0, 170.0, 185.0, 200.0, 240.0, 270.0] {
        assert_heater_tunes_with(HOTEND, |station, reading| {
            station.machine.draught = if station.time > seconds { 1.43 } else { 1.0 };
            reading
        });
    }
}

#[test]
fn a_floor_under_the_weather() {
    // A few seeds in a hundred take the weather for a resonance unless that is ruled out.
    assert_tunes_on(100, &FLOOR.plant(), best_gains(&FLOOR.model(), FLOOR.tick), |seed| {
        let mut station = FLOOR.station(seed);
        let stage = station.autotune_with(|station, reading| {
            station.machine.heater.ambient =
                5.0 + 5.0 * (station.time / 86_400.0 * std::f64::consts::TAU).sin();
            reading
        });
        assert!(station.time <= 2.0 * FLOOR.duration);
        (stage, station)
    });
}

#[test]
fn a_spike_each_minute() {
    assert_heater_tunes_with(HOTEND, |station, reading| {
        if ((station.time * 10.0).round() as u64).is_multiple_of(600) {
            reading + 130.0
        } else {
            reading
        }
    });
}

#[test]
fn an_error_code_before_each_dropout() {
    assert_heater_tunes_with(HOTEND, |station, reading| {
        match (station.time * 10.0).round() as u64 % 100 {
            _ if station.autotuner.stage() != Stage::Experimenting => reading,
            50 => -127.0,
            51..54 => f64::NAN,
            _ => reading,
        }
    });
}

#[test]
fn two_absurd_readings_in_a_cycle_do_not_mislead_the_guards() {
    for seed in 0..10 {
        let (mut station, mut left) = (HOTEND.station(seed), 2);
        let stage = station.autotune_with(|station, reading| {
            let is_due = left > 0 && station.autotuner.progress() > 0.6;
            left -= i32::from(is_due);
            if is_due { 1e14 } else { reading }
        });
        assert_eq!(stage, Stage::Tuned, "seed {seed}");
    }
}

#[test]
fn timid_gains_do_not_cap_the_result() {
    assert_tunes(&BED.plant(), best_gains(&BED.model(), BED.tick), |seed| {
        let mut station =
            BED.station_with(BED.setup().with_gains(Some(Gains::new(5.0, 0.02, 0.0))), seed);
        station.run(3000.0 * (seed % 2) as f64);
        (station.autotune(), station)
    });
}

#[test]
fn a_cabinet_that_warms_while_its_fan_cools() {
    let model = Model::new(-16.0, &[240.0, 20.0], 0.0).unwrap();
    // With no delay, only the noise limits the best gains.
    let mut goals = Goals::new(2.0);
    (goals.noise, goals.input_range, goals.operating_input) = (0.03, (0.0, 1.0), 0.38);
    (goals.load_step, goals.setpoint_step) = (0.01, 0.01);
    let best = Tuner::new().tune(&model, &goals).unwrap().choice(Preference::Rejection).gains;
    assert_tunes(&cabinet(22.0, 0).1, best, |seed| {
        let mut station = cabinet(22.0, seed).0;
        (station.autotune(), station)
    });
}

#[test]
fn a_valve_with_a_slow_motor() {
    assert_tunes(&valve(0).1, best_gains(&Model::new(0.4, &[15.0], 10.0).unwrap(), 1.0), |seed| {
        let mut station = valve(seed).0;
        (station.autotune(), station)
    });
}

#[test]
fn belts_that_ring() {
    for (seed, hertz) in (0..20).zip([30.0, 120.0].into_iter().cycle()) {
        let (plant, setup) = belt(hertz);
        let mut station = linear(&plant, setup, 0.2, seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        let verdict = judge(&plant, &station.autotuner.gains().unwrap(), 1e-3);
        assert!(
            verdict.sensitivity <= 1.9 && verdict.load_iae.is_finite(),
            "seed {seed}: {verdict:?}"
        );
    }
}

#[test]
fn a_balancing_robot_is_retuned_without_falling() {
    let working =
        [Gains::new(14.0, 15.0, 1.8), Gains::new(16.0, 20.0, 2.0), Gains::new(12.0, 8.0, 1.2)];
    for (seed, old) in (0..12).zip(working.into_iter().cycle()) {
        let (plant, mut setup) = robot();
        // No PID gets this plant under 1.6.
        setup.goals.max_sensitivity = [2.0, 1.6][seed as usize % 2];
        let mut station = linear(&plant, setup.with_gains(Some(old)), 0.001, seed);
        assert_eq!(station.autotune(), Stage::Tuned, "seed {seed}");
        station.run(30.0);
        assert!(
            station.first_fault.is_none()
                && station.extremes.0 > -0.25
                && station.extremes.1 < 0.25
        );
        let [old, new] =
            [old, station.autotuner.gains().unwrap()].map(|gains| judge(&plant, &gains, 5e-3));
        let limit = old.sensitivity.max(setup.goals.max_sensitivity.into());
        assert!(
            new.load_iae < old.load_iae && new.sensitivity < 1.08 * limit,
            "seed {seed}: {old:?} {new:?}"
        );
    }
}

#[test]
fn a_heater_can_be_tested_gently_under_its_own_gains() {
    assert_tunes(&HOTEND.plant(), best_gains(&HOTEND.model(), HOTEND.tick), |seed| {
        let mut setup = HOTEND.setup().with_gains(Some(Gains::new(8.0, 0.2, 0.0)));
        setup.method = Method::ClosedLoop;
        let mut station = HOTEND.station_with(setup, seed);
        station.run(600.0);
        (station.autotune(), station)
    });
}
