//! Tunes a servo's cascade on a simulated motor, by experiments alone.

#![no_std]
#![no_main]

use paretune_firmware::emulator::finish;
use paretune_firmware::scenario::servo::{Cascade, MAX_MOVES, Motor, Scores, TEXTBOOK, tune};

fn print(
    when: &str,
    [position, kp, ki, speed, acceleration]: Cascade,
    [settling, overshoot, peak]: Scores,
) {
    defmt::println!(
        "{0=str}_position_gain={1} {0=str}_kp={2} {0=str}_ki={3} {0=str}_speed_feed={4} {0=str}_acceleration_feed={5}",
        when,
        position,
        kp,
        ki,
        speed,
        acceleration
    );
    defmt::println!(
        "{0=str}_settling_time={1} {0=str}_overshoot={2} {0=str}_peak_current={3}",
        when,
        settling,
        overshoot,
        peak
    );
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut motor = Motor::new(1);
    let (tuned, report, digest) = tune(&mut motor);
    // Fresh moves, so that a lucky one in the search counts for nothing.
    let (before, after) = (motor.judge(TEXTBOOK), motor.judge(tuned));
    print("before", TEXTBOOK, before);
    print("after", tuned, after);
    defmt::println!(
        "moves={} finding={} digest={:08x}",
        report.runs,
        defmt::unwrap!(report.finding),
        digest.0
    );
    finish(
        report.runs <= MAX_MOVES
            && 3.0 * after[0] <= 2.0 * before[0]
            && after[1] <= before[1]
            && after[2] <= before[2],
    )
}
