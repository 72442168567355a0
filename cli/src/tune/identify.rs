//! Fitting a model to a log, with the core's own recording and fit.

use anyhow::{Result, anyhow};
use paretune::tune::{Failure, Fit, Recording, Tuner};

use crate::log::{Log, Row};
use crate::text::short;

const BINS: usize = 2048;
/// Below this share of the movement explained, the gains come with a warning.
const GOOD_FIT: f32 = 0.8;

pub struct Measurement {
    pub log: Log,
    pub fit: Fit,
    /// The rows that were fitted.
    pub window: std::ops::Range<usize>,
    /// The model's output over them, as time and value.
    pub predictions: Vec<(f64, f64)>,
}

struct Attempt {
    fit: Fit,
    predictions: Vec<(f64, f64)>,
    bin_width: f64,
}

fn attempt(rows: &[Row], interval: f64) -> Result<Attempt, Failure> {
    let (first, duration) = (rows[0], rows[rows.len() - 1].time - rows[0].time);
    let bin_width = interval.max(duration / (BINS - 2) as f64);
    let mut recording = Box::new(Recording::<BINS>::new());
    recording.clear(bin_width as f32);
    let mut last = first.time;
    // Offsets go before the narrowing to f32, which a large one would swamp.
    let level = rows[rows.len() / 2].output;
    for row in rows {
        let elapsed = row.time - std::mem::replace(&mut last, row.time);
        recording.push(
            elapsed as f32,
            (row.input - first.input) as f32,
            (row.output - level) as f32,
        )?;
    }
    let fit = Tuner::new().identify(&recording)?;
    let predictions = fit
        .predictions(&recording)
        .map(|(time, value)| (first.time + f64::from(time), level + f64::from(value)));
    Ok(Attempt { fit, predictions: predictions.collect(), bin_width })
}

/// Whether a shorter stretch, of `duration`, would show more of the dynamics and still all of them.
fn would_gain_from(attempt: &Attempt, duration: f64) -> bool {
    let model = &attempt.fit.model;
    let lags: Vec<f64> = model.lags().iter().map(|lag| f64::from(*lag)).collect();
    let whole = f64::from(model.delay()) + lags.iter().sum::<f64>();
    let lesser = whole - lags.first().filter(|_| !model.is_integrating()).unwrap_or(&0.0);
    (lesser < 4.0 * attempt.bin_width && duration > 6.0 * whole) || attempt.fit.explained < GOOD_FIT
}

/// `count` rows from a little before the input's first large change.
fn around_first_change(rows: &[Row], count: usize) -> std::ops::Range<usize> {
    let change = |row: &Row| (row.input - rows[0].input).abs();
    let largest = rows.iter().map(change).fold(0.0, f64::max);
    let first = rows.iter().position(|row| change(row) >= 0.25 * largest).unwrap_or(0);
    let start = first.saturating_sub(count / 10).min(rows.len() - count);
    start..start + count
}

impl Measurement {
    /// A log far longer than its plant's dynamics would blur them into a bin or two. The fit then
    /// moves in on the first change of input, an eighth of the length at a time.
    pub fn of(log: Log) -> Result<Self> {
        let mut window = 0..log.rows.len();
        let mut best = attempt(&log.rows, log.interval);
        let mut count = log.rows.len();
        while count > 2 * BINS {
            count = (count / 8).max(BINS);
            if best.as_ref().is_ok_and(|best| !would_gain_from(best, count as f64 * log.interval)) {
                break;
            }
            let closer = around_first_change(&log.rows, count);
            let is_no_worse = |new: &Attempt| {
                best.as_ref()
                    .map_or(true, |old| new.fit.explained >= old.fit.explained.min(GOOD_FIT))
            };
            if let Some(new) =
                attempt(&log.rows[closer.clone()], log.interval).ok().filter(is_no_worse)
            {
                (best, window) = (Ok(new), closer);
            }
        }
        match best {
            Ok(Attempt { fit, predictions, .. }) => Ok(Self { log, fit, window, predictions }),
            Err(failure) => Err(explain(failure, &log)),
        }
    }

    pub fn rows(&self) -> &[Row] {
        &self.log.rows[self.window.clone()]
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.log.warnings.clone();
        if self.fit.explained < GOOD_FIT {
            let share = 100.0 * self.fit.explained;
            warnings.push(format!("the model explains only {share:.0} % of the output's movement; check it with --plot before trusting the gains"));
        }
        let (rows, model) = (self.rows(), &self.fit.model);
        let observed = rows[rows.len() - 1].time
            - rows.iter().find(|row| row.input != rows[0].input).unwrap_or(&rows[0]).time;
        let longest = f64::from(2.0 * model.delay() + model.lags().iter().sum::<f32>());
        if observed < longest {
            warnings.push(format!("the log ends {} s after the input first moves, long before the output settles, so the model is uncertain", short(observed)));
        }
        warnings
    }
}

fn explain(failure: Failure, log: &Log) -> anyhow::Error {
    let advice = match failure {
        Failure::WeakSignal => "Log a larger or longer change of the input",
        Failure::PoorFit => {
            "Check that --input is the actuator and --output the sensor, and that nothing else disturbs the plant"
        }
        Failure::Invalid(_) => {
            return anyhow!("the log's numbers are too large or too small to fit: {failure}");
        }
        Failure::NoExcitation => "It must change before the log's last rows",
        _ => "Log for longer",
    };
    let prefix = if failure == Failure::WeakSignal { "poor fit: " } else { "" };
    anyhow!("{prefix}{failure} (input: {}; output: {}). {advice}", log.input, log.output)
}
