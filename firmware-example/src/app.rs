//! The autotuning application, for any board: a control interrupt and a background loop.

use core::cell::RefCell;

use critical_section::Mutex;
use embedded_storage::nor_flash::NorFlash;
use paretune::tune::{Autotuner, Stage, Store, StoreError, WorkerHalf};

/// Passes something from `main` to an interrupt handler, once. No tick after the first takes a lock.
pub struct Handover<T>(Mutex<RefCell<Option<T>>>);

impl<T> Handover<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(RefCell::new(None)))
    }

    pub fn give(&self, item: T) {
        critical_section::with(|section| self.0.replace(section, Some(item)));
    }

    /// `kept` is the handler's own static.
    pub fn claim<'a>(&self, kept: &'a mut Option<T>) -> Option<&'a mut T> {
        if kept.is_none() {
            *kept = critical_section::with(|section| self.0.take(section));
        }
        kept.as_mut()
    }
}

impl<T> Default for Handover<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// At boot. Returns whether a stored profile was found and is now in use. An error is not "none":
/// it is no reason to start an experiment that nobody asked for.
pub fn restore<F: NorFlash>(
    autotuner: &mut Autotuner,
    store: &mut Store<F>,
) -> Result<bool, StoreError<F::Error>> {
    let Some(profile) = store.load_profile()? else { return Ok(false) };
    autotuner.set_profile(profile).map(|()| true).map_err(|_| StoreError::Gains)
}

/// In the main loop: one slice of tuning, and a save if new gains have passed their trial.
pub fn background<F: NorFlash>(
    worker: &mut WorkerHalf<'_>,
    store: &mut Store<F>,
) -> Result<Stage, StoreError<F::Error>> {
    let stage = worker.poll();
    if let Some(profile) = worker.take_new_profile() {
        store.save_profile(&profile)?;
    }
    Ok(stage)
}
