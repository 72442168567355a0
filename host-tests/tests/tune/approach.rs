//! Large moves, against the same loop with the approach off and against the least time.

use paretune::tune::{Command, Guards, Mode, Profile, Setup, Stage};
use paretune_host_tests::field::{Machine, Station};
use paretune_host_tests::heater::{BED, BOILER, Body, HOTEND, Heater, KILN};
use paretune_host_tests::machines::{linear, servo, tank};
use paretune_host_tests::plant::Plant;

use crate::guards::{LOADED, SEEDS, tuned};

/// How the sensed output came to the set point.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Arrival {
    overshoot: f64,
    /// Until it stayed within the band.
    seconds: f64,
}

fn arrive<M: Machine>(station: &mut Station<M>, seconds: f64, band: f64) -> Arrival {
    let (start, setpoint) = (station.time, f64::from(station.autotuner.setup().setpoint));
    let side = (setpoint - station.machine.sensed()).signum();
    let mut arrival = Arrival { overshoot: 0.0, seconds: 0.0 };
    station.run_with(seconds, |station, reading| {
        let excess = side * (station.machine.sensed() - setpoint);
        arrival.overshoot = arrival.overshoot.max(excess);
        if excess.abs() > band {
            arrival.seconds = station.time - start;
        }
        reading
    });
    assert_eq!(station.first_fault, None);
    arrival
}

fn profile_of(heater: &Heater, seed: u64) -> Profile {
    tuned(heater, seed).autotuner.profile().unwrap()
}

fn loaded<M: Machine>(mut station: Station<M>, profile: Profile, is_on: bool) -> Station<M> {
    station.autotuner.set_profile(profile).unwrap();
    station.autotuner.apply(Command::Approach(is_on)).unwrap();
    station
}

/// No controller is sooner than full power all the way.
fn least_time(heater: &Heater) -> f64 {
    let (mut body, mut time) = (Body::new(*heater), 0.0);
    while body.sensed() < heater.setpoint - 1.0 {
        body.advance(255.0, heater.tick);
        time += heater.tick;
    }
    time
}

#[test]
fn heaters_arrive_from_cold_or_warm_whatever_the_supply() {
    for (seed, heater) in SEEDS.zip([HOTEND, BED, BOILER, KILN].into_iter().cycle()) {
        let profile = profile_of(&heater, seed);
        for (supply, share) in [(1.0, 0.0), (0.85, 0.0), (1.15, 0.0), (1.0, 0.3)] {
            let start = 22.0 + share * (heater.setpoint - 22.0);
            let heater = Heater { power: supply * heater.power, start, ..heater };
            let mut station = loaded(heater.station(seed), profile, true);
            let arrival = arrive(&mut station, heater.duration, 1.0);
            let least = least_time(&heater);
            assert!(
                arrival.overshoot <= 1.0
                    && arrival.seconds <= 1.25 * least + 2.0 * heater.lesser_times(),
                "{arrival:?} against {least}: {heater:?}"
            );
        }
    }
}

#[test]
fn a_hotend_arrives_under_a_fan_downward_after_off_and_after_a_door() {
    let upsets: [fn(&mut Station<Body>); 4] = [
        |station| {
            station.machine.draught = 1.6;
            station.run(600.0);
            station.autotuner.set_setpoint(250.0).unwrap();
        },
        |station| station.autotuner.set_setpoint(120.0).unwrap(),
        |station| {
            station.autotuner.apply(Command::Mode(Mode::Off)).unwrap();
            station.run(100.0);
            station.autotuner.apply(Command::Mode(Mode::Automatic)).unwrap();
        },
        |station| {
            station.machine.draught = 12.0;
            station.run(12.0);
            station.machine.draught = 1.0;
        },
    ];
    // With no limit in reach, the guards have no cause to probe the fan and the door.
    let (profile, heater) = (profile_of(&HOTEND, 0), Heater { range: (0.0, 700.0), ..HOTEND });
    for (index, upset) in upsets.iter().enumerate() {
        let [on, off] = [true, false].map(|is_on| {
            let mut station = loaded(heater.station(1), profile, is_on);
            station.run(600.0);
            upset(&mut station);
            arrive(&mut station, 600.0, 1.0)
        });
        assert!(on.overshoot <= 0.5 && on.seconds < off.seconds, "{index}: {on:?} {off:?}");
    }
}

#[track_caller]
fn assert_no_worse<M: Machine>(station: impl Fn(u64) -> Station<M>, from: f32, seconds: f64) {
    assert_later_by_at_most(0.0, station, from, seconds);
}

