//! Large seeded populations, judged by their worst case as well as their median. Seeds below 10,000
//! were in view while the constants were chosen, and for the guards those below 20,000.

use paretune::tune::{Profile, Stage};
use paretune_host_tests::batch::quantile;
use paretune_host_tests::faults::{drop_sensor, hard_day};
use paretune_host_tests::population::{Grade, StepLog, over_seeds, tune_heater};
use paretune_host_tests::random::Random;

const FIRST: u64 = 10_000;

/// Prints and returns the median, the 90th percentile and the largest.
fn spread(name: &str, values: impl Iterator<Item = f64> + Clone) -> [f64; 3] {
    let figures = [0.5, 0.9, 1.0].map(|share| quantile(values.clone(), share));
    println!("{name} (median, 90 %, worst): {figures:.2?}");
    figures
}

fn grade_spreads(name: &str, grades: &[Grade]) -> ([f64; 3], [f64; 3]) {
    (
        spread(&format!("{name}, true Ms"), grades.iter().map(|grade| grade.sensitivity)),
        spread(&format!("{name}, IAE ratio"), grades.iter().map(|grade| grade.iae_ratio)),
    )
}

#[test]
#[ignore = "a large population"]
fn a_thousand_logs_of_lags() {
    let grades = over_seeds(FIRST..FIRST + 1000, |seed| StepLog::of_lags(seed).grade().unwrap());
    let (peak, iae) = grade_spreads("logs of lags", &grades);
    assert!(peak[2] <= 1.8 && iae[0] <= 1.08 && iae[1] <= 1.4);
}

#[test]
#[ignore = "a large population"]
fn two_hundred_logs_that_ring() {
    let grades = over_seeds(FIRST..FIRST + 200, |seed| StepLog::of_ringing(seed).grade().unwrap());
    assert!(grade_spreads("logs that ring", &grades).0[2] <= 1.9);
}

#[test]
#[ignore = "a large population"]
fn two_hundred_heaters_are_tuned() {
    let runs = over_seeds(FIRST..FIRST + 200, |seed| tune_heater(seed).0);
    let grades: Vec<Grade> =
        runs.iter().filter(|run| run.stage == Stage::Tuned).filter_map(|run| run.grade).collect();
    let (peak, iae) = grade_spreads(&format!("{} heaters tuned", grades.len()), &grades);
    let slowness = spread("time over a relay test's", runs.iter().map(|run| run.slowness));
    assert!(grades.len() >= 198 && peak[2] <= 1.9 && iae[0] <= 1.15 && slowness[0] <= 2.0);
}

#[test]
#[ignore = "a large population"]
fn two_hundred_heaters_raise_no_false_alarm_and_notice_a_fallen_sensor() {
    let overshoots = over_seeds(2 * FIRST..2 * FIRST + 200, |seed| {
        let (run, station) = tune_heater(seed);
        let (heater, tuned) = (run.heater, station.autotuner.profile()?);
        Some([tuned, Profile::new(tuned.gains)].map(|profile| {
            let mut healthy = heater.settled_on(profile, seed);
            hard_day(&mut healthy, &mut Random::new(seed));
            let (_, hottest) = drop_sensor(&mut heater.settled_on(profile, seed));
            assert_eq!(healthy.first_fault, None, "seed {seed}");
            (hottest - heater.setpoint) / (heater.range.1 - heater.setpoint)
        }))
    });
    let of = |name, index: usize| spread(name, overshoots.iter().flatten().map(|pair| pair[index]));
    let worst = [of("overshoot over headroom, with the model", 0)[2], of("gains alone", 1)[2]];
    let left = [0, 1].map(|way| overshoots.iter().flatten().filter(|pair| pair[way] > 1.0).count());
    println!("left the range: {left:?}");
    assert!(left.iter().all(|count| *count <= 2) && worst.iter().all(|share| *share <= 1.2));
}
