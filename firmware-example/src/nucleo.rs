//! A Nucleo-F411RE: a heater switch on PA6 and a TMP36 on PA0. This has never run on hardware.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use defmt_rtt as _;
use paretune::tune::{Sensor, Setup};
use stm32f4xx_hal::adc::Adc;
use stm32f4xx_hal::adc::config::{AdcConfig, SampleTime};
use stm32f4xx_hal::gpio::{Analog, Input, PA0, PC13};
use stm32f4xx_hal::pac;
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::timer::PwmChannel;
use stm32f4xx_hal::watchdog::IndependentWatchdog;

/// Ticks twice a second, drives 0 to 255, stays within 0 to 90 °C, holds 50 °C, tunes within an hour.
pub const SETUP: Setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
/// Sectors 6 and 7, which memory/nucleo.x keeps free.
pub const STORE_OFFSET: u32 = 256 * 1024;

pub type HeaterPwm = PwmChannel<pac::TIM3, 0>;

pub struct Thermometer {
    adc: Adc<pac::ADC1>,
    pin: PA0<Analog>,
}

impl Sensor for Thermometer {
    fn read(&mut self) -> Option<f32> {
        let sample = self.adc.convert(&self.pin, SampleTime::Cycles_480);
        let millivolts = f32::from(self.adc.sample_to_millivolts(sample));
        // A TMP36 gives 500 mV at 0 °C and 10 mV a degree. Outside its range, a wire is off.
        (100.0..=1750.0).contains(&millivolts).then_some((millivolts - 500.0) / 10.0)
    }
}

/// All that the control interrupt owns.
pub struct LoopHardware {
    pub thermometer: Thermometer,
    pub heater: HeaterPwm,
    /// Fed by the control tick, so that it resets the chip if the loop stops.
    pub watchdog: IndependentWatchdog,
}

pub struct Board {
    pub hardware: LoopHardware,
    /// The blue button; low when pressed.
    pub button: PC13<Input>,
    pub flash: pac::FLASH,
}

impl Board {
    /// Sets up the pins, and starts the watchdog and the SysTick interrupt.
    pub fn start(device: pac::Peripherals, mut systick: SYST) -> Self {
        let mut rcc = device.RCC.constrain();
        let (port_a, port_c) = (device.GPIOA.split(&mut rcc), device.GPIOC.split(&mut rcc));
        let (_, (channel, ..)) = device.TIM3.pwm_us(10.millis(), &mut rcc);
        let mut heater = channel.with(port_a.pa6);
        heater.set_duty(0);
        heater.enable();
        let adc = Adc::new(device.ADC1, true, AdcConfig::default(), &mut rcc);
        let thermometer = Thermometer { adc, pin: port_a.pa0.into_analog() };
        // Erasing a flash sector stalls the processor for seconds.
        let mut watchdog = IndependentWatchdog::new(device.IWDG);
        watchdog.start(10_000.millis());
        systick.set_clock_source(SystClkSource::Core);
        systick.set_reload((rcc.clocks.hclk().raw() as f32 * SETUP.goals.sample_time) as u32 - 1);
        systick.clear_current();
        systick.enable_counter();
        systick.enable_interrupt();
        let hardware = LoopHardware { thermometer, heater, watchdog };
        Self { hardware, button: port_c.pc13.into_pull_up_input(), flash: device.FLASH }
    }
}

/// A reset turns the heater's pin back into an input.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
