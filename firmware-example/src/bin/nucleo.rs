//! The autotuning application on a Nucleo-F411RE. The blue button starts a run, or clears a fault.

#![no_std]
#![no_main]

use paretune::tune::{Autotuner, Command, ControlHalf, Link, Stage, Store};
use paretune_firmware::app::{Handover, background, restore};
use paretune_firmware::nucleo::{Board, LoopHardware};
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
    match restore(AUTOTUNER, &mut store) {
        Ok(restored) => defmt::println!("restored={}; press the blue button to tune", restored),
        Err(error) => defmt::println!("could not load gains: {}", defmt::Debug2Format(&error)),
    }
    let (control, mut worker) = AUTOTUNER.split(LINK);
    LOOP.give((control, hardware));
    let (mut shown, mut was_pressed) = ((Stage::Idle, None), false);
    loop {
        let is_pressed = button.is_low();
        if !core::mem::replace(&mut was_pressed, is_pressed)
            && is_pressed
            && !worker.stage().is_running()
        {
            let _ = worker.send(if worker.fault().is_some() {
                Command::ClearFault
            } else {
                Command::Start
            });
        }
        if let Err(error) = background(&mut worker, &mut store) {
            defmt::println!("could not save gains: {}", defmt::Debug2Format(&error));
        }
        if core::mem::replace(&mut shown, (worker.stage(), worker.fault())) != shown {
            defmt::println!("stage={} fault={}", shown.0, shown.1);
        }
    }
}
