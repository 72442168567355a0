//! Public measurements, which are not part of the project.

use paretune_host_tests::batch::data_folder;
use paretune_host_tests::plant::Plant;

use crate::rational::tune_rational;
use crate::{Run, assert_near, number, paretune, slowness, transfer};

fn tune(name: &str, flags: &[&str]) -> Run {
    paretune(
        &[&["tune", data_folder().join("logs").join(name).to_str().unwrap(), "--json"], flags]
            .concat(),
        b"",
    )
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_heaters_step_gives_the_least_squares_model() {
    let result = tune("tclab_siso_step.csv", &[]).json();
    println!("tclab_siso_step.csv: {}", result["model"]);
    assert_near(number(&result, "/model/gain"), 0.362, 0.05);
    assert_near(slowness(&result), 151.5, 0.1);
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_buck_converters_model_predicts_its_validation_log() {
    let result = tune("buck_id.csv", &[]).json();
    assert!(
        number(&result, "/model/gain") < 0.0 && number(&result, "/model/resonance/damping") < 0.5
    );
    let read = |name: &str| -> Vec<[f64; 3]> {
        csv::Reader::from_path(data_folder().join("logs").join(name))
            .unwrap()
            .deserialize()
            .map(Result::unwrap)
            .collect()
    };
    // The validation log carries on from the other, which alone sets the offset.
    let (fitted, unseen) = (read("buck_id.csv"), read("buck_valid.csv"));
    let (mut plant, mut output) = (transfer(&result["model"]).sampled(1e-5), 0.0);
    let miss = |row: &[f64; 3]| {
        row[2] - std::mem::replace(&mut output, plant.advance(row[1] - fitted[0][1]))
    };
    let misses: Vec<f64> = fitted.iter().chain(&unseen).map(miss).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let rms = |values: &[f64], centre: f64| {
        mean(&values.iter().map(|v| (v - centre).powi(2)).collect::<Vec<_>>()).sqrt()
    };
    let (on_fitted, on_unseen) = misses.split_at(fitted.len());
    let outputs: Vec<f64> = unseen.iter().map(|row| row[2]).collect();
    let (error, spread) = (rms(on_unseen, mean(on_fitted)), rms(&outputs, mean(&outputs)));
    println!(
        "buck_id.csv: {}; rms error on buck_valid.csv {error:.2}, whose deviation is {spread:.2}",
        result["model"]
    );
    assert!(error < 0.6 * spread);
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_two_heater_log_asks_for_its_columns() {
    tune("tclab_mimo_1s.csv", &[]).assert_refused(&[
        "--input and --output",
        "Heater 2 (%)",
        "Temperature 1 (degC)",
    ]);
    for (input, output) in [("Heater 1", "Temperature 1"), ("3", "5")] {
        let run = tune("tclab_mimo_1s.csv", &["--input", input, "--output", output]);
        assert!(number(&run.json(), "/model/gain") > 0.0 && run.stderr.contains("second input"));
    }
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_saved_logs_give_their_accepted_results() {
    let folder = data_folder().join("saved-logs");
    for row in csv::Reader::from_path(folder.join("expected.csv")).unwrap().records() {
        let row = row.unwrap();
        let file = folder.join(&row[0]);
        let arguments =
            ["tune", file.to_str().unwrap(), "--json"].into_iter().chain(row[1].split_whitespace());
        let run = paretune(&arguments.collect::<Vec<_>>(), b"");
        if &row[6] == "model or message" && !run.stderr.is_empty() {
            continue;
        }
        let [gain, first, second, delay] =
            [2, 3, 4, 5].map(|index| row[index].parse().unwrap_or(0.0));
        let plant = match first {
            0.0 => Plant::with_lags(56.7, &[], 0.0).over(&[1.0, 1.8, 81.0]),
            _ => Plant::with_lags(gain, &[first, second], delay),
        };
        run.assert_suits(&plant);
    }
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_disturbed_logs_give_their_accepted_results() {
    let oven = Plant::with_lags(7.5, &[540.0, 30.0], 16.0);
    let hotend = Plant::with_lags(350.0, &[125.0, 5.0], 2.5);
    for (name, flags, plant) in [
        ("oven-step-false-resonance.csv", &[][..], &oven),
        ("reflow-door-opens.csv", &[], &oven),
        ("step-on-second-row.csv", &[], &Plant::with_lags(0.6, &[130.0, 17.0], 2.0)),
        ("klippy-long-hold.log", &["--for", "klipper"], &hotend),
    ] {
        let result = tune(&format!("../hard-logs/{name}"), flags).assert_robust_on(plant);
        assert!(number(&result, "/model/gain") > 0.0 && result["model"]["resonance"].is_null());
        let lags = result["model"]["lags"].as_array().unwrap();
        let third_lag = lags.get(2).and_then(|lag| lag.as_f64()).unwrap_or(0.0);
        assert_near(number(&result, "/model/delay") + third_lag, plant.delay, 0.5);
    }
    let levitator = tune("../hard-logs/levitation.csv", &["--max-sensitivity", "6"]).json();
    assert_near(number(&levitator, "/model/unstable_pole"), 2000f64.sqrt(), 0.1);
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_flawed_logs_are_read_past_their_flaws() {
    let hard = |name: &str, flags: &[&str]| tune(&format!("../hard-logs/{name}"), flags);
    let plant = Plant::with_lags(0.6, &[130.0, 17.0], 2.0);
    assert_eq!(
        hard("header-too-long.csv", &[]).assert_suits(&plant)["log"]["input"]["name"],
        "heater"
    );
    hard("sensor-fault-code.csv", &[]).assert_warns("1023.75").assert_suits(&plant);
    hard("no-input-column.csv", &[]).assert_refused(&["--step"]);
    hard("no-input-column.csv", &["--step", "40"]).assert_suits(&plant);
    hard("string-count.xlsx", &[]).assert_refused(&["shared strings"]);
    match hard("unclamped-no-unit.csv", &[]) {
        run if run.code == Some(0) => {
            _ = run.assert_suits(&Plant::with_lags(0.2, &[600.0, 40.0], 30.0))
        }
        run => run.assert_refused(&["--input-range"]),
    }
}

#[test]
#[ignore = "reads the reference data"]
fn reference_data_rational_plants_get_the_best_known_gains() {
    for row in csv::Reader::from_path(data_folder().join("rational-plants.csv")).unwrap().records()
    {
        let row = row.unwrap();
        let list = |index: usize| {
            row[index].split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>()
        };
        let plant = Plant { numerator: list(1), denominator: list(2), delay: list(3)[0] };
        let (limit, horizon, best) = (list(4)[0], list(5)[0], list(6)[0]);
        let (iae, peak) = tune_rational(&plant, limit, !row[10].is_empty(), horizon);
        println!("{}: IAE / best {:.3}, Ms {peak:.3}", &row[0], iae / best);
        assert!(iae <= 1.15 * best && peak <= 1.03 * limit, "{}", &row[0]);
    }
}
