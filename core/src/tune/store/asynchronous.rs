//! The store over an asynchronous flash driver.

use embedded_storage_async::nor_flash::NorFlash;

use super::StoreError;
use super::layout::{self, Buffer, Region, Survey};
use crate::tune::Profile;
use crate::tune::record::Record;

/// [`Store`](super::Store) for `embedded-storage-async`, with the same bytes in flash.
/// Dropping a save's future is as safe as a power cut.
///
/// It needs the feature `embedded-storage-async`.
///
/// ```
/// use embedded_storage_async::nor_flash::NorFlash;
/// use paretune::tune::{AsyncStore, Profile, StoreError};
///
/// async fn stored<F: NorFlash>(flash: F) -> Result<Option<Profile>, StoreError<F::Error>> {
///     AsyncStore::new(flash, 256 * 1024)?.load_profile().await
/// }
/// ```
#[derive(Debug)]
pub struct AsyncStore<F> {
    flash: F,
    region: Region,
}

impl<F: NorFlash> AsyncStore<F> {
    /// A store in the two pages from `offset`, **which it will erase**.
    pub fn new(flash: F, offset: u32) -> Result<Self, StoreError<F::Error>> {
        const { layout::check_sizes(F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE) }
        Ok(Self { region: Region::new(offset, F::ERASE_SIZE, flash.capacity())?, flash })
    }

    /// The profile last saved in full, or `None` if there is none. If none is found and a slot
    /// cannot be read, that is an error.
    pub async fn load_profile(&mut self) -> Result<Option<Profile>, StoreError<F::Error>> {
        self.survey().await?.profile()
    }

    /// Saves a profile. If power is lost meanwhile, a load gives this one or the one before.
    pub async fn save_profile(&mut self, profile: &Profile) -> Result<(), StoreError<F::Error>> {
        let record = Record::new(profile)?;
        let survey = self.survey().await?;
        let written = Buffer(record.to_bytes(survey.next_sequence()));
        let mut failure = StoreError::Verification;
        for place in survey.places() {
            if let Some(end) = place.erase_to {
                self.flash.erase(place.address, end).await.map_err(StoreError::Flash)?;
            }
            match self.write_and_read(place.address, &written).await {
                Ok(found) if found == written => return Ok(()),
                Ok(_) => {}
                Err(error) => failure = StoreError::Flash(error),
            }
        }
        Err(failure)
    }

    async fn write_and_read(&mut self, address: u32, record: &Buffer) -> Result<Buffer, F::Error> {
        self.flash.write(address, &record.0).await?;
        self.read(address).await
    }

    async fn read(&mut self, address: u32) -> Result<Buffer, F::Error> {
        let mut buffer = Buffer::EMPTY;
        self.flash.read(address, &mut buffer.0).await.map(|()| buffer)
    }

    async fn survey(&mut self) -> Result<Survey<F::Error>, StoreError<F::Error>> {
        let mut survey = Survey::new(self.region);
        while let Some(address) = survey.next_address() {
            survey.enter(self.read(address).await)?;
        }
        Ok(survey)
    }
}
