//! The solver through ask and tell, with bounds, scales, restarts and its solution.
//! Its state and settings are unknown to the compiler,
//! so every method is linked.

#![no_std]
#![no_main]

mod shell;

use core::hint::black_box;

use paretune::{Request, Solver};
use shell::unknown;

#[cortex_m_rt::entry]
fn main() -> ! {
    let solver: &mut Solver<f32, 3, 3, 16> = unknown();
    loop {
        let request = solver.ask();
        let answered = match black_box(&request) {
            Request::Value(..) => solver.tell_value(unknown()),
            Request::Subgradient(..) => solver.tell_subgradient(unknown()),
            Request::Finished(_) => solver.start(black_box(&solver.best()).x),
            _ => Ok(()),
        };
        black_box(&answered);
        black_box(&solver.set_bounds(unknown(), unknown()));
        black_box(&solver.set_scale(unknown()));
        black_box(&solver.restart());
        black_box(&solver.solution());
    }
}
