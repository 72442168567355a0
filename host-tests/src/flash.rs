//! NOR flash whose power can be cut at any byte.

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};

pub const PAGE: usize = 256;

#[derive(Clone)]
pub struct Flash {
    pub bytes: Vec<u8>,
    /// How many more bytes can be written or erased. The next is left half done.
    pub power: usize,
    pub erasures: u32,
}

impl Flash {
    /// Three erased pages.
    pub fn new() -> Self {
        Self { bytes: vec![0xFF; 3 * PAGE], power: usize::MAX, erasures: 0 }
    }

    fn change(&mut self, address: usize, wanted: u8) -> Result<(), NorFlashErrorKind> {
        let Some(left) = self.power.checked_sub(1) else {
            self.bytes[address] = (self.bytes[address] & 0xA5) | (wanted & 0x5A);
            return Err(NorFlashErrorKind::Other);
        };
        (self.power, self.bytes[address]) = (left, wanted);
        Ok(())
    }
}

impl Default for Flash {
    fn default() -> Self {
        Self::new()
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 4;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len())?;
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 8;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        self.erasures += 1;
        (from as usize..to as usize).try_for_each(|address| self.change(address, 0xFF))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        let is_erased =
            self.bytes[offset as usize..][..bytes.len()].iter().all(|byte| *byte == 0xFF);
        assert!(is_erased, "a word was written twice");
        (offset as usize..).zip(bytes).try_for_each(|(address, byte)| self.change(address, *byte))
    }
}
