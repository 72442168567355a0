//! Which record counts and where the next one goes, apart from any driver.

use super::StoreError;
use crate::numeric::smaller;
use crate::tune::Profile;
use crate::tune::record::Record;

const SLOT: u32 = Profile::BYTES as u32;
/// A slot that a power cut touched may look erased and yet not take a record.
const TRIES_PER_PAGE: u32 = 4;
/// A read that fails is tried this often before its slot counts as unreadable.
const READS_PER_SLOT: u8 = 3;
/// A flash that gives a different picture on each of this many passes cannot be trusted.
const MAX_PASSES: u8 = 4;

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

/// The slots that could not be read in one pass. The sum tells one set of them from another.
#[derive(Clone, Copy, Default, PartialEq)]
struct Unreadable {
    count: u32,
    sum_of_positions: u32,
}

/// What a look at every slot finds.
///
/// A torn slot fails every time, and a passing fault does not. So a pass that could not read
/// everything counts only if the next one fails on the same slots.
pub(super) struct Survey<E> {
    region: Region,
    passes: u8,
    visited: u32,
    failed_reads: u8,
    unreadable: Unreadable,
    unreadable_before: Unreadable,
    /// From this pass's last unreadable slot.
    error: Option<E>,
    newest: Option<Record>,
    /// The newest record's page, and the first slot there after everything written.
    home: u32,
    free_slot: u32,
}

impl<E> Survey<E> {
    pub fn new(region: Region) -> Self {
        Self {
            region,
            passes: 0,
            visited: 0,
            failed_reads: 0,
            unreadable: Unreadable::default(),
            unreadable_before: Unreadable::default(),
            error: None,
            newest: None,
            // With no record, page 1 counts as full, so page 0 is erased and used.
            home: 1,
            free_slot: region.slots(),
        }
    }

    fn position(&self) -> (u32, u32) {
        let page = u32::from(self.visited >= self.region.slots());
        (page, self.visited - page * self.region.slots())
    }

    pub fn next_address(&self) -> Option<u32> {
        let (page, slot) = self.position();
        (slot < self.region.slots()).then(|| self.region.address(page, slot))
    }

    /// Takes what was read at `next_address`.
    pub fn enter(&mut self, read: Result<Buffer, E>) -> Result<(), StoreError<E>> {
        if read.is_err() && self.failed_reads + 1 < READS_PER_SLOT {
            self.failed_reads += 1;
            return Ok(());
        }
        let (page, slot) = self.position();
        (self.visited, self.failed_reads) = (self.visited + 1, 0);
        let is_blank = match read {
            Ok(buffer) => {
                if let Some(record) = Record::parse(&buffer.0).filter(|new| self.is_newest(new)) {
                    (self.newest, self.home) = (Some(record), page);
                }
                buffer.is_blank()
            }
            Err(error) => {
                let Unreadable { count, sum_of_positions: sum } = self.unreadable;
                self.unreadable = Unreadable {
                    count: count + 1,
                    sum_of_positions: sum.wrapping_add(self.visited),
                };
                self.error = Some(error);
                false
            }
        };
        if !is_blank && self.newest.is_some() && page == self.home {
            self.free_slot = slot + 1;
        }
        if self.next_address().is_some() { Ok(()) } else { self.end_pass() }
    }

    fn end_pass(&mut self) -> Result<(), StoreError<E>> {
        let Self { region, passes, unreadable, unreadable_before, .. } = *self;
        if unreadable == unreadable_before && unreadable.count < 2 * region.slots() {
            return Ok(());
        }
        match self.error.take() {
            Some(error) if passes + 1 == MAX_PASSES => return Err(StoreError::Flash(error)),
            Some(_) => {
                *self =
                    Self { passes: passes + 1, unreadable_before: unreadable, ..Self::new(region) }
            }
            None => {}
        }
        Ok(())
    }

    /// Sequence numbers are compared round the circle, so they may wrap.
    fn is_newest(&self, record: &Record) -> bool {
        self.newest.is_none_or(|old| record.sequence().wrapping_sub(old.sequence()) < 1 << 31)
    }

    /// There is none only if every slot could be read.
    pub fn profile(self) -> Result<Option<Profile>, StoreError<E>> {
        match (self.newest, self.error) {
            (Some(record), _) => Ok(Some(record.profile()?)),
            (None, Some(error)) => Err(StoreError::Flash(error)),
            (None, None) => Ok(None),
        }
    }

    /// A torn slot may read again one day, so each is taken to have used a number.
    pub fn next_sequence(&self) -> u32 {
        let next = self.newest.map_or(0, |old| old.sequence().wrapping_add(1));
        next.wrapping_add(self.unreadable.count)
    }

    /// The next few slots of the home page, then the first few of the other.
    pub fn places(&self) -> impl Iterator<Item = Place> + use<E> {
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
