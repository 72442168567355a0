//! What can go wrong with a store.

use core::fmt;

use crate::tune::RecordError;

/// Why gains could not be loaded or saved. What was stored before is still there.
///
/// It needs the feature `embedded-storage`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StoreError<E> {
    /// The flash driver failed. A load says so if a record may lie where it could not read.
    Flash(E),
    /// The offset is not on a page boundary, or two pages from it do not fit.
    Region,
    /// The gains are invalid or all zero.
    Gains,
    /// The newest record has this format version, from a later release.
    Version(u32),
    /// The record did not read back as written, in several slots.
    Verification,
    /// The gains were stored with a notch and are not safe without it: use `load_profile`.
    Notch,
}

impl<E: fmt::Debug> fmt::Display for StoreError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flash(error) => write!(f, "the flash driver failed: {error:?}"),
            Self::Region => f.write_str("the store needs two whole pages of flash"),
            Self::Gains => f.write_str("the gains are invalid or all zero"),
            Self::Version(version) => write!(f, "the stored record has unknown version {version}"),
            Self::Verification => f.write_str("the record did not read back as written"),
            Self::Notch => f.write_str("the stored gains need their notch: load the profile"),
        }
    }
}

impl<E: fmt::Debug> core::error::Error for StoreError<E> {}

impl<E> From<RecordError> for StoreError<E> {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Version(version) => Self::Version(version),
            RecordError::Damaged | RecordError::Profile => Self::Gains,
        }
    }
}
