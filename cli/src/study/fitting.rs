//! Fitting a model to rows, with the core's own recording and fit.

use std::ops::Range;

use paretune::tune::{Failure, Fit, Model, Prior, Reaction, Recording, Tuner};

use super::hold::rows_before_hold;
use super::refresh::Refresh;
use crate::log::Row;

const BINS: usize = 2048;
/// A recording gives each of this many rows a bin of its own.
const UNMERGED_ROWS: usize = 1500;
/// Below this share of the movement explained, the gains come with a warning.
pub const GOOD_FIT: f32 = 0.8;
/// A load that moves the output by less than this share leaves the model's gain about right.
pub const LARGE_LOAD: f64 = 0.3;
/// One that moves it by more than this leaves only the plant's quick answer to be believed.
pub const RULING_LOAD: f64 = 0.5;
/// A delay that may be longer by this share of the plant's answering time has cost the gains.
pub const WIDE_DOUBT: f32 = 0.5;
/// Rows of rest that stand for the time before the log: too many to be taken for a spike.
const RESTING_ROWS: u32 = 8;
/// A plant takes at least so many rows to answer its input.
const LEAST_ANSWER: f64 = 2.0;

pub struct Fitted {
    pub fit: Fit,
    /// The rows that were fitted.
    pub window: Range<usize>,
    /// The model's output over them, as time and value.
    pub predictions: Vec<(f64, f64)>,
    /// The deviation of what the model misses, a load included, over that of the output.
    pub missed: f64,
    pub refresh: Refresh,
}

/// How rows are to be understood.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// The plant was at rest, under this input, before the first row.
    pub input_before: Option<f64>,
    /// The actuator stops at these limits, whatever was logged.
    pub clamp: Option<(f64, f64)>,
    /// The columns for input and output are the other way round.
    pub is_swapped: bool,
    pub prior: Prior,
}

impl Reading {
    pub fn apply(&self, row: &Row) -> Row {
        let (input, output) =
            if self.is_swapped { (row.output, row.input) } else { (row.input, row.output) };
        Row {
            time: row.time,
            input: self.clamp.map_or(input, |(low, high)| input.clamp(low, high)),
            output,
        }
    }
}

/// Whether a model is of lags that take a few rows to answer. The controller's inverse is not, nor
/// is a model that takes a rise already under way for the answer to a step.
pub fn takes_time(model: &Model, interval: f64) -> bool {
    let is_late = |plant: Reaction| f64::from(plant.delay) >= LEAST_ANSWER * interval;
    model.resonance().is_none() && Reaction::of(model, interval as f32).is_some_and(is_late)
}

/// The rows of a window as the core takes them.
struct Recorded {
    recording: Box<Recording<BINS>>,
    /// The time and the output that it counts from.
    first_time: f64,
    level: f64,
    refresh: Refresh,
}

fn record(
    all: &[Row],
    window: Range<usize>,
    interval: f64,
    reading: &Reading,
) -> Result<Recorded, Failure> {
    let rows: Vec<Row> = all[window.clone()].iter().map(|row| reading.apply(row)).collect();
    let (refresh, rows, interval) = Refresh::of(&rows, interval);
    let start = reading.apply(&all[window.start]);
    let rest = reading.input_before.filter(|_| window.start == 0).into_iter().flat_map(|input| {
        (1..=RESTING_ROWS).rev().map(move |back| Row {
            time: start.time - f64::from(back) * interval,
            input,
            ..start
        })
    });
    let mut rows = rest.chain(rows).peekable();
    let first = rows.peek().copied().unwrap_or(start);
    let mut recording = Box::new(Recording::<BINS>::new());
    recording.clear(interval as f32);
    // Offsets go before the narrowing to f32, which a large one would swamp.
    let (level, mut last) =
        (reading.apply(&all[window.start.midpoint(window.end)]).output, first.time);
    for row in rows {
        let elapsed = row.time - std::mem::replace(&mut last, row.time);
        recording.push(
            elapsed as f32,
            (row.input - first.input) as f32,
            (row.output - level) as f32,
        )?;
    }
    Ok(Recorded { recording, first_time: first.time, level, refresh })
}

fn tuner(reading: &Reading, refresh: Refresh) -> Tuner {
    let mut tuner = Tuner::new();
    tuner.set_prior(refresh.narrow(reading.prior));
    tuner
}

