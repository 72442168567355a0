//! Feeds the readings that `c/example/heater.c` prints to the Rust autotuner, and prints its gains' bits.

use paretune::tune::{Autotuner, Gains, Setup};

const POLLS_PER_TICK: usize = 50;

fn main() {
    let mut autotuner = Autotuner::new(Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0));
    autotuner.start().unwrap();
    for line in std::io::stdin().lines().map_while(Result::ok) {
        if let Some(sixteenths) = line.strip_prefix("sixteenths=") {
            autotuner.tick(sixteenths.parse::<f32>().unwrap() / 16.0);
            (0..POLLS_PER_TICK).for_each(|_| _ = autotuner.poll());
        }
    }
    let Gains { kp, ki, kd, filter_time, setpoint_weight } =
        autotuner.take_new_gains().expect("new gains");
    for (name, gain) in [
        ("kp", kp),
        ("ki", ki),
        ("kd", kd),
        ("filter_time", filter_time),
        ("setpoint_weight", setpoint_weight),
    ] {
        println!("{name}={:08x}", gain.to_bits());
    }
}
