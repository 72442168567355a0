//! The two emulated boards: exit, an instruction counter, and stack measurement.

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use defmt_semihosting as _;
use paretune::tune::{Gains, Scores};

/// Under `-icount shift=0` an instruction takes 1 ns, and the timers run at 25 or 16 MHz.
const INSTRUCTIONS_PER_TWO_COUNTS: u64 = if cfg!(feature = "m4") { 80 } else { 125 };
const PAINT: u32 = 0xC0DE_D00D;

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    defmt::println!("panic: {}", defmt::Display2Format(info));
    finish(false)
}

#[cortex_m_rt::exception]
unsafe fn HardFault(_: &cortex_m_rt::ExceptionFrame) -> ! {
    semihosting::process::exit(2)
}

/// Prints the verdict and ends the emulator with it.
pub fn finish(success: bool) -> ! {
    defmt::println!("result={=str}", if success { "ok" } else { "failed" });
    semihosting::process::exit(i32::from(!success))
}

pub fn print_loop(label: &str, gains: &Gains, scores: &Scores) {
    defmt::println!(
        "{0=str}_kp={1} {0=str}_ki={2} {0=str}_kd={3} {0=str}_filter_time={4} {0=str}_setpoint_weight={5}",
        label,
        gains.kp,
        gains.ki,
        gains.kd,
        gains.filter_time,
        gains.setpoint_weight,
    );
    defmt::println!(
        "{0=str}_load_iae={1} {0=str}_overshoot={2} {0=str}_travel={3} {0=str}_sensitivity={4}",
        label,
        scores.load_iae,
        scores.overshoot,
        scores.travel,
        scores.sensitivity,
    );
}

fn write_register(address: usize, value: u32) {
    // SAFETY: the callers pass registers of a timer that nothing else uses.
    unsafe { (address as *mut u32).write_volatile(value) }
}

fn read_register(address: usize) -> u32 {
    // SAFETY: as above.
    unsafe { (address as *const u32).read_volatile() }
}

/// A free-running 32-bit timer, apart from SysTick: the CMSDK's or the nRF51's timer 0.
#[derive(Clone, Copy)]
pub struct Clock(());

impl Clock {
    /// Starts it, and checks its rate against a loop of known length.
    pub fn start() -> Self {
        let settings: &[_] = if cfg!(feature = "m4") {
            // Reload, value, enable.
            &[(0x4000_0008, u32::MAX), (0x4000_0004, u32::MAX), (0x4000_0000, 1)]
        } else {
            // 32 bits, no prescaler, start.
            &[(0x4000_8508, 3), (0x4000_8510, 0), (0x4000_8000, 1)]
        };
        settings.iter().for_each(|(address, value)| write_register(*address, *value));
        let clock = Self(());
        // SAFETY: two instructions a turn, touching only their own register and the flags.
        let spin = || unsafe {
            core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) 50_000 => _, options(nomem, nostack))
        };
        assert!(
            clock.time(spin).1.abs_diff(100_000) < 200,
            "the emulator is not counting instructions"
        );
        clock
    }

    pub fn now(self) -> u32 {
        if cfg!(feature = "m4") {
            return !read_register(0x4000_0004);
        }
        write_register(0x4000_8040, 1);
        read_register(0x4000_8540)
    }

    pub fn instructions_since(self, then: u32) -> u64 {
        u64::from(self.now().wrapping_sub(then)) * INSTRUCTIONS_PER_TWO_COUNTS / 2
    }

    /// The instructions that `work` takes, to within one count of the timer.
    pub fn time<R>(self, work: impl FnOnce() -> R) -> (R, u64) {
        let then = self.now();
        let result = core::hint::black_box(work());
        (result, self.instructions_since(then))
    }
}

/// Makes SysTick expire every `instructions`, a multiple of 1,000.
pub fn start_ticking(systick: &mut SYST, instructions: u64) {
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload((2 * instructions / INSTRUCTIONS_PER_TWO_COUNTS) as u32 - 1);
    systick.clear_current();
    systick.enable_counter();
}

/// The bytes of stack that `work` uses, found by painting `limit` bytes first. No interrupt may run.
#[inline(never)]
pub fn stack_use(limit: usize, work: &mut dyn FnMut()) -> usize {
    unsafe extern "C" {
        /// The end of the static data, from cortex-m-rt's linker script.
        static __sheap: u32;
    }
    let top = cortex_m::register::msp::read() as usize;
    let bottom = top - limit;
    assert!(bottom >= (&raw const __sheap) as usize, "the stack would run into the static data");
    // Plain loops: a call here would have its frame in the region being painted.
    let mut address = bottom;
    while address < top {
        // SAFETY: free RAM between the static data and the stack pointer.
        unsafe { (address as *mut u32).write_volatile(PAINT) };
        address += 4;
    }
    // Inlined, its frame would lie above the paint.
    core::hint::black_box(work)();
    address = bottom;
    // SAFETY: as above.
    while address < top && unsafe { (address as *const u32).read_volatile() } == PAINT {
        address += 4;
    }
    assert!(address > bottom, "the stack went past the painted region");
    top - address
}
