//! SVG plots. The backend escapes all text.

mod data;
mod landscape;
mod nyquist;
mod problem;
mod tuning;
mod warm_up;

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub use problem::{descent, front};
pub use tuning::{refusal, tuning};

use crate::study::Study;
use crate::text::short;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Curve = Vec<(f64, f64)>;

// Okabe and Ito's palette, which colour-blind readers can tell apart.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const ORANGE: RGBColor = RGBColor(213, 94, 0);
const GREEN: RGBColor = RGBColor(0, 158, 115);
const GREY: RGBColor = RGBColor(150, 150, 150);
const FONT: &str = "sans-serif";
/// More points than this add size and show nothing.
const MAX_POINTS: usize = 1200;
/// Ticks are 1, 2 or 5 times a power of ten apart, so room for this many gives at least two.
const LEAST_TICKS: usize = 5;
const OTHER_PICTURES: [&str; 10] =
    ["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps"];

/// Draws in memory first, so that a failure leaves no half-written file.
fn save(
    file: &Path,
    size: (u32, u32),
    title: &str,
    draw: impl FnOnce(&Area<'_>) -> Result<()>,
) -> Result<()> {
    let is_other = file.extension().is_some_and(|ending| {
        OTHER_PICTURES.iter().any(|other| ending.eq_ignore_ascii_case(other))
    });
    ensure!(
        !is_other,
        "cannot write the plot to {}: plots are SVG, so name the file .svg",
        file.display()
    );
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        draw(&root.margin(10, 0, 0, 0).titled(title, (FONT, 22))?)?;
        root.present()?;
    }
    std::fs::write(file, svg)
        .with_context(|| format!("cannot write the plot to {}", file.display()))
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

/// The range of the finite values, widened by `margin` of itself on each side and never empty.
fn span(values: impl IntoIterator<Item = f64>, margin: f64) -> Range<f64> {
    let finite = values.into_iter().filter(|value| value.abs() < 1e100);
    let (low, high) =
        finite.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low > high {
        return 0.0..1.0;
    }
    let pad = if high - low > 1e-9 * low.abs() {
        margin * (high - low)
    } else {
        0.1 * low.abs().max(1.0)
    };
    low - pad..high + pad
}

/// Enough digits to tell neighbouring ticks apart.
fn tick(value: &f64) -> String {
    let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(*value);
    match rounded.abs() {
        ..1e-14 => "0".to_owned(),
        1e-4..1e7 => rounded.to_string(),
        _ => short(rounded),
    }
}

/// A range, and its label.
type Axis<'a> = (Range<f64>, &'a str);

fn chart<'a, 'b>(
    area: &'a Area<'b>,
    caption: &str,
    x: Axis<'_>,
    y: Axis<'_>,
) -> Result<Chart<'a, 'b>> {
    chart_with(area, caption, x, y, &tick)
}

fn chart_with<'a, 'b>(
    area: &'a Area<'b>,
    caption: &str,
    (x, x_label): Axis<'_>,
    (y, y_label): Axis<'_>,
    tick: &dyn Fn(&f64) -> String,
) -> Result<Chart<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin(14).margin_right(24).x_label_area_size(44).y_label_area_size(70);
    if !caption.is_empty() {
        builder.caption(caption, (FONT, 18));
    }
    let mut chart = builder.build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(x_label)
        .y_desc(y_label)
        .x_labels(8)
        .y_labels((area.dim_in_pixel().1 as usize / 45).clamp(LEAST_TICKS, 9))
        .x_label_formatter(tick)
        .y_label_formatter(tick)
        .label_style((FONT, 15))
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.07))
        .draw()?;
    Ok(chart)
}

fn line(
    chart: &mut Chart<'_, '_>,
    label: &str,
    curve: Curve,
    colour: RGBColor,
    width: u32,
) -> Result<()> {
    let style = colour.stroke_width(width);
    chart
        .draw_series(LineSeries::new(curve, style))?
        .label(label)
        .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    Ok(())
}

fn dots(
    chart: &mut Chart<'_, '_>,
    label: &str,
    points: Curve,
    colour: RGBColor,
    radius: u32,
) -> Result<()> {
    let series = chart
        .draw_series(points.into_iter().map(|point| Circle::new(point, radius, colour.filled())))?;
    if !label.is_empty() {
        series
            .label(label)
            .legend(move |(x, y)| Circle::new((x + 9, y), radius.max(3), colour.filled()));
    }
    Ok(())
}

/// For the curves of the first yardstick and of the chosen gains.
fn labels(study: &Study) -> [String; 2] {
    let (before, after) =
        if study.present.is_some() { ("before", "after") } else { ("rule", "tuned") };
    let other = study.yardsticks.first().map_or_else(String::new, |other| {
        format!("{}{}", other.name, if other.is_stable() { "" } else { ", unstable" })
    });
    [format!("{before}: {other}"), format!("{after}: {}", study.chosen().name)]
}

fn legend<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, position: SeriesLabelPosition) -> Result<()> {
    let mut labels = chart.configure_series_labels();
    Ok(labels
        .position(position)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.88))
        .border_style(GREY)
        .draw()?)
}
