//! Tests and columns as people really make them.

use paretune_host_tests::plant::Plant;

use crate::{assert_near, csv, heater, lines, minutes, number, pulse, record, tune_log};

const HEADER: &str = "time (s),heater (%),temperature";

/// A PI that warms up to 60, and its command before the clamp.
fn warm_up() -> impl FnMut(f64, f64) -> f64 {
    let mut integral = 0.0;
    move |_, reading| {
        let command = 5.0 * (60.0 - reading) + integral;
        integral += if (0.0..100.0).contains(&command) { 0.08 * (60.0 - reading) } else { 0.0 };
        command
    }
}

#[test]
fn an_actuator_switched_on_as_the_log_begins() {
    let (plant, mut pi) = (heater(0.9), warm_up());
    tune_log(csv(HEADER, &record(&plant, |_, _| 40.0)), &[])
        .assert_warns("assumed to have been 0")
        .assert_suits(&plant);
    // An input that moves again confirms the step, and leaves the user nothing to do.
    let run = tune_log(csv(HEADER, &record(&plant, |t, y| pi(t, y).clamp(0.0, 100.0))), &[]);
    assert_eq!(run.assert_suits(&plant)["log"]["input_before"], 0.0);
    assert_eq!(run.stderr, "");
    let from_ten: Vec<_> =
        record(&plant, |_, _| 40.0).iter().map(|[t, u, y]| [*t, u + 10.0, *y]).collect();
    let result = tune_log(csv(HEADER, &from_ten), &["--input-before", "10"]).json();
    assert_near(number(&result, "/model/gain"), 0.9, 0.01);
    let shared = [&[[0.0, 10.0, 21.0]], &from_ten[..]].concat();
    assert_near(number(&tune_log(csv(HEADER, &shared), &[]).json(), "/model/gain"), 0.9, 0.01);
}

#[test]
fn a_command_logged_before_its_clamp() {
    let (plant, mut pi, mut commands) = (heater(0.9), warm_up(), Vec::new());
    let mut rows = record(&plant, |t, y| {
        commands.push(if t < 20.0 { -80.0 } else { pi(t, y) });
        commands[t as usize].clamp(0.0, 100.0)
    });
    rows.iter_mut().zip(commands).for_each(|(row, command)| row[1] = command);
    tune_log(csv(HEADER, &rows), &[]).assert_warns("clamp").assert_suits(&plant);
    tune_log(csv("t,u,y", &rows), &["--input-range", "0,100"]).assert_suits(&plant);
}

#[test]
fn names_that_mislead() {
    let plant = heater(0.9);
    let rows = pulse(&plant, 40.0);
    let arduino = lines(&rows, |[t, u, y]| format!("{t},80,{y},{u}"));
    tune_log(format!("Time,Setpoint,Input,Output\n{arduino}"), &[]).assert_suits(&plant);
    tune_log(csv("time,GasRate,CO2", &rows), &[]).assert_suits(&plant);
    let swapped = lines(&rows, |[t, u, y]| format!("{t},{y},{u}"));
    tune_log(format!("time,input,output\n{swapped}"), &[])
        .assert_warns("leads")
        .assert_suits(&plant);
    let no_time = format!("r,y,u\n{}", lines(&rows, |[_, u, y]| format!("50,{y},{u}")));
    tune_log(&no_time, &[]).assert_refused(&["--sample-time"]);
    tune_log(&no_time, &["--sample-time", "1"]).assert_suits(&plant);
}

#[test]
fn untidy_columns_and_cells() {
    let plant = heater(0.9);
    let rows = pulse(&plant, 40.0);
    let idle: String = (0..1600).map(|t| format!("{},21.0,\n", t - 1600)).collect();
    tune_log(
        format!("time,temp,heater\n{idle}{}", lines(&rows, |[t, u, y]| format!("{t},{y},{u}"))),
        &[],
    )
    .assert_suits(&plant);
    tune_log(format!("{HEADER}\n{}", lines(&rows, |[t, u, y]| format!("{t},{u},{y},1"))), &[])
        .assert_suits(&plant);
    let with_units = format!(
        "time,heater,temperature\n{}",
        lines(&rows, |[t, u, y]| format!("{} ms,{u} W,{y}°C", 1e3 * t))
    );
    assert_eq!(tune_log(&with_units, &[]).assert_suits(&plant)["log"]["input"]["unit"], "W");
    tune_log(with_units.replacen("40 W", "0.04 kW", 1), &[]).assert_refused(&["unit", "kW"]);
    let words = lines(&rows, |[t, u, y]| format!("{t},{},{y}", if u > 0.0 { "ON" } else { "OFF" }));
    tune_log(format!("time,heater,temperature\n{words}"), &[]).assert_suits(&heater(36.0));
}

#[test]
fn more_spellings_of_dates() {
    let rows = pulse(&heater(0.9), 40.0);
    let spellings: [fn(f64) -> String; 8] = [
        |t| format!("4 March 2026 10:{}", minutes(t)),
        |t| format!("\"Wednesday, March 4, 2026 10:{} AM\"", minutes(t)),
        |t| format!("\"Wed, 04 Mar 2026 10:{} +0100\"", minutes(t)),
        |t| format!("Wed Mar  4 10:{} 2026", minutes(t)),
        |t| format!("Wed Mar  4 10:{} CET 2026", minutes(t)),
        |t| format!("20260304T10{}Z", minutes(t).replace(':', "")),
        |t| format!("Wed Mar 04 2026 10:{} GMT+0100", minutes(t)),
        |t| {
            format!(
                "2026-03-29 {}",
                if t < 240.0 {
                    format!("01:{} CET", minutes(t + 3360.0))
                } else {
                    format!("03:{} CEST", minutes(t - 240.0))
                }
            )
        },
    ];
    let expected = tune_log(csv("t,u,y", &rows), &[]).json();
    for stamp in spellings {
        let log =
            format!("when,u,y\n{}", lines(&rows, |[t, u, y]| format!("{},{u},{y}", stamp(t))));
        assert_eq!(tune_log(log, &[]).json()["model"], expected["model"], "{}", stamp(0.0));
    }
}

#[test]
fn doubts_are_said_aloud() {
    let rows = pulse(&heater(0.9), 40.0);
    let millis = format!(
        "Time,PWM,RPM\n{}",
        lines(&rows, |[t, u, y]| format!("{},{u},{y}", 4720.0 + 20.0 * t))
    );
    tune_log(&millis, &[]).assert_warns("millis()");
    assert_eq!(tune_log(&millis, &["--time-unit", "ms"]).stderr, "");
    tune_log(csv(HEADER, &pulse(&heater(-0.9), 40.0)), &[])
        .assert_warns("more input lowers the output");
}

#[test]
fn a_time_range_is_fitted_and_checked_against_the_rest() {
    let plant = Plant::with_lags(0.9, &[20.0], 4.0);
    let square = |t: f64, _| 40.0 * ((t / 60.0).floor() % 2.0);
    let (first, other) =
        (record(&plant, square), record(&Plant::with_lags(2.0, &[20.0], 4.0), square));
    let run =
        tune_log(csv(HEADER, &[&first[..240], &other[240..]].concat()), &["--time-range", "0,235"]);
    assert_eq!(
        run.assert_warns("outside the stretch").assert_suits(&plant)["log"]["fitted_to"],
        235.0
    );
    assert_eq!(tune_log(csv(HEADER, &first), &["--time-range", "0,235"]).stderr, "");
    tune_log(csv(HEADER, &first), &["--time-range", "900,999"])
        .assert_refused(&["--time-range", "499"]);
}
