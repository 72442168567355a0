//! The open loop in the complex plane, with its margins.

use anyhow::Result;
use plotters::prelude::{BLACK, Color, LineSeries, SeriesLabelPosition};

use super::{Area, Curve, GREY, ORANGE, chart, dots, legend, line};
use crate::study::Study;

/// In the panel's proportions, so that circles are round.
const REAL: std::ops::Range<f64> = -3.3..1.7;
const IMAGINARY: std::ops::Range<f64> = -1.5..1.3;

pub fn draw(area: &Area<'_>, study: &Study) -> Result<()> {
    let (margins, limit) = (study.margins(), study.goals.max_sensitivity);
    let caption = format!(
        "Nyquist: gain margin {:.1}, phase margin {:.0}°, Ms {:.2}",
        margins.gain,
        margins.phase,
        study.chosen().scores.sensitivity
    );
    let mut chart = chart(area, &caption, (REAL, "real part"), (IMAGINARY, "imaginary part"))?;
    let circle = |centre: f64, radius: f64| -> Curve {
        (0..=90)
            .map(|i| (4.0 * f64::from(i)).to_radians().sin_cos())
            .map(|(sin, cos)| (centre + radius * cos, radius * sin))
            .collect()
    };
    line(&mut chart, &format!("Ms = {limit}"), circle(-1.0, 1.0 / f64::from(limit)), BLACK, 1)?;
    chart.draw_series(LineSeries::new(circle(0.0, 1.0), GREY.mix(0.5)))?;
    dots(&mut chart, "", vec![(-1.0, 0.0)], BLACK, 3)?;
    line(&mut chart, "open loop", Vec::new(), ORANGE, 2)?;
    for stretch in
        margins.response.split(|point| !(REAL.contains(&point.re) && IMAGINARY.contains(&point.im)))
    {
        let mut curve: Curve = stretch.iter().map(|point| (point.re, point.im)).collect();
        curve.dedup_by(|next, last| (next.0 - last.0).hypot(next.1 - last.1) < 0.02);
        if curve.len() > 1 {
            chart.draw_series(LineSeries::new(curve, ORANGE.stroke_width(2)))?;
        }
    }
    legend(&mut chart, SeriesLabelPosition::UpperLeft)
}
