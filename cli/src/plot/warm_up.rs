//! The warm-up from rest: the output, and the input that drives it.

use anyhow::Result;
use plotters::prelude::{BLACK, SeriesLabelPosition};

use super::{Area, Curve, GREY, ORANGE, chart, labels, legend, line, span, thinned};
use crate::study::{Arrival, Study, WarmUp};
use crate::text::rough;

/// The view lasts this many times as long as the chosen gains take to settle.
const VIEW: f64 = 2.0;

pub fn draw(area: &Area<'_>, study: &Study, warm_up: &WarmUp, chosen: &Arrival) -> Result<()> {
    let whole = chosen.ticks.len() as f64 * chosen.sample_time;
    let end = chosen.settling_time.map_or(whole, |time| whole.min(VIEW * time));
    let curve = |arrival: &Arrival, signal: usize| -> Curve {
        // An input holds from its tick's start, and an output is of its end.
        let times = (signal..).map(|tick| tick as f64 * arrival.sample_time);
        let points = times.zip(arrival.ticks.iter().map(|tick| tick[signal]));
        thinned(points.take_while(|point| point.0 <= end).collect())
    };
    let [old_label, new_label] = labels(study);
    let other = study.yardsticks.first().and_then(|other| other.arrival.as_ref());
    let [input_unit, output_unit] = study.units();
    let caption = format!(
        "Warm-up from rest: {} {}",
        rough(chosen.overshoot),
        output_unit.map_or("of overshoot".to_owned(), |unit| format!("{unit} of overshoot"))
    );
    let panels = [
        (1, caption.as_str(), ("output", output_unit), (warm_up.setpoint, "set point")),
        (
            0,
            "The input meanwhile",
            ("input", input_unit),
            (warm_up.holding_input(), "holding input"),
        ),
    ];
    for (area, (signal, caption, (role, unit), (level, level_name))) in
        area.split_evenly((1, 2)).iter().zip(panels)
    {
        let (old, new) = (other.map(|other| curve(other, signal)), curve(chosen, signal));
        let values = old.iter().flatten().chain(&new).map(|point| point.1);
        let height = span(values.chain([level]), 0.06);
        let is_high = level > height.start.midpoint(height.end);
        let name = unit.map_or(role.to_owned(), |unit| format!("{role} ({unit})"));
        let mut chart = chart(area, caption, (0.0..end, "time (s)"), (height, &name))?;
        let width = 1 + signal as u32;
        line(&mut chart, level_name, vec![(0.0, level), (end, level)], GREY, 1)?;
        if let Some(old) = old {
            line(&mut chart, &old_label, old, BLACK, width)?;
        }
        line(&mut chart, &new_label, new, ORANGE, width)?;
        let corner =
            if is_high { SeriesLabelPosition::LowerRight } else { SeriesLabelPosition::UpperRight };
        legend(&mut chart, corner)?;
    }
    Ok(())
}
