//! The command line, run as a user runs it.

mod forms;
mod measured;
mod problems;
mod refusals;
mod tuning;

use std::io::Write;
use std::process::{Command, Stdio};

use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;
use serde_json::Value;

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

/// Makes a plot and returns its texts. It must be well-formed, and hold nothing but drawing.
fn plot_texts(arguments: &[&str], input: &[u8]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    let run = paretune(&[arguments, &["--plot", file.to_str().unwrap()]].concat(), input);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    let svg = std::fs::read_to_string(file).unwrap();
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
