//! Bad input gets its cause, and no gains.

use paretune_host_tests::random::Random;

use crate::{clean, paretune, run, tune_log, written};

#[test]
fn an_input_or_output_that_never_moves() {
    tune_log(written("t,u,y\n", |[t, _, y]| format!("{t},5,{y}")), &[])
        .assert_refused(&["input never moves", "column 2 \"u\""]);
    tune_log(written("t,u,y\n", |[t, u, _]| format!("{t},{u},5")), &[])
        .assert_refused(&["output never moves"]);
}

#[test]
fn time_running_backwards_names_its_line_whatever_the_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let log = clean().replace("\n60,", "\n\n6,").replace('\n', ending);
        tune_log(log, &[]).assert_refused(&["line 123", "backwards", "from 59.5 to 6"]);
    }
    let newest_first: String = clean()
        .lines()
        .skip(1)
        .collect::<Vec<_>>()
        .iter()
        .rev()
        .map(|line| format!("{line}\n"))
        .collect();
    tune_log(newest_first, &[]).assert_refused(&["line 2", "backwards"]);
}

#[test]
fn too_few_rows() {
    tune_log("", &[]).assert_refused(&["empty"]);
    tune_log("time,input,output\n", &[]).assert_refused(&["too few rows"]);
    tune_log("0,0,1\n1,1,1\n2,1,2\n", &[]).assert_refused(&["too few rows: 3"]);
}

#[test]
fn an_output_unrelated_to_the_input() {
    let noise = |t: f64| Random::new(t.to_bits()).normal();
    tune_log(written("", |[t, u, _]| format!("{t},{u},{}", noise(t))), &[])
        .assert_refused(&["poor fit", "noise"]);
    tune_log(written("", |[t, u, _]| format!("{t},{u},{}", (0.4 * t).sin())), &[])
        .assert_refused(&["poor fit", "--input"]);
}

#[test]
fn ambiguous_columns_are_listed_with_the_flag_that_chooses() {
    let two_sensors =
        written("time,heater,temp 1,temp 2\n", |[t, u, y]| format!("{t},{u},{y},{y}"));
    tune_log(&two_sensors, &[]).assert_refused(&["--output", "3  temp 1", "4  temp 2"]);
    tune_log(&two_sensors, &["--output", "temp"]).assert_refused(&["several columns"]);
    tune_log(&two_sensors, &["--output", "speed"])
        .assert_refused(&["matches no column", "2  heater"]);
    tune_log(&two_sensors, &["--output", "2", "--input", "heater"])
        .assert_refused(&["different columns"]);
    tune_log(written("", |[_, u, y]| format!("{u},{y}")), &[])
        .assert_refused(&["--time", "--sample-time"]);
}

#[test]
fn ambiguous_times_ask_for_their_unit() {
    tune_log(
        written("", |[t, u, y]| format!("{}:{:02},{u},{y}", t as u32 / 60, t as u32 % 60)),
        &[],
    )
    .assert_refused(&["--time-unit"]);
    tune_log(written("", |[t, u, y]| format!("{},{u},{y}", 1.8e12 + 1e3 * t)), &[])
        .assert_refused(&["line 1", "--time-unit"]);
}

#[test]
fn a_spreadsheets_serial_dates_are_not_taken_for_seconds() {
    let log = written("", |[t, u, y]| format!("{},{u},{y}", 46_376.5 + t / 86_400.0));
    tune_log(&log, &[]).assert_refused(&["--time-unit d"]);
    assert_eq!(tune_log(&log, &["--time-unit", "d"]).json()["controller"]["sample_time"], 0.5);
}

#[test]
fn a_missing_column() {
    tune_log(written("time,heater\n", |[t, u, _]| format!("{t},{u}")), &[])
        .assert_refused(&["too few columns", "no output"]);
    tune_log(written("time,temperature\n", |[t, _, y]| format!("{t},{y}")), &[])
        .assert_refused(&["no input", "--step"]);
    tune_log(written("", |[t, _, y]| format!("{t},{y}")), &[]).assert_refused(&["--step"]);
    let followed = written("time,setpoint,temperature\n", |[t, u, y]| format!("{t},{u},{y}"));
    for flags in [&[][..], &["--output", "temperature"]] {
        tune_log(&followed, flags).assert_refused(&[
            "no input",
            "set point",
            "controller's output",
        ]);
    }
}

#[test]
fn nameless_columns_are_listed_with_values_and_an_empty_one_is_named() {
    tune_log(written("", |[t, u, y]| format!("{t},{u},,{y},7")), &[])
        .assert_refused(&["2  (no name)  10.5  22.5  15.5", "3  (no name)  (empty"]);
    tune_log(written("time,heater,temp\n", |[t, _, y]| format!("{t},,{y}")), &[])
        .assert_refused(&["column 2 \"heater\" is empty"]);
    tune_log(written("time,heater,temp\n", |[t, u, _]| format!("{t},{u},")), &[])
        .assert_refused(&["column 3 \"temp\" is empty"]);
}

#[test]
fn input_past_the_limits() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((512 << 20) + 1).unwrap();
    paretune(&["tune", file.path().to_str().unwrap()], b"").assert_refused(&["512 MiB"]);
    tune_log(clean() + &"9".repeat(100_000), &[]).assert_refused(&["line 302", "64 KiB"]);
    tune_log(clean().replace("\n60,", "\n\"60,"), &[]).assert_refused(&["line 122", "quote"]);
    tune_log(b"PK\x03\x04\x14\x00", &[]).assert_refused(&["export the log as CSV"]);
}

#[test]
fn a_plot_never_replaces_the_log() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), clean()).unwrap();
    let path = file.path().to_str().unwrap();
    paretune(&["tune", path, "--plot", path], b"").assert_refused(&["overwrite"]);
    assert_eq!(std::fs::read_to_string(path).unwrap(), clean());
}

#[test]
fn mistyped_arguments_get_the_valid_choices() {
    run("solve --problem 19 --start 0,0").assert_refused(&["1 to 18", "Crescent"]);
    run("solve --problem 1 --start 0").assert_refused(&["2 finite numbers"]);
    run("solve --problem 1 --start 1e300,0").assert_refused(&["not finite at the start"]);
    run("front --problem 1 --method best").assert_refused(&["fixed-radius"]);
    run("tune --gain 1 --lag 1 --prefer fast").assert_refused(&["balanced, rejection, quiet"]);
    run("tune --gain 0 --lag 1").assert_refused(&["gain"]);
    run("tune --gain 1 --lag -1").assert_refused(&["lags"]);
    run("tune --gain 1").assert_refused(&["--lag"]);
    run("tune --gain 1 --lag 1 --max-sensitivity 1").assert_refused(&["1.05"]);
    run("tune --gain 1 --lag 1 --from 1,-1,0").assert_refused(&["one sign"]);
    run("tune log.csv --gain 1").assert_refused(&["cannot be used"]);
    run("tune no-such-log.csv").assert_refused(&["no-such-log.csv"]);
    run("tune").assert_refused(&["--gain"]);
}
