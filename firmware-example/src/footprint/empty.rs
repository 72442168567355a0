//! The baseline that the other footprints are measured from.

#![no_std]
#![no_main]

mod shell;

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        core::hint::black_box(shell::unknown::<f32>());
    }
}
