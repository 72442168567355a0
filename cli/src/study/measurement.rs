//! From a log to a model, or to the reason why there is none.

use std::ops::Range;

use anyhow::{Error, anyhow};
use paretune::tune::{Failure, Fit, Model, Prior};

use super::FitOptions;
use super::feedback::{
    hidden_delay, is_controller, is_credible, is_spurious, is_undisturbed, undisturbed_opening,
};
use super::fitting::{Fitted, RULING_LOAD, Reading, first_change, rivals};
use super::hold::{changes, has_many_levels};
use super::inquiry::Inquiry;
use super::refresh::{Refresh, rows_per_reading};
use super::rest::{answering_time, shows_rest};
use super::start::{has_own_move, is_delay_unknown, may_be_feedback, may_be_understated};
use crate::log::{Log, MIN_ROWS, Row};
use crate::text::short;

const PER_CENT: (f64, f64) = (0.0, 100.0);
/// The share of an assumed step by which the input must change later, to check that step's size.
const CONFIRMING_CHANGE: f64 = 0.1;

pub struct Measurement {
    /// As it was understood, with what was assumed among its warnings.
    pub log: Log,
    pub fit: Fit,
    /// The rows that were fitted.
    pub window: Range<usize>,
    /// The model's output over them, as time and value.
    pub predictions: Vec<(f64, f64)>,
    /// The share of the output's movement that they miss.
    pub missed: f64,
    pub refresh: Refresh,
    /// The input before the first row that `--time-range` leaves.
    pub input_before: Option<f64>,
    /// Whether the input, before any clamp, looks like a controller's.
    pub may_be_feedback: bool,
    /// Whether it makes a move in the window that is no answer to the output.
    pub has_own_move: bool,
    pub shows_rest: bool,
    pub is_start_stated: bool,
    pub is_sign_stated: bool,
    /// Whether the window ends because the rest of the log is disturbed.
    pub is_opening: bool,
    /// A credible model of the whole log beside its opening's, or the other way round. What looks
    /// like a load may be a change in the plant.
    pub other_model: Option<Model>,
}

/// A log that gave no model. It can still be drawn.
pub struct Refusal {
    pub log: Log,
    pub reason: Error,
}

