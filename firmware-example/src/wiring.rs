//! What is wired to the Nucleo-F411RE, whichever HAL drives it. This has never run on hardware.

use defmt_rtt as _;
use paretune::tune::Setup;

/// Ticks twice a second, drives 0 to 255, stays within 0 to 90 °C, holds 50 °C, tunes within an hour.
pub const SETUP: Setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
/// Sectors 6 and 7, which memory/nucleo.x keeps free.
pub const STORE_OFFSET: u32 = 256 * 1024;
/// Erasing a flash sector stalls the processor for seconds.
pub const WATCHDOG_MILLISECONDS: u32 = 10_000;

const _: () = assert!(
    SETUP.goals.sample_time <= 0.5e-3 * WATCHDOG_MILLISECONDS as f32,
    "the tick feeds the watchdog, so it must come far more often"
);
const _: () = {
    let (low, high) = SETUP.goals.input_range;
    assert!(
        low < high && SETUP.safe_input == low,
        "a fault must turn the heater off, so the input range must rise from the safe input"
    );
};

/// A TMP36 gives 500 mV at 0 °C and 10 mV a degree. Outside its range, a wire is off.
pub fn celsius(millivolts: f32) -> Option<f32> {
    (100.0..=1750.0).contains(&millivolts).then_some((millivolts - 500.0) / 10.0)
}

/// A reset turns the heater's pin back into an input.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
