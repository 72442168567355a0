//! The command line, run as a user runs it.

mod feedback;
mod firmware_logs;
mod flawed_logs;
mod forms;
mod habits;
mod laws;
mod measured;
mod plots;
mod problems;
mod profile;
mod rational;
mod refusals;
mod slow_sensors;
mod targets;
mod tuning;
mod warm_up;
mod workbooks;

use std::io::Write;
use std::process::{Command, Stdio};

use paretune::tune::Gains;
use paretune_host_tests::field::Machine;
use paretune_host_tests::heater::{Body, Heater};
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;
use serde_json::Value;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/simulated-heater.csv");

struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

fn paretune(arguments: &[&str], input: &[u8]) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paretune"));
    let mut child = command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // It may refuse before it has read everything.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs a command line that has no quoted words.
fn run(line: &str) -> Run {
    paretune(&line.split(' ').collect::<Vec<_>>(), b"")
}

fn tune_log(log: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    paretune(&[&["tune", "-", "--json"], flags].concat(), log.as_ref())
}

impl Run {
    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The model has the plant's gain, and the gains are robust on the plant itself.
    #[track_caller]
    fn assert_suits(&self, plant: &Plant) -> Value {
        assert_near(number(&self.json(), "/model/gain"), plant.static_gain(), 0.2);
        self.assert_robust_on(plant)
    }

    #[track_caller]
    fn assert_robust_on(&self, plant: &Plant) -> Value {
        let result = self.json();
        let verdict = judge(plant, &gains(&result), number(&result, "/controller/sample_time"));
        assert!(
            verdict.load_iae.is_finite() && verdict.sensitivity <= 1.9,
            "{verdict:?} {}",
            result["model"]
        );
        result
    }

    #[track_caller]
    fn assert_warns(&self, phrase: &str) -> &Self {
        assert!(self.stderr.contains(phrase), "{phrase} is not in: {}", self.stderr);
        self
    }

    /// It fails without a panic, prints no result, and says each of these things.
    #[track_caller]
    fn assert_refused(&self, phrases: &[&str]) {
        assert!(
            matches!(self.code, Some(1 | 2)) && self.stdout.is_empty(),
            "{:?}: {}{}",
            self.code,
            self.stdout,
            self.stderr
        );
        assert!(phrases.iter().all(|phrase| self.stderr.contains(phrase)), "{}", self.stderr);
    }
}

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no number at {pointer}"))
}

fn gains(json: &Value) -> Gains {
    let [kp, ki, kd, filter_time, setpoint_weight] =
        ["kp", "ki", "kd", "filter_time", "setpoint_weight"]
            .map(|name| number(json, &format!("/controller/{name}")) as f32);
    Gains { kp, ki, kd, filter_time, setpoint_weight }
}

/// A heater with this gain, lags of 120 and 12 s, and a delay of 5 s.
fn heater(gain: f64) -> Plant {
    Plant::with_lags(gain, &[120.0, 12.0], 5.0)
}

/// 500 rows of a plant from rest at 21, a second apart. `control` takes the time and the reading.
fn record(plant: &Plant, mut control: impl FnMut(f64, f64) -> f64) -> Vec<[f64; 3]> {
    let (mut plant, mut random, mut rise) = (plant.sampled(1.0), Random::new(5), 0.0);
    let row = |second: u32| {
        let output = ((21.0 + rise + 0.05 * random.normal()) * 100.0f64).round() / 100.0;
        let input = control(second.into(), output);
        rise = plant.advance(input);
        [second.into(), input, output]
    };
    (0..500).map(row).collect()
}

/// What a heater's sensor gives, to two decimals at best.
fn read(body: &Body, random: &mut Random) -> f64 {
    let step = body.heater.resolution.max(0.01);
    ((body.sensed() + body.heater.noise * random.normal()) / step).round() * step
}

