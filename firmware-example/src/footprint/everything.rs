//! The rest of the solver's interface, with constraints and fronts, for the link-time check alone.

#![no_std]
#![no_main]

mod shell;

use core::hint::black_box;

use paretune::front::{Archive, Subdivision, Sweep};
use paretune::{BlackBox, FiniteDifference, MinNorm, Solver};
use shell::unknown;

#[cortex_m_rt::entry]
fn main() -> ! {
    let solver: &mut Solver<f32, 3, 2, 16, 2> = unknown();
    let mut problem = FiniteDifference::new(|_, _: &[f32; 3]| unknown());
    let (cover, sweep): (&mut Subdivision<f32, 3, 64>, &mut Sweep<f32, 3, 2, 16>) = unknown();
    let (archive, hull): (&mut Archive<f32, 3, 2, 16>, &mut MinNorm<f32, 8, 16>) = unknown();
    let search: &mut BlackBox<f32, 3, 2, 16> = unknown();
    loop {
        black_box(&BlackBox::<f32, 3, 2, 16>::new(unknown(), unknown(), unknown()));
        black_box((&search.set_goals(unknown()), search.ask(), &search.tell(unknown())));
        black_box((search.best(), search.report()));
        black_box(&solver.set_settings(unknown()));
        black_box(&solver.set_bounds(unknown(), unknown()));
        black_box(&solver.set_scale(unknown()));
        black_box(&solver.restart());
        black_box(&solver.solve(&mut problem, unknown()));
        black_box(&cover.step(solver, &mut problem, |point| _ = archive.insert(point)));
        black_box(&sweep.step(solver, &mut problem));
        black_box((
            archive.knee(),
            archive.weighted(unknown()),
            archive.best_within(unknown(), unknown()),
        ));
        black_box((&hull.push(unknown()), hull.solve(), hull.weights()));
    }
}
