use paretune::tune::Stage;
use paretune_host_tests::batch::{data_folder, load, quantile};
use paretune_host_tests::judge::{judge, sensitivity};

use crate::assert_near;

#[test]
#[ignore = "reads the reference data"]
fn reference_data_agrees_with_the_formulas_the_amigo_rule_and_the_judge() {
    let mut published = csv::Reader::from_path(data_folder().join("pid-batch.csv")).unwrap();
    for (entry, row) in load().iter().zip(published.records()) {
        let (row, amigo) = (row.unwrap(), entry.amigo());
        let number = |index: usize| row[index].parse::<f64>().unwrap();
        assert_near(amigo.kp, number(5), 0.02);
        assert_near(
            judge(&entry.plant, &amigo, entry.sample_time() / 10.0).load_iae,
            number(8),
            0.03,
        );
        assert_near(sensitivity(&entry.plant, &amigo, 0.0), number(9), 0.01);
    }
}

#[test]
#[ignore = "a large population"]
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
#[ignore = "a large population"]
fn noisy_experiments_beat_amigo() {
    let batch = load();
    let runs: Vec<_> = (1000..).zip(&batch).map(|(seed, entry)| entry.autotune(seed)).collect();
    assert_eq!(runs.len(), 133);
    for ((stage, _), entry) in runs.iter().zip(&batch) {
        assert_eq!(*stage, Stage::Tuned, "{}", entry.name);
    }
    for preference in 0..3 {
        let verdicts: Vec<_> = runs.iter().map(|run| run.1.unwrap()[preference]).collect();
        assert!(verdicts.iter().all(|verdict| verdict.load_iae.is_finite()));
        assert!(quantile(verdicts.iter().map(|verdict| verdict.sensitivity), 0.95) <= 1.8);
        let ratios = verdicts.iter().zip(&batch).map(|(verdict, entry)| {
            verdict.load_iae / judge(&entry.plant, &entry.amigo(), entry.sample_time()).load_iae
        });
        assert!(preference == 2 || quantile(ratios, 0.5) <= 0.75);
    }
}
