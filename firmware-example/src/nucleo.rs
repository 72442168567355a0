//! A Nucleo-F411RE: a heater switch on PA6, a relay on PA7 and a TMP36 on PA0.
//! This has never run on hardware.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use embedded_storage::nor_flash::NorFlash;
use paretune::tune::{ControlHalf, Sensor, Store, WorkerHalf};
use stm32f4xx_hal::adc::Adc;
use stm32f4xx_hal::adc::config::{AdcConfig, SampleTime};
use stm32f4xx_hal::gpio::{Analog, Input, Output, PA0, PA7, PC13, Pull};
use stm32f4xx_hal::pac;
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::timer::PwmChannel;
use stm32f4xx_hal::watchdog::IndependentWatchdog;

use crate::interlock::{PAUSE, actuate};
use crate::panel::{Panel, report};
use crate::wiring::{SETUP, WATCHDOG_MILLISECONDS, celsius};

/// The chip runs on its internal oscillator, and SysTick's external source is an eighth of that.
const CLOCK_HERTZ: u32 = 16_000_000;
const COUNTS_PER_TICK: u32 = ((CLOCK_HERTZ / 8) as f32 * SETUP.goals.sample_time) as u32;
const _: () = assert!(
    COUNTS_PER_TICK >= 2 && COUNTS_PER_TICK <= 1 << 24,
    "SysTick has 24 bits: at most 8.38 s"
);

/// 20 ms. A bounce at the end of a press that cleared a fault would otherwise start a run.
const BOUNCE_CYCLES: u32 = CLOCK_HERTZ / 50;

pub type HeaterPwm = PwmChannel<pac::TIM3, 0>;

pub struct Thermometer {
    adc: Adc<pac::ADC1>,
    pin: PA0<Analog>,
}

impl Sensor for Thermometer {
    fn read(&mut self) -> Option<f32> {
        // Drains the pin, so that one whose wire is off reads nothing and not its last charge.
        self.pin.with_input(|pin| {
            pin.set_internal_resistor(Pull::Down);
            cortex_m::asm::delay(200);
            pin.set_internal_resistor(Pull::None);
        });
        let sample = self.adc.convert(&self.pin, SampleTime::Cycles_480);
        celsius(self.adc.sample_to_millivolts(sample).into())
    }
}

/// All that the control interrupt owns.
pub struct LoopHardware {
    thermometer: Thermometer,
    heater: HeaterPwm,
    relay: PA7<Output>,
    /// Fed by the control tick, so that it resets the chip if the loop stops.
    watchdog: IndependentWatchdog,
}

impl LoopHardware {
    pub fn tick(&mut self, control: &mut ControlHalf<'_>) {
        let input = control.tick(self.thermometer.read().unwrap_or(f32::NAN));
        actuate(control, input, &mut self.heater, &mut self.relay);
        self.watchdog.feed();
    }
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
        let relay = port_a.pa7.into_push_pull_output();
        let adc = Adc::new(device.ADC1, true, AdcConfig::default(), &mut rcc);
        let thermometer = Thermometer { adc, pin: port_a.pa0.into_analog() };
        let mut watchdog = IndependentWatchdog::new(device.IWDG);
        watchdog.start(WATCHDOG_MILLISECONDS.millis());
        assert!(rcc.clocks.hclk().raw() == CLOCK_HERTZ);
        systick.set_clock_source(SystClkSource::External);
        systick.set_reload(COUNTS_PER_TICK - 1);
        systick.clear_current();
        systick.enable_counter();
        systick.enable_interrupt();
        let hardware = LoopHardware { thermometer, heater, relay, watchdog };
        Self { hardware, button: port_c.pc13.into_pull_up_input(), flash: device.FLASH }
    }
}

/// The main loop: tunes, answers the button, and saves gains that have passed their trial.
pub fn serve<F: NorFlash>(
    worker: &mut WorkerHalf<'_>,
    store: &mut Store<F>,
    button: &PC13<Input>,
) -> ! {
    let mut panel = Panel::default();
    loop {
        worker.poll();
        if panel.attend(worker, button.is_low()) {
            cortex_m::asm::delay(BOUNCE_CYCLES);
        }
        if let Some(profile) = worker.take_new_profile() {
            PAUSE.ask();
            while !PAUSE.is_granted() {}
            let saved = store.save_profile(&profile);
            PAUSE.end();
            report("saved", &saved.map(|()| true));
        }
    }
}
