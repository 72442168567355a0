//! Broken sensors must end safely, and healthy loops must never be stopped.

use paretune::tune::{Command, Controller, Failure, Gains, Guards, Profile, Stage};
use paretune_host_tests::faults::{FALLEN, drop_sensor, hard_day};
use paretune_host_tests::field::{Machine, Station};
use paretune_host_tests::heater::{BED, BOILER, Body, FLOOR, HOTEND, Heater, KETTLE, KILN};
use paretune_host_tests::machines::{cabinet, servo, winding};
use paretune_host_tests::random::Random;

use crate::assert_near;

const SEEDS: std::ops::Range<u64> = 0..10;
/// Marlin's defaults for a hotend.
const LOADED: Profile = Profile::new(Gains::new(22.2, 1.08, 114.0));

fn tuned(heater: &Heater, seed: u64) -> Station<Body> {
    let mut station = heater.station(seed);
    assert_eq!(station.autotune(), Stage::Tuned);
    station.run(0.1 * heater.duration);
    station
}

/// Straight after tuning, after a reset with the profile, and after one with the gains alone.
fn every_way(heater: &Heater, seed: u64) -> [Station<Body>; 3] {
    let station = tuned(heater, seed);
    let profile = station.autotuner.profile().unwrap();
    [station, heater.settled_on(profile, seed), heater.settled_on(profile.gains.into(), seed)]
}

#[track_caller]
fn assert_stopped_below(station: &Station<Body>, limit: f64) {
    let (fault, hottest) = (station.autotuner.fault(), station.extremes.1);
    assert!(fault.is_some() && station.input == 0.0 && hottest <= limit, "{fault:?} at {hottest}");
}

#[track_caller]
fn assert_never_stopped<M: Machine>(station: &Station<M>) {
    assert_eq!(station.first_fault, None, "after {} s", station.time);
    assert_near(station.machine.actual(), station.autotuner.setup().setpoint.into(), 0.025);
}

#[test]
fn a_sensor_that_falls_out_stops_the_heater_until_the_fault_is_cleared() {
    for seed in SEEDS {
        let mut station = tuned(&HOTEND, seed);
        assert_eq!(drop_sensor(&mut station).0, Some(Failure::Runaway));
        assert_stopped_below(&station, 275.0);

        station.machine.contact = 1.0;
        station.autotuner.cancel();
        station.autotuner.set_gains(LOADED.gains).unwrap();
        assert_eq!(station.autotuner.start(), Err(Failure::Runaway));
        station.run(100.0);
        assert_stopped_below(&station, 275.0);
        station.autotuner.clear_fault();
        station.first_fault = None;
        station.run(400.0);
        assert_never_stopped(&station);
    }
}

#[test]
fn gains_alone_are_enough_to_catch_a_fallen_sensor() {
    for (seed, start) in SEEDS.zip([22.0, 200.0].into_iter().cycle()) {
        let mut station = Heater { start, ..HOTEND }.settled_on(LOADED, seed);
        assert_eq!(drop_sensor(&mut station).0, Some(Failure::Runaway));
        assert_stopped_below(&station, 320.0);

        let mut loose = HOTEND.station(seed);
        loose.autotuner.set_profile(LOADED).unwrap();
        drop_sensor(&mut loose);
        assert_stopped_below(&loose, 350.0);
    }
}

#[test]
fn a_sensor_that_slides_out_slowly_is_caught_too() {
    let mut station = tuned(&HOTEND, 0);
    station.run_with(3000.0, |station, reading| {
        station.machine.contact = (0.9995 * station.machine.contact).max(FALLEN);
        reading
    });
    assert_stopped_below(&station, 500.0);
}

#[test]
fn a_reading_that_jumps_out_of_range_or_freezes_stops_the_heater() {
    for seed in SEEDS {
        let faults =
            [(-14.0, 275.0), (199.9, 320.0), (199.5, 320.0), (195.0, 320.0), (170.0, 320.0)];
        for (frozen, limit) in faults {
            for mut station in [tuned(&HOTEND, seed), HOTEND.settled_on(LOADED, seed)] {
                station
                    .run_with(3000.0, |station, _| frozen + 0.1 * station.random.below(2) as f64);
                assert_stopped_below(&station, limit);
            }
        }
    }
}