impl Measurement {
    pub fn of(
        mut log: Log,
        options: &FitOptions,
        input_range: Option<(f64, f64)>,
    ) -> Result<Self, Box<Refusal>> {
        let (from, to) = options.time_range.unwrap_or((0.0, f64::INFINITY));
        let range = log.rows.partition_point(|row| row.time < from)
            ..log.rows.partition_point(|row| row.time <= to);
        if range.len() < MIN_ROWS {
            let end = short(log.rows[log.rows.len() - 1].time);
            let reason = anyhow!(
                "too few rows: --time-range leaves {}, and a fit needs at least {MIN_ROWS}. The log runs from 0 to {end} s",
                range.len()
            );
            return Err(Box::new(Refusal { log, reason }));
        }
        let rows = &log.rows[range.clone()];
        let stated = options.known.prior();
        let reading = Reading {
            input_before: options.input_before,
            clamp: input_range,
            is_swapped: false,
            prior: stated,
        };
        let mut inquiry = Inquiry::new(rows, log.interval, reading);
        let is_beyond = |row: &Row| !(PER_CENT.0..=PER_CENT.1).contains(&row.input);
        let is_unclamped = input_range.is_none()
            && log.input.unit.as_deref() == Some("%")
            && rows.iter().any(is_beyond);
        if is_unclamped {
            inquiry.consider(Reading { clamp: Some(PER_CENT), ..reading });
        }
        // An opening can hide a clamp, so none is taken while that is in doubt.
        let clamp = inquiry.reading.clamp;
        let may_cut = options.time_range.is_none() && (clamp.is_some() || !is_unclamped);
        let opening =
            may_cut.then(|| undisturbed_opening(&inquiry, Reading { clamp, ..reading })).flatten();
        // An actuator is held between changes, and a sensor is not.
        let looks_swapped = 4 * changes(rows, |row| row.output) < changes(rows, |row| row.input);
        let may_be_swapped = inquiry
            .outcome
            .as_ref()
            .err()
            .map_or(looks_swapped, |failure| *failure != Failure::TooShort);
        if log.is_guessed && opening.is_none() && may_be_swapped {
            inquiry.consider(Reading { is_swapped: true, ..reading });
        }
        let unclamped = Reading { clamp: None, ..inquiry.reading };
        let logged: Vec<Row> = rows.iter().map(|row| unclamped.apply(row)).collect();
        let rows: Vec<Row> = rows.iter().map(|row| inquiry.reading.apply(row)).collect();
        let is_opening = opening.is_some();
        let other_model = inquiry
            .outcome
            .as_ref()
            .ok()
            .filter(|whole| is_opening && is_credible(whole, &rows, log.interval))
            .map(|whole| whole.fit.model.with_longer_delay(whole.refresh.age as f32));

        let Inquiry { reading, outcome, .. } = opening.unwrap_or(inquiry);
        let is_sign_stated = stated.input_raises_output.is_some();
        let objection = match &outcome {
            Ok(_) if is_sign_stated || is_opening => None,
            Ok(fitted) if is_controller(fitted, &rows, log.interval) => {
                Some(super::rivals::explain_inverse(&fitted.fit.model))
            }
            Ok(fitted) if is_spurious(fitted, &rows, log.interval) => {
                Some(super::rivals::explain_spurious(&fitted.fit.model))
            }
            Err(Failure::Ambiguous) => rivals(&log.rows[range.clone()], log.interval, &reading)
                .as_ref()
                .map(super::rivals::explain),
            _ => None,
        };
        let was_clamped = log.rows.iter().any(|row| {
            Reading { clamp: None, ..reading }.apply(row).input != reading.apply(row).input
        });
        log.rows.iter_mut().for_each(|row| *row = reading.apply(row));
        if reading.is_swapped {
            std::mem::swap(&mut log.input, &mut log.output);
            log.warnings.push(format!("{} leads {}, so it is taken as the actuator whatever the names suggest; --input and --output decide", log.input, log.output));
        }
        match reading.clamp {
            Some((low, high)) if was_clamped => log.warnings.push(format!("{} leaves the range {} to {}, as a command logged before its clamp does, and is clamped to it; --input-range sets the limits", log.input, short(low), short(high))),
            None if is_unclamped && !reading.is_swapped => log.warnings.push(format!("{} leaves the range 0 to 100 %; if it was logged before a clamp, give the limits with --input-range", log.input)),
            _ => {}
        }
        if let (Some(before), None) = (reading.input_before, options.input_before)
            && !outcome.as_ref().is_ok_and(|fitted| confirms_start(fitted, &rows))
        {
            log.warnings.push(format!("the input is assumed to have been {} before the first row, with the plant at rest; --input-before sets another value", short(before)));
        }
        if let Some(reason) = objection {
            return Err(Box::new(Refusal { log, reason: anyhow!(reason) }));
        }
        match outcome {
            Ok(Fitted { fit, window, predictions, missed, refresh }) => {
                let shows_rest =
                    shows_rest(&fit, &rows[window.clone()], reading.input_before, log.interval);
                let has_own_move = has_own_move(&logged[window.clone()], &fit.model, log.interval);
                let window = range.start + window.start..range.start + window.end;
                Ok(Self {
                    log,
                    fit,
                    window,
                    predictions,
                    missed,
                    refresh,
                    input_before: reading.input_before,
                    may_be_feedback: may_be_feedback(&logged),
                    has_own_move,
                    shows_rest,
                    is_start_stated: options.input_before.is_some(),
                    is_sign_stated,
                    is_opening,
                    other_model: other_model.filter(|whole| whole.gain() * fit.model.gain() > 0.0),
                })
            }
            Err(failure) => Err(Box::new(Refusal {
                reason: explain(failure, &log, &log.rows[range], stated),
                log,
            })),
        }
    }

    /// Refuses a log that does not show its delay, unless the user vouches for the model.
    pub fn with_known_delay(self) -> Result<Self, Box<Refusal>> {
        if self.is_sign_stated || !is_delay_unknown(&self) {
            return Ok(self);
        }
        let reason = anyhow!(super::rivals::explain_unknown_delay(&self.fit.model));
        Err(Box::new(Refusal { log: self.log, reason }))
    }

