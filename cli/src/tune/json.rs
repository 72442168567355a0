//! The study as JSON. An infinite score, as of an unstable loop, is `null`.

use serde_json::{Value, json};

use super::{Candidate, Measurement, Study};
use crate::log::Column;

/// By its shortest decimal form: widening it directly would show digits that mean nothing.
fn number(single: f32) -> Value {
    single.to_string().parse::<f64>().map_or(Value::Null, |double| json!(double + 0.0))
}

fn controller(Candidate { gains, .. }: &Candidate, study: &Study) -> Value {
    json!({
        "kp": number(gains.kp),
        "ki": number(gains.ki),
        "kd": number(gains.kd),
        "filter_time": number(gains.filter_time),
        "setpoint_weight": number(gains.setpoint_weight),
        "sample_time": number(study.goals.sample_time),
    })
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

fn log(measurement: &Measurement) -> Value {
    let (log, rows) = (&measurement.log, measurement.rows());
    let column = |column: &Column| json!({"column": column.index + 1, "name": column.name});
    json!({
        "rows": log.rows.len(),
        "time": log.time.as_ref().map(column),
        "input": column(&log.input),
        "output": column(&log.output),
        "fitted_from": rows[0].time,
        "fitted_to": rows[rows.len() - 1].time,
    })
}

pub fn render(study: &Study) -> String {
    let model = &study.model;
    let list = |candidates: &[Candidate]| -> Value {
        candidates.iter().map(|one| json!({"name": one.name, "controller": controller(one, study), "scores": scores(one)})).collect()
    };
    let report = json!({
        "model": {
            "gain": number(model.gain()),
            "lags": model.lags().iter().copied().map(number).collect::<Value>(),
            "delay": number(model.delay()),
            "integrating": model.is_integrating(),
        },
        "controller": controller(study.chosen(), study),
        "preference": study.chosen().name,
        "scores": scores(study.chosen()),
        "no_worse_than_from": study.goals.current.map(|_| study.no_worse),
        "fit": study.measurement.as_ref().map(|Measurement { fit, .. }| json!({
            "error": number(fit.error),
            "explained": number(fit.explained),
            "noise": number(fit.noise),
            "started_moving": fit.started_moving(),
        })),
        "log": study.measurement.as_ref().map(log),
        "choices": list(&study.front),
        "yardsticks": list(&study.yardsticks),
        "warnings": study.warnings,
    });
    format!("{report:#}")
}
