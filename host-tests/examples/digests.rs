//! The digest that each firmware program must print, computed on the host from the same source.

#[path = "../../firmware-example/src/scenario/mod.rs"]
#[allow(dead_code, reason = "the firmware uses the rest")]
mod scenario;

use std::task::Poll;

use paretune::problems::TestProblem;
use paretune::tune::{Autotuner, Preference, Tuner};
use scenario::heater::Heater;
use scenario::{AUTOTUNE_SETUP, Digest, SAMPLE_TIME};

fn main() {
    let mut problems = Digest::EMPTY;
    TestProblem::all().for_each(|problem| _ = scenario::solve_problem(problem, &mut problems));

    let (mut tuner, (model, goals)) = (Tuner::new(), scenario::known_heater());
    tuner.start_improving(&model, &goals).unwrap();
    let improved = loop {
        if let Poll::Ready(tuning) = tuner.poll_tuning() {
            break tuning.unwrap().choice(Preference::Balanced).gains;
        }
    };

    let (mut autotuner, mut heater) = (Autotuner::new(AUTOTUNE_SETUP), Heater::UNKNOWN);
    autotuner.start().unwrap();
    while autotuner.poll().is_running() {
        let Ok(()) = autotuner.control(&mut heater.thermometer, &mut heater.element);
        heater.advance(SAMPLE_TIME);
    }

    let autotuned = Digest::of_gains(&autotuner.gains().unwrap());
    let front = scenario::sweep_front().1;
    for (program, digest) in [
        ("problems", problems),
        ("tune", Digest::of_gains(&improved)),
        ("front", front),
        ("servo", scenario::servo::tune(&mut scenario::servo::Motor::new(1)).2),
        ("autotune", autotuned),
    ] {
        println!("{program} digest={:08x}", digest.0);
    }
}
