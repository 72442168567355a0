//! Where a log's plant works, and where it rests: what a model of changes leaves out.

use paretune::tune::{Model, Reaction};

use super::Measurement;
use super::replay::replay;
use crate::log::Row;

/// The log works where its output is at least this share of its median distance from the start.
const NEARLY: f64 = 0.9;
/// An integrator counts as held by the safe input within this share of the log's step.
const NEGLIGIBLE_LOAD: f64 = 0.01;
/// The first output is the mean of at least so many rows.
const FIRST_ROWS: usize = 8;

/// An input, and the output that it holds steady.
#[derive(Clone, Copy)]
pub struct Steady {
    pub input: f64,
    pub output: f64,
}

#[derive(Clone, Copy)]
pub struct OperatingPoint {
    pub working: Steady,
    /// Under the safe input. A true integrator rests anywhere under its holding input, so this is
    /// where its log began.
    pub rest: Steady,
}

impl OperatingPoint {
    /// `None` for a plant that cannot be left alone: an unstable one, or a double integrator.
    pub fn of(measurement: &Measurement, safe_input: f64) -> Option<Self> {
        let (Measurement { log, fit, .. }, rows) = (measurement, measurement.rows());
        let slope = f64::from(Reaction::of(&fit.model, log.interval as f32)?.slope);
        let input_per_output =
            if fit.model.is_integrating() { 0.0 } else { 1.0 / f64::from(fit.model.gain()) };
        let before = measurement.input_before.unwrap_or(rows[0].input);
        let offsets: Vec<f64> = replay(&fit.model, rows, log.interval, before)
            .zip(rows)
            .map(|(change, row)| row.output - change)
            .collect();
        let (first_step, step_size) = measurement.first_step();
        let step = rows.partition_point(|row| row.time < first_step);
        let resting = step.max(FIRST_ROWS);
        let start = offsets[..resting].iter().sum::<f64>() / resting as f64;

        let distance = |output: f64| (output - start).abs();
        let mut outputs: Vec<f64> = rows[step..].iter().map(|row| row.output).collect();
        outputs.sort_by(|a, b| distance(*a).total_cmp(&distance(*b)));
        let output = outputs[outputs.len() / 2];
        let is_working = |row: &Row| distance(row.output) >= NEARLY * distance(output);
        let stretch = rows.iter().position(is_working)?..=rows.iter().rposition(is_working)?;
        // The offset's rate is a load that the model did not have, or the tail of a moving start.
        let (offset, rate) = mean_and_rate(&rows[stretch.clone()], &offsets[stretch])?;
        let input = before + (output - offset) * input_per_output - rate / slope;
        let is_unloaded =
            fit.model.is_integrating() && (input - safe_input).abs() <= NEGLIGIBLE_LOAD * step_size;
        let working = Steady { input: if is_unloaded { safe_input } else { input }, output };

        let measured = Steady { input: safe_input, output: start };
        let modelled = if fit.model.is_integrating() {
            Steady { output: start, ..working }
        } else {
            Steady { output: output + (safe_input - working.input) / input_per_output, ..measured }
        };
        // A short log leaves the model's rest unsure, so it may lengthen the move from a start that
        // was still cooling, but never shorten the move that the log shows.
        let is_shortened =
            !fit.model.is_integrating() && (modelled.output - output).abs() < distance(output);
        let is_measured = before == safe_input
            && (!fit.started_moving() || is_shortened)
            && Self { working, rest: measured }.gain() * slope > 0.0;
        Some(Self { working, rest: if is_measured { measured } else { modelled } })
    }

    /// The model through both points, with its slope kept as the profile's is. Only its longest lag
    /// changes, so one that has more than lags is left as it is.
    pub fn adjust(&self, model: &Model) -> Model {
        let has_only_lags =
            model.suits_rules() && model.zero().is_none() && model.resonance().is_none();
        let (longest, lesser) = match model.lags() {
            lags if model.is_integrating() => (1.0, lags),
            [longest, lesser @ ..] => (*longest, lesser),
            [] => return *model,
        };
        let gain = self.gain() as f32;
        let lags = [&[longest * gain / model.gain()], lesser].concat();
        Model::new(gain, &lags, model.delay()).ok().filter(|_| has_only_lags).unwrap_or(*model)
    }

    /// Output per unit of input from the one to the other; not finite if the same input holds both.
    pub fn gain(&self) -> f64 {
        (self.working.output - self.rest.output) / (self.working.input - self.rest.input)
    }
}

/// Of values over time, under a parabolic window. The window gives the rate by parts, so that
/// no noisy value is differenced.
fn mean_and_rate(rows: &[Row], values: &[f64]) -> Option<(f64, f64)> {
    let (from, to) = (rows[0].time, rows[rows.len() - 1].time);
    let integral = |integrand: &dyn Fn(f64, f64) -> f64| -> f64 {
        let pieces = rows.windows(2).zip(values.windows(2)).map(|(rows, values)| {
            let (start, end) = (rows[0].time, rows[1].time);
            integrand(start.midpoint(end), values[0].midpoint(values[1])) * (end - start)
        });
        pieces.sum()
    };
    let window = |time: f64| (time - from) * (to - time);
    let area = integral(&|time, _| window(time));
    let mean = integral(&|time, value| window(time) * value) / area;
    let rate = integral(&|time, value| (2.0 * time - from - to) * (value - mean)) / area;
    rate.is_finite().then_some((mean, rate))
}
