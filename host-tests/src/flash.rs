//! NOR flash whose power can be cut at any byte.

use std::ops::Range;

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};

pub const PAGE: usize = 256;

const WORD: usize = 8;

/// What a word does after a power cut in the midst of its write or its page's erasure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tear {
    /// It holds a mix of the old and the new bits.
    Garbled,
    /// Its error correction fails every read.
    Unreadable,
    /// It looks erased, and refuses a write.
    Stubborn,
    /// It looks erased and seems to take a write, but keeps one bit wrong.
    Weak,
}

#[derive(Clone)]
pub struct Flash {
    pub bytes: Vec<u8>,
    /// How many more bytes can be written or erased. The next is left half done.
    pub power: usize,
    pub erasures: u32,
    pub tear: Tear,
    /// The words that are torn, by number.
    pub torn: Vec<usize>,
    /// Every byte's value after an erasure.
    pub blank: u8,
    /// The power is gone, so nothing more changes.
    pub is_cut: bool,
    /// How many reads there have been, and those that fail for a passing cause.
    pub reads: usize,
    pub failing_reads: Range<usize>,
}

impl Flash {
    /// Three erased pages.
    pub fn new() -> Self {
        Self::erasing_to(0xFF)
    }

    pub fn erasing_to(blank: u8) -> Self {
        let (bytes, torn) = (vec![blank; 3 * PAGE], Vec::new());
        Self {
            bytes,
            power: usize::MAX,
            erasures: 0,
            tear: Tear::Garbled,
            torn,
            blank,
            is_cut: false,
            reads: 0,
            failing_reads: 0..0,
        }
    }

    /// After a reset, with this much power.
    pub fn rebooted(&self, power: usize) -> Self {
        Self { power, is_cut: false, ..self.clone() }
    }

    fn change(&mut self, address: usize, wanted: u8) -> Result<(), NorFlashErrorKind> {
        if let Some(left) = self.power.checked_sub(1) {
            (self.power, self.bytes[address]) = (left, wanted);
            return Ok(());
        }
        if !std::mem::replace(&mut self.is_cut, true) {
            self.torn.push(address / WORD);
            match self.tear {
                Tear::Stubborn | Tear::Weak => {
                    self.bytes[address / WORD * WORD..][..WORD].fill(self.blank)
                }
                _ => self.bytes[address] = (self.bytes[address] & 0xA5) | (wanted & 0x5A),
            }
        }
        Err(NorFlashErrorKind::Other)
    }

    fn check_words(&self, tear: Tear, offset: u32, buffer: &[u8]) -> Result<(), NorFlashErrorKind> {
        assert!(buffer.as_ptr().addr().is_multiple_of(WORD), "the buffer is not aligned");
        let words = offset as usize / WORD..(offset as usize + buffer.len()).div_ceil(WORD);
        let is_torn = self.tear == tear && self.torn.iter().any(|word| words.contains(word));
        if is_torn { Err(NorFlashErrorKind::Other) } else { Ok(()) }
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
        self.reads += 1;
        if self.failing_reads.contains(&(self.reads - 1)) {
            return Err(NorFlashErrorKind::Other);
        }
        self.check_words(Tear::Unreadable, offset, bytes)?;
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        self.erasures += 1;
        for address in from as usize..to as usize {
            self.change(address, self.blank)?;
            self.torn.retain(|word| *word != address / WORD);
        }
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        let is_erased =
            self.bytes[offset as usize..][..bytes.len()].iter().all(|byte| *byte == self.blank);
        assert!(is_erased || self.is_cut, "a word was written twice");
        self.check_words(Tear::Stubborn, offset, bytes)?;
        (offset as usize..).zip(bytes).try_for_each(|(address, byte)| {
            let is_weak = self.tear == Tear::Weak && self.torn.contains(&(address / WORD));
            self.change(address, byte ^ u8::from(is_weak && address.is_multiple_of(WORD)))
        })
    }
}

impl embedded_storage_async::nor_flash::ReadNorFlash for Flash {
    const READ_SIZE: usize = 4;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        ReadNorFlash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl embedded_storage_async::nor_flash::NorFlash for Flash {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        embassy_futures::yield_now().await;
        NorFlash::erase(self, from, to)
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        embassy_futures::yield_now().await;
        NorFlash::write(self, offset, bytes)
    }
}
