//! The autotuning application on a Nucleo-F411RE. The blue button starts a run, or clears a fault.

#![no_std]
#![no_main]

use paretune::tune::{Autotuner, ControlHalf, Link, Store};
use paretune_firmware::app::{Handover, restore};
use paretune_firmware::nucleo::{Board, LoopHardware, serve};
use paretune_firmware::panel::report;
use paretune_firmware::wiring::{SETUP, STORE_OFFSET};
use stm32f4xx_hal::flash::FlashExt;

static LOOP: Handover<(ControlHalf<'static>, LoopHardware)> = Handover::new();

#[cortex_m_rt::exception]
fn SysTick() {
    static mut KEPT: Option<(ControlHalf<'static>, LoopHardware)> = None;
    if let Some((control, hardware)) = LOOP.claim(KEPT) {
        hardware.tick(control);
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut AUTOTUNER: Autotuner = Autotuner::new(SETUP);
    static mut LINK: Link<'static> = Link::new();
    let device = stm32f4xx_hal::pac::Peripherals::take().unwrap();
    let Board { hardware, button, mut flash } =
        Board::start(device, cortex_m::Peripherals::take().unwrap().SYST);
    let mut store = Store::new(flash.unlocked(), STORE_OFFSET).unwrap();
    report("restored", &restore(AUTOTUNER, &mut store));
    defmt::println!("press the blue button to tune");
    let (control, mut worker) = AUTOTUNER.split(LINK);
    LOOP.give((control, hardware));
    serve(&mut worker, &mut store, &button)
}