/// A warm-up to the set point and a hold there under a thermostat, which works the relay itself.
/// On arrival a fan multiplies the loss by `draught`.
fn thermostat_log(heater: Heater, draught: f64) -> String {
    let (mut body, mut random) = (Body::new(Heater { window: 0.0, ..heater }), Random::new(3));
    let mut log = "time,heater,temperature,setpoint\n".to_owned();
    let (mut tick, mut held) = (0, 0.0);
    while held < 40.0 * heater.lesser_times() {
        let reading = read(&body, &mut random);
        let input = if tick >= 40 && reading < heater.setpoint { 255.0 } else { 0.0 };
        if reading > heater.setpoint || held > 0.0 {
            (body.draught, held) = (draught, held + heater.tick);
        }
        body.advance(input, heater.tick);
        log +=
            &format!("{},{input},{reading},{}\n", f64::from(tick) * heater.tick, heater.setpoint);
        tick += 1;
    }
    log
}

/// The input is `level` from 20 s to 260 s.
fn pulse(plant: &Plant, level: f64) -> Vec<[f64; 3]> {
    record(plant, |time, _| if (20.0..260.0).contains(&time) { level } else { 0.0 })
}

fn lines(rows: &[[f64; 3]], line: impl Fn([f64; 3]) -> String) -> String {
    rows.iter().map(|row| line(*row) + "\n").collect()
}

fn csv(header: &str, rows: &[[f64; 3]]) -> String {
    format!("{header}\n{}", lines(rows, |[t, u, y]| format!("{t},{u},{y}")))
}

/// Minutes and seconds.
fn minutes(time: f64) -> String {
    format!("{:02}:{:02}", time as u32 / 60, time as u32 % 60)
}

/// A model or a controller, from its polynomials.
fn transfer(json: &Value) -> Plant {
    let list =
        |key: &str| json[key].as_array().unwrap().iter().map(|c| c.as_f64().unwrap()).collect();
    Plant {
        numerator: list("numerator"),
        denominator: list("denominator"),
        delay: json["delay"].as_f64().unwrap_or(0.0),
    }
}

/// Lags plus delay.
fn slowness(json: &Value) -> f64 {
    let lags = json["model"]["lags"].as_array().unwrap();
    number(json, "/model/delay") + lags.iter().filter_map(Value::as_f64).sum::<f64>()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}

/// 300 rows of time, input and output, half a second apart: gain 2, lag 20 s, delay 3 s.
fn rows() -> Vec<[f64; 3]> {
    let (mut plant, mut random, mut rise) =
        (Plant::with_lags(2.0, &[20.0], 3.0).sampled(0.5), Random::new(1), 0.0);
    let row = |i: u32| {
        let input = [10.5, 22.5, 22.5, 22.5, 15.5, 15.5][i as usize / 50];
        let output = ((20.0 + rise + 0.05 * random.normal()) * 100.0f64).round() / 100.0;
        rise = plant.advance(input - 10.5);
        [0.5 * f64::from(i), input, output]
    };
    (0..300).map(row).collect()
}

fn written(header: &str, line: impl Fn([f64; 3]) -> String) -> String {
    header.to_owned() + &rows().into_iter().map(|row| line(row) + "\n").collect::<String>()
}

fn clean() -> String {
    written("time,input,output\n", |[t, u, y]| format!("{t},{u},{y:.2}"))
}

fn plot(arguments: &[&str], input: &[u8]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    let run = paretune(&[arguments, &["--plot", file.to_str().unwrap()]].concat(), input);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    std::fs::read_to_string(file).unwrap()
}

/// Makes a plot and returns its texts. It must be well-formed, and hold nothing but drawing.
fn plot_texts(arguments: &[&str], input: &[u8]) -> Vec<String> {
    let svg = plot(arguments, input);
    let document = roxmltree::Document::parse(&svg).unwrap();
    let elements = || document.descendants().filter(roxmltree::Node::is_element);
    assert!(elements().all(|node| {
        ["svg", "rect", "text", "line", "polyline", "circle"].contains(&node.tag_name().name())
    }));
    elements()
        .filter(|node| node.has_tag_name("text"))
        .map(|node| node.text().unwrap_or("").trim().to_owned())
        .collect()
}
