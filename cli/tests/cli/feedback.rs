//! Logs that were taken under feedback, and logs that leave the plant open.

use paretune_host_tests::batch::quantile;
use paretune_host_tests::feedback_log::FeedbackLog;
use paretune_host_tests::population::{Grade, best_gains, over_seeds};

use crate::{csv, gains, number, tune_log};

/// How the printed gains do on the true plant, and whether they came with a warning. `None` is a refusal.
fn outcome(seed: u64) -> Option<(Grade, bool)> {
    let FeedbackLog { heater, programme, disturbance, rows } = FeedbackLog::random(seed);
    if let Ok(dir) = std::env::var("DUMP") {
        let m = heater.model();
        std::fs::write(format!("{dir}/{seed}.csv"), csv("time (s),heater,temperature", &rows))
            .unwrap();
        std::fs::write(
            format!("{dir}/{seed}.txt"),
            format!(
                "{} {} {} {} {} {programme:?} {disturbance:?}",
                m.gain(),
                m.lags()[0],
                m.lags()[1],
                m.lags()[2],
                m.delay()
            ),
        )
        .unwrap();
        return None;
    } // DUMP
    let run = tune_log(csv("time (s),heater,temperature", &rows), &[]);
    if run.code != Some(0) {
        println!("seed {seed}, {programme:?}, {disturbance:?}: {}", run.stderr.trim_end());
        return None;
    }
    let result = run.json();
    assert!(number(&result, "/controller/ki") > 0.0, "seed {seed}: {}", result["model"]);
    let step = number(&result, "/controller/sample_time");
    let best = best_gains(&heater.model(), step);
    let grade = Grade::of(&gains(&result), &best, &heater.plant(), step);
    assert!(grade.sensitivity <= 2.0, "seed {seed}: {grade:?} {}", result["model"]);
    Some((grade, !run.stderr.is_empty()))
}

/// Seeds below 10,000 were in view while the fit was designed.
#[test]
#[ignore = "a large population"]
fn three_hundred_logs_under_feedback() {
    let first = if std::env::var("DUMP").is_ok() { 0 } else { 10_000 }; // DUMP
    let tuned: Vec<_> = over_seeds(first..first + 300, outcome).into_iter().flatten().collect();
    let spread = |figure: fn(&Grade) -> f64| {
        [0.5, 0.9, 1.0].map(|share| quantile(tuned.iter().map(|(grade, _)| figure(grade)), share))
    };
    println!(
        "{} of 300 tuned, {} with a warning; true Ms {:.2?}, IAE ratio {:.2?} (median, 90 %, worst)",
        tuned.len(),
        tuned.iter().filter(|(_, has_warning)| *has_warning).count(),
        spread(|grade| grade.sensitivity),
        spread(|grade| grade.iae_ratio)
    );
    assert!(tuned.len() >= 270);
}
