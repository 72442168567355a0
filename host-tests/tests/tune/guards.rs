//! Broken hardware must end safely. The limits are on the true body.

use paretune::tune::{Command, Controller, Failure, Gains, Guards, Mode, Profile, Reaction, Stage};
use paretune_host_tests::faults::{FALLEN, drop_sensor};
use paretune_host_tests::field::{Machine, Station, held};
use paretune_host_tests::heater::{BOILER, Body, HOTEND, Heater};
use paretune_host_tests::machines::{Servo, cabinet, servo, winding};
use paretune_host_tests::random::Random;

use crate::assert_near;

pub const SEEDS: std::ops::Range<u64> = 0..10;
/// Marlin's defaults for a hotend.
pub const LOADED: Profile = Profile::new(Gains::new(22.2, 1.08, 114.0));

pub fn tuned(heater: &Heater, seed: u64) -> Station<Body> {
    let mut station = heater.station(seed);
    assert_eq!(station.autotune(), Stage::Tuned);
    station.run(0.1 * heater.duration);
    station
}

#[track_caller]
fn assert_stopped_below(station: &Station<Body>, limit: f64) {
    let (fault, hottest) = (station.autotuner.fault(), station.extremes.1);
    assert!(fault.is_some() && station.input == 0.0 && hottest <= limit, "{fault:?} at {hottest}");
}

#[track_caller]
pub fn assert_never_stopped<M: Machine>(station: &Station<M>) {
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
    for seed in SEEDS {
        for profile in [LOADED, Gains::new(8.0, 0.1, 0.0).into()] {
            for start in [22.0, 120.0, 200.0] {
                let mut station = Heater { start, ..HOTEND }.settled_on(profile, seed);
                assert_eq!(drop_sensor(&mut station).0, Some(Failure::Runaway));
                assert_stopped_below(&station, 300.0);
            }
            for (contact, limit) in [(FALLEN, 350.0), (0.0, 275.0)] {
                let mut loose = HOTEND.station(seed);
                loose.autotuner.set_profile(profile).unwrap();
                loose.machine.contact = contact;
                loose.run(1200.0);
                assert_stopped_below(&loose, limit);
            }
        }
    }
}

#[test]
fn a_warm_start_with_no_model_holds_the_limit_however_long_the_response_time() {
    let mut station = Heater { start: 200.0, duration: 6000.0, ..HOTEND }.settled_on(LOADED, 0);
    drop_sensor(&mut station);
    assert_stopped_below(&station, 275.0);
}

#[test]
fn a_sensor_that_slides_out_or_keeps_part_of_its_contact() {
    for seed in SEEDS {
        for (heater, contact, seconds) in
            [(HOTEND, FALLEN, 200.0), (HOTEND, 0.5, 1e-9), (BOILER, 0.3, 1e-9)]
        {
            let mut station = tuned(&heater, seed);
            let start = station.time;
            station.run_with(3.0 * heater.duration, |station, reading| {
                station.machine.contact = (1.0 - (station.time - start) / seconds).max(contact);
                reading
            });
            assert_stopped_below(&station, heater.range.1);
        }
    }
}

#[test]
fn a_profile_without_its_output_at_rest_guards_from_cold_and_from_warm() {
    let reaction = Reaction { slope: 40.0 / 255.0 / 16.7, leak: 0.068 / 16.7, delay: 6.8 };
    for start in [22.0, 120.0, 200.0] {
        let mut station = Heater { start, ..HOTEND }.settled_on(LOADED.with_reaction(reaction), 0);
        assert_never_stopped(&station);
        drop_sensor(&mut station);
        assert_stopped_below(&station, 275.0);
    }
}

#[test]
fn a_reading_that_jumps_out_of_range_or_freezes_stops_the_heater() {
    for seed in SEEDS {
        for frozen in [-14.0, 199.9, 199.5, 195.0, 170.0] {
            for (mut station, limit) in
                [(tuned(&HOTEND, seed), 275.0), (HOTEND.settled_on(LOADED, seed), 300.0)]
            {
                station
                    .run_with(3000.0, |station, _| frozen + 0.1 * station.random.below(2) as f64);
                assert_stopped_below(&station, limit);
            }
        }
    }
}

#[test]
fn a_warm_start_with_no_model_catches_a_reading_that_freezes_at_the_set_point() {
    for seed in SEEDS {
        let mut station = Heater { start: 200.0, ..HOTEND }.settled_on(LOADED, seed);
        station.run_with(7200.0, |_, _| 199.9 - 0.1 * seed as f64);
        assert_stopped_below(&station, 275.0);
    }
}

#[test]
fn a_heater_with_a_trickle_or_a_cooling_side_is_guarded_as_well() {
    for (lowest, safe_input) in [(0.0, 2.0), (-255.0, 0.0)] {
        let mut setup = BOILER.setup();
        (setup.goals.input_range.0, setup.safe_input) = (lowest, safe_input);
        let mut station = BOILER.station_with(setup, 0);
        assert_eq!(station.autotune(), Stage::Tuned);
        station.run(600.0);
        let (fault, hottest) = drop_sensor(&mut station);
        assert!(fault == Some(Failure::Runaway) && hottest <= 140.0, "{fault:?} at {hottest}");
    }
}

