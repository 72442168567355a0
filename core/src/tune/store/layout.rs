//! Which record counts and where the next one goes, apart from any driver.

use super::StoreError;
use crate::numeric::smaller;
use crate::tune::Profile;
use crate::tune::record::Record;

const SLOT: u32 = Profile::BYTES as u32;
/// A slot that a power cut touched may look erased and yet not take a record.
const TRIES_PER_PAGE: u32 = 4;

/// One slot. Drivers that copy by words or by DMA refuse a buffer that is not aligned.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(16))]
pub(super) struct Buffer(pub [u8; Profile::BYTES]);

impl Buffer {
    pub const EMPTY: Self = Self([0; Profile::BYTES]);

    /// Most flash erases to ones, some to zeros.
    fn is_blank(&self) -> bool {
        matches!(self.0[0], 0 | 0xFF) && self.0.iter().all(|byte| *byte == self.0[0])
    }
}

pub(super) const fn check_sizes(read: usize, write: usize, erase: usize) {
    let divides = Profile::BYTES.is_multiple_of(write) && Profile::BYTES.is_multiple_of(read);
    assert!(divides, "flash words must divide 64 bytes");
    assert!(erase >= Profile::BYTES, "a flash page must hold 64 bytes");
}

/// Two pages.
#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    offset: u32,
    page_size: u32,
}

impl Region {
    pub fn new<E>(offset: u32, page_size: usize, capacity: usize) -> Result<Self, StoreError<E>> {
        let end = u64::from(offset) + 2 * page_size as u64;
        let fits = end <= capacity as u64 && end <= u64::from(u32::MAX);
        let region = Self { offset, page_size: page_size as u32 };
        let is_aligned = offset.is_multiple_of(region.page_size);
        if fits && is_aligned { Ok(region) } else { Err(StoreError::Region) }
    }

    fn slots(self) -> u32 {
        self.page_size / SLOT
    }

    fn address(self, page: u32, slot: u32) -> u32 {
        self.offset + page * self.page_size + slot * SLOT
    }
}

/// Where to try a record, after erasing from there to `erase_to`.
pub(super) struct Place {
    pub address: u32,
    pub erase_to: Option<u32>,
}

/// What a look at every slot finds.
pub(super) struct Survey {
    region: Region,
    visited: u32,
    unreadable: u32,
    newest: Option<Record>,
    /// The newest record's page, and the first slot there after everything written.
    home: u32,
    free_slot: u32,
}

impl Survey {
    pub fn new(region: Region) -> Self {
        // With no record, page 1 counts as full, so page 0 is erased and used.
        Self { region, visited: 0, unreadable: 0, newest: None, home: 1, free_slot: region.slots() }
    }

    fn position(&self) -> (u32, u32) {
        let page = u32::from(self.visited >= self.region.slots());
        (page, self.visited - page * self.region.slots())
    }

    pub fn next_address(&self) -> Option<u32> {
        let (page, slot) = self.position();
        (slot < self.region.slots()).then(|| self.region.address(page, slot))
    }

    /// Takes what was read at `next_address`. Only a flash with no readable slot is an error.
    pub fn enter<E>(&mut self, read: Result<Buffer, E>) -> Result<(), StoreError<E>> {
        let (page, slot) = self.position();
        self.visited += 1;
        let is_blank = match read {
            Ok(buffer) => {
                if let Some(record) = Record::parse(&buffer.0).filter(|new| self.is_newest(new)) {
                    (self.newest, self.home) = (Some(record), page);
                }
                buffer.is_blank()
            }
            Err(error) => {
                self.unreadable += 1;
                if self.unreadable == 2 * self.region.slots() {
                    return Err(StoreError::Flash(error));
                }
                false
            }
        };
        if !is_blank && self.newest.is_some() && page == self.home {
            self.free_slot = slot + 1;
        }
        Ok(())
    }

    /// Sequence numbers are compared round the circle, so they may wrap.
    fn is_newest(&self, record: &Record) -> bool {
        self.newest.is_none_or(|old| record.sequence().wrapping_sub(old.sequence()) < 1 << 31)
    }

    pub fn profile<E>(&self) -> Result<Option<Profile>, StoreError<E>> {
        Ok(self.newest.as_ref().map(Record::profile).transpose()?)
    }

    /// A torn slot may read again one day, so each is taken to have used a number.
    pub fn next_sequence(&self) -> u32 {
        self.newest.map_or(0, |old| old.sequence().wrapping_add(1)).wrapping_add(self.unreadable)
    }

    /// The next few slots of the home page, then the first few of the other.
    pub fn places(&self) -> impl Iterator<Item = Place> + use<> {
        let Self { region, home, free_slot, .. } = *self;
        let at_home = smaller(TRIES_PER_PAGE, region.slots() - free_slot);
        (0..at_home + smaller(TRIES_PER_PAGE, region.slots())).map(move |attempt| {
            let address = match attempt.checked_sub(at_home) {
                None => region.address(home, free_slot + attempt),
                Some(slot) => region.address(1 - home, slot),
            };
            Place { address, erase_to: (attempt == at_home).then(|| address + region.page_size) }
        })
    }
}
