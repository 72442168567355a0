//! The guards must leave a sound loop alone.

use paretune::tune::{Command, Controller, Gains, Guards, Mode, Profile, Stage};
use paretune_host_tests::faults::hard_day;
use paretune_host_tests::field::{Machine, Station, held};
use paretune_host_tests::heater::{BED, BOILER, Body, FLOOR, HOTEND, Heater, KETTLE, KILN};
use paretune_host_tests::machines::{DeadZone, process, servo};
use paretune_host_tests::random::Random;

use crate::assert_near;
use crate::guards::{LOADED, SEEDS, assert_never_stopped, tuned};

/// Straight after tuning, after a reset with the profile, and after one with the gains alone.
fn every_way(heater: &Heater, seed: u64) -> [Station<Body>; 3] {
    let station = tuned(heater, seed);
    let profile = station.autotuner.profile().unwrap();
    [station, heater.settled_on(profile, seed), heater.settled_on(profile.gains.into(), seed)]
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
fn a_fan_costs_less_than_five_degrees() {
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
fn a_load_is_ridden_out_on_gains_alone_behind_a_sensor_that_holds_its_reading() {
    let oven = Heater {
        power: 500.0,
        mass: 2000.0,
        loss: 1.0,
        lags: [100.0, 15.0],
        delay: 20.0,
        tick: 4.0,
        duration: 27_000.0,
        ..HOTEND
    };
    for (seed, refresh) in (0..12).zip(26..) {
        let (mut tuning, mut hold) = (oven.station(seed), held(refresh));
        assert_eq!(tuning.autotune_with(held(refresh)), Stage::Tuned);
        let mut station =
            oven.station_with(oven.setup().with_gains(tuning.autotuner.gains()), seed);
        station.run_with(18_000.0, |station, reading| {
            station.machine.drawn = if station.time > 9000.0 { 220.0 } else { 0.0 };
            hold(station, reading)
        });
        assert_never_stopped(&station);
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
fn a_warm_boiler_on_gains_alone_recovers_from_a_deep_draw() {
    let gains = tuned(&BOILER, 0).autotuner.gains().unwrap();
    let mut boiler = Heater { start: 93.0, ..BOILER }.settled_on(gains.into(), 0);
    boiler.machine.drawn = 4000.0;
    boiler.run(15.0);
    boiler.machine.drawn = 0.0;
    boiler.run(3600.0);
    assert!(boiler.extremes.0 < 60.0);
    assert_never_stopped(&boiler);
}

#[test]
fn a_calm_day_gives_the_very_inputs_of_an_unguarded_loop() {
    for heater in [HOTEND, BED, BOILER, KILN] {
        let profile = tuned(&heater, 0).autotuner.profile().unwrap();
        for profile in [profile, Profile::new(profile.gains)] {
            let [guarded, unguarded] = [Guards::ON, Guards::OFF].map(|mut guards| {
                guards.spike = 1.0;
                let (mut station, mut inputs) = (heater.station(1), Vec::new());
                station.autotuner.set_profile(profile).unwrap();
                station.autotuner.apply(Command::Guards(guards)).unwrap();
                for share in [1.0, 0.5, 1.1, 0.8] {
                    station.autotuner.set_setpoint((share * heater.setpoint) as f32).unwrap();
                    station.run_with(0.5 * heater.duration, |station, reading| {
                        inputs.push(station.input);
                        reading
                    });
                }
                inputs
            });
            assert!(guarded == unguarded, "{heater:?} {profile:?}");
        }
    }
}

#[test]
fn an_incubator_starts_from_below_its_range() {
    let incubator = Heater { power: 60.0, range: (30.0, 42.0), setpoint: 37.0, ..BED };
    for seed in SEEDS {
        every_way(&incubator, seed).iter().for_each(assert_never_stopped);
    }
}

#[test]
fn a_second_move_through_a_dead_zone_does_not_spoil_what_the_first_taught() {
    for seed in 0..100 {
        let random = &mut Random::new(seed);
        let Station { machine, autotuner, .. } = process(seed, random, 0.2);
        let machine = DeadZone { gap: random.uniform(0.1, 0.4), process: machine };
        let setup = autotuner.setup().with_gains(Some(Gains::new(0.006, 0.005, 0.0)));
        let mut station = Station::new(machine, setup, [0.1, 0.0], seed);
        for (setpoint, seconds) in [(30.0, random.uniform(10.0, 25.0)), (95.0, 60.0)] {
            station.autotuner.set_setpoint(setpoint).unwrap();
            station.run(seconds);
        }
        assert_never_stopped(&station);
    }
}

#[test]
fn a_servo_may_rest_for_long_and_then_move() {
    let mut tuning = servo(20.0, 0);
    assert_eq!(tuning.autotune(), Stage::Tuned);
    let profile = tuning.autotuner.profile().unwrap();
    for profile in [profile, Profile::new(profile.gains)] {
        let mut station = servo(20.0, 1);
        station.autotuner.set_profile(profile).unwrap();
        for setpoint in [0.0, 200.0, -100.0, 200.0] {
            station.autotuner.set_setpoint(setpoint).unwrap();
            station.run(10.0);
        }
        assert_never_stopped(&station);
    }
}

#[test]
fn a_manual_input_is_never_exceeded_even_to_question_a_load() {
    for mut station in every_way(&HOTEND, 0) {
        station.autotuner.apply(Command::Mode(Mode::Manual(200.0))).unwrap();
        station.machine.draught = 2.6;
        station.run(0.05);
        station.run_with(1200.0, |station, reading| {
            assert!(station.input <= 200.0);
            reading
        });
        assert_eq!((station.first_fault, station.input), (None, 200.0));
    }
}

#[test]
fn gains_may_be_set_again_on_every_tick() {
    for gains in [LOADED.gains, Gains::new(30.0, 0.0, 100.0)] {
        let [once, always] = [false, true].map(|repeats| {
            let mut controller = Controller::new(HOTEND.setup().with_gains(Some(gains)));
            let mut station = HOTEND.station(0);
            for _ in 0..6000 {
                if repeats {
                    controller.set_gains(gains).unwrap();
                }
                let input = controller.tick(station.read() as f32);
                station.machine.advance(input.into(), HOTEND.tick);
            }
            station.machine.actual()
        });
        assert_eq!(once, always);
        assert_near(always, 200.0, 0.02);
    }
}

#[test]
fn a_warm_start_may_cool_along_a_ramp_or_under_a_manual_input() {
    for profile in [tuned(&HOTEND, 0).autotuner.profile().unwrap(), LOADED] {
        for mode in [Mode::Automatic, Mode::Manual(20.0)] {
            let mut station = Heater { start: 240.0, ..HOTEND }.station(0);
            station.autotuner.set_profile(profile).unwrap();
            station.autotuner.apply(Command::Mode(mode)).unwrap();
            station.run_with(1500.0, |station, reading| {
                let setpoint = (240.0 - 0.2 * station.time).max(68.0);
                station.autotuner.set_setpoint(setpoint as f32).unwrap();
                reading
            });
            assert_never_stopped(&station);
        }
    }
}

#[test]
fn wild_readings_out_of_range_leave_no_trace_in_the_model() {
    let mut station = HOTEND.station(0);
    station.autotuner.set_profile(tuned(&HOTEND, 0).autotuner.profile().unwrap()).unwrap();
    station.tick(500.0);
    station.run(400.0);
    assert_never_stopped(&station);
    station.run_with(1.0, |_, _| 2047.0);
    (station.first_fault, station.extremes.0) = (None, 200.0);
    station.run(1.0);
    station.first_fault = None;
    station.run(400.0);
    assert!(station.extremes.0 > 195.0, "{:?}", station.extremes);
    assert_never_stopped(&station);
}