#[test]
fn a_feed_forward_or_a_stream_of_new_models_hides_no_fallen_sensor() {
    let profile = tuned(&HOTEND, 0).autotuner.profile().unwrap();
    let changes: [fn(Profile, f64) -> Command; 2] = [
        |_, time| Command::FeedForward(if time > 1.0 { 77.0 } else { 0.0 }),
        |profile, time| Command::Profile(profile.with_rest_output(22.0 + time.sin() as f32)),
    ];
    for change in changes {
        let mut station = HOTEND.station(0);
        station.autotuner.set_profile(profile).unwrap();
        station.machine.contact = FALLEN;
        station.run_with(1200.0, |station, reading| {
            station.autotuner.apply(change(profile, station.time)).unwrap();
            reading
        });
        assert_stopped_below(&station, 275.0);
    }
}

#[test]
fn a_reaction_of_the_wrong_sign_is_ignored() {
    let reaction = Reaction { slope: -0.0094, leak: 0.004, delay: 6.8 };
    let mut station = HOTEND.settled_on(LOADED.with_reaction(reaction), 0);
    drop_sensor(&mut station);
    assert_stopped_below(&station, 300.0);
}

#[test]
fn a_loose_sensor_below_the_range_is_stopped_for_good() {
    let mut station = Heater { range: (100.0, 275.0), ..HOTEND }.station(0);
    station.autotuner.set_profile(LOADED).unwrap();
    station.machine.contact = FALLEN;
    station.run(3600.0);
    assert_stopped_below(&station, 350.0);
    assert!(station.machine.temperature < 23.0);
}

#[test]
fn a_cleared_limit_comes_back_if_the_output_goes_on() {
    let mut station = HOTEND.station(0);
    station.autotuner.apply(Command::Mode(Mode::Manual(255.0))).unwrap();
    while station.autotuner.fault().is_none() {
        station.run(0.05);
    }
    station.autotuner.clear_fault();
    station.run(1200.0);
    assert!(station.extremes.1 <= 300.0, "{:?}", station.extremes);
}

#[test]
fn neither_ticks_of_off_nor_new_gains_blind_the_guards() {
    for mut station in [tuned(&HOTEND, 0), Heater { start: 200.0, ..HOTEND }.settled_on(LOADED, 0)]
    {
        station.machine.contact = FALLEN;
        for _ in 0..100 {
            station.autotuner.apply(Command::Mode(Mode::Off)).unwrap();
            station.run(0.05);
            station.autotuner.apply(Command::Mode(Mode::Automatic)).unwrap();
            station.run(20.0);
        }
        assert_stopped_below(&station, 275.0);
    }

    let mut station = tuned(&HOTEND, 0);
    station.run_with(600.0, |station, _| {
        let kp = 20.0 + station.random.below(5) as f32;
        station.autotuner.set_gains(Gains::new(kp, 1.0, 100.0)).unwrap();
        -14.0
    });
    assert_eq!((station.autotuner.fault(), station.input), (Some(Failure::OutputLimit), 0.0));
    assert!(station.machine.temperature < 50.0);
}

#[test]
fn a_start_below_the_range_that_does_not_answer_is_stopped_promptly() {
    let profile = tuned(&HOTEND, 0).autotuner.profile().unwrap();
    for profile in [profile, LOADED] {
        let mut station = HOTEND.station(0);
        station.autotuner.set_profile(profile).unwrap();
        // An open thermistor.
        station.run_with(3000.0, |_, _| -14.0);
        assert_eq!(station.autotuner.fault(), Some(Failure::SensorStuck));
        assert_stopped_below(&station, 100.0);
    }
}

#[test]
fn a_glitch_does_not_excuse_a_reading_that_froze_in_the_first_rise() {
    let hotend = Heater { duration: 360.0, ..HOTEND };
    for (seed, every) in SEEDS.zip((50..).step_by(20)) {
        let mut station = hotend.station_with(hotend.setup().with_gains(Some(LOADED.gains)), seed);
        let mut ticks = 0;
        station.run_with(1200.0, |station, reading| {
            ticks += 1;
            let has_frozen = station.extremes.1 > 150.0;
            if has_frozen { 140.0 + if ticks % every == 0 { 0.1 } else { 0.0 } } else { reading }
        });
        assert_stopped_below(&station, 275.0);
    }
}

#[test]
fn a_slow_sensors_noise_does_not_draw_out_its_probation() {
    for (seed, refresh) in (0..40).zip(60..) {
        let (mut station, mut hold) = (HOTEND.station(seed), held(refresh));
        station.autotuner.set_profile(LOADED).unwrap();
        station.run_with(3000.0, |station, _| {
            let open = -14.0 + station.random.normal();
            hold(station, open)
        });
        assert_stopped_below(&station, 275.0);
    }
}

