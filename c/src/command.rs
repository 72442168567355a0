//! Changes to a running autotuner, as values that can wait in a queue.

use paretune::tune::{Command, Gains, Profile};

use crate::codes::PARETUNE_INVALID_ARGUMENT;
use crate::profile::paretune_profile;
use crate::setup::{mode, paretune_guards, preference};
use crate::state::Outcome;

/// Make one with a paretune_command function.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct paretune_command {
    kind: u32,
    choice: u32,
    values: [f32; 4],
    guards: paretune_guards,
    profile: paretune_profile,
}

pub const PARETUNE_COMMAND_BYTES: usize = 96;
const _: () = assert!(size_of::<paretune_command>() == PARETUNE_COMMAND_BYTES);

/// Zero is none, so that a zeroed command cannot start a run.
#[derive(Clone, Copy)]
enum Kind {
    Start = 1,
    Cancel,
    ClearFault,
    Profile,
    Setpoint,
    Mode,
    FeedForward,
    Limits,
    Guards,
    Preference,
    Approach,
}

impl paretune_command {
    fn new(kind: Kind, choice: u32, values: [f32; 4]) -> Self {
        let guards =
            paretune_guards { runaway: 0.0, frozen: 0.0, spike: 0.0, output_range: 0, reach: 0 };
        Self {
            kind: kind as u32,
            choice,
            values,
            guards,
            profile: Profile::new(Gains::ZERO).into(),
        }
    }

    pub(crate) fn convert(&self) -> Outcome<Command> {
        let (is, [first, second, third, fourth]) =
            (|kind: Kind| self.kind == kind as u32, self.values);
        Ok(match () {
            () if is(Kind::Start) => Command::Start,
            () if is(Kind::Cancel) => Command::Cancel,
            () if is(Kind::ClearFault) => Command::ClearFault,
            () if is(Kind::Profile) => Command::Profile(self.profile.into()),
            () if is(Kind::Setpoint) => Command::Setpoint(first),
            () if is(Kind::Mode) => Command::Mode(mode(self.choice, first)?),
            () if is(Kind::FeedForward) => Command::FeedForward(first),
            () if is(Kind::Limits) => {
                Command::Limits { input_range: (first, second), output_range: (third, fourth) }
            }
            () if is(Kind::Guards) => Command::Guards(self.guards.into()),
            () if is(Kind::Preference) => Command::Preference(preference(self.choice)?),
            () if is(Kind::Approach) => Command::Approach(self.choice != 0),
            () => return Err(PARETUNE_INVALID_ARGUMENT),
        })
    }
}

/// Begins a run.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_start() -> paretune_command {
    paretune_command::new(Kind::Start, 0, [0.0; 4])
}

/// Ends a run and goes back to the old gains.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_cancel() -> paretune_command {
    paretune_command::new(Kind::Cancel, 0, [0.0; 4])
}

/// Gives the actuator back after a fault. It is for a person who has checked the hardware.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_clear_fault() -> paretune_command {
    paretune_command::new(Kind::ClearFault, 0, [0.0; 4])
}

/// Replaces the gains without a bump. A change cancels a run.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_profile(profile: paretune_profile) -> paretune_command {
    paretune_command { profile, ..paretune_command::new(Kind::Profile, 0, [0.0; 4]) }
}

/// Moves the set point.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_setpoint(setpoint: f32) -> paretune_command {
    paretune_command::new(Kind::Setpoint, 0, [setpoint; 4])
}

/// Takes a PARETUNE_MODE value. Any but AUTOMATIC cancels a run.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_mode(mode: u32, manual_input: f32) -> paretune_command {
    paretune_command::new(Kind::Mode, mode, [manual_input; 4])
}

/// Adds this to the PID's command from now on.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_feed_forward(input: f32) -> paretune_command {
    paretune_command::new(Kind::FeedForward, 0, [input; 4])
}

/// Changes the ranges.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_limits(
    input_low: f32,
    input_high: f32,
    output_low: f32,
    output_high: f32,
) -> paretune_command {
    paretune_command::new(Kind::Limits, 0, [input_low, input_high, output_low, output_high])
}

/// Loosens the guards, or restores them.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_guards(guards: paretune_guards) -> paretune_command {
    paretune_command { guards, ..paretune_command::new(Kind::Guards, 0, [0.0; 4]) }
}

/// Takes a PARETUNE_PREFER value.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_preference(preference: u32) -> paretune_command {
    paretune_command::new(Kind::Preference, preference, [0.0; 4])
}

/// Whether a profile's model leads large moves. It does until this says otherwise.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_command_approach(is_on: bool) -> paretune_command {
    paretune_command::new(Kind::Approach, is_on.into(), [0.0; 4])
}
