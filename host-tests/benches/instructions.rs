//! Instructions for default f64 solves, objectives included, counted by callgrind. It fails above
//! a budget.

use std::hint::black_box;
use std::process::{Command, ExitCode};

use paretune::problems::TestProblem;
use paretune::{Settings, Solver};
use paretune_host_tests::published::{chained, single};

/// A name, the work, how many solves that is, and the budget for one.
type Workload = (&'static str, fn(), u64, u64);

const WORKLOADS: [Workload; 4] = [
    // The first two miss their aims of 30,000 and 600,000, and are held where they are. The C library's
    // `memcpy` differs a little from one processor to another.
    ("paper", paper, 1800, 45_800),
    ("chained_lq_cb3_50", || _ = black_box(chained::solve::<50, 2, 105>(1e-3, 0.0)), 1, 950_000),
    ("chained_lq_50", || _ = black_box(chained::solve::<50, 1, 105>(1e-6, 0.0)), 1, 350_000_000),
    ("published", || _ = black_box(single::solve_all(1e-3)), 22, 1_600_000),
];

fn paper() {
    for mut problem in TestProblem::all() {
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
fn count(name: &str) -> u64 {
    let profile = format!("--callgrind-out-file={}/{name}.out", env!("CARGO_TARGET_TMPDIR"));
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", &profile]).arg(std::env::current_exe().unwrap());
    let output = valgrind.env("WORKLOAD", name).output().expect("valgrind must be installed");
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    log.lines()
        .find_map(|line| line.split_once("Collected : ")?.1.trim().parse().ok())
        .expect("callgrind's total")
}

fn main() -> ExitCode {
    if let Ok(name) = std::env::var("WORKLOAD") {
        WORKLOADS.iter().filter(|workload| workload.0 == name).for_each(|workload| workload.1());
        return ExitCode::SUCCESS;
    }
    // The empty run takes out the process's start-up.
    let (empty, mut outcome) = (count("none"), ExitCode::SUCCESS);
    for (name, _, solves, budget) in WORKLOADS {
        let mean = (count(name) - empty) / solves;
        println!("workload={name} instructions_per_solve={mean} budget={budget}");
        outcome = if mean <= budget { outcome } else { ExitCode::FAILURE };
    }
    outcome
}
