//! Every way of writing the same log gives the same result.

use std::sync::LazyLock;

use serde_json::Value;

use crate::{assert_near, clean, number, rows, slowness, tune_log, written};

static CLEAN: LazyLock<Value> = LazyLock::new(|| tune_log(clean(), &[]).json());

#[track_caller]
fn assert_same(log: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    let result = tune_log(log, flags).json();
    assert_eq!((&result["model"], &result["controller"]), (&CLEAN["model"], &CLEAN["controller"]));
    result
}

/// For forms that really lose or move some samples.
#[track_caller]
fn assert_alike(log: impl AsRef<[u8]>) -> Value {
    let result = tune_log(log, &[]).json();
    assert_near(number(&result, "/model/gain"), number(&CLEAN, "/model/gain"), 0.003);
    assert_near(slowness(&result), slowness(&CLEAN), 0.005);
    result
}

fn with_header(header: &str) -> String {
    clean().replace("time,input,output", header)
}

fn with_time(header: &str, stamp: impl Fn(f64) -> String) -> String {
    written(&format!("{header},input,output\n"), |[t, u, y]| format!("{},{u},{y}", stamp(t)))
}

/// From a minute before midnight: the day, and the time of day.
fn clock(time: f64) -> (usize, String) {
    let seconds = (86_340.0 + time) % 86_400.0;
    let text = format!(
        "{:02}:{:02}:{:06.3}",
        seconds as u32 / 3600,
        seconds as u32 / 60 % 60,
        seconds % 60.0
    );
    (usize::from(time >= 60.0), text)
}

#[test]
fn the_clean_log_gives_its_plant() {
    assert_near(number(&CLEAN, "/model/gain"), 2.0, 0.005);
    assert_near(slowness(&CLEAN), 23.0, 0.01);
    assert_near(number(&CLEAN, "/model/delay"), 3.0, 0.1);
    assert_eq!(
        (number(&CLEAN, "/controller/sample_time"), &CLEAN["warnings"]),
        (0.5, &Value::Array(vec![]))
    );
}

#[test]
fn delimiters() {
    for delimiter in [";", "\t", " ", "    ", ", ", " ; ", "|", " \t"] {
        assert_same(clean().replace(',', delimiter), &[]);
    }
    assert_same(
        written("  Time (ms)  Heater (%)  Temp [C]\n", |[t, u, y]| {
            format!("{:>11} {u:>11} {y:>9} ", t * 1e3)
        }),
        &[],
    );
    assert_same(clean().replace('\n', ",\n"), &[]);
}

#[test]
fn decimal_commas_and_grouped_thousands() {
    for delimiter in [";", "\t", " "] {
        assert_same(clean().replace(',', delimiter).replace('.', ","), &[]);
    }
    let grouped =
        |t: f64, mark: char| format!("{}{mark}{:03}", 1 + t as u32, (t.fract() * 1e3) as u32);
    assert_same(with_time("ms", |t| format!("\"{}\"", grouped(t, ','))), &[]);
    assert_same(
        written("ms;u;y\n", |[t, u, y]| {
            format!("{};{}", grouped(t, '.'), format!("{u};{y}").replace('.', ","))
        }),
        &[],
    );
}

#[test]
fn quotes() {
    let quoted = written("\"time\",\"input, in %\",\"output\n(\"\"C\"\")\"\n", |[t, u, y]| {
        format!("\"{t}\",\"{u}\",\"{y}\"")
    });
    assert_same(&quoted, &[]);
    assert_same(quoted.replace('.', ","), &[]);
    assert_same(written("", |[t, u, y]| format!("\"{t}\", \"{u}\", \"{y}\"")), &[]);
}

#[test]
fn line_endings() {
    for ending in ["\r\n", "\r", "\r\r\n", "\n\n"] {
        assert_same(clean().replace('\n', ending), &[]);
    }
    assert_same(clean().trim_end(), &[]);
}

