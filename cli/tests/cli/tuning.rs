use paretune::tune::Gains;
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::{
    SAMPLE, assert_near, clean, gains, number, paretune, plot_texts, run, slowness, tune_log,
};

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
    let (text, result) = (
        paretune(&["tune", SAMPLE], b"").stdout,
        paretune(&["tune", SAMPLE, "--json"], b"").json(),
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
    for label in
        [name, "in  [2J", "time (s)", "before: --from, unstable", "after: balanced", "measured"]
    {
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

#[test]
fn the_plot_shows_the_residual_the_step_the_margins_and_the_warnings() {
    let texts = plot_texts(
        &["tune", "-"],
        crate::csv("t,cooler (W),temp (°C)", &crate::pulse(&crate::heater(-0.5), 30.0)).as_bytes(),
    );
    for phrase in [
        "residual (°C)",
        "Close-up",
        "Nyquist: gain margin",
        "Warning: the gain is negative",
        "°C/W",
        "Warm-up from rest",
    ] {
        assert!(texts.iter().any(|text| text.contains(phrase)), "{phrase} is not in {texts:?}");
    }
}

#[test]
fn the_phase_margin_agrees_with_a_sum_of_angles() {
    let result =
        run("tune --gain 1 --delay 1 --lag 5 --pi --from 1,0.2,0 --max-sensitivity 3 --json")
            .json();
    let [kp, ki] = [gains(&result).kp, gains(&result).ki].map(f64::from);
    let crossover = (1..100_000)
        .map(|i| f64::from(i) * 1e-4)
        .find(|w| kp.hypot(ki / w) < 1f64.hypot(5.0 * w))
        .unwrap();
    let lag = (ki / (kp * crossover)).atan() + (5.0 * crossover).atan() + crossover;
    assert_near(number(&result, "/margins/phase"), 180.0 - lag.to_degrees(), 0.01);
}

#[test]
fn a_plot_that_cannot_be_written_does_not_cost_the_report() {
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in [("plot.png", ".svg"), ("no/such/folder.svg", "cannot write")] {
        let file = folder.path().join(name);
        let run = paretune(
            &["tune", "--gain", "1", "--delay", "2", "--plot", file.to_str().unwrap()],
            b"",
        );
        assert!(
            run.assert_warns(cause).stdout.contains("kp = ")
                && run.code == Some(1)
                && !file.exists()
        );
    }
}

#[test]
fn a_refused_log_is_still_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    let log = crate::written("t,u,y\n", |[t, u, _]| {
        format!("{t},{u},{}", Random::new(t.to_bits()).normal())
    });
    tune_log(log, &["--plot", file.to_str().unwrap()]).assert_refused(&["poor fit"]);
    let svg = std::fs::read_to_string(file).unwrap();
    assert!(svg.contains("poor fit") && svg.matches("<circle").count() > 250);
}

#[test]
fn an_integrators_gain_is_not_ranged_with_a_lags() {
    let plants = [crate::heater(0.9), Plant::with_lags(0.007, &[15.0], 6.0).integrating()];
    let files = plants.each_ref().map(pulse_file);
    let [first, second] = files.each_ref().map(|file| file.path().to_str().unwrap());
    let report = paretune(&["tune", first, second], b"").stdout;
    let (_, open) = report.split_once("leave open: ").unwrap();
    assert!(open.contains("a lag or an integrator") && !open.starts_with("gain 0.00"), "{report}");
}

fn pulse_file(plant: &Plant) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), crate::csv("t,u,y", &crate::pulse(plant, 40.0))).unwrap();
    file
}

#[test]
fn several_logs_give_gains_that_hold_on_each() {
    let plants = [crate::heater(0.9), Plant::with_lags(1.4, &[100.0, 15.0], 9.0)];
    let files = plants.each_ref().map(pulse_file);
    let [first, second] = files.each_ref().map(|file| file.path().to_str().unwrap());
    let peak = |arguments: &[&str]| {
        judge(&plants[1], &gains(&paretune(arguments, b"").json()), 1.0).sensitivity
    };
    assert!(
        peak(&["tune", first, "--json"]) > 2.5 && peak(&["tune", first, second, "--json"]) <= 1.62
    );
    assert!(paretune(&["tune", first, second], b"").stdout.contains("leave open: gain 0."));
    paretune(&["tune", first, first, first, first], b"").assert_refused(&["too many logs"]);
}
