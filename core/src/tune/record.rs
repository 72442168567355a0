//! A [`Profile`] as 64 checked bytes. docs/storage.md specifies the format.

use core::fmt;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use super::{Gains, Notch, Profile, Reaction};

const MAGIC: u32 = u32::from_le_bytes(*b"PTUN");
/// Without a table: a kibibyte of flash is too much for one record now and then.
const CHECKSUM: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);
const WORDS: usize = 16;
const PAYLOAD_START: usize = 3;
const REST: usize = 14;

/// Why bytes and a [`Profile`] could not be turned into each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RecordError {
    /// The bytes are blank, torn, or not a record.
    Damaged,
    /// The record has this format version, from a later release.
    Version(u32),
    /// The profile is invalid, or its gains are all zero.
    Profile,
}

impl fmt::Display for RecordError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged => f.write_str("the bytes are not a whole record"),
            Self::Version(version) => write!(f, "the stored record has unknown version {version}"),
            Self::Profile => f.write_str("the gains are invalid or all zero"),
        }
    }
}

impl core::error::Error for RecordError {}

/// Magic, version, sequence number, payload and checksum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record([u32; WORDS]);

impl Record {
    /// In the oldest format that holds it whole, so that as many releases as possible read it.
    pub fn new(profile: &Profile) -> Result<Self, RecordError> {
        let Profile { gains, notch, reaction, rest_output } = usable(*profile)?;
        let is_plain = notch.is_none() && reaction.is_none() && gains.has_one_sign();
        let reaction = reaction.map_or([0.0; 3], |r| [r.slope, r.leak, r.delay]);
        let notch = notch.map_or([0.0; 3], |n| [n.frequency, n.zero_damping, n.pole_damping]);
        let mut words = [0; WORDS];
        let version = match rest_output {
            Some(_) => 3,
            None if is_plain => 1,
            None => 2,
        };
        (words[0], words[1], words[REST]) = (MAGIC, version, rest_output.map_or(0, f32::to_bits));
        let gains = gains.to_array();
        let payload = gains.iter().chain(&reaction).chain(&notch);
        for (word, number) in words[PAYLOAD_START..].iter_mut().zip(payload) {
            *word = number.to_bits();
        }
        Ok(Self(words))
    }

    pub fn parse(bytes: &[u8; Profile::BYTES]) -> Option<Self> {
        let mut words = [0; WORDS];
        for (word, chunk) in words.iter_mut().zip(bytes.as_chunks().0) {
            *word = u32::from_le_bytes(*chunk);
        }
        (words[0] == MAGIC && words[WORDS - 1] == checksum(bytes)).then_some(Self(words))
    }

    pub fn to_bytes(mut self, sequence: u32) -> [u8; Profile::BYTES] {
        self.0[2] = sequence;
        let mut bytes = [0; Profile::BYTES];
        for (chunk, word) in bytes.as_chunks_mut().0.iter_mut().zip(self.0) {
            *chunk = word.to_le_bytes();
        }
        let sum = checksum(&bytes);
        bytes[Profile::BYTES - 4..].copy_from_slice(&sum.to_le_bytes());
        bytes
    }

    pub fn sequence(&self) -> u32 {
        self.0[2]
    }

    pub fn profile(&self) -> Result<Profile, RecordError> {
        let [_, version, _, payload @ .., _, _] = self.0;
        let [kp, ki, kd, filter_time, setpoint_weight, rest @ ..] = payload.map(f32::from_bits);
        let [slope, leak, delay, frequency, zero_damping, pole_damping] = match version {
            1 => [0.0; 6],
            2 | 3 => rest,
            _ => return Err(RecordError::Version(version)),
        };
        usable(Profile {
            gains: Gains { kp, ki, kd, filter_time, setpoint_weight },
            notch: (frequency != 0.0).then_some(Notch { frequency, zero_damping, pole_damping }),
            reaction: (slope != 0.0).then_some(Reaction { slope, leak, delay }),
            rest_output: (version == 3).then_some(f32::from_bits(self.0[REST])),
        })
    }
}

fn checksum(bytes: &[u8; Profile::BYTES]) -> u32 {
    CHECKSUM.checksum(&bytes[..Profile::BYTES - 4])
}

fn usable(profile: Profile) -> Result<Profile, RecordError> {
    let is_usable = profile.validate().is_ok() && profile.gains.is_controlling();
    if is_usable { Ok(profile) } else { Err(RecordError::Profile) }
}

impl Profile {
    /// The size of a record.
    pub const BYTES: usize = 4 * WORDS;

    /// A record for your own flash or EEPROM. Number them in rising order to tell the newest.
    pub fn to_bytes(&self, sequence: u32) -> Result<[u8; Self::BYTES], RecordError> {
        Ok(Record::new(self)?.to_bytes(sequence))
    }

    /// The profile and the sequence number in a record of any released format.
    pub fn from_bytes(bytes: &[u8; Self::BYTES]) -> Result<(Self, u32), RecordError> {
        let record = Record::parse(bytes).ok_or(RecordError::Damaged)?;
        Ok((record.profile()?, record.sequence()))
    }
}
