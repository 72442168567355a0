//! A model driven by a log's inputs.

use paretune::tune::{Model, ModelSimulation, Simulation};

use crate::log::Row;

/// The model's change of output at each row, from rest under the input `before`.
pub fn replay<'a>(
    model: &Model,
    rows: &'a [Row],
    interval: f64,
    before: f64,
) -> impl Iterator<Item = f64> + use<'a> {
    // Long pauses in a log must not multiply the work.
    let step = interval.max((rows[rows.len() - 1].time - rows[0].time) / (4 * rows.len()) as f64);
    // The simulation holds only a short delay, so the input is looked up late instead.
    let (mut plant, delay) = (ModelSimulation::new(), f64::from(model.delay()));
    plant.reset(&model.without_delay(), step as f32);
    let (mut time, mut held, mut output) = (rows[0].time, 0, 0.0);
    rows.iter().map(move |row| {
        while time + 0.5 * step < row.time {
            let then = time + 0.5 * step - delay;
            held += rows[held..].iter().take_while(|row| row.time <= then).count();
            let input = held.checked_sub(1).map_or(before, |last| rows[last].input);
            (output, time) = (plant.advance((input - before) as f32).into(), time + step);
        }
        output
    })
}
