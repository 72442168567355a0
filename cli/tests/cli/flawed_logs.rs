//! Logs that lack a column, or hold what the plant never saw or did.

use paretune_host_tests::feedback_log::FeedbackLog;
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;

use crate::{assert_near, csv, gains, heater, lines, number, pulse, record, run, tune_log};

const HEADER: &str = "time,heater,temperature";

#[test]
fn a_step_stands_in_for_the_input_column() {
    let plant = heater(0.9);
    let rows = record(&plant, |_, _| 40.0);
    let timed = lines(&rows, |[t, _, y]| format!("{t},{y}"));
    let bare = lines(&rows, |[_, _, y]| format!("{y:.2}"));
    let spaced = ["--step", "40", "--sample-time", "1"];
    for (log, flags) in [
        (format!("time,temperature\n{timed}"), &spaced[..2]),
        (timed.clone(), &spaced[..2]),
        (format!("temperature\n{bare}"), &spaced),
        (bare, &spaced),
    ] {
        let result = tune_log(log, flags).assert_suits(&plant);
        assert!(result["log"]["input"].is_null() && result["log"]["step"] == 40.0);
        assert_eq!(result["warnings"], serde_json::json!([]));
    }
    let from_ten = tune_log(&timed, &["--step", "40", "--input-before", "10"]).assert_suits(&plant);
    assert_near(number(&from_ten, "/profile/rest_output"), 21.0 - 0.9 * 10.0, 0.02);
    tune_log(&timed, &["--step", "-40"]).assert_suits(&heater(-0.9));

    let followed = lines(&rows, |[t, _, y]| format!("{t},57,{y}"));
    tune_log(format!("time,setpoint,temp\n{followed}"), &["--step", "40"])
        .assert_warns("a controller was running");
    tune_log(&timed, &["--step", "-40", "--sign", "positive"])
        .assert_refused(&["agree with --sign"]);
    let unfilled = lines(&rows, |[t, _, y]| format!("{t},,{y}"));
    assert_eq!(tune_log(format!("{HEADER}\n{unfilled}"), &["--step", "40"]).stderr, "");
    tune_log(&timed, &["--step", "0"]).assert_refused(&["zero"]);
    tune_log(&timed, &["--step", "1", "--input", "2"]).assert_refused(&["--input"]);
    run("tune --gain 1 --lag 1 --step 1").assert_refused(&["--step"]);
}

#[test]
fn a_step_keeps_its_time_and_its_rest_when_the_first_readings_are_bad() {
    let plant = heater(0.9);
    for (count, bad) in [(1, "85"), (1, "0"), (5, "85"), (5, ""), (8, "")] {
        let log = lines(&record(&plant, |_, _| 40.0), |[t, _, y]| {
            if t < f64::from(count) { format!("{t},{bad}") } else { format!("{t},{y}") }
        });
        let run = tune_log(format!("time,temperature\n{log}"), &["--step", "40"]);
        let result = run.assert_warns(&format!("the first {count} s")).assert_suits(&plant);
        assert_near(number(&result, "/model/gain"), 0.9, 0.03);
    }
}

#[test]
fn a_staircase_on_a_curved_gain_has_no_clamp() {
    let level = |time: f64| 23.0 * (time / 50.0).floor();
    let mut rows = record(&Plant::with_lags(0.4, &[20.0], 3.0), |t, _| (230.0 * level(t)).sqrt());
    rows.iter_mut().for_each(|row| row[1] = level(row[0]));
    let run = tune_log(csv(HEADER, &rows), &[]);
    assert!(!run.stderr.contains("clamp"), "{}", run.stderr);
}

#[test]
fn a_header_that_is_too_long_keeps_its_first_names() {
    let plant = heater(0.9);
    let rows = lines(&pulse(&plant, 40.0), |[t, u, y]| format!("{t},21,{y},{u}"));
    let log = format!("time,ambient,temp,heater,P,I,D,SP\n{rows}");
    for delimiter in [",", ";", "\t"] {
        let result = tune_log(log.replace(',', delimiter), &[]).assert_suits(&plant);
        assert_eq!(result["log"]["input"]["name"], "heater");
    }
}

