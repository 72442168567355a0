//! Instructions for one default f64 solve on Table 1, objectives included, counted by callgrind.
//! It fails above the budget.

use std::hint::black_box;
use std::process::{Command, ExitCode};

use paretune::problems::TestProblem;
use paretune::{Settings, Solver};

const BUDGET: u64 = 50_000;

fn solve_all(rounds: usize) {
    for mut problem in (0..rounds).flat_map(|_| TestProblem::all()) {
        for start in problem.starts() {
            black_box(
                Solver::<f64, 2, 2, 12>::new(Settings::default())
                    .solve(&mut problem, black_box(start)),
            )
            .unwrap();
        }
    }
}

/// Runs this program again under callgrind.
fn count(rounds: usize) -> u64 {
    let profile = format!("--callgrind-out-file={}/callgrind.out", env!("CARGO_TARGET_TMPDIR"));
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", &profile]).arg(std::env::current_exe().unwrap());
    let output =
        valgrind.env("ROUNDS", rounds.to_string()).output().expect("valgrind must be installed");
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    log.lines()
        .find_map(|line| line.split_once("Collected : ")?.1.trim().parse().ok())
        .expect("callgrind's total")
}

fn main() -> ExitCode {
    if let Ok(rounds) = std::env::var("ROUNDS") {
        solve_all(rounds.parse().unwrap());
        return ExitCode::SUCCESS;
    }
    // The empty run takes out the process's start-up.
    let empty = count(0);
    let mean = (count(1) - empty) / 1800;
    println!("instructions_per_solve={mean} budget={BUDGET}");
    if mean <= BUDGET { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
