//! What stands between the controller and the heater's switches.

use core::sync::atomic::{AtomicU8, Ordering};

use embedded_hal::digital::OutputPin;
use embedded_hal::pwm::SetDutyCycle;
use paretune::tune::{ControlHalf, drive};

const RUNNING: u8 = 0;
const ASKED: u8 = 1;
const PAUSED: u8 = 2;

/// Keeps the heater off during a save. An erase stalls the processor for seconds, and the PWM would
/// go on at its last duty with no guard watching.
///
/// `Mode::Off` would do it too, but the PID would then start again from no input.
pub struct Pause(AtomicU8);

pub static PAUSE: Pause = Pause(AtomicU8::new(RUNNING));

impl Pause {
    /// The next tick turns the heater off. Wait for [`is_granted`](Self::is_granted).
    pub fn ask(&self) {
        self.0.store(ASKED, Ordering::SeqCst);
    }

    pub fn is_granted(&self) -> bool {
        self.0.load(Ordering::SeqCst) == PAUSED
    }

    pub fn end(&self) {
        self.0.store(RUNNING, Ordering::SeqCst);
    }
}

/// Applies a tick's input. The tick must outrank whatever asks for a [`Pause`].
///
/// The relay is in series with the PWM's switch. It opens whenever a fault leaves the heater off:
/// `ActuatorStuck` says that the switch has failed, and under any other fault that could go unseen.
/// It closes only when heat is asked for, or a shorted switch would heat a loop that has no gains.
pub fn actuate(
    control: &ControlHalf<'_>,
    input: f32,
    heater: &mut impl SetDutyCycle<Error = core::convert::Infallible>,
    relay: &mut impl OutputPin<Error = core::convert::Infallible>,
) {
    let range @ (off, _) = control.setup().goals.input_range;
    let is_paused = PAUSE.0.load(Ordering::SeqCst) != RUNNING;
    let Ok(()) = drive(heater, if is_paused { off } else { input }, range);
    if input > off {
        let Ok(()) = relay.set_high();
    } else if control.fault().is_some() {
        let Ok(()) = relay.set_low();
    }
    if is_paused {
        PAUSE.0.store(PAUSED, Ordering::SeqCst);
    }
}
