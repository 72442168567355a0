//! Writes the simulated log in cli/samples.

use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

fn main() {
    println!(
        "# Simulated, not measured: gain 0.9, lags 120 s and 15 s, delay 6 s, noise 0.1, sensor steps of 0.25"
    );
    println!("time (s),heater (%),temperature (°C)");
    let (mut plant, mut random, mut rise) =
        (Plant::with_lags(0.9, &[120.0, 15.0], 6.0).sampled(2.0), Random::new(0), 0.0);
    for time in (0..800).step_by(2) {
        let heater = match time {
            ..40 => 0.0,
            40..440 => 50.0,
            440..600 => 15.0,
            _ => 35.0,
        };
        println!(
            "{time},{heater},{:.2}",
            ((21.0 + rise + 0.1 * random.normal()) * 4.0f64).round() / 4.0
        );
        rise = plant.advance(heater);
    }
}