#[test]
fn a_sensors_error_codes_are_left_out() {
    let plant = heater(0.9);
    let faults: [fn(usize) -> Option<f64>; 11] = [
        |row| (row % 2 == 1).then_some(-127.0),
        |row| (300..360).contains(&row).then_some(1023.75),
        |row| (100..130).contains(&row).then_some(0.0),
        |row| (row < 12).then_some(85.0),
        |row| (row > 440).then_some(-999.0),
        |row| (120..140).contains(&row).then_some(if row < 132 { -127.0 } else { 85.0 }),
        |row| (row % 7 < 2).then_some(-127.0),
        |row| (300..340).contains(&row).then_some([1023.75, 0.0, 0.0][row % 3]),
        |row| (120..150).contains(&row).then(|| [-127.0, 0.0, 85.0][row / 10 - 12]),
        |row| {
            [(150..160, -127.0), (400..410, 85.0)]
                .into_iter()
                .find(|one| one.0.contains(&row))
                .map(|one| one.1)
        },
        |row| (200..230).contains(&row).then_some(if row % 29 == 26 { f64::NAN } else { 65535.0 }),
    ];
    for fault in faults {
        let mut rows = pulse(&plant, 40.0);
        rows.iter_mut()
            .enumerate()
            .for_each(|(index, row)| row[2] = fault(index).unwrap_or(row[2]));
        let codes: Vec<f64> =
            (0..rows.len()).filter_map(fault).filter(|code| !code.is_nan()).collect();
        let run = tune_log(csv(HEADER, &rows), &[]);
        run.assert_warns(&format!("left out {} readings", codes.len()));
        let result = run.assert_warns(&codes[0].to_string()).assert_suits(&plant);
        assert_near(number(&result, "/model/gain"), 0.9, 0.03);
    }
}

#[test]
fn a_lone_spike_counts_for_nothing() {
    let mut rows = pulse(&heater(0.9), 40.0);
    let clean = number(&tune_log(csv(HEADER, &rows), &[]).json(), "/fit/error_with_drift");
    rows[200][2] = -999.0;
    let run = tune_log(csv(HEADER, &rows), &[]);
    assert_near(number(&run.json(), "/fit/error_with_drift"), clean, 0.05);
    assert_eq!(run.stderr, "");
}

#[test]
fn a_set_point_under_any_name_is_not_quietly_taken_for_the_actuator() {
    let closed_loop = Plant::with_lags(1.0, &[25.0, 8.0], 3.0);
    let mut rows = pulse(&closed_loop, 40.0);
    rows.iter_mut().for_each(|row| row[1] += 21.0);
    for header in ["time,SV,PV", "time,Tset,temp", "time,r,y"] {
        tune_log(csv(header, &rows), &[]).assert_refused(&["no input", "set point"]);
    }
    tune_log(csv("time,Setpoint,Input", &rows), &[]).assert_refused(&["no input", "set point"]);
    let log = csv("time,demand,temp", &rows);
    tune_log(&log, &[]).assert_warns("set point");
    assert_eq!(tune_log(&log, &["--input", "demand"]).stderr, "");
    assert_eq!(tune_log(csv("time,demand,temp", &pulse(&heater(0.9), 40.0)), &[]).stderr, "");
}

#[test]
fn sv_may_be_a_valves_tag() {
    for header in ["time,SV-101 valve (%),level", "time,sv_cmd,pressure", "time,pwm,SV_position"] {
        tune_log(csv(header, &pulse(&heater(0.9), 40.0)), &[]).assert_suits(&heater(0.9));
    }
}

#[test]
fn a_reading_of_exactly_zero_at_rest_is_no_error_code() {
    for plant in [Plant::with_lags(3.0, &[0.35], 6.0), Plant::with_lags(3.0, &[2.0], 1.0)] {
        let mut rows = record(&plant, |time, _| 40.0 * ((time / 60.0).floor() % 2.0));
        rows.iter_mut().for_each(|row| row[2] = if row[2] < 22.0 { 0.0 } else { row[2] - 21.0 });
        let run = tune_log(csv("time,pump,flow", &rows), &[]);
        assert!(!run.stderr.contains("left out"), "{}", run.stderr);
        assert_near(number(&run.json(), "/model/gain"), 3.0, 0.02);
    }
}

fn commands(plant: &Plant, range: (f64, f64), rise: f64, boldness: f64, start: f64) -> String {
    csv(HEADER, &commanded(plant, range, rise, boldness, start))
}

/// A PI's commands, logged before a clamp to this range, on a way up from the time `start` to `rise`, and partly back.
fn commanded(
    plant: &Plant,
    (low, high): (f64, f64),
    rise: f64,
    boldness: f64,
    start: f64,
) -> Vec<[f64; 3]> {
    let (mut integral, mut commands, kp) = (0.0, Vec::new(), boldness / plant.static_gain());
    let mut rows = record(plant, |time, reading| {
        let error = 21.0
            + rise * [0.0, 1.0, 0.4][usize::from(time >= start) + usize::from(time >= 300.0)]
            - reading;
        let command = kp * error + integral;
        integral += if (low..high).contains(&command) { kp * error / 60.0 } else { 0.0 };
        commands.push(command);
        command.clamp(low, high)
    });
    rows.iter_mut().zip(commands).for_each(|(row, command)| row[1] = command);
    rows
}

