//! Logs in the formats that firmware and other programs write.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::{assert_near, heater, lines, minutes, number, pulse, tune_log};

#[test]
fn klippers_heat_test() {
    let plant = heater(300.0);
    let log = format!(
        "pwm: 120.000 1.000\npwm: 360.000 0.000\n{}",
        lines(&pulse(&plant, 1.0), |[t, _, y]| format!("{:.3} {y}", 100.0 + t))
    );
    tune_log(&log, &[]).assert_suits(&plant);
    assert_eq!(
        tune_log(&log, &["--sample-time", "0.3"]).assert_suits(&plant)["warnings"],
        serde_json::json!([])
    );
}

#[test]
fn klippers_log_with_restarts_and_two_heaters() {
    let (hotend, bed) = (heater(300.0), heater(80.0));
    let stats = |from: f64, first: &'static str, second: &'static str| {
        move |[t, u, y]: [f64; 3]| {
            format!(
                "Stats {:.1}: gcodein=0 mcu: mcu_awake=0.001 {second}: target=0 temp=21.0 pwm=0.000 board: temp=30.1 {first}: target=99 temp={y} pwm={u} sysload=0.1",
                from + t
            )
        }
    };
    let log = format!(
        "Starting Klippy...\n===== Config file =====\n[extruder]\npid_kp = 22.2\n{}Start printer at Wed Mar  4 10:00:00 2026\n{}",
        lines(&pulse(&bed, 1.0), stats(900.0, "heater_bed", "extruder")),
        lines(&pulse(&hotend, 0.6), stats(15.0, "extruder", "heater_bed")),
    );
    tune_log(&log, &[]).assert_warns("2 runs").assert_suits(&hotend);
    tune_log(&log, &["--run", "1"]).assert_suits(&bed);
    for flags in [["--output", "heater_bed"], ["--output", "heater_bed temp"], ["--input", "bed"]] {
        let run = tune_log(&log, &flags);
        run.assert_warns("run 1 is used").assert_warns("heater_bed temp (°C) moves by 0");
        run.assert_suits(&bed);
    }
    tune_log(&log, &["--output", "heater_bed", "--run", "2"]).assert_refused(&["never moves"]);
    tune_log(&log, &["--run", "3"]).assert_refused(&[
        "from 1 to 2",
        "1  499 s from line 5: heater_bed",
        "2  499 s from line 506: extruder",
    ]);
    let two_tools = log.replace("heater_bed", "extruder1");
    tune_log(two_tools, &["--output", "extruder"]).assert_suits(&hotend);
}

#[test]
fn marlins_reports_with_and_without_stamps() {
    let plant = heater(0.8);
    let rows = pulse(&plant, 100.0);
    let octoprint = lines(&rows, |[t, u, y]| {
        format!(
            "2026-03-04 10:{0},000 - Send: M105\n2026-03-04 10:{0},100 - Recv: ok T:21.0 /0.0 B:{y} /60.00 @:0 B@:{u}",
            minutes(t)
        )
    });
    let result = tune_log(octoprint, &["--for", "marlin"]).assert_suits(&plant);
    assert!(
        (number(&result, "/target/ki") / number(&result, "/controller/ki") - 255.0 / 127.0).abs()
            < 1e-4
    );
    let bare = lines(&rows, |[_, u, y]| {
        format!(" T:21.0 /0.0 T0:21.0 /0.0 T1:{y} /200.0 @:0 @0:0 @1:{u}")
    });
    tune_log(&bare, &[]).assert_refused(&["--sample-time"]);
    tune_log(&bare, &["--sample-time", "1"]).assert_suits(&plant);
}

#[test]
fn klippers_log_gives_each_runs_own_set_point_gains_and_limit() {
    let run = |extruder: &str, target: u32, level: f64| {
        let stats = lines(&pulse(&heater(300.0), level), |[t, u, y]| {
            let target = if u > 0.0 { target } else { 0 };
            format!(
                "Stats {t}: heater_bed: target=60 temp=21.0 pwm=0.0 extruder: target={target} temp={y} pwm={u}"
            )
        });
        format!(
            "Start printer at Wed Mar  4\n===== Config file =====\n[extruder]\n{extruder}\n\n[tmc2209 extruder]\nrun_current = 0.5\n\n[heater_bed]\ncontrol = pid\npid_kp = 70\npid_ki = 1\npid_kd = 900\n=======================\n{stats}"
        )
    };
    let gains = "pid_kp = 4.5\npid_ki = 0.05\npid_kd = 20";
    let log = run(&format!("control = pid\n{gains}\nmax_power = 0.8\nsmooth_time = 2.5"), 180, 0.8)
        + &run(&format!("control = watermark\n{gains}"), 150, 0.6);
    let first = tune_log(&log, &["--for", "klipper", "--run", "1"]).json();
    assert_eq!(first["yardsticks"][0]["name"], "printer.cfg");
    for (index, gain) in [4.5, 0.05, 20.0].into_iter().enumerate() {
        assert_near(number(&first, &format!("/yardsticks/0/typed/{index}")), gain, 1e-5);
    }
    let limit_and_setpoint = |result| {
        ["input_range/1", "setpoint"].map(|key| number(result, &format!("/warm_up/{key}")))
    };
    assert_eq!(limit_and_setpoint(&first), [0.8, 180.0]);
    // A lower limit on the power leaves the gains' scale alone.
    assert_near(number(&first, "/target/ki") / number(&first, "/controller/ki"), 255.0, 1e-5);
    assert!(first["target"]["lines"].as_str().unwrap().ends_with("smooth_time: 2.5"));
    assert_near(number(&first, "/yardsticks/0/controller/filter_time"), 2.5 - 0.3, 1e-5);
    let limited = tune_log(&log, &["--for", "klipper", "--input-range", "0,0.9"]).json();
    assert_near(number(&limited, "/target/ki") / number(&limited, "/controller/ki"), 255.0, 1e-5);

    let second = tune_log(&log, &["--for", "klipper", "--run", "2"]).json();
    assert_eq!(limit_and_setpoint(&second), [1.0, 150.0]);
    assert_eq!(second["yardsticks"][0]["name"], "SIMC");
    let given = tune_log(&log, &["--for", "klipper", "--run", "1", "--current", "5,0.04,9"]).json();
    assert_eq!(given["yardsticks"][0]["name"], "--current");
}

