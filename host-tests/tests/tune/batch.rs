use paretune::tune::Stage;
use paretune_host_tests::batch::{load, quantile};
use paretune_host_tests::judge::{judge, sensitivity};

use crate::assert_near;

#[test]
#[ignore = "reads the reference data"]
fn the_judge_reproduces_the_published_amigo_figures() {
    for entry in load().iter().step_by(3) {
        assert_near(
            judge(&entry.plant, &entry.amigo, entry.sample_time() / 40.0).load_iae,
            entry.amigo_iae,
            0.01,
        );
        assert_near(sensitivity(&entry.plant, &entry.amigo, 0.0), entry.amigo_sensitivity, 0.005);
    }
}

#[test]
#[ignore = "reads the reference data"]
fn exact_models_give_the_best_known_rejection() {
    let results: Vec<_> = load()
        .iter()
        .filter(|entry| entry.plant.delay > 0.0)
        .map(|entry| entry.tune_exact())
        .collect();
    assert_eq!(results.len(), 87);
    assert!(quantile(results.iter().map(|result| result.0), 0.5) <= 1.03);
    assert!(results.iter().all(|(ratio, peak)| *ratio <= 1.1 && *peak <= 1.62));
}

#[test]
#[ignore = "reads the reference data"]
fn noisy_experiments_beat_amigo() {
    let batch = load();
    let runs: Vec<_> = (1000..).zip(&batch).map(|(seed, entry)| entry.autotune(seed)).collect();
    assert!(runs.len() == 133 && runs.iter().all(|run| run.0 == Stage::Tuned));
    for preference in 0..3 {
        let verdicts: Vec<_> = runs.iter().map(|run| run.1.unwrap()[preference]).collect();
        assert!(verdicts.iter().all(|verdict| verdict.load_iae.is_finite()));
        assert!(quantile(verdicts.iter().map(|verdict| verdict.sensitivity), 0.95) <= 1.8);
        let ratios =
            verdicts.iter().zip(&batch).map(|(verdict, entry)| verdict.load_iae / entry.amigo_iae);
        assert!(preference == 2 || quantile(ratios, 0.5) <= 0.75);
    }
}
