//! The bare PID.

use paretune::tune::{Pid, Profile};

use crate::codes::{of_failure, paretune_status};
use crate::profile::{paretune_gains, paretune_profile};
use crate::state::{State, close, initialize, open, read, status};

pub const PARETUNE_PID_WORDS: usize = 20;

/// A PID with no guards.
#[repr(C)]
pub struct paretune_pid {
    opaque: [u64; PARETUNE_PID_WORDS],
}

impl State for paretune_pid {
    type Value = Pid;
    const TAG: u32 = u32::from_le_bytes(*b"ptPD");
}

/// For an update every `sample_time` seconds, with the command held between `low` and `high`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_pid_init(
    pid: *mut paretune_pid,
    gains: *const paretune_gains,
    sample_time: f32,
    low: f32,
    high: f32,
) -> paretune_status {
    status(|| unsafe {
        close(pid);
        let new = Pid::new(read(gains)?.into(), sample_time, (low, high)).map_err(of_failure)?;
        initialize(pid, || new).map(drop)
    })
}

/// Changes the gains and the notch without a bump.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_pid_set_profile(
    pid: *mut paretune_pid,
    profile: *const paretune_profile,
) -> paretune_status {
    status(|| {
        let (pid, profile) = unsafe { (open(pid)?, Profile::from(read(profile)?)) };
        profile
            .validate()
            .and_then(|()| pid.set_gains(profile.gains))
            .and_then(|()| pid.set_notch(profile.notch))
            .map_err(of_failure)
    })
}

/// Forgets the past, and takes `command` to be what holds the output where it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_pid_reset(
    pid: *mut paretune_pid,
    command: f32,
) -> paretune_status {
    status(|| unsafe { open(pid) }.map(|pid| pid.reset(command)))
}

/// The command for this sample. If either number is not finite, it repeats the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_pid_update(
    pid: *mut paretune_pid,
    setpoint: f32,
    output: f32,
) -> f32 {
    unsafe { open(pid) }.map_or(0.0, |pid| pid.update(setpoint, output))
}

/// An update that comes `elapsed` seconds after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_pid_update_after(
    pid: *mut paretune_pid,
    elapsed: f32,
    setpoint: f32,
    output: f32,
) -> f32 {
    unsafe { open(pid) }.map_or(0.0, |pid| pid.update_after(elapsed, setpoint, output))
}
