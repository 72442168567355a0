//! Experiment, identify, tune, try and store, on a heater that the autotuner knows nothing about.
//! The control loop runs in the SysTick interrupt.

#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering};

use paretune::tune::{Autotuner, ControlHalf, Gains, Goals, Link, Stage, Store, Tuner};
use paretune_firmware::app::{Handover, background, restore};
use paretune_firmware::emulator::{Clock, finish, print_loop, start_ticking};
use paretune_firmware::ram_flash::RamFlash;
use paretune_firmware::scenario::heater::Heater;
use paretune_firmware::scenario::{AUTOTUNE_SETUP, Digest, MEDIOCRE_GAINS, SAMPLE_TIME};

/// Instructions between ticks: at least 16 times fewer than half a second gives a 16 MHz part.
const TICK_PERIOD: u64 = if cfg!(feature = "m4") { 20_000 } else { 500_000 };

static CONTROL: Handover<ControlHalf<'static>> = Handover::new();
static TICKS: AtomicU32 = AtomicU32::new(0);

fn ticks() -> u64 {
    TICKS.load(Ordering::Relaxed).into()
}

#[cortex_m_rt::exception]
fn SysTick() {
    static mut KEPT: Option<ControlHalf<'static>> = None;
    static mut HEATER: Heater = Heater::UNKNOWN;
    if let Some(control) = CONTROL.claim(KEPT) {
        let Ok(()) = control.control(&mut HEATER.thermometer, &mut HEATER.element);
        HEATER.advance(SAMPLE_TIME);
        TICKS.store(ticks() as u32 + 1, Ordering::Relaxed);
    }
}

/// Counts the ticks that a second timer says were due, and that never ran.
struct TickAudit {
    clock: Clock,
    began: u32,
}

impl TickAudit {
    /// Waits until a tick has just run, so that none is pending.
    fn ticks_and_missed(&self) -> (u64, u64) {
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
    static mut AUTOTUNER: Autotuner = Autotuner::new(AUTOTUNE_SETUP);
    static mut LINK: Link<'static> = Link::new();
    let mut flash = RamFlash::ERASED;
    let mut store = Store::new(&mut flash, 0).unwrap();
    if !restore(AUTOTUNER, &mut store).unwrap() {
        AUTOTUNER.start().unwrap();
    }
    let (control, mut worker) = AUTOTUNER.split(LINK);
    CONTROL.give(control);
    let clock = Clock::start();
    let audit = TickAudit { clock, began: clock.now() };
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    start_ticking(&mut systick, TICK_PERIOD);
    systick.enable_interrupt();

    let mut stage = Stage::Idle;
    while stage == Stage::Idle || stage.is_running() {
        let now = background(&mut worker, &mut store).unwrap();
        if core::mem::replace(&mut stage, now) != now {
            defmt::println!("stage={} seconds={}", stage, ticks() as f32 * SAMPLE_TIME);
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

    // As after a reset.
    let stored = Store::new(&mut flash, 0).unwrap().load_profile().unwrap();
    let (Some(fit), Some(tuning)) = (worker.fit(), worker.tuning()) else { finish(false) };
    let gains = tuning.choice(AUTOTUNE_SETUP.preference).gains;
    let stored = stored.is_some_and(|profile| profile.gains == gains && profile.reaction.is_some());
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
