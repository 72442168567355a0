use paretune::tune::Gains;
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;
use serde_json::Value;

use crate::{assert_near, clean, number, paretune, plot_texts, run, slowness, tune_log};

fn gains(json: &Value) -> Gains {
    let [kp, ki, kd, filter_time, setpoint_weight] =
        ["kp", "ki", "kd", "filter_time", "setpoint_weight"]
            .map(|name| number(json, &format!("/controller/{name}")) as f32);
    Gains { kp, ki, kd, filter_time, setpoint_weight }
}

#[test]
fn a_model_from_flags_is_tuned_to_its_limit() {
    let cases = [
        ("--gain -2 --lag 10 --lag 3 --delay 1", Plant::with_lags(-2.0, &[10.0, 3.0], 1.0)),
        ("--gain 0.5 --integrating --delay 2", Plant::with_lags(0.5, &[], 2.0).integrating()),
        ("--gain 1 --lag 1 --lag 1 --lag 1 --lag 1", Plant::with_lags(1.0, &[1.0; 4], 0.0)),
    ];
    for (flags, plant) in cases {
        let result =
            run(&format!("tune {flags} --prefer rejection --max-sensitivity 1.4 --json")).json();
        let verdict = judge(&plant, &gains(&result), number(&result, "/controller/sample_time"));
        assert_near(verdict.sensitivity, 1.4, 0.01);
        assert_near(number(&result, "/scores/load_iae"), verdict.load_iae, 0.01);
    }
}

#[test]
fn from_gains_are_beaten_or_the_reason_is_given() {
    let (heater, plant) = (
        "tune --gain 0.361 --lag 138.1 --delay 14 --sample-time 1 --json",
        Plant::with_lags(0.361, &[138.1], 14.0),
    );
    let result = run(&format!("{heater} --from 8,0.03,20")).json();
    let [old, new] =
        [Gains::new(8.0, 0.03, 20.0), gains(&result)].map(|gains| judge(&plant, &gains, 1.0));
    assert!(
        new.load_iae < 0.5 * old.load_iae
            && new.travel <= old.travel
            && result["no_worse_than_from"] == true
    );
    assert!(run(&format!("{heater} --from 33,1.2,230")).stderr.contains("above the limit"));
    assert!(run(&format!("{heater} --from 300,9,0")).stderr.contains("unstable"));
    assert!(run("tune --gain 1 --lag 5").stderr.contains("--sample-time"));
}

#[test]
fn the_report_agrees_with_the_json() {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/simulated-heater.csv");
    let (text, result) = (
        paretune(&["tune", sample], b"").stdout,
        paretune(&["tune", sample, "--json"], b"").json(),
    );
    assert_near(number(&result, "/model/gain"), 0.9, 0.01);
    assert_near(slowness(&result), 141.0, 0.01);
    let pasted = format!("kp: {:?},", gains(&result).kp);
    for phrase in [
        "column 2 \"heater (%)\"",
        "> balanced",
        "quiet",
        "SIMC",
        "Ziegler–Nichols",
        "Ti = ",
        "%/(°C·s)",
        &pasted,
    ] {
        assert!(text.contains(phrase), "{phrase} is not in {text}");
    }
}

#[test]
fn column_names_stay_text_in_the_plot() {
    let name = "</text><script>alert(1)</script> & 'co'";
    let log = clean().replace("input,output", &format!("in\u{1}\u{1b}[2J,{name}"));
    let texts = plot_texts(
        &["tune", "-", "--input", "2", "--output", "3", "--from", "300,9,0"],
        log.as_bytes(),
    );
    for label in [name, "in  [2J", "time (s)", "before: --from", "after: balanced", "measured"] {
        assert!(texts.iter().any(|text| text == label), "{label} is not in {texts:?}");
    }
    assert!(
        plot_texts(&["tune", "--gain", "1", "--delay", "3"], b"")
            .iter()
            .any(|text| text == "rule: SIMC")
    );
}

#[test]
fn fast_dynamics_are_resolved_in_a_long_log() {
    let (mut plant, mut random, mut output) =
        (Plant::with_lags(3.0, &[0.2], 0.05).sampled(0.01), Random::new(2), 0.0);
    let mut log = String::new();
    for i in 0..200_000u32 {
        let input = if i < 30_000 { 0 } else { i / 70 % 2 };
        log +=
            &format!("{},{input},{:.3}\n", f64::from(i) / 100.0, output + 0.02 * random.normal());
        output = plant.advance(input.into());
    }
    let result = tune_log(log, &[]).json();
    assert_near(number(&result, "/model/gain"), 3.0, 0.02);
    assert_near(number(&result, "/model/delay"), 0.05, 0.1);
}
