//! The controller alone, with its guards and modes, in an unknown state.

#![no_std]
#![no_main]

mod shell;

use core::hint::black_box;

use paretune::tune::Controller;
use shell::unknown;

#[cortex_m_rt::entry]
fn main() -> ! {
    let controller: &mut Controller = unknown();
    loop {
        black_box(&controller.set_profile(unknown()));
        black_box(&controller.set_setpoint(unknown()));
        black_box(&controller.set_mode(unknown()));
        black_box(&controller.set_feed_forward(unknown()));
        black_box(controller.tick_after(unknown(), unknown()));
        if black_box(controller.fault()).is_some() {
            controller.clear_fault();
        }
    }
}
