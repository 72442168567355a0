//! The autotuner under Embassy, on a Nucleo-F411RE: control in an interrupt executor, and tuning
//! and asynchronous storage in thread mode.

#![no_std]
#![no_main]

use embassy_executor::{InterruptExecutor, Spawner};
use embassy_stm32::adc::{Adc, SampleTime};
use embassy_stm32::flash::{self, Flash};
use embassy_stm32::gpio::{Input, Level, Output, OutputType, Pull, Speed};
use embassy_stm32::interrupt::{InterruptExt, Priority};
use embassy_stm32::peripherals::{ADC1, IWDG, PA0, TIM3};
use embassy_stm32::time::hz;
use embassy_stm32::timer::simple_pwm::{PwmPin, SimplePwm};
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_stm32::{Peri, bind_interrupts, interrupt};
use embassy_time::{Duration, Instant, Ticker, Timer};
use paretune::tune::{AsyncStore, Autotuner, ControlHalf, Link, Stage, StoreError};
use paretune_firmware::interlock::{PAUSE, actuate};
use paretune_firmware::panel::{Panel, report};
use paretune_firmware::wiring::{SETUP, STORE_OFFSET, WATCHDOG_MILLISECONDS, celsius};
use static_cell::ConstStaticCell;

bind_interrupts!(struct Interrupts {
    FLASH => flash::InterruptHandler;
});

/// How often the button is read while there is no tuning to do. A bounce is over sooner.
const IDLE_MILLISECONDS: u64 = 100;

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
    relay: Output<'static>,
    watchdog: IndependentWatchdog<'static, IWDG>,
}

#[embassy_executor::task]
async fn control(mut half: ControlHalf<'static>, mut hardware: Hardware) {
    let period = Duration::from_micros((1e6 * SETUP.goals.sample_time) as u64);
    let mut ticker = Ticker::every(period);
    let (mut heater, mut last) = (hardware.pwm.ch1(), Instant::now());
    heater.enable();
    hardware.watchdog.unleash();
    loop {
        ticker.next().await;
        let elapsed = core::mem::replace(&mut last, Instant::now()).elapsed();
        // The ticks that an erase has cost would otherwise come all at once.
        if elapsed >= period * 2 {
            ticker.reset();
        }
        // Drains the pin, so that one whose wire is off reads nothing and not its last charge.
        drop(Input::new(hardware.sensor.reborrow(), Pull::Down));
        let sample = hardware.adc.blocking_read(&mut hardware.sensor, SampleTime::CYCLES480);
        let reading = celsius(f32::from(sample) * 3300.0 / 4095.0).unwrap_or(f32::NAN);
        let input = half.tick_after(elapsed.as_micros() as f32 * 1e-6, reading);
        actuate(&half, input, &mut heater, &mut hardware.relay);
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
        relay: Output::new(board.PA7, Level::Low, Speed::Low),
        watchdog: IndependentWatchdog::new(board.IWDG, 1000 * WATCHDOG_MILLISECONDS),
    };
    let mut store = AsyncStore::new(Flash::new(board.FLASH, Interrupts), STORE_OFFSET).unwrap();
    let autotuner = AUTOTUNER.take();
    let restored = store.load_profile().await.and_then(|found| match found {
        Some(profile) => autotuner.set_profile(profile).map(|()| true).or(Err(StoreError::Gains)),
        None => Ok(false),
    });
    report("restored", &restored);
    if matches!(restored, Ok(false)) {
        // A refused setup shows as the stage in the log.
        let _ = autotuner.start();
    }
    let (half, mut worker) = autotuner.split(LINK.take());
    interrupt::SPI5.set_priority(Priority::P6);
    URGENT.start(interrupt::SPI5).spawn(control(half, hardware).unwrap());
    let (button, mut panel) = (Input::new(board.PC13, Pull::Up), Panel::default());
    loop {
        let has_work = matches!(worker.poll(), Stage::Identifying | Stage::Tuning);
        panel.attend(&mut worker, button.is_low());
        if let Some(profile) = worker.take_new_profile() {
            PAUSE.ask();
            while !PAUSE.is_granted() {
                Timer::after_millis(IDLE_MILLISECONDS).await;
            }
            let saved = store.save_profile(&profile).await;
            PAUSE.end();
            report("saved", &saved.map(|()| true));
        }
        Timer::after_millis(if has_work { 0 } else { IDLE_MILLISECONDS }).await;
    }
}
