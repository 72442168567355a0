//! The control half alone, for firmware that only runs stored gains.

use paretune::tune::Controller;

use crate::codes::{of_failure, of_fault, paretune_status};
use crate::profile::paretune_profile;
use crate::setup::{self, paretune_guards, paretune_setup};
use crate::state::{State, close, initialize, open, read, status};

pub const PARETUNE_CONTROLLER_WORDS: usize = 104;

/// A PID with its guards and modes. Its setters do as the commands of the same names.
#[repr(C)]
pub struct paretune_controller {
    opaque: [u64; PARETUNE_CONTROLLER_WORDS],
}

impl State for paretune_controller {
    type Value = Controller;
    const TAG: u32 = u32::from_le_bytes(*b"ptCT");
}

/// A setup that is refused leaves a controller that never drives the plant, whatever it did before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_init(
    controller: *mut paretune_controller,
    setup: *const paretune_setup,
) -> paretune_status {
    status(|| unsafe {
        close(controller);
        let setup = read(setup)?.convert()?;
        initialize(controller, || Controller::new(setup))?
            .fault()
            .map(of_failure)
            .map_or(Ok(()), Err)
    })
}

/// Takes the sensor's reading, or NAN if there is none, and returns the input to apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_tick(
    controller: *mut paretune_controller,
    reading: f32,
) -> f32 {
    unsafe { open(controller) }.map_or(0.0, |controller| controller.tick(reading))
}

/// A tick that comes `elapsed` seconds after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_tick_after(
    controller: *mut paretune_controller,
    elapsed: f32,
    reading: f32,
) -> f32 {
    unsafe { open(controller) }.map_or(0.0, |controller| controller.tick_after(elapsed, reading))
}

/// Why the guards have taken the actuator, or PARETUNE_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_fault(
    controller: *mut paretune_controller,
) -> paretune_status {
    unsafe { open(controller) }.map_or_else(|code| code, |controller| of_fault(controller.fault()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_clear_fault(
    controller: *mut paretune_controller,
) -> paretune_status {
    status(|| unsafe { open(controller) }.map(Controller::clear_fault))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_profile(
    controller: *mut paretune_controller,
    profile: *const paretune_profile,
) -> paretune_status {
    status(|| unsafe { open(controller)?.set_profile(read(profile)?.into()) }.map_err(of_failure))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_setpoint(
    controller: *mut paretune_controller,
    setpoint: f32,
) -> paretune_status {
    status(|| unsafe { open(controller)?.set_setpoint(setpoint) }.map_err(of_failure))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_mode(
    controller: *mut paretune_controller,
    mode: u32,
    manual_input: f32,
) -> paretune_status {
    status(|| {
        unsafe { open(controller)?.set_mode(setup::mode(mode, manual_input)?) }.map_err(of_failure)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_feed_forward(
    controller: *mut paretune_controller,
    input: f32,
) -> paretune_status {
    status(|| unsafe { open(controller)?.set_feed_forward(input) }.map_err(of_failure))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_limits(
    controller: *mut paretune_controller,
    input_low: f32,
    input_high: f32,
    output_low: f32,
    output_high: f32,
) -> paretune_status {
    status(|| {
        unsafe { open(controller)?.set_limits((input_low, input_high), (output_low, output_high)) }
            .map_err(of_failure)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_guards(
    controller: *mut paretune_controller,
    guards: *const paretune_guards,
) -> paretune_status {
    status(|| unsafe { open(controller)?.set_guards(read(guards)?.into()) }.map_err(of_failure))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_controller_set_approach(
    controller: *mut paretune_controller,
    is_on: bool,
) -> paretune_status {
    status(|| unsafe { open(controller) }.map(|controller| controller.set_approach(is_on)))
}
