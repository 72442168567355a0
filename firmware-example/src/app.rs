//! The autotuning application, for any board: a control interrupt and a background loop.

use core::cell::RefCell;

use critical_section::Mutex;
use embedded_hal::pwm::SetDutyCycle;
use embedded_storage::nor_flash::NorFlash;
use paretune::tune::{Autotuner, Sensor, Setup, Stage, Store, StoreError};

/// An autotuner that an interrupt and the main loop share.
///
/// The lock masks interrupts, so a control tick waits for at most one `poll`.
pub struct App(Mutex<RefCell<Autotuner>>);

impl App {
    pub const fn new(setup: Setup) -> Self {
        Self(Mutex::new(RefCell::new(Autotuner::new(setup))))
    }

    pub fn with<R>(&self, action: impl FnOnce(&mut Autotuner) -> R) -> R {
        critical_section::with(|section| action(&mut self.0.borrow_ref_mut(section)))
    }

    /// At boot. Returns whether stored gains were found and are now in use.
    pub fn restore<F: NorFlash>(&self, store: &mut Store<F>) -> Result<bool, StoreError<F::Error>> {
        let stored = store.load()?;
        Ok(stored.is_some_and(|gains| self.with(|autotuner| autotuner.set_gains(gains)).is_ok()))
    }

    /// In the timer interrupt.
    pub fn control<P: SetDutyCycle>(
        &self,
        sensor: &mut impl Sensor,
        pwm: &mut P,
    ) -> Result<(), P::Error> {
        self.with(|autotuner| autotuner.control(sensor, pwm))
    }

    /// In the main loop: one slice of tuning, and a save if new gains have passed their trial.
    pub fn background<F: NorFlash>(
        &self,
        store: &mut Store<F>,
    ) -> Result<Stage, StoreError<F::Error>> {
        let (stage, new_gains) =
            self.with(|autotuner| (autotuner.poll(), autotuner.take_new_gains()));
        if let Some(gains) = new_gains {
            store.save(&gains)?;
        }
        Ok(stage)
    }
}