#[test]
fn encodings() {
    let log = with_time("Zeit (µs)", |t| (t * 1e6).to_string()).replace("output", "Température °C");
    let marked = format!("\u{FEFF}{log}");
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let western = encoding_rs::WINDOWS_1252.encode(&log).0.into_owned();
    for bytes in [
        log.clone().into(),
        marked.clone().into(),
        little(&marked),
        big(&marked),
        little(&log),
        big(&log),
        western,
    ] {
        assert_eq!(assert_same(bytes, &[])["log"]["output"]["name"], "Température °C");
    }
    let russian = with_header("Время,Мощность нагревателя,Температура печи");
    for flags in [&[][..], &["--encoding", "windows-1251"]] {
        let result = assert_same(encoding_rs::WINDOWS_1251.encode(&russian).0, flags);
        assert_eq!(result["log"]["output"]["name"], "Температура печи");
    }
}

#[test]
fn headers_in_any_case_with_units_or_none() {
    for header in [
        "",
        "TIME,INPUT,OUTPUT",
        "Time [s],Heater (%),Temperature (°C)",
        "t,u,y",
        "t,Q,T",
        "a,b,c",
        "# time,u,y",
        "Time,Output,Temp",
    ] {
        assert_same(with_header(header), &[]);
    }
    assert_same(with_time("time", |t| (t * 1e3).to_string()).replacen('\n', "\nms,%,°C\n", 1), &[]);
    assert_same(written("Temperature,Time,PWM\n", |[t, u, y]| format!("{y},{t},{u}")), &[]);
}

#[test]
fn titles_comments_and_empty_lines() {
    let preamble =
        "Oven test 3, 20 December\nKp,2.0,Ki,0.5\n\n# exported by logger v1.2, \"beta\"\n,,\n";
    let interrupted = clean().replace("\n50,", "\n\n# 49.9,0,0\n// door opened\n50,");
    let result = assert_same(format!("{preamble}{interrupted}\n,,\n"), &[]);
    assert_eq!(result["log"]["input"]["name"], "input");
    let restarted = clean().replace("\n70,", "\nWiFi reconnected\ntime,input,output\n70,");
    assert_eq!(
        assert_same(restarted, &[])["warnings"][0],
        "skipped 2 lines with no data, first on line 142"
    );
}

#[test]
fn extra_columns() {
    let header = "Index,Time (s),Setpoint,Heater,State,Temperature,Ambient temp\n";
    let result = assert_same(
        written(header, |[t, u, y]| format!("{},{t},50,{u},heating up,{y},21.5", 2.0 * t)),
        &[],
    );
    assert_eq!(
        ["time", "input", "output"].map(|role| number(&result, &format!("/log/{role}/column"))),
        [2.0, 4.0, 6.0]
    );
    assert_same(
        written("time,pwm,input,output,board temp\n", |[t, u, y]| {
            format!("{t},3,{u},{y},{}", 30.0 + t)
        }),
        &[],
    );
    let unnamed = written("", |[t, u, y]| format!("{t},7,{y},{u}"));
    assert_same(unnamed, &["--input", "4", "--output", "3"]);
    assert_same(
        written("time,A (V),B (V),C (V)\n", |[t, u, y]| format!("{t},{y},1,{u}")),
        &["--input", "c", "--output", "a (v)"],
    );
}

#[test]
fn a_cut_off_last_line() {
    for tail in ["1", "150,", "150,15", "150,15.5,", "150,15.5,3", "150,15.5,30.", "\"15"] {
        assert!(
            assert_same(clean() + tail, &[])["warnings"][0].as_str().unwrap().contains("line 302"),
            "{tail}"
        );
    }
}

#[test]
fn time_units() {
    for (header, per_second) in [
        ("time_ms", 1e3),
        ("millis", 1e3),
        ("timeMs", 1e3),
        ("t (us)", 1e6),
        ("Time/µs", 1e6),
        ("Time (min)", 1.0 / 60.0),
    ] {
        assert_same(with_time(header, |t| (t * per_second).to_string()), &[]);
    }
    assert_same(with_time("time", |t| (t * 1e3).to_string()), &["--time-unit", "ms"]);
    assert_same(with_time("time", |t| (t * 1e6).to_string()), &["--time-unit", "us"]);
    assert_same(with_time("timestamp", |t| (1_797_724_800.0 + t).to_string()), &[]);
}

