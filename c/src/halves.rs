//! The autotuner as a half for the control interrupt and a half for spare time.

use paretune::tune::{ControlHalf, Link, WorkerHalf};

use crate::autotuner::paretune_autotuner;
use crate::codes::{
    PARETUNE_STAGE_FAILED, failure_in, of_failure, of_fault, of_stage, paretune_stage,
    paretune_status,
};
use crate::command::paretune_command;
use crate::profile::paretune_profile;
use crate::state::{State, check, close, initialize, open, status, write};

pub const PARETUNE_LINK_WORDS: usize = 72;
pub const PARETUNE_HALF_WORDS: usize = 24;

/// The queues between the halves.
#[repr(C)]
pub struct paretune_link {
    opaque: [u64; PARETUNE_LINK_WORDS],
}

impl State for paretune_link {
    type Value = Link<'static>;
    const TAG: u32 = u32::from_le_bytes(*b"ptLK");
}

/// The half for the control interrupt. It never waits for the other.
#[repr(C)]
pub struct paretune_control_half {
    opaque: [u64; PARETUNE_HALF_WORDS],
}

impl State for paretune_control_half {
    type Value = ControlHalf<'static>;
    const TAG: u32 = u32::from_le_bytes(*b"ptCH");
}

/// The half for spare time.
#[repr(C)]
pub struct paretune_worker_half {
    opaque: [u64; PARETUNE_HALF_WORDS],
}

impl State for paretune_worker_half {
    type Value = WorkerHalf<'static>;
    const TAG: u32 = u32::from_le_bytes(*b"ptWH");
}

/// Hands an autotuner to two halves, which may run in different threads with no lock. While they
/// are in use, `tuner` and `link` must stay where they are and not be initialized again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_autotuner_split(
    tuner: *mut paretune_autotuner,
    link: *mut paretune_link,
    control: *mut paretune_control_half,
    worker: *mut paretune_worker_half,
) -> paretune_status {
    status(|| unsafe {
        check(control).and(check(worker))?;
        let halves = open(tuner)?.split(initialize(link, Link::new)?);
        close(tuner);
        initialize(control, || halves.0)?;
        initialize(worker, || halves.1).map(drop)
    })
}

/// Takes the sensor's reading, or NAN if there is none, and returns the input to apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_control_half_tick(
    control: *mut paretune_control_half,
    reading: f32,
) -> f32 {
    unsafe { open(control) }.map_or(0.0, |control| control.tick(reading))
}

/// A tick that comes `elapsed` seconds after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_control_half_tick_after(
    control: *mut paretune_control_half,
    elapsed: f32,
    reading: f32,
) -> f32 {
    unsafe { open(control) }.map_or(0.0, |control| control.tick_after(elapsed, reading))
}

/// Why the guards have taken the actuator, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_control_half_fault(
    control: *mut paretune_control_half,
) -> paretune_status {
    unsafe { open(control) }.map_or_else(|code| code, |control| of_fault(control.fault()))
}

/// Carries out a command at once, as for a set point that changes every tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_control_half_apply(
    control: *mut paretune_control_half,
    command: paretune_command,
) -> paretune_status {
    status(|| unsafe { open(control) }?.apply(command.convert()?).map_err(of_failure))
}

/// Queues a command, of which the control half takes one a tick. Up to three can wait.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_send(
    worker: *mut paretune_worker_half,
    command: paretune_command,
) -> paretune_status {
    status(|| unsafe { open(worker) }?.send(command.convert()?).map_err(of_failure))
}

/// Why the last command that the control half took was turned down, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_refusal(
    worker: *mut paretune_worker_half,
) -> paretune_status {
    unsafe { open(worker) }.map_or_else(|code| code, |worker| of_fault(worker.refusal()))
}

/// Why the guards have taken the actuator, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_fault(
    worker: *mut paretune_worker_half,
) -> paretune_status {
    unsafe { open(worker) }.map_or_else(|code| code, |worker| of_fault(worker.fault()))
}

/// One bounded slice of fitting or tuning, if there is any to do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_poll(
    worker: *mut paretune_worker_half,
) -> paretune_stage {
    unsafe { open(worker) }.map_or(PARETUNE_STAGE_FAILED, |worker| of_stage(worker.poll()))
}

/// Why the stage is FAILED, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_failure(
    worker: *mut paretune_worker_half,
) -> paretune_status {
    unsafe { open(worker) }.map_or_else(|code| code, |worker| failure_in(worker.stage()))
}

/// Roughly how much of the present stage is done, from 0 to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_progress(worker: *mut paretune_worker_half) -> f32 {
    unsafe { open(worker) }.map_or(0.0, |worker| worker.progress())
}

/// The latest profile to pass its trial, once, for storing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_worker_half_take_new_profile(
    worker: *mut paretune_worker_half,
    profile: *mut paretune_profile,
) -> bool {
    let take = || unsafe { write(profile, open(worker).ok()?.take_new_profile()?.into()).ok() };
    !profile.is_null() && take().is_some()
}
