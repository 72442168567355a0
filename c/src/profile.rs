//! Gains, and their records for the caller's own flash or EEPROM.

use paretune::tune::{Gains, Notch, Profile, Reaction};

use crate::codes::{of_record, paretune_status};
use crate::state::{read, status, write};

/// `kp + ki/s + kd*s/(1 + filter_time*s)`, in seconds and the plant's own units.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct paretune_gains {
    pub kp: f32,
    pub ki: f32,
    pub kd: f32,
    pub filter_time: f32,
    pub setpoint_weight: f32,
}

/// Gains with their notch, and what the guards know of the plant. Zeros mean that there is none.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct paretune_profile {
    pub gains: paretune_gains,
    /// In radians a second.
    pub notch_frequency: f32,
    pub notch_zero_damping: f32,
    pub notch_pole_damping: f32,
    pub reaction_slope: f32,
    pub reaction_leak: f32,
    pub reaction_delay: f32,
    /// Where the output settles under the safe input. Zero is a value like any other, so this counts
    /// only if `rest_output_tag` is PARETUNE_HAS_REST_OUTPUT.
    pub rest_output: f32,
    pub rest_output_tag: u32,
}

/// Memory that was never set is unlikely to hold this.
pub const PARETUNE_HAS_REST_OUTPUT: u32 = 0x5245_5354;

pub const PARETUNE_RECORD_BYTES: usize = 64;

impl From<Gains> for paretune_gains {
    fn from(Gains { kp, ki, kd, filter_time, setpoint_weight }: Gains) -> Self {
        Self { kp, ki, kd, filter_time, setpoint_weight }
    }
}

impl From<paretune_gains> for Gains {
    fn from(paretune_gains { kp, ki, kd, filter_time, setpoint_weight }: paretune_gains) -> Self {
        Self { kp, ki, kd, filter_time, setpoint_weight }
    }
}

impl From<Profile> for paretune_profile {
    fn from(profile: Profile) -> Self {
        let notch =
            profile.notch.unwrap_or(Notch { frequency: 0.0, zero_damping: 0.0, pole_damping: 0.0 });
        let reaction = profile.reaction.unwrap_or(Reaction { slope: 0.0, leak: 0.0, delay: 0.0 });
        Self {
            gains: profile.gains.into(),
            notch_frequency: notch.frequency,
            notch_zero_damping: notch.zero_damping,
            notch_pole_damping: notch.pole_damping,
            reaction_slope: reaction.slope,
            reaction_leak: reaction.leak,
            reaction_delay: reaction.delay,
            rest_output: profile.rest_output.unwrap_or(0.0),
            rest_output_tag: profile.rest_output.map_or(0, |_| PARETUNE_HAS_REST_OUTPUT),
        }
    }
}

impl From<paretune_profile> for Profile {
    fn from(given: paretune_profile) -> Self {
        let notch = Notch {
            frequency: given.notch_frequency,
            zero_damping: given.notch_zero_damping,
            pole_damping: given.notch_pole_damping,
        };
        let reaction = Reaction {
            slope: given.reaction_slope,
            leak: given.reaction_leak,
            delay: given.reaction_delay,
        };
        let mut profile = Self::new(given.gains.into());
        profile.notch = (notch.frequency != 0.0).then_some(notch);
        profile.reaction = (reaction.slope != 0.0).then_some(reaction);
        profile.rest_output =
            (given.rest_output_tag == PARETUNE_HAS_REST_OUTPUT).then_some(given.rest_output);
        profile
    }
}

/// With a filter of kd/kp/10 and a set-point weight of one.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_gains_new(kp: f32, ki: f32, kd: f32) -> paretune_gains {
    Gains::new(kp, ki, kd).into()
}

/// These gains alone.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_profile_new(gains: paretune_gains) -> paretune_profile {
    Profile::new(gains.into()).into()
}

/// Writes PARETUNE_RECORD_BYTES bytes. Use two places in turn with a rising sequence, and load the
/// later one that is whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_profile_to_bytes(
    profile: *const paretune_profile,
    sequence: u32,
    bytes: *mut u8,
) -> paretune_status {
    status(|| unsafe {
        let record = Profile::from(read(profile)?).to_bytes(sequence).map_err(of_record)?;
        write(bytes.cast::<[u8; PARETUNE_RECORD_BYTES]>(), record)
    })
}

/// Reads PARETUNE_RECORD_BYTES bytes. `sequence` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_profile_from_bytes(
    bytes: *const u8,
    profile: *mut paretune_profile,
    sequence: *mut u32,
) -> paretune_status {
    status(|| unsafe {
        let (stored, number) = Profile::from_bytes(&read(bytes.cast())?).map_err(of_record)?;
        write(profile, stored.into())?;
        write(sequence, number).or(Ok(()))
    })
}