#[test]
fn a_sensor_that_falls_out_at_any_time_in_a_run() {
    for seed in 0..40 {
        let (mut station, falls_at) = (HOTEND.station(seed), 40.0 + 6.0 * seed as f64);
        station.autotuner.start().unwrap();
        station.run(falls_at);
        drop_sensor(&mut station);
        assert_stopped_below(&station, 300.0);
    }
}

#[test]
fn a_sensor_that_is_loose_from_the_start_or_touches_nothing() {
    for seed in SEEDS {
        for (contact, failure, limit) in
            [(FALLEN, Failure::TargetOutOfReach, 350.0), (0.0, Failure::NoResponse, 275.0)]
        {
            for gains in [None, Some(LOADED.gains)] {
                let mut station = HOTEND.station_with(HOTEND.setup().with_gains(gains), seed);
                station.machine.contact = contact;
                let stage = station.autotune();
                assert!(stage == Stage::Failed(failure) || gains.is_some(), "{stage:?}");
                station.run(1200.0);
                assert_stopped_below(&station, limit);
            }
        }
    }
}

#[test]
fn motors_stay_in_range_and_come_to_rest() {
    for seed in SEEDS {
        let mut servo = servo(2.0 + 6.0 * seed as f32, seed);
        assert_eq!(servo.autotune(), Stage::Tuned);
        servo.run(20.0);
        assert!(servo.extremes.0 >= -200.0 && servo.extremes.1 <= 500.0, "{:?}", servo.extremes);
        assert_never_stopped(&servo);
        // The encoder comes off the shaft.
        servo.run_with(20.0, |_, _| 150.0);
        assert!(servo.autotuner.fault().is_some() && servo.input == 0.0);

        let mut winding = winding(seed);
        assert_eq!(winding.autotune(), Stage::Tuned);
        winding.run_with(0.1, |_, _| f64::NAN);
        assert!(winding.extremes.0 >= -10.0 && winding.extremes.1 <= 10.0 && winding.input == 0.0);
    }
}

#[test]
fn a_limit_is_not_answered_by_driving_further_out() {
    let (mut station, _) = cabinet(55.0, 0);
    station.autotuner.set_gains(Gains::new(-0.3, -0.003, 0.0)).unwrap();
    station.run(10.0);
    assert_eq!((station.autotuner.fault(), station.input), (Some(Failure::OutputLimit), 1.0));
    station.run(3000.0);
    assert_near(station.machine.temperature, 30.0, 0.01);

    let mut hot = HOTEND.settled_on(LOADED, 0);
    hot.autotuner.apply(Command::Mode(paretune::tune::Mode::Manual(255.0))).unwrap();
    hot.run(600.0);
    assert!(
        hot.first_fault == Some(Failure::OutputLimit) && hot.extremes.1 < 290.0,
        "{:?}",
        hot.extremes
    );
}

#[test]
fn a_lone_spike_moves_neither_the_actuator_nor_a_guard() {
    let mut station = tuned(&HOTEND, 0);
    for spike in [130.0, -300.0, 5.0, 1e9] {
        let before = station.input;
        station.tick(200.0 + spike);
        assert_eq!(station.input, before);
        station.run_with(20.0, |station, reading| {
            assert!((station.input - 77.0).abs() < 75.0, "{}", station.input);
            reading
        });
    }
    assert_never_stopped(&station);
}

#[test]
fn a_fan_does_not_even_bring_a_challenge() {
    for seed in SEEDS {
        for mut station in
            every_way(&HOTEND, seed).into_iter().chain([HOTEND.settled_on(LOADED, seed)])
        {
            (station.machine.draught, station.extremes.0) = (1.6, 200.0);
            station.run(1200.0);
            assert!(station.extremes.0 > 195.0, "{:?}", station.extremes);
            assert_never_stopped(&station);
        }
    }
}

