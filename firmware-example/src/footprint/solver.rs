//! The solver, in an unknown state and with unknown settings, so that every method is linked.

#![no_std]
#![no_main]

mod shell;

use core::hint::black_box;

use paretune::Solver;
use shell::unknown;

#[cortex_m_rt::entry]
fn main() -> ! {
    let solver: &mut Solver<f32, 3, 3, 16> = unknown();
    loop {
        let _ = black_box(solver.set_bounds(unknown(), unknown()));
        let _ = black_box(solver.set_scale(unknown()));
        let _ = black_box(solver.start(unknown()));
        let _ = black_box(solver.restart());
        black_box(solver.ask());
        let _ = black_box(solver.tell_value(unknown()));
        let _ = black_box(solver.tell_subgradient(unknown()));
        black_box(solver.solution());
    }
}
