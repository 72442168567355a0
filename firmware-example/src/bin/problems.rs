//! The paper's 18 problems from 100 starts each, in f32.

#![no_std]
#![no_main]

use paretune::problems::TestProblem;
use paretune_firmware::emulator::finish;
use paretune_firmware::scenario::{Digest, solve_problem};

#[cortex_m_rt::entry]
fn main() -> ! {
    let (mut digest, mut certified, mut precision_limited) = (Digest::EMPTY, 0, 0);
    for problem in TestProblem::all() {
        let totals = solve_problem(problem, &mut digest);
        defmt::println!(
            "problem={} certified={} values={} subgradients={}",
            problem.number(),
            totals.certified,
            totals.values,
            totals.subgradients
        );
        certified += totals.certified;
        precision_limited += totals.precision_limited;
    }
    defmt::println!(
        "total_certified={} precision_limited={} digest={:08x}",
        certified,
        precision_limited,
        digest.0
    );
    finish(certified >= 1791 && certified + precision_limited == 1800)
}
