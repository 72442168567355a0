//! Gains in NOR flash, safe against a power cut at any moment. docs/storage.md specifies the format.

use core::fmt;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use embedded_storage::nor_flash::NorFlash;

use super::Gains;

const SLOT: usize = 64;
const MAGIC: [u8; 4] = *b"PTUN";
const VERSION: u32 = 1;
const ERASED: [u8; SLOT] = [0xFF; SLOT];
/// Without a table: a kibibyte of flash is too much for one record now and then.
const CHECKSUM: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// Why gains could not be loaded or saved. What was stored before is still there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StoreError<E> {
    /// The flash driver failed.
    Flash(E),
    /// The offset is not on a page boundary, or two pages from it do not fit.
    Region,
    /// The gains are invalid or all zero.
    Gains,
    /// The newest record has this format version, from a later release.
    Version(u32),
    /// The record did not read back as written, in several slots.
    Verification,
}

impl<E: fmt::Debug> fmt::Display for StoreError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flash(error) => write!(f, "the flash driver failed: {error:?}"),
            Self::Region => f.write_str("the store needs two whole pages of flash"),
            Self::Gains => f.write_str("the gains are invalid or all zero"),
            Self::Version(version) => write!(f, "the stored record has unknown version {version}"),
            Self::Verification => f.write_str("the record did not read back as written"),
        }
    }
}

impl<E: fmt::Debug> core::error::Error for StoreError<E> {}

/// A record as sixteen little-endian words: magic, version, sequence, payload, checksum.
#[derive(Clone, Copy)]
struct Record([u32; SLOT / 4]);

impl Record {
    fn new(sequence: u32, gains: &Gains) -> Self {
        let mut words = [0; SLOT / 4];
        (words[0], words[1], words[2]) = (u32::from_le_bytes(MAGIC), VERSION, sequence);
        for (word, number) in words.iter_mut().skip(3).zip(gains.to_array()) {
            *word = number.to_bits();
        }
        words[15] = Self::checksum(&Self(words).to_bytes());
        Self(words)
    }

    fn checksum(bytes: &[u8; SLOT]) -> u32 {
        CHECKSUM.checksum(&bytes[..SLOT - 4])
    }

    fn parse(bytes: &[u8; SLOT]) -> Option<Self> {
        let mut words = [0; SLOT / 4];
        for (word, chunk) in words.iter_mut().zip(bytes.as_chunks().0) {
            *word = u32::from_le_bytes(*chunk);
        }
        (words[0] == u32::from_le_bytes(MAGIC) && words[15] == Self::checksum(bytes))
            .then_some(Self(words))
    }

    fn to_bytes(self) -> [u8; SLOT] {
        let mut bytes = [0; SLOT];
        for (chunk, word) in bytes.as_chunks_mut().0.iter_mut().zip(self.0) {
            *chunk = word.to_le_bytes();
        }
        bytes
    }

    fn sequence(&self) -> u32 {
        self.0[2]
    }

    fn gains<E>(&self) -> Result<Gains, StoreError<E>> {
        if self.0[1] != VERSION {
            return Err(StoreError::Version(self.0[1]));
        }
        let number = |index: usize| f32::from_bits(self.0[index]);
        usable(Gains {
            kp: number(3),
            ki: number(4),
            kd: number(5),
            filter_time: number(6),
            setpoint_weight: number(7),
        })
    }
}

fn usable<E>(gains: Gains) -> Result<Gains, StoreError<E>> {
    if gains.validate().is_ok() && gains.is_controlling() {
        Ok(gains)
    } else {
        Err(StoreError::Gains)
    }
}

/// The newest record, its page, and the first slot there after everything written.
struct Newest {
    record: Record,
    page: u32,
    free_slot: u32,
}