/// The two models between which the rows cannot decide, if that is why they gave no fit.
pub fn rivals(rows: &[Row], interval: f64, reading: &Reading) -> Option<[Model; 2]> {
    let recorded = record(rows, 0..rows_before_hold(rows), interval, reading).ok()?;
    let mut tuner = tuner(reading, recorded.refresh);
    tuner.identify(&recorded.recording).err()?;
    tuner.rivals()
}

fn attempt(
    all: &[Row],
    window: Range<usize>,
    interval: f64,
    reading: &Reading,
) -> Result<Fitted, Failure> {
    let Recorded { recording, first_time, level, refresh } =
        record(all, window.clone(), interval, reading)?;
    let (fit, start) = (tuner(reading, refresh).identify(&recording)?, &all[window.start]);
    let predictions = fit.predictions(&recording).map(|(time, value)| {
        (first_time + refresh.age + f64::from(time), level + f64::from(value))
    });
    let predictions: Vec<_> = predictions.filter(|point| point.0 >= start.time).collect();
    let missed = share_missed(&all[window.clone()], reading, &predictions);
    Ok(Fitted { fit, window, predictions, missed, refresh })
}

fn share_missed(rows: &[Row], reading: &Reading, predictions: &[(f64, f64)]) -> f64 {
    // A bin's middle lies between rows, and on a ramp the next row would pass for a miss.
    let output_at = |time: f64| {
        let after = rows.partition_point(|row| row.time < time).clamp(1, rows.len() - 1);
        let [a, b] = [after - 1, after].map(|index| reading.apply(&rows[index]));
        a.output + (b.output - a.output) * ((time - a.time) / (b.time - a.time)).min(1.0)
    };
    let deviation = |value: &dyn Fn(&(f64, f64)) -> f64| {
        let mean = predictions.iter().map(value).sum::<f64>() / predictions.len() as f64;
        predictions.iter().map(|point| (value(point) - mean).powi(2)).sum::<f64>().sqrt()
    };
    deviation(&|(time, model)| output_at(*time) - model) / deviation(&|(time, _)| output_at(*time))
}

/// Whether a shorter stretch, of `duration`, would show more of the dynamics and still all of them.
fn would_gain_from(fitted: &Fitted, interval: f64, duration: f64) -> bool {
    let model = &fitted.fit.model;
    let lags: Vec<f64> = model.lags().iter().map(|lag| f64::from(*lag)).collect();
    let period = model.resonance().map_or(0.0, |(frequency, _)| f64::from(2.0 / frequency));
    let whole = f64::from(model.delay()) + lags.iter().sum::<f64>() + period;
    let lesser = whole - lags.first().filter(|_| !model.is_integrating()).unwrap_or(&0.0);
    let bin_width = interval * (fitted.window.len() / UNMERGED_ROWS) as f64;
    (lesser < 4.0 * bin_width && duration > 6.0 * whole) || fitted.fit.explained < GOOD_FIT
}

/// The row of the input's first large change, and the size of its largest.
pub fn first_change(rows: &[Row], reading: &Reading) -> (usize, f64) {
    let before = reading.input_before.unwrap_or(reading.apply(&rows[0]).input);
    let change = |row: &Row| (reading.apply(row).input - before).abs();
    let largest = rows.iter().map(change).fold(0.0, f64::max);
    (rows.iter().position(|row| change(row) >= 0.25 * largest).unwrap_or(0), largest)
}

/// `count` rows from a little before that change.
fn around_first_change(rows: &[Row], count: usize, reading: &Reading) -> Range<usize> {
    let (first, _) = first_change(rows, reading);
    let start = first.saturating_sub(count / 10).min(rows.len() - count);
    start..start + count
}

/// A long log whose input keeps moving would blur its plant's dynamics into a bin or two. The fit
/// then moves in on the first change of input, an eighth of the length at a time.
pub fn fit(rows: &[Row], interval: f64, reading: &Reading) -> Result<Fitted, Failure> {
    let rows = &rows[..rows_before_hold(rows)];
    let mut best = attempt(rows, 0..rows.len(), interval, reading);
    let mut count = rows.len();
    while count > BINS {
        count = (count / 8).max(UNMERGED_ROWS);
        if best.as_ref().is_ok_and(|best| !would_gain_from(best, interval, count as f64 * interval))
        {
            break;
        }
        let is_no_worse = |new: &Fitted| {
            best.as_ref().map_or(true, |old| new.fit.explained >= old.fit.explained.min(GOOD_FIT))
        };
        if let Some(new) =
            attempt(rows, around_first_change(rows, count, reading), interval, reading)
                .ok()
                .filter(is_no_worse)
        {
            best = Ok(new);
        }
    }
    best
}
