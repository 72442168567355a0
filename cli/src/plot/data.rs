//! A log, the model's fit to it, the residual, and a close-up of the first step.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::{Color, LineSeries, SeriesLabelPosition};

use super::{Area, BLUE, GREEN, GREY, ORANGE, chart, dots, legend, line, span, thinned};
use crate::log::{Column, Log, Row};
use crate::study::{Measurement, Residual};

/// The close-up lasts this many times as long as the plant takes to answer, and at least so many rows.
const CLOSE_UP_ANSWERS: f64 = 5.0;
const CLOSE_UP_ROWS: f64 = 25.0;

fn label(column: &Column, role: &str) -> String {
    let name = column.name.clone().unwrap_or_else(|| role.to_owned());
    column
        .unit
        .iter()
        .filter(|unit| !name.contains(*unit))
        .fold(name.clone(), |name, unit| format!("{name} ({unit})"))
}

fn output(
    area: &Area<'_>,
    caption: &str,
    log: &Log,
    time: Range<f64>,
    predictions: &[(f64, f64)],
) -> Result<()> {
    let in_view = |point: &(f64, f64)| time.start <= point.0 && point.0 <= time.end;
    let read = thinned(log.rows.iter().map(|row| (row.time, row.output)).filter(in_view).collect());
    let model = thinned(predictions.iter().copied().filter(in_view).collect());
    let mut height = span(read.iter().chain(&model).map(|point| point.1), 0.04);
    // Room for the legend.
    height.end += 0.3 * (height.end - height.start);
    let mut chart =
        chart(area, caption, (time, "time (s)"), (height, &label(&log.output, "output")))?;
    dots(&mut chart, "measured", read, GREY, 2)?;
    if !model.is_empty() {
        line(&mut chart, "model", model, BLUE, 2)?;
    }
    legend(&mut chart, SeriesLabelPosition::UpperLeft)
}

fn input(area: &Area<'_>, log: &Log, rows: &[Row]) -> Result<()> {
    let inputs = thinned(rows.iter().map(|row| (row.time, row.input)).collect());
    let (time, height) = (
        span(rows.iter().map(|row| row.time), 0.0),
        span(inputs.iter().map(|point| point.1), 0.15),
    );
    let mut chart = chart(area, "", (time, "time (s)"), (height, &label(&log.input, "input")))?;
    let held = inputs.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    chart.draw_series(LineSeries::new(held, GREEN.stroke_width(2)))?;
    Ok(())
}

/// With no model.
pub fn bare(area: &Area<'_>, log: &Log) -> Result<()> {
    let (upper, lower) = area.split_vertically(340);
    output(&upper, "", log, span(log.rows.iter().map(|row| row.time), 0.0), &[])?;
    input(&lower, log, &log.rows)
}

pub fn fitted(left: &Area<'_>, right: &Area<'_>, measurement: &Measurement) -> Result<()> {
    let (Measurement { log, fit, predictions, .. }, rows) = (measurement, measurement.rows());
    let time = span(rows.iter().map(|row| row.time), 0.0);
    let ((whole, below_whole), (close, below_close)) =
        (left.split_vertically(330), right.split_vertically(330));
    let apart = if fit.was_disturbed() { ", a slow drift apart" } else { "" };
    let caption = format!("The fit explains {:.1} % of the movement{apart}", 100.0 * fit.explained);
    output(&whole, &caption, log, time.clone(), predictions)?;
    input(&below_whole, log, rows)?;

    let model = &fit.model;
    let lesser = model.lags().iter().skip(usize::from(!model.is_integrating())).sum::<f32>();
    let answer =
        model.delay() + lesser + model.resonance().map_or(0.0, |(frequency, _)| 3.0 / frequency);
    let (step, length) = (
        measurement.first_step().0,
        (CLOSE_UP_ANSWERS * f64::from(answer)).max(CLOSE_UP_ROWS * log.interval),
    );
    output(
        &close,
        "Close-up of the first step",
        log,
        (step - 0.2 * length).max(time.start)..(step + length).min(time.end),
        predictions,
    )?;

    residual(&below_close, measurement, time)
}

fn residual(area: &Area<'_>, measurement: &Measurement, time: Range<f64>) -> Result<()> {
    let residual = Residual::of(measurement);
    let (drift, points) = (residual.drift(), thinned(residual.0));
    let height = span(points.iter().map(|point| point.1), 0.1);
    let unit = measurement.log.output.unit.as_ref();
    let name = unit.map_or("residual".to_owned(), |unit| format!("residual ({unit})"));
    let mut chart = chart(area, "", (time, "time (s)"), (height, &name))?;
    dots(&mut chart, "", points, GREY, 1)?;
    if measurement.fit.was_disturbed() {
        line(&mut chart, "slow drift", drift, ORANGE, 2)?;
        legend(&mut chart, SeriesLabelPosition::UpperRight)?;
    }
    Ok(())
}
