//! The study as text.

use paretune::tune::{Gains, Model};

use super::{paste, profile};
use crate::study::{Arrival, Candidate, Firmware, Measurement, Residual, Study};
use crate::text::{rough, short, table};

pub fn render(study: &Study) -> String {
    let mut sections = Vec::new();
    sections.extend(study.measurements.iter().map(log_section));
    sections.extend([model_section(study), comparison(study)]);
    sections.extend(warm_up_section(study));
    sections.push(match &study.firmware {
        Some(firmware) => target_section(study, firmware),
        None => chosen_section(study),
    });
    sections.join("\n")
}

fn log_section(measurement: &Measurement) -> String {
    let (log, fitted) = (&measurement.log, measurement.rows());
    let time = log
        .time
        .as_ref()
        .map_or("from --sample-time".to_owned(), |column| format!("{column}, {}", log.time_format));
    let duration = short(log.rows[log.rows.len() - 1].time);
    let mut text = format!(
        "Log: {} rows over {duration} s\n  time    {time}\n  input   {}\n  output  {}\n",
        log.rows.len(),
        log.input,
        log.output
    );
    if fitted.len() < log.rows.len() {
        let (from, to) = (short(fitted[0].time), short(fitted[fitted.len() - 1].time));
        let reason = if measurement.is_opening { ", as the rest is disturbed" } else { "" };
        text += &format!("  fitted from {from} s to {to} s{reason}\n");
    }
    if let Some(before) = measurement.input_before {
        text += &format!("  at rest under an input of {} before the first row\n", short(before));
    }
    text
}

/// A unit, with the space before it.
fn spaced(unit: Option<&str>) -> String {
    unit.map_or_else(String::new, |unit| format!(" {unit}"))
}

/// One line, for the plot's title too.
pub fn describe(model: &Model, [input, output]: [Option<&str>; 2]) -> String {
    let per_input =
        input.filter(|_| output.is_some()).map_or_else(String::new, |unit| format!("/{unit}"));
    let integrating =
        ["", " per s (integrating)", " per s² (integrating twice)"][model.integrators()];
    let mut parts =
        vec![format!("gain {}{}{per_input}{integrating}", short(model.gain()), spaced(output))];
    parts.extend(model.lags().iter().map(|lag| format!("lag {} s", short(*lag))));
    for (name, pair) in [("resonance", model.resonance()), ("antiresonance", model.antiresonance())]
    {
        parts.extend(pair.map(|(frequency, damping)| {
            format!("{name} {} rad/s at damping {}", short(frequency), short(damping))
        }));
    }
    parts.extend(model.zero().map(|time| format!("zero {} s", short(time))));
    parts.extend(model.unstable_pole().map(|rate| format!("unstable pole {}/s", short(rate))));
    parts.push(format!("delay {} s", short(model.delay())));
    parts.join(", ")
}

