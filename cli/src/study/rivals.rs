//! What to say when a log fits models that call for different gains.

use paretune::tune::Model;

use crate::text::short;

const CLEAN_STEP: &str =
    "a large step of the input or the set point, from rest and with nothing else disturbing it";

pub fn describe(model: &Model) -> String {
    let mut parts = vec![format!("gain {}", short(model.gain()))];
    parts.extend((0..model.integrators()).map(|_| "an integrator".to_owned()));
    parts.extend(model.lags().iter().map(|lag| format!("a lag of {} s", short(*lag))));
    parts
        .extend(model.resonance().map(|(rate, _)| format!("a resonance at {} rad/s", short(rate))));
    parts
        .extend(model.unstable_pole().map(|rate| format!("an unstable pole at {}/s", short(rate))));
    parts.push(format!("a delay of {} s", short(model.delay())));
    parts.join(", ")
}

/// Both models, and the flag or the test that would decide between them.
pub fn explain([first, second]: &[Model; 2]) -> String {
    let is_unstable = |model: &Model| model.unstable_pole().is_some();
    let flag = if is_unstable(first) != is_unstable(second) {
        "If the plant can be left alone without running away, say so with --stable. Otherwise log"
    } else if first.gain() * second.gain() < 0.0 {
        "Say with --sign whether more input raises the output, or log"
    } else if first.resonance().is_some() != second.resonance().is_some() {
        "If the plant does not ring, say so with --no-resonance. Otherwise log"
    } else {
        "Log"
    };
    format!(
        "two models explain the log about equally, and no gains suit both: one has {}; the other {}. {flag} {CLEAN_STEP}",
        describe(first),
        describe(second)
    )
}

/// Of a model on which the controller that wrote the log would have run away.
pub fn explain_inverse(model: &Model) -> String {
    format!(
        "the input follows the reading, as under feedback, and the best model seems to be the controller's inverse, whose sign is wrong: it has {}. Say with --sign whether more input raises the output, or log {CLEAN_STEP}",
        describe(model)
    )
}

/// Of a model that owes too much to the controller or the loads to be believed.
pub fn explain_spurious(model: &Model) -> String {
    format!(
        "poor fit: the input seems to be a controller's, and the best model may only mimic it or the loads: it has {}. If that is about right, confirm it with --sign. Otherwise log {CLEAN_STEP}",
        describe(model)
    )
}

/// Of a model from a controller's log that began in motion.
pub fn explain_unknown_delay(model: &Model) -> String {
    format!(
        "the delay is unknown: the input seems to be a controller's, and the log shows neither the plant at rest nor a clear answer to a sharp move of the input. The best model has {}, but the true delay may be several times as long. If the plant was at rest, give the earlier input with --input-before. Otherwise begin the log before the actuator is switched on, or log {CLEAN_STEP}",
        describe(model)
    )
}
