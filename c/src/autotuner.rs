//! The controller that tunes itself, in one piece.

use paretune::tune::Autotuner;

use crate::codes::{
    PARETUNE_NO_GAINS, PARETUNE_NULL_POINTER, PARETUNE_STAGE_FAILED, failure_in, of_failure,
    of_fault, of_stage, paretune_stage, paretune_status,
};
use crate::command::paretune_command;
use crate::profile::{paretune_gains, paretune_profile};
use crate::setup::paretune_setup;
use crate::state::{Outcome, State, close, initialize_in, open, status, write};

pub const PARETUNE_AUTOTUNER_WORDS: usize = 896;

/// A PID with its guards, which can tune itself.
#[repr(C)]
pub struct paretune_autotuner {
    opaque: [u64; PARETUNE_AUTOTUNER_WORDS],
}

impl State for paretune_autotuner {
    type Value = Autotuner;
    const TAG: u32 = u32::from_le_bytes(*b"ptAT");
}

/// A setup that is refused leaves an autotuner that never drives the plant, whatever it did before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_init(
    tuner: *mut paretune_autotuner,
    setup: *const paretune_setup,
) -> paretune_status {
    status(|| unsafe { build(tuner, setup) }?.fault().map(of_failure).map_or(Ok(()), Err))
}

#[inline(never)] // The check of the setup need not stand on this frame.
unsafe fn build<'a>(
    tuner: *mut paretune_autotuner,
    setup: *const paretune_setup,
) -> Outcome<&'a mut Autotuner> {
    unsafe {
        close(tuner);
        // By reference throughout: each copy would take a quarter of the stack that is promised.
        let converted = setup.as_ref().ok_or(PARETUNE_NULL_POINTER)?.convert();
        let setup = converted.as_ref().map_err(|code| *code)?;
        initialize_in(tuner, |place| Autotuner::new_in(place, setup))
    }
}

/// Begins a run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_start(
    tuner: *mut paretune_autotuner,
) -> paretune_status {
    status(|| unsafe { open(tuner) }?.start().map_err(of_failure))
}

/// Makes a change. One that is refused changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_apply(
    tuner: *mut paretune_autotuner,
    command: paretune_command,
) -> paretune_status {
    status(|| unsafe { open(tuner) }?.apply(command.convert()?).map_err(of_failure))
}

/// Takes the sensor's reading, or NAN if there is none, and returns the input to apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_tick(
    tuner: *mut paretune_autotuner,
    reading: f32,
) -> f32 {
    unsafe { open(tuner) }.map_or(0.0, |tuner| tuner.tick(reading))
}

/// A tick that comes `elapsed` seconds after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_tick_after(
    tuner: *mut paretune_autotuner,
    elapsed: f32,
    reading: f32,
) -> f32 {
    unsafe { open(tuner) }.map_or(0.0, |tuner| tuner.tick_after(elapsed, reading))
}

/// Why the guards have taken the actuator, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_fault(
    tuner: *mut paretune_autotuner,
) -> paretune_status {
    unsafe { open(tuner) }.map_or_else(|code| code, |tuner| of_fault(tuner.fault()))
}

/// One bounded slice of fitting or tuning, if there is any to do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_poll(tuner: *mut paretune_autotuner) -> paretune_stage {
    unsafe { open(tuner) }.map_or(PARETUNE_STAGE_FAILED, |tuner| of_stage(tuner.poll()))
}

/// Why the stage is FAILED, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_failure(
    tuner: *mut paretune_autotuner,
) -> paretune_status {
    unsafe { open(tuner) }.map_or_else(|code| code, |tuner| failure_in(tuner.stage()))
}

/// Roughly how much of the present stage is done, from 0 to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_progress(tuner: *mut paretune_autotuner) -> f32 {
    unsafe { open(tuner) }.map_or(0.0, |tuner| tuner.progress())
}

/// The latest profile to pass its trial, once, for storing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_take_new_profile(
    tuner: *mut paretune_autotuner,
    profile: *mut paretune_profile,
) -> bool {
    let take = || unsafe { write(profile, open(tuner).ok()?.take_new_profile()?.into()).ok() };
    !profile.is_null() && take().is_some()
}

/// The gains of that profile, which it uses up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_take_new_gains(
    tuner: *mut paretune_autotuner,
    gains: *mut paretune_gains,
) -> bool {
    let take = || unsafe { write(gains, open(tuner).ok()?.take_new_gains()?.into()).ok() };
    !gains.is_null() && take().is_some()
}

/// The profile that it stands by.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_profile(
    tuner: *mut paretune_autotuner,
    profile: *mut paretune_profile,
) -> paretune_status {
    status(|| unsafe { write(profile, open(tuner)?.profile().ok_or(PARETUNE_NO_GAINS)?.into()) })
}
