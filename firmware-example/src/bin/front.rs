//! A 16-point Pareto front.

#![no_std]
#![no_main]

use paretune_firmware::emulator::{finish, stack_use};
use paretune_firmware::scenario::sweep_front;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut result = None;
    let ram_bytes = stack_use(8192, &mut || result = Some(sweep_front()));
    let (sweep, digest) = result.unwrap();
    let points = sweep.archive().points();
    for (index, point) in points.iter().enumerate() {
        defmt::println!(
            "point={} x1={} x2={} f1={} f2={}",
            index,
            point.x[0],
            point.x[1],
            point.values[0],
            point.values[1]
        );
    }
    let values = sweep.counts().values;
    defmt::println!(
        "points={} values={} ram_bytes={} digest={:08x}",
        points.len(),
        values,
        ram_bytes,
        digest.0
    );
    let trades_off = points.windows(2).all(|pair| pair[0].values[1] > pair[1].values[1]);
    finish(points.len() == 16 && trades_off && values <= 2000)
}