/// Gains kept in two erase pages of a flash.
///
/// Records are appended to one page. When it is full the other is erased and takes over, so the
/// newest complete record is never touched. Saving blocks for as long as the flash does: call it
/// outside the control interrupt and its lock.
#[derive(Debug)]
pub struct Store<F> {
    flash: F,
    offset: u32,
}

impl<F: NorFlash> Store<F> {
    const PAGE: u32 = F::ERASE_SIZE as u32;
    const SLOTS: u32 = Self::PAGE / SLOT as u32;

    /// A store in the two pages from `offset`. `&mut flash` will do for `flash`.
    pub fn new(flash: F, offset: u32) -> Result<Self, StoreError<F::Error>> {
        const {
            assert!(
                SLOT.is_multiple_of(F::WRITE_SIZE) && SLOT.is_multiple_of(F::READ_SIZE),
                "flash words must divide 64 bytes"
            );
            assert!(F::ERASE_SIZE >= SLOT, "a flash page must hold 64 bytes");
        }
        let end = u64::from(offset) + 2 * F::ERASE_SIZE as u64;
        let fits = end <= flash.capacity() as u64 && end <= u64::from(u32::MAX);
        if fits && offset.is_multiple_of(Self::PAGE) {
            Ok(Self { flash, offset })
        } else {
            Err(StoreError::Region)
        }
    }

    /// The gains last saved in full, or `None` if there are none.
    pub fn load(&mut self) -> Result<Option<Gains>, StoreError<F::Error>> {
        self.newest()?.map(|newest| newest.record.gains()).transpose()
    }

    /// Saves gains. If power is lost meanwhile, `load` gives either these or the ones before.
    pub fn save(&mut self, gains: &Gains) -> Result<(), StoreError<F::Error>> {
        usable(*gains)?;
        // With no record, page 1 counts as full, so page 0 is erased and used.
        let (sequence, home, mut slot) = self.newest()?.map_or((0, 1, Self::SLOTS), |newest| {
            (newest.record.sequence().wrapping_add(1), newest.page, newest.free_slot)
        });
        let (bytes, mut page) = (Record::new(sequence, gains).to_bytes(), home);
        // A slot that a power cut touched may look erased and yet not take the record.
        for _ in 0..4 {
            if slot >= Self::SLOTS {
                (page, slot) = (1 - home, 0);
                let start = self.address(page, 0);
                self.flash.erase(start, start + Self::PAGE).map_err(StoreError::Flash)?;
            }
            self.flash.write(self.address(page, slot), &bytes).map_err(StoreError::Flash)?;
            if self.read(page, slot)? == bytes {
                return Ok(());
            }
            slot += 1;
        }
        Err(StoreError::Verification)
    }

    fn address(&self, page: u32, slot: u32) -> u32 {
        self.offset + page * Self::PAGE + slot * SLOT as u32
    }

    fn read(&mut self, page: u32, slot: u32) -> Result<[u8; SLOT], StoreError<F::Error>> {
        let mut bytes = ERASED;
        self.flash.read(self.address(page, slot), &mut bytes).map_err(StoreError::Flash)?;
        Ok(bytes)
    }

    fn newest(&mut self) -> Result<Option<Newest>, StoreError<F::Error>> {
        let mut newest: Option<Newest> = None;
        for page in 0..2 {
            for slot in 0..Self::SLOTS {
                let bytes = self.read(page, slot)?;
                // Sequence numbers are compared round the circle, so they may wrap.
                let is_newer = |record: &Record| {
                    newest.as_ref().is_none_or(|old| {
                        record.sequence().wrapping_sub(old.record.sequence()) < 1 << 31
                    })
                };
                if let Some(record) = Record::parse(&bytes).filter(is_newer) {
                    newest = Some(Newest { record, page, free_slot: slot });
                }
                if let Some(newest) =
                    newest.as_mut().filter(|newest| newest.page == page && bytes != ERASED)
                {
                    newest.free_slot = slot + 1;
                }
            }
        }
        Ok(newest)
    }
}
