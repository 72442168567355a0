//! The study as JSON. An infinite score, as of an unstable loop, is `null`.

use serde_json::{Value, json};

use paretune::tune::{Model, Profile, Reaction};

use crate::log::Column;
use crate::study::{Arrival, Candidate, Firmware, Measurement, Residual, Study, Transfer};

/// By its shortest decimal form: widening it directly would show digits that mean nothing.
fn number(single: f32) -> Value {
    single.to_string().parse::<f64>().map_or(Value::Null, |double| json!(double + 0.0))
}

fn model(model: &Model) -> Value {
    let Transfer { numerator, denominator } = Transfer::of_model(model);
    let pair =
        |(frequency, damping)| json!({"frequency": number(frequency), "damping": number(damping)});
    json!({
        "gain": number(model.gain()),
        "lags": model.lags().iter().copied().map(number).collect::<Value>(),
        "delay": number(model.delay()),
        "integrating": model.is_integrating(),
        "integrators": model.integrators(),
        "resonance": model.resonance().map(pair),
        "antiresonance": model.antiresonance().map(pair),
        "zero": model.zero().map(number),
        "unstable_pole": model.unstable_pole().map(number),
        "numerator": numerator,
        "denominator": denominator,
    })
}

fn controller(Candidate { gains, notch, .. }: &Candidate, study: &Study) -> Value {
    let Transfer { numerator, denominator } = Transfer::of_controller(gains, *notch);
    json!({
        "kp": number(gains.kp),
        "ki": number(gains.ki),
        "kd": number(gains.kd),
        "filter_time": number(gains.filter_time),
        "setpoint_weight": number(gains.setpoint_weight),
        "sample_time": number(study.goals.sample_time),
        "notch": notch.map(|notch| json!({
            "frequency": number(notch.frequency),
            "zero_damping": number(notch.zero_damping),
            "pole_damping": number(notch.pole_damping),
        })),
        "numerator": numerator,
        "denominator": denominator,
    })
}

fn profile(study: &Study) -> Value {
    let Profile { reaction, rest_output, .. } = study.profile();
    json!({
        "reaction": reaction.map(|Reaction { slope, leak, delay }| json!({
            "slope": number(slope),
            "leak": number(leak),
            "delay": number(delay),
        })),
        "rest_output": rest_output.map(number),
        "safe_input": study.actuator.safe_input(),
        "lines": super::profile::lines(study),
    })
}

fn target(study: &Study, firmware: &Firmware) -> Value {
    let ([kp, ki, kd], integral) =
        (firmware.typed(&study.chosen().gains), firmware.typed_integral_limits());
    json!({
        "name": firmware.target.name(),
        "kp": kp,
        "ki": ki,
        "kd": kd,
        "sample_time": number(study.goals.sample_time),
        "reverse": firmware.is_reverse,
        "input_range": firmware.actuator.limits,
        "min_integral": integral.map(|[least, _]| least),
        "max_integral": integral.map(|[_, most]| most),
        "lines": super::paste::lines(study, firmware),
    })
}

fn warm_up(arrival: Option<&Arrival>, study: &Study) -> Option<Value> {
    let (warm_up, arrival) = study.warm_up.zip(arrival)?;
    Some(json!({
        "from": warm_up.rest.output,
        "setpoint": warm_up.setpoint,
        "input_range": warm_up.limits,
        "holding_input": warm_up.holding_input(),
        "noise": warm_up.sensor.noise,
        "resolution": warm_up.sensor.resolution,
        "overshoot": arrival.overshoot,
        "band": warm_up.band(),
        "settling_time": arrival.settling_time,
        "final_output": arrival.final_output,
        "fault": arrival.fault.map(|fault| fault.to_string()),
    }))
}

fn scores(Candidate { scores, .. }: &Candidate) -> Value {
    json!({
        "load_iae": number(scores.load_iae),
        "tracking_iae": number(scores.tracking_iae),
        "overshoot": number(scores.overshoot),
        "travel": number(scores.travel),
        "sensitivity": number(scores.sensitivity),
    })
}

fn candidate(candidate: &Candidate, study: &Study) -> Value {
    json!({
        "name": candidate.name,
        "controller": controller(candidate, study),
        "typed": study.firmware.map(|firmware| firmware.typed(&candidate.gains)),
        "scores": scores(candidate),
        "warm_up": warm_up(candidate.arrival.as_ref(), study),
    })
}

/// The fitted one first, and then each other that the gains hold on.
fn models(study: &Study) -> Value {
    let mut models = study.loop_models.clone();
    if let Some(fitted) = models.iter().position(|model| model == study.model()) {
        models.remove(fitted);
    }
    [study.model()].into_iter().chain(&models).map(model).collect()
}

fn log(measurement: &Measurement) -> Value {
    let (log, rows) = (&measurement.log, measurement.rows());
    let column = |column: &Column| json!({"column": column.index + 1, "name": column.name, "unit": column.unit});
    json!({
        "rows": log.rows.len(),
        "time": log.time.as_ref().map(column),
        "input": log.input.step.is_none().then(|| column(&log.input)),
        "step": log.input.step,
        "output": column(&log.output),
        "fitted_from": rows[0].time,
        "fitted_to": rows[rows.len() - 1].time,
        "input_before": measurement.input_before,
    })
}

pub fn render(study: &Study) -> String {
    let margins = study.margins();
    let list = |candidates: &[Candidate]| -> Value {
        candidates.iter().map(|one| candidate(one, study)).collect()
    };
    let report = json!({
        "model": model(study.model()),
        "controller": controller(study.chosen(), study),
        "profile": study.firmware.is_none().then(|| profile(study)),
        "target": study.firmware.map(|firmware| target(study, &firmware)),
        "warm_up": warm_up(study.chosen().arrival.as_ref(), study),
        "warm_up_on_measurement": warm_up(study.arrival_on_measurement().as_ref(), study),
        "preference": study.chosen().name,
        "scores": scores(study.chosen()),
        "margins": {"gain": number(margins.gain as f32), "phase": number(margins.phase as f32)},
        "models": models(study),
        "is_new": study.is_new,
        "no_worse_than_from": study.goals.current.map(|_| study.no_worse),
        "fit": study.measurements.first().map(|measurement @ Measurement { fit, .. }| json!({
            "error": number(fit.error),
            "error_with_drift": number(Residual::of(measurement).mean_error() as f32),
            "explained": number(fit.explained),
            "noise": number(fit.noise),
            "started_moving": fit.started_moving(),
            "disturbed": fit.was_disturbed(),
            "residual_over_noise": number(fit.residual_over_noise),
        })),
        "log": study.measurements.first().map(log),
        "choices": list(&study.front),
        "yardsticks": list(&study.yardsticks),
        "warnings": study.warnings,
    });
    format!("{report:#}")
}