#[test]
fn clock_times_across_midnight() {
    assert_same(with_time("time", |t| clock(t).1), &[]);
    assert_same(
        with_time("time", |t| {
            clock(t).1.replacen("23:", "11:", 1).replacen("00:0", "12:0", 1)
                + [" PM", " AM"][clock(t).0]
        }),
        &[],
    );
    assert_same(with_time("time", |t| format!("{}:{:04.1}", t as u32 / 60, t % 60.0)), &[]);
    assert_same(with_time("time", |t| clock(t).1).replace(',', ";").replace('.', ","), &[]);
}

#[test]
fn a_serial_monitors_own_stamps() {
    for gap in [",", "\t", " "] {
        let header = format!("23:58:59.900 -> pwm{gap}temp\n");
        assert_same(written(&header, |[t, u, y]| format!("{} -> {u}{gap}{y}", clock(t).1)), &[]);
    }
}

#[test]
fn dates_and_times() {
    let dates = [
        ["2026-12-31T", "2027-01-01T"],
        ["2026-12-20 ", "2026-12-21 "],
        ["31.12.2026 ", "01.01.2027 "],
        ["01/02/2026 ", "02/02/2026 "],
        ["02/01/2026 ", "02/02/2026 "],
        ["20 Dec 2026 ", "21 Dec 2026 "],
    ];
    for days in dates {
        assert_same(with_time("when", |t| days[clock(t).0].to_owned() + &clock(t).1), &[]);
    }
    let iso = |t: f64| dates[1][clock(t).0].to_owned() + &clock(t).1;
    assert_same(with_time("when", |t| iso(t) + "Z"), &[]);
    assert_same(with_time("when", |t| iso(t) + "+01:00"), &[]);
    assert_same(with_time("date time", iso).replace(',', " "), &[]);
    assert_same(with_time("Date,Time", |t| iso(t).replace(' ', ",")), &[]);
}

#[test]
fn repeated_stamps() {
    assert_same(written("", |[t, u, y]| format!("{t},{u},{y}\n{t},{u},{y}")), &[]);
    // A clock that counts whole seconds, for two rows a second.
    assert_same(with_time("time", |t| t.floor().to_string()), &[]);
}

#[test]
fn uneven_stamps() {
    let kept = rows().into_iter().enumerate().filter(|(i, _)| i % 50 == 0 || i * i % 7 != 2);
    assert_alike(kept.map(|(_, [t, u, y])| format!("{t},{u},{y}\n")).collect::<String>());
}

#[test]
fn no_time_column() {
    for header in ["", "input,output\n"] {
        assert_same(written(header, |[_, u, y]| format!("{u},{y}")), &["--sample-time", "0.5"]);
    }
}

#[test]
fn a_spoilt_first_row_is_counted_and_not_taken_for_a_header() {
    let result = assert_alike(written("t,u,y\n", |[t, u, y]| {
        if t == 0.0 { format!("0,{u},#DIV/0!") } else { format!("{t},{u},{y}") }
    }));
    assert!(result["warnings"][0].as_str().unwrap().contains("line 2"));
}

#[test]
fn missing_readings_are_skipped_and_counted() {
    for gap in ["", "NaN", "nan", "#N/A", "null"] {
        let result = assert_alike(written("t,u,y\n", |[t, u, y]| match t % 12.5 {
            0.0 if t > 0.0 => format!("{t},{u},{gap}"),
            3.0 => format!("{t},{gap},{y}"),
            _ => format!("{t},{u},{y}"),
        }));
        assert_eq!(
            result["warnings"][0],
            "skipped 23 rows with an empty, NaN or unreadable value, first on line 8"
        );
    }
}
