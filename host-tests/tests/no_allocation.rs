//! The core under an allocator that counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use paretune::front::{Subdivision, Sweep};
use paretune::problems::TestProblem;
use paretune::tune::{Autotuner, Setup, Stage};
use paretune::{BlackBox, Settings, Solver};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: it only counts, and leaves the work to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn nothing_in_the_core_allocates() {
    let before = ALLOCATIONS.get();
    for mut problem in TestProblem::all() {
        for settings in [Settings::default(), Settings::shrinking_radius(&[1e-1, 1e-3])] {
            let mut solver = Solver::<f64, 2, 2, 12>::new(settings);
            solver.set_bounds([-3.0; 2], [3.0; 2]).unwrap();
            black_box(solver.solve(&mut problem, [1.0, -2.0]).unwrap());
            let (mut sweep, mut cover) =
                (Sweep::<f64, 2, 2, 8>::new([1.0; 2]), Subdivision::<f64, 2, 64>::new(3, 2));
            while !sweep.step(&mut solver, &mut problem).unwrap() {}
            while cover.step(&mut solver, &mut problem, drop).unwrap().is_none() {}
        }
    }
    let mut search = BlackBox::<f32, 1, 1, 4>::new([0.0], [3.0], [1.0]).unwrap();
    while let Some([x]) = search.ask() {
        search.tell([(x - 2.0).abs()]).unwrap();
    }
    let mut autotuner = Autotuner::new(Setup::new(1.0, (0.0, 1.0), (0.0, 2.0), 0.5, 1e4));
    autotuner.start().unwrap();
    let mut states = [0.1; 3];
    while autotuner.poll().is_running() {
        let mut signal = autotuner.tick(states[2]);
        for state in &mut states {
            *state += (signal - *state) / 20.0;
            signal = *state;
        }
    }
    assert_eq!((autotuner.stage(), ALLOCATIONS.get()), (Stage::Tuned, before));
    black_box(Box::new(0));
    assert_eq!(ALLOCATIONS.get(), before + 1, "the allocator must be counting");
}
