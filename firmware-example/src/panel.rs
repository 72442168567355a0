//! The button and the log, which are the same in every Nucleo image.

use core::fmt::Debug;
use core::mem::replace;

use paretune::tune::{Command, Failure, Stage, StoreError, WorkerHalf};

#[derive(Default)]
pub struct Panel {
    was_pressed: bool,
    shown: Option<(Stage, Option<Failure>)>,
}

impl Panel {
    /// After each poll. Outside a run, a press clears the fault, or starts a run if there is none.
    /// Returns whether the button has moved, and so may be bouncing.
    pub fn attend(&mut self, worker: &mut WorkerHalf<'_>, is_pressed: bool) -> bool {
        let (stage, fault) = (worker.stage(), worker.fault());
        let has_moved = replace(&mut self.was_pressed, is_pressed) != is_pressed;
        if has_moved && is_pressed && !stage.is_running() {
            // A full queue holds earlier presses, so this one can go.
            let _ = worker.send(if fault.is_some() { Command::ClearFault } else { Command::Start });
        }
        if self.shown.replace((stage, fault)) != Some((stage, fault)) {
            defmt::println!("stage={} fault={}", stage, fault);
        }
        has_moved
    }
}

/// Logs whether gains were `restored` or `saved`, or why not.
pub fn report<E: Debug>(name: &str, outcome: &Result<bool, StoreError<E>>) {
    match outcome {
        Ok(is_done) => defmt::println!("{=str}={}", name, is_done),
        Err(error) => defmt::println!("{=str}=false error={}", name, defmt::Debug2Format(error)),
    }
}
