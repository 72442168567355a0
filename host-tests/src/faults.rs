//! What befalls a heater after it is tuned: things that must stop it, and things that must not.

use paretune::tune::{Failure, Profile};

use crate::field::Station;
use crate::heater::{Body, Heater};
use crate::random::Random;

/// The share of the body's rise that a fallen sensor still feels.
pub const FALLEN: f64 = 0.1;

impl Heater {
    /// A fresh start on a stored profile, run until it holds the set point.
    pub fn settled_on(&self, profile: Profile, seed: u64) -> Station<Body> {
        let mut station = self.station(seed);
        station.autotuner.set_profile(profile).unwrap();
        station.run(self.duration);
        station
    }
}

/// The fault, and the hottest that the body gets after the sensor falls out.
pub fn drop_sensor(station: &mut Station<Body>) -> (Option<Failure>, f64) {
    (station.machine.contact, station.extremes.1) = (FALLEN, 0.0);
    station.run(station.machine.heater.duration);
    (station.autotuner.fault(), station.extremes.1)
}

/// Set points high, low and below ambient, a fan, a door, cold water, spikes and missing readings.
pub fn hard_day(station: &mut Station<Body>, random: &mut Random) {
    let heater = station.machine.heater;
    let (rise, lesser) = (heater.setpoint - heater.ambient, heater.lesser_times());
    let spell = 0.3 * heater.duration;
    let mut is_spike_allowed = true;
    let mut flaky = move |station: &mut Station<Body>, reading: f64| {
        let (luck, was_allowed) = (station.random.below(1000), is_spike_allowed);
        is_spike_allowed = luck > 50 && luck != 999;
        match luck {
            999 if was_allowed => reading + 0.7 * rise,
            0..=50 if was_allowed => f64::NAN,
            _ => reading,
        }
    };
    let lowest = heater.ambient - 0.5 * (heater.ambient - heater.range.0).min(10.0);
    for share in [random.uniform(0.2, 0.6), 1.0, -1.0, 1.0] {
        let setpoint = (heater.ambient + share * rise).max(lowest).max(heater.range.0 + 1.0);
        station.autotuner.set_setpoint(setpoint as f32).unwrap();
        station.run_with(spell, &mut flaky);
    }
    let upsets = [
        (1.6, 0.0, spell),
        (random.uniform(2.0, 4.0), 0.0, random.uniform(0.5, 4.0) * lesser),
        (1.0, random.uniform(0.3, 1.0) * heater.power, random.uniform(1.0, 4.0) * lesser),
    ];
    for (draught, drawn, lasts) in upsets {
        (station.machine.draught, station.machine.drawn) = (draught, drawn);
        station.run_with(lasts, &mut flaky);
        (station.machine.draught, station.machine.drawn) = (1.0, 0.0);
        station.run_with(spell, &mut flaky);
    }
}
