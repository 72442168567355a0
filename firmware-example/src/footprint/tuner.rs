//! The split autotuner and its store, in an unknown state, over a flash driver that adds no code.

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
    let (mut control, mut worker) = autotuner.split(unknown());
    loop {
        let Ok(mut store) = Store::new(UnknownFlash, unknown()) else { continue };
        black_box(&store.load_profile());
        black_box(&worker.send(unknown()));
        black_box(control.tick(unknown()));
        black_box((worker.poll(), worker.progress()));
        if let Some(profile) = worker.take_new_profile() {
            black_box(&store.save_profile(&profile));
        }
    }
}
