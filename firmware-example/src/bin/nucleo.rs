//! The autotuning application on a Nucleo-F411RE. The blue button starts a run.

#![no_std]
#![no_main]

use core::cell::RefCell;

use critical_section::Mutex;
use paretune::tune::{Stage, Store};
use paretune_firmware::app::App;
use paretune_firmware::nucleo::{Board, LoopHardware, SETUP, STORE_OFFSET};
use stm32f4xx_hal::flash::FlashExt;

static APP: App = App::new(SETUP);
static HARDWARE: Mutex<RefCell<Option<LoopHardware>>> = Mutex::new(RefCell::new(None));

#[cortex_m_rt::exception]
fn SysTick() {
    critical_section::with(|section| {
        if let Some(hardware) = HARDWARE.borrow_ref_mut(section).as_mut() {
            let Ok(()) = APP.control(&mut hardware.thermometer, &mut hardware.heater);
            hardware.watchdog.feed();
        }
    });
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let device = stm32f4xx_hal::pac::Peripherals::take().unwrap();
    let Board { hardware, button, mut flash } =
        Board::start(device, cortex_m::Peripherals::take().unwrap().SYST);
    critical_section::with(|section| HARDWARE.replace(section, Some(hardware)));
    let mut store = Store::new(flash.unlocked(), STORE_OFFSET).unwrap();
    match APP.restore(&mut store) {
        Ok(restored) => defmt::println!("restored={}; press the blue button to tune", restored),
        Err(error) => defmt::println!("could not load gains: {}", defmt::Debug2Format(&error)),
    }
    let mut stage = Stage::Idle;
    loop {
        if button.is_low() && !stage.is_running() {
            APP.with(|autotuner| autotuner.start()).unwrap();
        }
        match APP.background(&mut store) {
            Ok(now) if now != stage => {
                stage = now;
                defmt::println!(
                    "stage={} gains={}",
                    stage,
                    APP.with(|autotuner| autotuner.gains())
                );
            }
            Ok(_) => {}
            Err(error) => defmt::println!("could not save gains: {}", defmt::Debug2Format(&error)),
        }
    }
}
