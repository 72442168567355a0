//! The fit, the trade-off, and the responses before and after.

use std::path::Path;

use anyhow::Result;
use paretune::tune::{Excitation, ModelSimulation, Simulation, simulate};
use plotters::prelude::{
    BLACK, Circle, Color, EmptyElement, LineSeries, SeriesLabelPosition, Text,
};

use super::{Area, BLUE, Curve, FONT, GREEN, GREY, ORANGE, chart, dots, legend, line, save, span};
use crate::log::{Column, Row};
use crate::tune::{Candidate, Measurement, Study, describe};

/// More points than this add size and show nothing.
const MAX_POINTS: usize = 1200;

pub fn tuning(file: &Path, study: &Study) -> Result<()> {
    save(file, (1280, 900), &format!("Model: {}", describe(&study.model)), |area| {
        let (top, bottom) = area.split_vertically(480);
        let ((plant, trade_off), (setpoint, load)) =
            (top.split_horizontally(640), bottom.split_horizontally(640));
        match &study.measurement {
            Some(measurement) => fit(&plant, measurement)?,
            None => step_response(&plant, study)?,
        }
        front(&trade_off, study)?;
        responses(&setpoint, study, Excitation::Setpoint)?;
        responses(&load, study, Excitation::Load)
    })
}

/// Keeps each stretch's lowest and highest point, so that no spike or step is lost.
fn thinned(curve: Curve) -> Curve {
    if curve.len() <= MAX_POINTS {
        return curve;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let by_value = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        let mut pair: Curve = stretch
            .iter()
            .min_by(by_value)
            .into_iter()
            .chain(stretch.iter().max_by(by_value))
            .copied()
            .collect();
        pair.sort_by(|a, b| a.0.total_cmp(&b.0));
        pair
    };
    curve.chunks(curve.len().div_ceil(MAX_POINTS / 2)).flat_map(extremes).collect()
}

fn fit(area: &Area<'_>, measurement: &Measurement) -> Result<()> {
    let (rows, log) = (measurement.rows(), &measurement.log);
    let label =
        |column: &Column, role: &str| column.name.clone().unwrap_or_else(|| role.to_owned());
    let series =
        |value: fn(&Row) -> f64| thinned(rows.iter().map(|row| (row.time, value(row))).collect());
    let (outputs, inputs) = (series(|row| row.output), series(|row| row.input));
    let time = span(rows.iter().map(|row| row.time), 0.0);
    let (upper, lower) = area.split_vertically(330);

    let caption =
        format!("The fit explains {:.1} % of the movement", 100.0 * measurement.fit.explained);
    let mut height =
        span(outputs.iter().chain(&measurement.predictions).map(|point| point.1), 0.04);
    // Room for the legend.
    height.end += 0.3 * (height.end - height.start);

    let mut above =
        chart(&upper, &caption, (time.clone(), ""), (height, &label(&log.output, "output")))?;
    dots(&mut above, "measured", outputs, GREY, 2)?;
    line(&mut above, "model", thinned(measurement.predictions.clone()), BLUE, 2)?;
    legend(&mut above, SeriesLabelPosition::UpperRight)?;

    let height = span(inputs.iter().map(|point| point.1), 0.15);
    let mut below = chart(&lower, "", (time, "time (s)"), (height, &label(&log.input, "input")))?;
    let held = inputs.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    below.draw_series(LineSeries::new(held, GREEN.stroke_width(2)))?;
    Ok(())
}

fn step_response(area: &Area<'_>, Study { model, .. }: &Study) -> Result<()> {
    let slowness = model.delay() + model.lags().iter().sum::<f32>();
    let step = if slowness > 0.0 { 5.0 * slowness / 400.0 } else { 0.01 };
    let mut plant = ModelSimulation::new();
    // The delay is added to the times, so that it can be any number of steps.
    let undelayed = paretune::tune::Model::new(model.gain(), model.lags(), 0.0)?;
    plant.reset(&if model.is_integrating() { undelayed.integrating() } else { undelayed }, step);
    let mut curve: Curve = vec![(0.0, 0.0), (model.delay().into(), 0.0)];
    curve.extend(
        (1..=400u16)
            .map(|i| ((model.delay() + f32::from(i) * step).into(), plant.advance(1.0).into())),
    );
    let (time, height) = (
        span(curve.iter().map(|point| point.0), 0.0),
        span(curve.iter().map(|point| point.1), 0.06),
    );
    let mut chart = chart(
        area,
        "The plant after a unit step of input",
        (time, "time (s)"),
        (height, "change of output"),
    )?;
    line(&mut chart, "model", curve, BLUE, 2)
}

