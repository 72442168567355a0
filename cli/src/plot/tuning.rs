//! The page for a tuning: its warnings, the fit, the trade-off, the margins, the responses and the warm-up.

use std::path::Path;

use anyhow::Result;
use paretune::tune::{Excitation, Model, ModelSimulation, Simulation};
use plotters::prelude::{
    BLACK, Circle, Color, EmptyElement, IntoFont, LineSeries, SeriesLabelPosition, Text,
};

use super::{
    Area, BLUE, Curve, FONT, GREY, ORANGE, chart, data, labels, legend, line, nyquist, save, span,
    thinned, warm_up,
};
use crate::render::describe;
use crate::study::{Candidate, Refusal, Study, Transfer};

/// In pixels, and the characters in a line of a warning.
const WIDTH: u32 = 1280;
const PANELS_HEIGHT: u32 = 1320;
const WARM_UP_HEIGHT: u32 = 410;
const LINE_HEIGHT: i32 = 18;
const LABEL_WIDTH: i32 = 170;
const LINE_LENGTH: usize = 160;
/// How many times as long and as high as the chosen gains' response the view may be, to show another.
const ROOM_IF_STABLE: (f64, f64) = (4.0, 12.0);
const ROOM_IF_UNSTABLE: (f64, f64) = (1.0, 1.5);

pub fn tuning(file: &Path, study: &Study) -> Result<()> {
    let title = format!("Model: {}", describe(study.model(), study.units()));
    let arrival = study.warm_up.zip(study.chosen().arrival.as_ref());
    let height = PANELS_HEIGHT + arrival.map_or(0, |_| WARM_UP_HEIGHT);
    page(file, &title, &study.warnings, height, |area| {
        let (area, bottom) = area.split_vertically(PANELS_HEIGHT);
        if let Some((warm_up, arrival)) = arrival {
            warm_up::draw(&bottom, study, &warm_up, arrival)?;
        }
        let (top, rest) = area.split_vertically(500);
        let ((left, right), panels) =
            (top.split_horizontally(WIDTH / 2), rest.split_evenly((2, 2)));
        match study.measurements.first() {
            Some(measurement) => data::fitted(&left, &right, measurement)?,
            None => {
                step_response(&left, study.model())?;
                magnitude(&right, study.model())?;
            }
        }
        front(&panels[0], study)?;
        nyquist::draw(&panels[1], study)?;
        responses(&panels[2], study, Excitation::Setpoint)?;
        responses(&panels[3], study, Excitation::Load)
    })
}

pub fn refusal(file: &Path, Refusal { log, reason }: &Refusal) -> Result<()> {
    let warnings = [&[format!("{reason:#}")], &log.warnings[..]].concat();
    page(file, "No model fits this log", &warnings, 560, |area| data::bare(area, log))
}

/// The warnings, and `height` pixels for the panels below them.
fn page(
    file: &Path,
    title: &str,
    warnings: &[String],
    height: u32,
    draw: impl FnOnce(&Area<'_>) -> Result<()>,
) -> Result<()> {
    let mut lines: Vec<String> = Vec::new();
    let warnings: String = warnings.iter().map(|warning| format!("Warning: {warning}\n")).collect();
    for paragraph in warnings.lines() {
        lines.push(String::new());
        for word in paragraph.split(' ') {
            match lines.last_mut().filter(|line| line.len() + word.len() < LINE_LENGTH) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word.to_owned()),
            }
        }
    }
    let above = LINE_HEIGHT as u32 * lines.len() as u32 + 6;
    save(file, (WIDTH, 40 + above + height), title, |area| {
        for (line, row) in lines.into_iter().zip(0..) {
            area.draw(&Text::new(
                line,
                (30, 6 + LINE_HEIGHT * row),
                (FONT, 16).into_font().color(&ORANGE),
            ))?;
        }
        draw(&area.margin(above, 0, 0, 0))
    })
}

/// About how long the plant takes to show what it does.
fn time_scale(model: &Model) -> f32 {
    let ringing = model.resonance().map_or(0.0, |(frequency, _)| 8.0 / frequency);
    let slowness = model.delay() + ringing + model.lags().iter().sum::<f32>();
    model.unstable_pole().map_or(if slowness > 0.0 { slowness } else { 1.0 }, |rate| 0.5 / rate)
}