#[test]
fn the_clamp_on_a_command_with_no_unit_is_found() {
    for range in [(0.0, 255.0), (0.0, 1.0), (-12.0, 12.0)] {
        let plant = heater(90.0 / range.1);
        let run = tune_log(commands(&plant, range, 45.0, 6.0, 20.0), &[]);
        let result = run.assert_warns("clamp").assert_suits(&plant);
        assert_near(number(&result, "/warm_up/input_range/1"), range.1, 0.05);
    }
}

#[test]
fn a_clamp_may_run_from_where_the_command_idles() {
    for (low, high) in [(4.0, 20.0), (1000.0, 2000.0)] {
        let plant = heater(90.0 / (high - low));
        let mut rows = commanded(&plant, (0.0, high - low), 45.0, 6.0, 20.0);
        for row in &mut rows {
            row[1] = if row[0] < 20.0 { low } else { low + row[1] };
        }
        let result = tune_log(csv(HEADER, &rows), &[]).assert_warns("clamp").assert_suits(&plant);
        assert_eq!(number(&result, "/warm_up/input_range/0"), low);
        assert_near(number(&result, "/warm_up/input_range/1"), high, 0.05);
    }
}

#[test]
fn neither_a_load_nor_a_moving_start_stands_in_for_a_clamp() {
    let heaters = [
        ([100.0, 10.0], 4.7, 110.0, 3.5, 20.0),
        ([89.0, 10.0], 5.3, 115.0, 3.8, 0.0),
        ([187.0, 3.0], 4.3, 95.0, 4.3, 0.0),
    ];
    for (lags, delay, rise, boldness, start) in heaters {
        let plant = Plant::with_lags(3.0, &lags, delay);
        let run = tune_log(commands(&plant, (0.0, 61.0), rise, boldness, start), &[]);
        run.assert_warns("clamp").assert_suits(&plant);
    }
}

#[test]
fn a_clamp_that_the_log_cannot_place_is_asked_for() {
    // The command is always far beyond a limit, so any limit fits with a gain to match.
    let (plant, mut random) = (heater(0.9), Random::new(2));
    let mut rows = pulse(&plant, 100.0);
    rows.iter_mut()
        .for_each(|row| row[1] = random.uniform(400.0, 4000.0) * (row[1] - 1.0).signum());
    tune_log(csv(HEADER, &rows), &[]).assert_refused(&["clamp", "--input-range"]);
    tune_log(csv(HEADER, &rows), &["--input-range", "0,100"]).assert_suits(&plant);
}

#[test]
fn a_door_is_not_taken_for_a_clamp() {
    for seed in [30_034, 30_408, 40_444] {
        let run = tune_log(csv(HEADER, &FeedbackLog::random(seed).rows), &[]);
        if run.code == Some(0) {
            assert!(!run.stderr.contains("clamp"), "{seed}: {}", run.stderr);
        } else {
            run.assert_refused(&["a load", "--input-range"]);
        }
    }
}

#[test]
#[ignore = "a large population"]
fn many_clamps_are_found_and_none_is_made_up() {
    const COUNT: usize = 30;
    let (mut random, mut refused, mut worst) = (Random::new(7), 0, 0f64);
    for start in [0.0, 20.0].repeat(COUNT / 2) {
        let (high, reach) = (random.log_uniform(0.5, 5000.0), random.log_uniform(30.0, 300.0));
        let low = if random.below(3) == 0 { -high } else { 0.0 };
        let lags = [random.uniform(60.0, 200.0), random.uniform(2.0, 12.0)];
        let plant = Plant::with_lags(reach / high, &lags, random.uniform(2.0, 6.0));
        let (rise, boldness) = (reach * random.uniform(0.3, 0.8), random.uniform(3.0, 8.0));
        let free = tune_log(commands(&plant, (-1e9, 1e9), rise, boldness, start), &[]);
        assert!(!free.stderr.contains("clamp"), "{plant:?} {}", free.stderr);
        let run = tune_log(commands(&plant, (low, high), rise, boldness, start), &[]);
        if run.code == Some(0) {
            worst = worst.max(judge(&plant, &gains(&run.assert_suits(&plant)), 1.0).sensitivity);
        } else {
            run.assert_refused(&["--input-range"]);
            refused += 1;
        }
    }
    println!("{refused} of {COUNT} clamped logs refused; the worst true Ms is {worst:.2}");
    assert!(10 * refused <= COUNT);
}