#[test]
fn set_points_may_jump_or_lie_below_ambient() {
    for seed in SEEDS {
        for mut station in
            every_way(&HOTEND, seed).into_iter().chain([HOTEND.settled_on(LOADED, seed)])
        {
            for (setpoint, seconds) in [
                (60.0, 600.0),
                (250.0, 50.0),
                (60.0, 20.0),
                (250.0, 400.0),
                (10.0, 2000.0),
                (250.0, 400.0),
            ] {
                station.autotuner.set_setpoint(setpoint).unwrap();
                station.run(seconds);
            }
            assert_never_stopped(&station);
        }
    }
}

#[test]
fn a_bed_may_creep_to_nearly_all_that_it_can_reach() {
    let weak = Heater { power: 160.0, ..BED };
    for seed in SEEDS {
        for mut station in every_way(&weak, seed)
            .into_iter()
            .chain([weak.settled_on(Gains::new(10.0, 0.023, 305.0).into(), seed)])
        {
            station.autotuner.set_setpoint(22.0 + 0.97 * 160.0 / 1.8).unwrap();
            station.run(5000.0);
            assert_never_stopped(&station);
        }
    }
}

#[test]
fn cold_water_and_open_doors_are_ridden_out() {
    for seed in SEEDS {
        let size = 1.0 + seed as f64;
        for mut boiler in every_way(&BOILER, seed) {
            boiler.run_with(66.0 - 5.0 * size, |station, reading| {
                station.machine.drawn = size * 4.18 * (station.machine.temperature - 20.0);
                reading
            });
            boiler.machine.drawn = 0.0;
            boiler.run(1500.0);
            assert_never_stopped(&boiler);
        }
        for mut kiln in every_way(&KILN, seed) {
            kiln.machine.draught = 3.0 * size;
            kiln.run(660.0 - 55.0 * size);
            kiln.machine.draught = 1.0;
            kiln.run(8000.0);
            assert_never_stopped(&kiln);
        }
    }
}

#[test]
fn slow_plants_may_show_nothing_for_long_on_loaded_gains() {
    let by_hand = [
        (KETTLE, Gains::new(100.0, 0.1, 0.0)),
        (KETTLE, Gains::new(30.0, 0.05, 100.0)),
        (FLOOR, Gains::new(50.0, 0.002, 0.0)),
    ];
    for seed in SEEDS {
        for (heater, gains) in by_hand {
            every_way(&heater, seed).iter().for_each(assert_never_stopped);
            assert_never_stopped(&heater.settled_on(gains.into(), seed));
        }
    }
}

#[test]
fn a_hard_day_with_spikes_and_missing_readings_raises_no_alarm() {
    for seed in SEEDS {
        for mut station in [HOTEND, BED].iter().flat_map(|heater| every_way(heater, seed)) {
            hard_day(&mut station, &mut Random::new(seed));
            assert_never_stopped(&station);
        }
    }
}

#[test]
fn each_guard_can_be_loosened_or_switched_off() {
    let hottest = |change: fn(&mut Guards)| {
        let (mut station, mut guards) = (tuned(&HOTEND, 0), Guards::ON);
        change(&mut guards);
        station.autotuner.apply(Command::Guards(guards)).unwrap();
        drop_sensor(&mut station)
    };
    let (usual, loose) = (hottest(|_| {}), hottest(|guards| guards.runaway = 2.0));
    assert!(loose.0 == usual.0 && loose.1 > usual.1 + 30.0);
    assert!(matches!(hottest(|guards| guards.runaway = f32::INFINITY), (None, 590.0..)));

    let mut setup = HOTEND.setup().with_gains(Some(LOADED.gains));
    setup.guards = Guards::OFF;
    let mut controller = Controller::new(setup);
    assert!((0..50_000).all(|_| controller.tick(-14.0) == 255.0));
    assert_eq!((controller.tick(300.0), controller.fault()), (0.0, None));
}

#[test]
fn a_quick_fall_shows_that_a_guess_from_the_gains_is_too_slow() {
    // Its gains suggest a third of the real slope, so a fallen sensor's tenth could pass for an answer.
    let (run, station) = paretune_host_tests::population::tune_heater(10_078);
    let gains_alone = Profile::new(station.autotuner.gains().unwrap());
    let (fault, hottest) =
        paretune_host_tests::faults::drop_sensor(&mut run.heater.settled_on(gains_alone, 1));
    assert!(fault == Some(Failure::Runaway) && hottest < 260.0, "{fault:?} {hottest}");
}