fn step_response(area: &Area<'_>, model: &Model) -> Result<()> {
    let (mut plant, step) = (ModelSimulation::new(), 5.0 * time_scale(model) / 400.0);
    // The delay is added to the times, so that it can be any number of steps.
    plant.reset(&model.without_delay(), step);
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

fn magnitude(area: &Area<'_>, model: &Model) -> Result<()> {
    let (plant, lowest) = (Transfer::of_model(model), -1.0 - f64::from(time_scale(model)).log10());
    let decades = (0..=800).map(|i| lowest + f64::from(i) / 200.0);
    let curve: Curve = decades
        .map(|decade| (decade, plant.at(10f64.powf(decade)).norm().log10()))
        .filter(|point| point.1.is_finite())
        .collect();
    let (x, y) = (
        span(curve.iter().map(|point| point.0), 0.0),
        span(curve.iter().map(|point| point.1), 0.06),
    );
    let power = |decade: &f64| {
        crate::text::short(format!("{:.1e}", 10f64.powf(*decade)).parse().unwrap_or(0.0))
    };
    let mut chart = super::chart_with(
        area,
        "The plant's gain at each frequency",
        (x, "frequency (rad/s)"),
        (y, "gain"),
        &power,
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
    // Gains that are unstable on another model may well score best on the likeliest.
    let is_shown = |candidate: &&Candidate| {
        candidate.is_stable() && (place(candidate).0 + place(candidate).1).is_finite()
    };
    let shown: Vec<&Candidate> =
        study.front.iter().chain(&study.yardsticks).filter(is_shown).collect();
    let (mut x, y) = (
        span(shown.iter().map(|one| place(one).0), 0.12),
        span(shown.iter().map(|one| place(one).1), 0.15),
    );
    x.end += 0.35 * (x.end - x.start);
    let ratio = |doublings: &f64| {
        format!("×{}", format!("{:.2e}", doublings.exp2()).parse().unwrap_or(0.0))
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
    let mut rows: Vec<(i32, i32)> = Vec::new();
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
        let (x, y) = chart.backend_coord(&place(candidate));
        let is_free = |height: &i32| {
            rows.iter().all(|taken| {
                (taken.0 - x).abs() > LABEL_WIDTH || (taken.1 - y - height).abs() >= LINE_HEIGHT
            })
        };
        let height = [0, -1, 1, -2, 2, -3, 3]
            .map(|lines| lines * LINE_HEIGHT - 6)
            .into_iter()
            .find(is_free)
            .unwrap_or(0);
        rows.push((x, y + height));
        let label = Text::new(label, (9, height), (FONT, 15));
        chart.draw_series([EmptyElement::at(place(candidate))
            + Circle::new((0, 0), 5, colour.filled())
            + label])?;
    }
    for unstable in study.yardsticks.iter().filter(|other| !other.is_stable()) {
        let label = format!("{} is unstable", unstable.name);
        chart.draw_series(LineSeries::new(Curve::new(), BLACK))?.label(label);
    }
    legend(&mut chart, SeriesLabelPosition::UpperRight)
}

fn responses(area: &Area<'_>, study: &Study, excitation: Excitation) -> Result<()> {
    let (other, chosen) = (study.yardsticks.first(), study.chosen());
    let target = f64::from(u8::from(excitation == Excitation::Setpoint));
    let settling_time = |curve: &Curve| {
        let peak = curve.iter().map(|point| (point.1 - target).abs()).fold(0.0, f64::max);
        curve
            .iter()
            .rfind(|point| (point.1 - target).abs() > 0.03 * peak)
            .map_or(0.0, |point| point.0)
    };
    let old = other.map_or(Ok(Vec::new()), |other| study.respond(other, excitation))?;
    let new = study.respond(chosen, excitation)?;
    // Gains that are very slow or unstable must not squash the new response out of sight.
    let settled = settling_time(&new);
    let (longer, higher) =
        if other.is_none_or(Candidate::is_stable) { ROOM_IF_STABLE } else { ROOM_IF_UNSTABLE };
    let end = 1.3 * settling_time(&old).clamp(settled, longer * settled).max(new[1].0 * 10.0);
    let ceiling = higher * new.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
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
    let name = study.units()[1]
        .map_or("change of output".to_owned(), |unit| format!("change of output ({unit})"));
    let mut chart = chart(area, caption, (0.0..end, "time (s)"), (height, &name))?;
    line(&mut chart, "set point", vec![(0.0, target), (end, target)], GREY, 1)?;
    let [old_label, new_label] = labels(study);
    if other.is_some() {
        line(&mut chart, &old_label, old, BLACK, 2)?;
    }
    line(&mut chart, &new_label, new, ORANGE, 2)?;
    legend(
        &mut chart,
        if is_mostly_below {
            SeriesLabelPosition::LowerRight
        } else {
            SeriesLabelPosition::UpperRight
        },
    )
}