/// How far the models that the data leave open differ.
fn ranges(models: &[Model]) -> String {
    // An integrator stands for the longest lag and changes the gain's unit.
    let mut alike = models.to_vec();
    alike.retain(|model| model.integrators() == models[0].integrators());
    let range = |models: &[Model], name: &str, unit: &str, value: fn(&Model) -> Option<f32>| {
        let values = || models.iter().filter_map(value);
        let (low, high) = (short(values().reduce(f32::min)?), short(values().reduce(f32::max)?));
        (low != high).then(|| format!("{name} {low} to {high}{unit}"))
    };
    let ranges = [
        range(&alike, "gain", "", |model| Some(model.gain())),
        range(&alike, "longest lag", " s", |model| model.lags().first().copied()),
        (alike.len() < models.len()).then(|| "a lag or an integrator".to_owned()),
        range(models, "resonance", " rad/s", |model| Some(model.resonance()?.0)),
        range(models, "delay", " s", |model| Some(model.delay())),
    ];
    ranges.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn model_section(study: &Study) -> String {
    if study.measurements.is_empty() {
        return format!("Model: {}\n", describe(study.model(), [None; 2]));
    }
    let (mut text, unit) = (String::new(), spaced(study.units()[1]));
    for measurement @ Measurement { fit, .. } in &study.measurements {
        let (share, noise) = (100.0 * fit.explained, short(fit.noise));
        let error = short(Residual::of(measurement).mean_error());
        text += &format!("Model: {}\n", describe(&fit.model, study.units()));
        text += &format!(
            "  The fit explains {share:.1} % of the movement: mean error {error}{unit}, sensor noise {noise}{unit}.\n"
        );
        if fit.was_disturbed() {
            text += &format!(
                "  That share leaves out a slow drift, without which the mean error is {}{unit}.\n",
                short(fit.error)
            );
        }
        if fit.started_moving() {
            text += "  The plant was not at rest at the start; the fit allows for that.\n";
        }
        if measurement.refresh.age > 0.0 {
            let age = short(measurement.refresh.age);
            text +=
                &format!("  The sensor repeats its readings, which adds {age} s to the delay.\n");
        }
    }
    let ranges = ranges(&study.models);
    if ranges.is_empty() {
        text
    } else {
        format!("{text}  The gains hold on all that the data leave open: {ranges}.\n")
    }
}

fn comparison(study: &Study) -> String {
    let row = |candidate @ Candidate { name, gains, scores, arrival, .. }: &Candidate| {
        let mark = if *name == study.chosen().name { '>' } else { ' ' };
        let own = [gains.kp, gains.ki, gains.kd].map(f64::from);
        let mut cells = vec![format!("{mark} {name}")];
        cells.extend(study.firmware.map_or(own, |firmware| firmware.typed(gains)).map(short));
        if !candidate.is_stable() {
            cells.push("unstable".to_owned());
            return cells;
        }
        cells.extend([
            short(scores.load_iae),
            short(scores.tracking_iae),
            format!("{:.0} %", 100.0 * scores.overshoot),
            short(scores.travel),
            format!("{:.2}", scores.sensitivity),
        ]);
        if let Some(arrival) = arrival {
            let settled = arrival.settling_time.map(|time| format!("{} s", rough(time)));
            cells.push(format!("+{}", rough(arrival.overshoot)));
            cells.push(settled.unwrap_or("never".to_owned()));
        }
        cells
    };
    let heading = ["", "kp", "ki", "kd", "load IAE", "set-point IAE", "overshoot", "travel", "Ms"];
    let warm_up = study.chosen().arrival.iter().flat_map(|_| ["warm-up", "settled"]);
    let mut rows = vec![heading.into_iter().chain(warm_up).map(String::from).collect()];
    rows.extend(study.front.iter().chain(&study.yardsticks).map(row));
    let noise =
        if study.goals.noise > 0.0 { "the sensor's noise" } else { "sensor noise of deviation 1" };
    let promise = study.present.filter(|_| study.no_worse).map_or_else(String::new, |present| {
        format!("\nEach choice is no worse than {} in IAE, overshoot and travel.", present.name())
    });
    let units = study.firmware.map_or_else(String::new, |firmware| {
        format!(
            "\nThe gains are in {}'s units, and the scores under its law.",
            firmware.target.name()
        )
    });
    format!(
        "{}\nLower is better. IAE is the integrated error after a unit step. Travel is how far {noise}\nmoves the input each second. Ms is peak sensitivity, limited to {}.{units}{promise}\n",
        table(&rows),
        short(study.goals.max_sensitivity),
    )
}

fn warm_up_section(study: &Study) -> Option<String> {
    let (warm_up, arrival) = study.warm_up.zip(study.chosen().arrival.as_ref())?;
    let [input, output] = study.units().map(spaced);
    let [from, to, low, high] =
        [warm_up.rest.output, warm_up.setpoint, warm_up.limits.0, warm_up.limits.1].map(short);
    let [band, noise, resolution] =
        [warm_up.band(), warm_up.sensor.noise, warm_up.sensor.resolution].map(rough);
    let whose = if warm_up.is_stated { "" } else { " (--setpoint sets another)" };
    let assumed = if study.actuator.is_assumed() { " (assumed; see --input-range)" } else { "" };
    let sensor = if study.measurements.is_empty() {
        "a perfect sensor".to_owned()
    } else {
        format!("sensor noise of {noise} in steps of {resolution}{output}")
    };
    let outcome = |arrival: &Arrival| {
        let end = match arrival.settling_time {
            Some(time) => format!("stays within {band}{output} after {} s", rough(time)),
            None => {
                format!("does not settle: it ends around {}{output}", short(arrival.final_output))
            }
        };
        format!("it overshoots by {}{output} and {end}", rough(arrival.overshoot))
    };
    let mut text = format!(
        "Warm-up from rest at {from} to {to}{output}{whose}
  With an input of {low} to {high}{input}{assumed} and {sensor},
  {}.
",
        outcome(arrival)
    );
    text.extend(arrival.fault.map(|fault| format!("  The guards step in: {fault}.\n")));
    let other = study.arrival_on_measurement();
    text.extend(
        other.map(|other| format!("  With P_ON_M in place of P_ON_E, {}.\n", outcome(&other))),
    );
    Some(text)
}

fn heading(study: &Study) -> String {
    let (name, margins) = (study.chosen().name, study.margins());
    let name = if study.is_new { name } else { "your own gains, since nothing found beats them" };
    let step = short(study.goals.sample_time);
    format!(
        "Chosen: {name}, at a sample time of {step} s; gain margin {:.1}, phase margin {:.0}°",
        margins.gain, margins.phase
    )
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

fn target_section(study: &Study, firmware: &Firmware) -> String {
    format!("{}\n\n{}", heading(study), indented(&paste::lines(study, firmware)))
}

fn chosen_section(study: &Study) -> String {
    let [input, output] = study.units();
    let (input, output) = (input.unwrap_or("input"), output.unwrap_or("output"));
    let Candidate { gains, notch, .. } = study.chosen();
    let needs = if notch.is_none() { "weight and filter" } else { "weight, filter and notch" };
    let Gains { kp, ki, kd, filter_time, setpoint_weight } = *gains;
    let (lines, note) = (indented(&profile::lines(study)), profile::note(study));
    let derivative = if kd == 0.0 {
        String::new()
    } else {
        format!(", Td = {} s, N = {}", short(kd / kp), short(kd / kp / filter_time))
    };
    format!(
        "{}
  Parallel form: kp + ki/s + kd·s/(1 + filter_time·s)
    kp = {} {input}/{output}, ki = {} {input}/({output}·s), kd = {} {input}·s/{output}
    filter_time = {} s, setpoint_weight = {}
  Standard form: Kp·(1 + 1/(Ti·s) + Td·s/(1 + Td·s/N))
    Kp = {} {input}/{output}, Ti = {} s{derivative}

{lines}
Give PROFILE to `set_profile`. {note}
These gains need the printed set-point {needs}. For a PID without them, use --for.
",
        heading(study),
        short(kp),
        short(ki),
        short(kd),
        short(filter_time),
        short(setpoint_weight),
        short(kp),
        short(kp / ki),
    )
}