#[test]
fn marlins_line_sets_the_heater_that_was_logged() {
    let rows = pulse(&heater(0.8), 100.0);
    let reports: [fn([f64; 3]) -> String; 4] = [
        |[_, u, y]| format!("T:21.0 /0.0 B:{y} /70.0 @:0 B@:{u}"),
        |[_, u, y]| format!("T:{y}/70.0 B:21.0/50.0 @:{u} B@:0"),
        |[_, u, y]| format!("T:21.0 /0.0 C:{y} /70.0 @:0 C@:{u}"),
        |[_, u, y]| format!("T:21.0 /0.0 T0:21.0 /0.0 T1:{y} /70.0 @:0 @0:0 @1:{u}"),
    ];
    for (report, command) in reports.into_iter().zip(["M304 P", "M301 P", "M309 P", "M301 E1 P"]) {
        let result =
            tune_log(lines(&rows, report), &["--for", "marlin", "--sample-time", "1"]).json();
        let paste = result["target"]["lines"].as_str().unwrap();
        assert!(paste.starts_with(command) && paste.matches("M3").count() == 1, "{paste}");
        assert_eq!(result["warm_up"]["setpoint"], 70.0);
    }
}

#[test]
fn named_values() {
    let plant = heater(0.9);
    let rows = pulse(&plant, 40.0);
    let spellings: [fn([f64; 3]) -> String; 4] = [
        |[t, u, y]| format!("millis:{},heater:{u},temp:{y}", 1e3 * t),
        |[t, u, y]| format!("10:{}.000 -> Temp: {y} °C\tPWM: {u}", minutes(t)),
        |[t, u, y]| format!("time={t}\nheater={u}\ntemp={y}"),
        |[t, u, y]| format!("{{\"time\": {t}, \"heater\": {u}, \"temp\": {y}}}"),
    ];
    spellings
        .into_iter()
        .for_each(|line| _ = tune_log(lines(&rows, line), &[]).assert_suits(&plant));
    let flood: String = (0..300).map(|i| format!("a{i}:1,b:2\n")).collect();
    tune_log(flood, &[]).assert_refused(&["limit of 200"]);
}

#[test]
fn home_assistants_history() {
    let plant = heater(36.0);
    let switch: String = [(0.0, "off"), (20.0, "on"), (260.0, "off")]
        .map(|(t, state)| format!("switch.boiler,{state},2026-03-04T10:{}.000Z\n", minutes(t)))
        .concat();
    let sensor = lines(&pulse(&plant, 1.0), |[t, _, y]| {
        format!(
            "sensor.room_temperature,{},2026-03-04T10:{}.000Z",
            if t == 99.0 { "unavailable".into() } else { y.to_string() },
            minutes(t)
        )
    });
    let log = format!("entity_id,state,last_changed\n{sensor}{switch}");
    tune_log(&log, &[]).assert_suits(&plant);
    let resaved = log.replace(',', ";").replace("state", "State").replace('Z', "+0100");
    tune_log(resaved, &[]).assert_suits(&plant);
}

#[test]
fn a_workbook_with_dates_a_title_and_a_second_sheet() {
    let (plant, mut workbook) = (heater(0.9), Workbook::new());
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let (sheet, date) =
        (workbook.add_worksheet(), Format::new().set_num_format("yyyy-mm-dd hh:mm:ss"));
    sheet
        .write(0, 0, "Step test")
        .unwrap()
        .write_row(2, 1, ["when", "heater (%)", "temperature"])
        .unwrap();
    for ([t, u, y], row) in pulse(&plant, 40.0).into_iter().zip(3..) {
        let when = ExcelDateTime::parse_from_str(&format!("2026-03-04 10:{}", minutes(t))).unwrap();
        sheet
            .write_datetime_with_format(row, 1, when, &date)
            .unwrap()
            .write_row(row, 2, [u, y])
            .unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    tune_log(&bytes, &[]).assert_warns("2 sheets").assert_suits(&plant);
    tune_log(&bytes[..bytes.len() / 2], &[]).assert_refused(&["xlsx"]);
}
