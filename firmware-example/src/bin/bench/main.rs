//! Memory, stack and worst-case instructions, against the budgets. Instructions are not cycles.

#![no_std]
#![no_main]

mod cases;

use paretune::tune::{Autotuner, Command, ControlHalf, Link, Sensor, Stage, WorkerHalf, drive};
use paretune::{Function, Problem, Real, Request, Settings, Solver};
use paretune_firmware::emulator::{Clock, finish, stack_use};
use paretune_firmware::scenario::heater::{Heater, INPUT_RANGE};
use paretune_firmware::scenario::{AUTOTUNE_SETUP, SAMPLE_TIME};

type BenchSolver = Solver<f32, 3, 3, 16>;

/// The worst of a series of calls. The figures include the few instructions that measure them.
struct Meter {
    clock: Clock,
    stack: usize,
    worst: u64,
    total: u64,
}

impl Meter {
    fn new(clock: Clock) -> Self {
        Self { clock, stack: 0, worst: 0, total: 0 }
    }

    fn call<R>(&mut self, mut work: impl FnMut() -> R) -> R {
        let (clock, mut outcome) = (self.clock, None);
        self.stack = self.stack.max(stack_use(2560, &mut || outcome = Some(clock.time(&mut work))));
        let (result, instructions) = outcome.unwrap();
        self.worst = self.worst.max(instructions);
        self.total += instructions;
        result
    }
}

#[inline(never)]
fn measure_solver(clock: Clock) -> Meter {
    let mut meter = Meter::new(clock);
    let mut solver = BenchSolver::new(Settings::default());
    for is_bounded in [false, true] {
        if is_bounded {
            solver.set_bounds([-2.0, 0.2, -1.0], [0.5, 2.0, 1.0]).unwrap();
        }
        for template in cases::CASES {
            for seed in 1..=12u32 {
                let mut case = template;
                let start = [37, 59, 83].map(|stride| (seed * stride % 101) as f32 * 0.04 - 2.0);
                meter.call(|| solver.start(start)).unwrap();
                loop {
                    match meter.call(|| solver.ask()) {
                        Request::Value(Function::Objective(i), x) => {
                            let value = case.value(i, &x);
                            meter.call(|| solver.tell_value(value)).unwrap();
                        }
                        Request::Subgradient(Function::Objective(i), x) => {
                            let subgradient = case.subgradient(i, &x);
                            meter.call(|| solver.tell_subgradient(subgradient)).unwrap();
                        }
                        Request::Finished(_) => break,
                        _ => {}
                    }
                }
                meter.call(|| {
                    solver.solution().map(|solution| core::hint::black_box(&solution).status)
                });
            }
        }
    }
    meter
}

/// A whole run through the split. Returns the meters of the polls and of the ticks.
#[inline(never)]
fn measure_autotuner(clock: Clock, autotuner: &mut Autotuner, has_gains: bool) -> [Meter; 2] {
    const WITHOUT_GAINS: Autotuner = Autotuner::new(AUTOTUNE_SETUP.with_gains(None));
    if !has_gains {
        *autotuner = WITHOUT_GAINS;
    }
    let (mut polls, mut ticks, mut heater) =
        (Meter::new(clock), Meter::new(clock), Heater::UNKNOWN);
    let mut link = Link::new();
    let (mut control, mut worker) = autotuner.split(&mut link);
    worker.send(Command::Start).unwrap();
    while worker.poll().is_running() {
        let reading = heater.thermometer.read().unwrap();
        let Ok(()) = drive(&mut heater.element, ticks.call(|| control.tick(reading)), INPUT_RANGE);
        heater.advance(SAMPLE_TIME);
        while matches!(worker.stage(), Stage::Identifying | Stage::Tuning)
            && worker.progress() > 0.0
        {
            polls.call(|| worker.poll());
        }
    }
    assert!(worker.stage() == Stage::Tuned);
    [polls, ticks]
}

/// What micromath saves where the core uses it: a square root that only sets a scale.
fn print_square_root_costs(clock: Clock) {
    let cost = |root: fn(f32) -> f32| {
        let root = core::hint::black_box(root);
        clock.time(|| (1..=1000).for_each(|n| _ = core::hint::black_box(root(n as f32 * 0.37)))).1
            / 1000
    };
    let overhead = cost(|square| square);
    let (exact, rough) = (cost(Real::sqrt), cost(|square| micromath::F32(square).sqrt().0));
    defmt::println!(
        "libm_sqrt_instructions={} micromath_sqrt_instructions={}",
        exact - overhead,
        rough - overhead
    );
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut AUTOTUNER: Autotuner = Autotuner::new(AUTOTUNE_SETUP);
    // `run` measures these on the footprint images.
    let flash = |bytes: Option<&str>| bytes.and_then(|text| text.parse().ok()).unwrap_or(u64::MAX);
    let clock = Clock::start();
    let solver = measure_solver(clock);
    let runs = [true, false].map(|has_gains| measure_autotuner(clock, AUTOTUNER, has_gains));
    let worst = |figure: fn(&Meter) -> u64| runs.as_flattened().iter().map(figure).max().unwrap();
    let tuner_state = size_of::<(Autotuner, Link<'_>, ControlHalf<'_>, WorkerHalf<'_>)>() as u64;
    // A static's initial value lies in flash too.
    let tuner_flash =
        flash(option_env!("TUNER_FLASH_BYTES")).saturating_add(size_of::<Autotuner>() as u64);
    // A tick can interrupt a poll at its deepest.
    let [poll_stack, tick_stack] =
        [0, 1].map(|half| runs[0][half].stack.max(runs[1][half].stack) as u64);
    let figures = [
        ("solver_bytes", size_of::<BenchSolver>() as u64, 1792),
        ("solver_stack_bytes", solver.stack as u64, 1024),
        ("solver_flash_bytes", flash(option_env!("SOLVER_FLASH_BYTES")), 18_432),
        ("max_call_instructions", solver.worst, 5000),
        ("tuner_ram_bytes", tuner_state + poll_stack + tick_stack, 8448),
        ("tuner_flash_bytes", tuner_flash, 97_280),
        ("controller_flash_bytes", flash(option_env!("CONTROLLER_FLASH_BYTES")), 16_896),
        ("max_tick_instructions", runs[0][1].worst.max(runs[1][1].worst), 2200),
        ("max_poll_instructions", worst(|meter| meter.worst), 10_000),
        ("tune_instructions", runs[0][0].total.max(runs[1][0].total), 60_000_000),
    ];
    let mut within_budgets = true;
    for (name, figure, budget) in figures {
        defmt::println!("{=str}={}", name, figure);
        if cfg!(feature = "m4") && figure > budget {
            defmt::println!("over_budget={=str} budget={}", name, budget);
            within_budgets = false;
        }
    }
    defmt::println!("tuner_state_bytes={} tick_stack_bytes={}", tuner_state, tick_stack);
    defmt::println!("tuner_initial_value_bytes={}", size_of::<Autotuner>());
    print_square_root_costs(clock);
    finish(within_budgets)
}
