//! Experiment, identify, tune, try and store, on a heater that the autotuner knows nothing about.
//! The control loop runs in the SysTick interrupt.

#![no_std]
#![no_main]

use core::cell::{Cell, RefCell};

use critical_section::Mutex;
use paretune::tune::{Gains, Goals, Stage, Store, Tuner};
use paretune_firmware::app::App;
use paretune_firmware::emulator::{Clock, finish, print_loop, start_ticking};
use paretune_firmware::ram_flash::RamFlash;
use paretune_firmware::scenario::heater::Heater;
use paretune_firmware::scenario::{AUTOTUNE_SETUP, Digest, MEDIOCRE_GAINS, SAMPLE_TIME};

/// Instructions between ticks: at least 16 times fewer than half a second gives a 16 MHz part.
const TICK_PERIOD: u64 = if cfg!(feature = "m4") { 20_000 } else { 500_000 };

static APP: App = App::new(AUTOTUNE_SETUP);
static HEATER: Mutex<RefCell<Heater>> = Mutex::new(RefCell::new(Heater::UNKNOWN));
static TICKS: Mutex<Cell<u64>> = Mutex::new(Cell::new(0));

#[cortex_m_rt::exception]
fn SysTick() {
    critical_section::with(|section| {
        let heater = &mut *HEATER.borrow_ref_mut(section);
        let Ok(()) = APP.control(&mut heater.thermometer, &mut heater.element);
        heater.advance(SAMPLE_TIME);
        TICKS.borrow(section).update(|ticks| ticks + 1);
    });
}

/// Counts the ticks that a second timer says were due, and that never ran.
struct TickAudit {
    clock: Clock,
    began: u32,
}

impl TickAudit {
    /// Waits until a tick has just run, so that none is pending.
    fn ticks_and_missed(&self) -> (u64, u64) {
        let ticks = || critical_section::with(|section| TICKS.borrow(section).get());
        let before = ticks();
        while ticks() == before {}
        let (ran, due) = (ticks(), self.clock.instructions_since(self.began) / TICK_PERIOD);
        (ran, due.saturating_sub(ran))
    }
}

/// Scores gains on the true heater. Returns the load IAE and the peak sensitivity.
#[inline(never)]
fn report(label: &str, gains: Gains) -> (f32, f32) {
    let mut goals = Goals::new(SAMPLE_TIME);
    goals.noise = 0.13;
    let scores = Tuner::new().score(&Heater::UNKNOWN.true_model(), &goals, gains).unwrap();
    print_loop(label, &gains, &scores);
    (scores.load_iae, scores.sensitivity)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut flash = RamFlash::ERASED;
    let mut store = Store::new(&mut flash, 0).unwrap();
    if !APP.restore(&mut store).unwrap() {
        APP.with(|autotuner| autotuner.start()).unwrap();
    }
    let clock = Clock::start();
    let audit = TickAudit { clock, began: clock.now() };
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    start_ticking(&mut systick, TICK_PERIOD);
    systick.enable_interrupt();

    let mut stage = Stage::Idle;
    while stage == Stage::Idle || stage.is_running() {
        let now = APP.background(&mut store).unwrap();
        if core::mem::replace(&mut stage, now) != now {
            let ticks = critical_section::with(|section| TICKS.borrow(section).get());
            defmt::println!("stage={} seconds={}", stage, ticks as f32 * SAMPLE_TIME);
        }
    }
    let (ticks, missed_ticks) = audit.ticks_and_missed();
    // Starve the loop on purpose, to show that the audit would have noticed.
    critical_section::with(|_| {
        let then = clock.now();
        while clock.instructions_since(then) < 4 * TICK_PERIOD {}
    });
    let audit_works = audit.ticks_and_missed().1 >= missed_ticks + 2;
    systick.disable_interrupt();

    let (Some(fit), Some(gains)) =
        APP.with(|autotuner| (autotuner.fit().copied(), autotuner.gains()))
    else {
        finish(false)
    };
    let (model, lag) = (fit.model, |i: usize| fit.model.lags().get(i).copied().unwrap_or(0.0));
    defmt::println!(
        "model_gain={} model_lag1={} model_lag2={} model_delay={} explained={}",
        model.gain(),
        lag(0),
        lag(1),
        model.delay(),
        fit.explained
    );
    let (before_iae, _) = report("before", MEDIOCRE_GAINS);
    let (after_iae, after_sensitivity) = report("after", gains);
    // As after a reset.
    let stored = Store::new(&mut flash, 0).unwrap().load() == Ok(Some(gains));
    defmt::println!(
        "stored={} ticks={} missed_ticks={} digest={:08x}",
        stored,
        ticks,
        missed_ticks,
        Digest::of_gains(&gains).0
    );
    let is_better = after_iae < before_iae && after_sensitivity <= 1.8;
    finish(stage == Stage::Tuned && is_better && stored && missed_ticks == 0 && audit_works)
}
