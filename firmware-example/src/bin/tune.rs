//! Improves a known heater's Ziegler–Nichols gains in four objectives at once, in slices between
//! control ticks, and then hands the running loop the new gains.

#![no_std]
#![no_main]

use core::task::Poll;

use paretune::tune::{Pid, Preference, Sensor, Tuner, drive};
use paretune_firmware::emulator::{finish, print_loop};
use paretune_firmware::scenario::heater::{Heater, INPUT_RANGE};
use paretune_firmware::scenario::{Digest, known_heater};

const SETPOINT: f32 = 50.0;
const SLICES_PER_TICK: u32 = 4;

#[cortex_m_rt::entry]
fn main() -> ! {
    let (model, goals) = known_heater();
    let mut heater = Heater::new(model.gain(), [model.lags()[0], 0.0], model.delay());
    let mut pid = Pid::new(goals.current.unwrap(), goals.sample_time, INPUT_RANGE).unwrap();
    let mut control_tick = |pid: &mut Pid| {
        let input = pid.update(SETPOINT, heater.thermometer.read().unwrap_or(f32::NAN));
        let Ok(()) = drive(&mut heater.element, input, INPUT_RANGE);
        heater.advance(goals.sample_time);
    };

    let mut tuner = Tuner::new();
    tuner.start_improving(&model, &goals).unwrap();
    let mut slices = 0u32;
    let tuning = loop {
        if slices.is_multiple_of(SLICES_PER_TICK) {
            control_tick(&mut pid);
        }
        slices += 1;
        if let Poll::Ready(tuning) = tuner.poll_tuning() {
            break tuning.unwrap();
        }
    };
    let (before, after) = (tuning.current.unwrap(), tuning.choice(Preference::Balanced));
    pid.set_gains(after.gains).unwrap();
    (0..10_000).for_each(|_| control_tick(&mut pid));

    print_loop("before", &before.gains, &before.scores);
    print_loop("after", &after.gains, &after.scores);
    let temperature = heater.thermometer.temperature;
    defmt::println!(
        "slices={} temperature={} digest={:08x}",
        slices,
        temperature,
        Digest::of_gains(&after.gains).0
    );
    let (old, new) = (before.scores, after.scores);
    let none_rose = new.overshoot <= old.overshoot
        && new.travel <= old.travel
        && new.sensitivity <= old.sensitivity;
    finish(new.load_iae < old.load_iae && none_rose && (temperature - SETPOINT).abs() < 0.5)
}
