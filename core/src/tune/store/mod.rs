//! Profiles in NOR flash. docs/storage.md specifies the format and what a power cut leaves.

#[cfg(feature = "embedded-storage-async")]
mod asynchronous;
mod error;
mod layout;

use embedded_storage::nor_flash::NorFlash;

#[cfg(feature = "embedded-storage-async")]
pub use asynchronous::AsyncStore;
pub use error::StoreError;

use super::record::Record;
use super::{Gains, Profile};
use layout::{Buffer, Region, Survey};

/// Gains kept in two erase pages of a flash.
///
/// Records are appended to one page. When it is full the other is erased and takes over, so the
/// newest complete record is never touched. Saving blocks for as long as the flash does: call it
/// outside the control interrupt.
///
/// It needs the feature `embedded-storage`. Prefer `load_profile` and `save_profile` to `load` and `save`.
///
/// ```
/// use embedded_storage::nor_flash::NorFlash;
/// use paretune::tune::{Autotuner, Store, StoreError};
///
/// /// Two erase pages that the linker script keeps free.
/// const OFFSET: u32 = 256 * 1024;
///
/// fn keep<F: NorFlash>(autotuner: &mut Autotuner, flash: F) -> Result<(), StoreError<F::Error>> {
///     match autotuner.take_new_profile() {
///         Some(profile) => Store::new(flash, OFFSET)?.save_profile(&profile),
///         None => Ok(()),
///     }
/// }
/// ```
#[derive(Debug)]
pub struct Store<F> {
    flash: F,
    region: Region,
}

impl<F: NorFlash> Store<F> {
    /// A store in the two pages from `offset`, **which it will erase**: reserve them in the linker
    /// script. `&mut flash` will do for `flash`.
    pub fn new(flash: F, offset: u32) -> Result<Self, StoreError<F::Error>> {
        const { layout::check_sizes(F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE) }
        Ok(Self { region: Region::new(offset, F::ERASE_SIZE, flash.capacity())?, flash })
    }

    /// The gains last saved in full, or `None` if there are none.
    pub fn load(&mut self) -> Result<Option<Gains>, StoreError<F::Error>> {
        match self.load_profile()? {
            Some(Profile { notch: Some(_), .. }) => Err(StoreError::Notch),
            profile => Ok(profile.map(|profile| profile.gains)),
        }
    }

    /// Saves gains alone. [`save_profile`](Self::save_profile) also keeps what the guards need.
    pub fn save(&mut self, gains: &Gains) -> Result<(), StoreError<F::Error>> {
        self.save_profile(&Profile::new(*gains))
    }

    /// The profile last saved in full, or `None` if there is none. If none is found and a slot
    /// cannot be read, that is an error.
    pub fn load_profile(&mut self) -> Result<Option<Profile>, StoreError<F::Error>> {
        self.survey()?.profile()
    }

    /// Saves a profile. If power is lost meanwhile, a load gives this one or the one before.
    pub fn save_profile(&mut self, profile: &Profile) -> Result<(), StoreError<F::Error>> {
        let record = Record::new(profile)?;
        let survey = self.survey()?;
        let written = Buffer(record.to_bytes(survey.next_sequence()));
        let mut failure = StoreError::Verification;
        for place in survey.places() {
            if let Some(end) = place.erase_to {
                self.flash.erase(place.address, end).map_err(StoreError::Flash)?;
            }
            let wrote = self.flash.write(place.address, &written.0);
            match wrote.and_then(|()| self.read(place.address)) {
                Ok(found) if found == written => return Ok(()),
                Ok(_) => {}
                Err(error) => failure = StoreError::Flash(error),
            }
        }
        Err(failure)
    }

    fn read(&mut self, address: u32) -> Result<Buffer, F::Error> {
        let mut buffer = Buffer::EMPTY;
        self.flash.read(address, &mut buffer.0).map(|()| buffer)
    }

    fn survey(&mut self) -> Result<Survey<F::Error>, StoreError<F::Error>> {
        let mut survey = Survey::new(self.region);
        while let Some(address) = survey.next_address() {
            survey.enter(self.read(address))?;
        }
        Ok(survey)
    }
}
