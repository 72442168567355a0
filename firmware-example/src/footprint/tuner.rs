//! The autotuner and its store, in an unknown state, over a flash driver that adds no code.

#![no_std]
#![no_main]

mod shell;

use core::hint::black_box;

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use paretune::tune::{Autotuner, Store};
use shell::unknown;

struct UnknownFlash;

impl ErrorType for UnknownFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for UnknownFlash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        black_box((offset, bytes));
        unknown()
    }

    fn capacity(&self) -> usize {
        unknown()
    }
}

impl NorFlash for UnknownFlash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 2048;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        black_box((from, to));
        unknown()
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        black_box((offset, bytes));
        unknown()
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let autotuner: &mut Autotuner = unknown();
    loop {
        let Ok(mut store) = Store::new(UnknownFlash, unknown()) else { continue };
        if let Ok(Some(gains)) = store.load() {
            let _ = black_box(autotuner.set_gains(gains));
        }
        let _ = black_box(autotuner.set_setpoint(unknown()));
        let _ = black_box(autotuner.start());
        black_box(autotuner.tick(unknown()));
        black_box(autotuner.poll());
        if let Some(gains) = autotuner.take_new_gains() {
            let _ = black_box(store.save(&gains));
        }
    }
}