    /// Those that the log leaves open. A load that rules it hides whether the plant levels off, so
    /// the slowest of them then does not. Feedback can hide some of its delay.
    pub fn models(&self) -> Vec<Model> {
        let mut models: Vec<Model> = self.fit.models().collect();
        if let [_, slowest] = &mut models[..]
            && let [longest, lesser @ ..] = slowest.lags()
            && self.fit.was_disturbed()
            && self.missed > RULING_LOAD
            && slowest.suits_rules()
            && !slowest.is_integrating()
            && let Ok(ramp) = Model::new(slowest.gain() / longest, lesser, slowest.delay())
        {
            *slowest = ramp.integrating();
        }
        if let [likeliest, slowest] = &mut models[..]
            && likeliest.suits_rules()
            && (self.may_be_feedback || has_many_levels(&self.log.rows))
        {
            let doubt = slowest.delay() - likeliest.delay();
            let hidden =
                hidden_delay(likeliest, doubt, self.has_own_move, self.log.interval as f32);
            *slowest = slowest.with_longer_delay(hidden - doubt);
            // Twice the time to answer costs about as much margin as twice the gain.
            if may_be_understated(self) {
                let missing = 2.0 * answering_time(likeliest) - answering_time(slowest);
                *slowest = slowest.with_longer_delay(missing);
            }
        }
        if let [_, slowest] = &mut models[..] {
            *slowest = slowest.with_longer_delay(self.refresh.doubt() as f32);
        }
        models.iter().map(|model| model.with_longer_delay(self.refresh.age as f32)).collect()
    }

    pub fn rows(&self) -> &[Row] {
        &self.log.rows[self.window.clone()]
    }

    /// The time of the input's first large change, and that change.
    pub fn first_step(&self) -> (f64, f64) {
        let rows = self.rows();
        let reading = Reading { input_before: self.input_before, ..Reading::default() };
        let (first, largest) = first_change(rows, &reading);
        (rows[first].time, largest)
    }

    /// The actuator's limits, if the format, the unit or the values show them.
    pub fn input_range(&self) -> Option<(f64, f64)> {
        let inputs = || self.log.rows.iter().map(|row| row.input);
        let is_per_cent = self.log.input.unit.as_deref() == Some("%")
            && inputs().all(|input| (PER_CENT.0..=PER_CENT.1).contains(&input));
        let is_switched = inputs().all(|input| input == 0.0 || input == 1.0);
        self.log
            .input_range
            .or(is_per_cent.then_some(PER_CENT))
            .or(is_switched.then_some((0.0, 1.0)))
    }
}

/// Whether the input goes on to make a good part of its first step again, and the same model
/// explains both down to the noise.
fn confirms_start(Fitted { fit, window, .. }: &Fitted, rows: &[Row]) -> bool {
    let (_, largest) = first_change(&rows[window.clone()], &Reading::default());
    is_undisturbed(fit) && largest >= CONFIRMING_CHANGE * rows[0].input.abs()
}

fn explain(failure: Failure, log: &Log, rows: &[Row], stated: Prior) -> Error {
    let Log { input, output, .. } = log;
    if changes(rows, |row| row.output) == 0 {
        return anyhow!(
            "the output never moves: {output} is always {}. Check the sensor, or choose another column with --output",
            short(rows[0].output)
        );
    }
    if input.step.is_none() && changes(rows, |row| row.input) == 0 {
        return anyhow!(
            "the input never moves: {input} is always {}, and a step as the log began does not explain the output. Log a change of the input, give --input-before, or choose another column with --input",
            short(rows[0].input)
        );
    }
    let advice = match failure {
        Failure::TooShort if rows_per_reading(rows) > 1.0 => {
            "The sensor repeats each reading over several rows, and a fit needs about 8 fresh ones. Log for longer"
        }
        Failure::WeakSignal => {
            "Log a larger or longer change of the input, or choose with --time-range a stretch that nothing else disturbs"
        }
        Failure::PoorFit => {
            "Check that --input is the actuator and --output the sensor, or choose with --time-range a stretch that nothing else disturbs"
        }
        Failure::Invalid(_) => {
            return anyhow!("the log's numbers are too large or too small to fit: {failure}");
        }
        Failure::NoExcitation => "It must change before the log's last rows",
        _ => "Log for longer",
    };
    let prefix = if failure == Failure::WeakSignal { "poor fit: " } else { "" };
    let flags = [
        (stated.input_raises_output.is_some(), "--sign"),
        (!stated.may_ring, "--no-resonance"),
        (!stated.may_be_unstable, "--stable"),
    ];
    let flags: Vec<_> = flags.iter().filter(|flag| flag.0).map(|flag| flag.1).collect();
    let ruled_out = match failure {
        Failure::WeakSignal | Failure::PoorFit if !flags.is_empty() => {
            format!("Only models that agree with {} were tried. ", flags.join(" and "))
        }
        _ => String::new(),
    };
    anyhow!("{prefix}{failure} (input: {input}; output: {output}). {ruled_out}{advice}")
}
