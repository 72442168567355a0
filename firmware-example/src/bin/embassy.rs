//! The autotuner under Embassy, on a Nucleo-F411RE: control in an interrupt executor, and tuning
//! and asynchronous storage in thread mode.

#![no_std]
#![no_main]

use embassy_executor::{InterruptExecutor, Spawner};
use embassy_stm32::adc::{Adc, SampleTime};
use embassy_stm32::flash::{self, Flash};
use embassy_stm32::gpio::{Input, OutputType, Pull};
use embassy_stm32::interrupt::{InterruptExt, Priority};
use embassy_stm32::peripherals::{ADC1, IWDG, PA0, TIM3};
use embassy_stm32::time::hz;
use embassy_stm32::timer::simple_pwm::{PwmPin, SimplePwm};
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_stm32::{Peri, bind_interrupts, interrupt};
use embassy_time::{Duration, Instant, Ticker, Timer};
use paretune::tune::{AsyncStore, Autotuner, ControlHalf, Link, Stage, drive};
use paretune_firmware::wiring::{SETUP, STORE_OFFSET, WATCHDOG_MILLISECONDS, celsius};
use static_cell::ConstStaticCell;

bind_interrupts!(struct Interrupts {
    FLASH => flash::InterruptHandler;
});

static AUTOTUNER: ConstStaticCell<Autotuner> = ConstStaticCell::new(Autotuner::new(SETUP));
static LINK: ConstStaticCell<Link<'static>> = ConstStaticCell::new(Link::new());
static URGENT: InterruptExecutor = InterruptExecutor::new();

/// An interrupt that nothing else uses.
#[interrupt]
unsafe fn SPI5() {
    // SAFETY: this is the interrupt that the executor was started on.
    unsafe { URGENT.on_interrupt() }
}

struct Hardware {
    adc: Adc<'static, ADC1>,
    sensor: Peri<'static, PA0>,
    pwm: SimplePwm<'static, TIM3>,
    watchdog: IndependentWatchdog<'static, IWDG>,
}

#[embassy_executor::task]
async fn control(mut half: ControlHalf<'static>, mut hardware: Hardware) {
    let mut ticker = Ticker::every(Duration::from_micros((1e6 * SETUP.goals.sample_time) as u64));
    let (mut heater, mut last) = (hardware.pwm.ch1(), Instant::now());
    heater.enable();
    hardware.watchdog.unleash();
    loop {
        ticker.next().await;
        let elapsed = core::mem::replace(&mut last, Instant::now()).elapsed();
        // Drains the pin, so that one whose wire is off reads nothing and not its last charge.
        drop(Input::new(hardware.sensor.reborrow(), Pull::Down));
        let sample = hardware.adc.blocking_read(&mut hardware.sensor, SampleTime::CYCLES480);
        let reading = celsius(f32::from(sample) * 3300.0 / 4095.0).unwrap_or(f32::NAN);
        let input = half.tick_after(elapsed.as_micros() as f32 * 1e-6, reading);
        let Ok(()) = drive(&mut heater, input, SETUP.goals.input_range);
        hardware.watchdog.pet();
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let board = embassy_stm32::init(Default::default());
    let heater = Some(PwmPin::new(board.PA6, OutputType::PushPull));
    let hardware = Hardware {
        adc: Adc::new(board.ADC1),
        sensor: board.PA0,
        pwm: SimplePwm::new(board.TIM3, heater, None, None, None, hz(100), Default::default()),
        watchdog: IndependentWatchdog::new(board.IWDG, 1000 * WATCHDOG_MILLISECONDS),
    };
    let mut store = AsyncStore::new(Flash::new(board.FLASH, Interrupts), STORE_OFFSET).unwrap();
    let autotuner = AUTOTUNER.take();
    match store.load_profile().await {
        Ok(Some(profile)) => autotuner.set_profile(profile).unwrap(),
        Ok(None) => autotuner.start().unwrap(),
        Err(error) => defmt::println!("the heater stays off: {}", defmt::Debug2Format(&error)),
    }
    let (half, mut worker) = autotuner.split(LINK.take());
    interrupt::SPI5.set_priority(Priority::P6);
    URGENT.start(interrupt::SPI5).spawn(control(half, hardware).unwrap());
    loop {
        let has_work = matches!(worker.poll(), Stage::Identifying | Stage::Tuning);
        if let Some(profile) = worker.take_new_profile() {
            let saved = store.save_profile(&profile).await;
            defmt::println!("gains={} saved={}", profile.gains, saved.is_ok());
        }
        Timer::after_millis(if has_work { 0 } else { 100 }).await;
    }
}