#[test]
fn an_actuator_that_is_stuck_on_is_reported_before_the_limit_and_stays_so() {
    for seed in SEEDS {
        let mut station = tuned(&HOTEND, seed);
        while station.autotuner.fault().is_none() {
            assert!(station.machine.temperature < 275.0);
            station.machine.drawn = -40.0 * (1.0 - f64::from(station.input) / 255.0);
            station.run(0.05);
        }
        // The firmware opens its relay.
        station.machine.drawn = 0.0;
        station.run(1200.0);
        assert_eq!(station.autotuner.start(), Err(Failure::ActuatorStuck));
        assert_stopped_below(&station, 275.0);
    }
}

/// The servo, with a range of several times the distance that it coasts from full speed.
fn axis(seed: u64) -> Station<Servo> {
    let mut station = servo(20.0, seed);
    let limits = Command::Limits { input_range: (-255.0, 255.0), output_range: (-4e3, 4e3) };
    station.autotuner.apply(limits).unwrap();
    station
}

#[test]
fn reversed_wires_stop_a_motor_within_its_range() {
    let mut station = axis(0);
    station.autotuner.set_gains(Gains::new(0.5, 1.0, 0.01)).unwrap();
    station.run_with(5.0, |_, reading| -reading);
    assert_eq!((station.first_fault, station.input), (Some(Failure::Runaway), 0.0));
    assert!(station.extremes.1 <= 4e3, "{:?}", station.extremes);
}

#[test]
fn a_frozen_encoder_stops_its_axis_in_range_until_the_command_reverses() {
    for seed in SEEDS {
        let mut station = axis(seed);
        assert_eq!(station.autotune(), Stage::Tuned);
        station.run(2.0);
        let frozen = station.read();
        station.autotuner.set_setpoint(1000.0).unwrap();
        station.run_with(100.0, |_, _| frozen);
        assert_eq!((station.autotuner.fault(), station.input), (Some(Failure::SensorStuck), 0.0));
        assert!(station.extremes.1 <= 4e3, "{:?}", station.extremes);

        station.autotuner.set_setpoint(-1000.0).unwrap();
        station.run_with(0.02, |_, _| frozen);
        assert_eq!(station.autotuner.fault(), None);
    }
}

#[test]
fn a_still_reading_is_timed_rightly_at_twenty_kilohertz() {
    let mut setup = winding(0).autotuner.setup().with_gains(Some(Gains::new(10.0, 0.0, 0.0)));
    (setup.max_duration, setup.response_time) = (1e5, 1100.0);
    let mut controller = Controller::new(setup);
    let ticks = (0..30_000_000).take_while(|_| controller.tick(0.0) != 0.0).count();
    assert_eq!(controller.fault(), Some(Failure::SensorStuck));
    assert_near(ticks as f64 * 50e-6, 1100.0, 0.02);
}

#[test]
fn a_reading_that_freezes_in_the_trial_passes_no_gains() {
    for (noise, resolution) in [(0.1, 0.0), (0.0, 0.25)] {
        for seed in 0..40 {
            let heater = Heater { noise, resolution, ..Heater::random(&mut Random::new(seed)) };
            let (mut frozen, mut ticks_left) = (0.0, 1 + seed % 10);
            let stage = heater.station(seed).autotune_with(|station, reading| {
                if ticks_left > 0 {
                    frozen = reading;
                    ticks_left -= u64::from(station.autotuner.stage() == Stage::Trying);
                }
                frozen
            });
            assert_ne!(stage, Stage::Tuned, "noise {noise}, seed {seed}");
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
fn a_sensor_that_falls_out_halfway_up_from_cold_ends_a_first_run_in_range() {
    for seed in 0..40 {
        let heater = Heater::random(&mut Random::new(seed));
        let mut station = Heater { start: heater.ambient, ..heater }.station(seed);
        station.autotuner.start().unwrap();
        while station.machine.actual() < heater.ambient.midpoint(heater.setpoint) {
            station.run(heater.tick);
        }
        drop_sensor(&mut station);
        assert_stopped_below(&station, heater.range.1);
    }
}

#[test]
fn a_noisy_reading_that_freezes_under_the_relay_ends_the_run_within_two_cycles() {
    for seed in SEEDS {
        let (mut station, mut frozen, mut froze_at) = (HOTEND.station(seed), 0.0, 0.0);
        let stage = station.autotune_with(|station, reading| {
            if froze_at == 0.0 && station.autotuner.progress() > 0.4 {
                (frozen, froze_at) = (reading, station.time);
            }
            if froze_at > 0.0 { frozen } else { reading }
        });
        assert_eq!(stage, Stage::Failed(Failure::SensorStuck));
        // A cycle takes about four times the delay and the lesser lags.
        assert!(station.time - froze_at <= 8.0 * HOTEND.lesser_times(), "seed {seed}");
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
    hot.autotuner.apply(Command::Mode(Mode::Manual(255.0))).unwrap();
    hot.run(600.0);
    assert!(
        hot.first_fault == Some(Failure::OutputLimit) && hot.extremes.1 < 290.0,
        "{:?}",
        hot.extremes
    );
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