/// Both objectives are shown relative to the chosen gains, in doublings.
fn front(area: &Area<'_>, study: &Study) -> Result<()> {
    let chosen = study.chosen();
    let place = |candidate: &Candidate| {
        let doublings = |own: f32, chosen: f32| f64::from(own / chosen).log2();
        (
            doublings(candidate.scores.travel, chosen.scores.travel),
            doublings(candidate.scores.load_iae, chosen.scores.load_iae),
        )
    };
    let is_shown = |candidate: &&Candidate| (place(candidate).0 + place(candidate).1).is_finite();
    let shown: Vec<&Candidate> =
        study.front.iter().chain(&study.yardsticks).filter(is_shown).collect();
    let (mut x, y) = (
        span(shown.iter().map(|one| place(one).0), 0.12),
        span(shown.iter().map(|one| place(one).1), 0.15),
    );
    x.end += 0.35 * (x.end - x.start);
    let ratio = |doublings: &f64| {
        format!("×{}", format!("{:.1e}", doublings.exp2()).parse().unwrap_or(0.0))
    };
    let mut chart = super::chart_with(
        area,
        "The trade-off: down and left is better",
        (x, "actuator travel, relative to the chosen gains"),
        (y, "load IAE, relative to the chosen gains"),
        &ratio,
    )?;
    line(
        &mut chart,
        &format!("tuned for Ms ≤ {}", study.goals.max_sensitivity),
        study.front.iter().filter(is_shown).map(place).collect(),
        BLUE,
        2,
    )?;
    for (index, candidate) in shown.into_iter().enumerate() {
        let is_tuned = index < study.front.len();
        let colour = if candidate.name == chosen.name {
            ORANGE
        } else if is_tuned {
            BLUE
        } else {
            BLACK
        };
        let label = if is_tuned {
            candidate.name.to_owned()
        } else {
            format!("{}, Ms {:.1}", candidate.name, candidate.scores.sensitivity)
        };
        // The rules often land beside a tuned point, so their labels go below.
        let height = match index {
            0 => -6,
            _ if is_tuned => -20,
            _ => 5,
        };
        let label = Text::new(label, (9, height), (FONT, 15));
        chart.draw_series([EmptyElement::at(place(candidate))
            + Circle::new((0, 0), 5, colour.filled())
            + label])?;
    }
    legend(&mut chart, SeriesLabelPosition::UpperRight)
}

fn responses(area: &Area<'_>, study: &Study, excitation: Excitation) -> Result<()> {
    let (before, after) = (&study.yardsticks[0], study.chosen());
    let target = f64::from(u8::from(excitation == Excitation::Setpoint));
    let respond = |candidate: &Candidate| -> Result<Curve> {
        let samples =
            simulate(&study.model, &study.goals, &candidate.gains, excitation)?.take(20_000);
        Ok([(0.0, 0.0)]
            .into_iter()
            .chain(samples.map(|sample| (sample.time.into(), sample.output.into())))
            .collect())
    };
    let settling_time = |curve: &Curve| {
        let peak = curve.iter().map(|point| (point.1 - target).abs()).fold(0.0, f64::max);
        curve
            .iter()
            .rfind(|point| (point.1 - target).abs() > 0.03 * peak)
            .map_or(1.0, |point| point.0)
    };
    let (old, new) = (respond(before)?, respond(after)?);
    // Gains that are very slow or unstable must not squash the new response out of sight.
    let settled = settling_time(&new);
    let end = 1.3 * settling_time(&old).clamp(settled, 4.0 * settled).max(new[1].0 * 10.0);
    let ceiling = 12.0 * new.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
    let in_view = |curve: Curve| {
        thinned(
            curve
                .into_iter()
                .take_while(|point| point.0 <= end && point.1.abs() <= ceiling)
                .collect(),
        )
    };
    let (old, new) = (in_view(old), in_view(new));

    let is_load = excitation == Excitation::Load;
    let caption = if is_load {
        "After a unit load at the input"
    } else {
        "After a unit step of the set point"
    };
    let height = span(old.iter().chain(&new).map(|point| point.1).chain([target]), 0.06);
    let is_mostly_below = !is_load || height.end < -height.start;
    let mut chart = chart(area, caption, (0.0..end, "time (s)"), (height, "change of output"))?;
    line(&mut chart, "set point", vec![(0.0, target), (end, target)], GREY, 1)?;
    line(&mut chart, &format!("before: {}", before.name), old, BLACK, 2)?;
    line(&mut chart, &format!("after: {}", after.name), new, ORANGE, 2)?;
    legend(
        &mut chart,
        if is_mostly_below {
            SeriesLabelPosition::LowerRight
        } else {
            SeriesLabelPosition::UpperRight
        },
    )
}