/// The band is 2 % of the move. What lies within it is no overshoot.
#[track_caller]
fn assert_later_by_at_most<M: Machine>(
    delays: f64,
    station: impl Fn(u64) -> Station<M>,
    from: f32,
    seconds: f64,
) {
    for seed in SEEDS {
        let mut tuning = station(seed);
        assert_eq!(tuning.autotune(), Stage::Tuned);
        let (profile, to) =
            (tuning.autotuner.profile().unwrap(), tuning.autotuner.setup().setpoint);
        for (from, to) in [(from, to), (to, from)] {
            let band = 0.02 * f64::from(to - from).abs();
            let [on, off] = [true, false].map(|is_on| {
                let mut station = loaded(station(seed), profile, is_on);
                station.autotuner.set_setpoint(from).unwrap();
                station.run(seconds);
                station.autotuner.set_setpoint(to).unwrap();
                arrive(&mut station, seconds, band)
            });
            let tick = f64::from(tuning.autotuner.setup().goals.sample_time);
            let slack = delays * f64::from(profile.reaction.unwrap().delay);
            assert!(
                on != off
                    && on.seconds <= off.seconds + tick + slack
                    && on.overshoot <= off.overshoot.max(0.25 * band),
                "seed {seed}, to {to}: {on:?} {off:?}"
            );
        }
    }
}

#[test]
fn a_speed_loop_is_no_slower_and_overshoots_no_more() {
    let motor = Plant::with_lags(3000.0, &[0.2, 0.008], 0.004);
    let setup = Setup::new(0.004, (-1.0, 1.0), (-3200.0, 3200.0), 1800.0, 30.0);
    assert_no_worse(|seed| linear(&motor, setup, 3.0, seed), 0.0, 3.0);
}

/// The approach hands over a reaction's delay ahead, and a stiff PID would brake later than that.
#[test]
fn a_position_loop_is_at_most_a_delay_later_and_overshoots_no_more() {
    let axis = |seed| {
        let mut station = servo(20.0, seed);
        let limits = Command::Limits { input_range: (-255.0, 255.0), output_range: (-4e3, 4e3) };
        station.autotuner.apply(limits).unwrap();
        station
    };
    assert_later_by_at_most(1.0, axis, 3000.0, 3.0);
}

#[test]
fn a_tank_is_no_slower_and_overshoots_no_more() {
    assert_no_worse(tank, 20.0, 1500.0);
}

#[test]
fn a_ramp_is_followed_as_closely() {
    let profile = profile_of(&HOTEND, 0);
    for (rate, stair) in [(0.3, 0.1), (1.0, 0.1), (1.0, 5.0), (3.0, 0.1)] {
        let [on, off] = [true, false].map(|is_on| {
            let (mut station, mut error) = (loaded(HOTEND.station(1), profile, is_on), 0.0);
            station.run_with(900.0, |station, reading| {
                let setpoint = (22.0 + rate * stair * (station.time / stair).floor()).min(230.0);
                station.autotuner.set_setpoint(setpoint as f32).unwrap();
                error += (setpoint - station.machine.sensed()).abs();
                reading
            });
            error
        });
        assert!(on <= off, "{rate} a second: {on} against {off}");
    }
}

#[test]
fn gains_alone_or_a_model_that_is_plainly_wrong_leave_it_to_the_pid() {
    let mut wrong = profile_of(&HOTEND, 0);
    wrong.reaction.as_mut().unwrap().slope *= 0.4;
    for profile in [LOADED, wrong] {
        let [on, off] = [true, false].map(|is_on| {
            let mut setup = HOTEND.setup();
            setup.guards.runaway = f32::INFINITY;
            arrive(&mut loaded(HOTEND.station_with(setup, 1), profile, is_on), 600.0, 1.0)
        });
        assert!(
            on == off || (profile == wrong && on.overshoot <= 1.05 * off.overshoot),
            "{on:?} {off:?}"
        );
    }
}

#[test]
fn a_turn_of_the_knob_or_a_lost_sensor_does_not_end_a_move() {
    let profile = profile_of(&BOILER, 0);
    let upsets: [fn(&mut Station<Body>); 2] = [
        |station| station.autotuner.set_setpoint(94.0).unwrap(),
        |station| station.run_with(2.0, |_, _| f64::NAN),
    ];
    for upset in upsets {
        let mut station = loaded(BOILER.station(1), profile, true);
        station.run(35.0);
        upset(&mut station);
        station.first_fault = None;
        let arrival = arrive(&mut station, 900.0, 1.0);
        assert!(arrival.overshoot <= 1.0, "{arrival:?}");
    }
}

#[test]
fn repeated_draws_overshoot_no_more_than_under_the_pid_alone() {
    let profile = profile_of(&BOILER, 0);
    let [on, off] = [true, false].map(|is_on| {
        let mut station = loaded(BOILER.station(1), profile, is_on);
        station.autotuner.apply(Command::Guards(Guards::OFF)).unwrap();
        station.run(1800.0);
        station.extremes.1 = 0.0;
        station.run_with(900.0, |station, reading| {
            station.machine.drawn = if station.time % 90.0 < 30.0 { 1100.0 } else { 0.0 };
            reading
        });
        station.extremes.1
    });
    assert!(on <= off + BOILER.resolution, "{on} against {off}");
}
