//! Whether a log shows its plant at rest as it begins. The fit cannot say, as a load or a slow lag
//! can stand in for a start in motion.

use paretune::tune::{Fit, Model};

use super::feedback::{is_undisturbed, lesser_lags};
use super::fitting::{Reading, first_change};
use super::hold::extent;
use crate::log::{MIN_ROWS, Row};

/// Before it can answer, a plant at rest moves at less than this share of its pace afterwards.
const STILL: f64 = 0.5;
/// An opening at rest moves by less than this share of the most in so long a time.
const AT_REST: f64 = 0.1;
/// An input begins at zero if it is no further from it than it moves over so many rows.
const FIRST_ROWS: usize = 3;
/// Each length of stillness that is tried costs a pass over the log.
const MOST_LENGTHS: usize = 256;

pub fn answering_time(model: &Model) -> f32 {
    model.delay() + lesser_lags(model)
}

pub fn answering_rows(model: &Model, interval: f64) -> usize {
    (f64::from(answering_time(model)) / interval).ceil() as usize
}

/// `rows` are those that were fitted, after any clamp or swap.
pub fn shows_rest(fit: &Fit, rows: &[Row], input_before: Option<f64>, interval: f64) -> bool {
    let answer = answering_rows(&fit.model, interval);
    let (step, _) = first_change(rows, &Reading { input_before, ..Reading::default() });
    let waits_after = |step| waits_after(step, rows, answer, f64::from(fit.noise));
    waits_after(step)
        || (input_before.is_some() && waits_after(0))
        || opens_still(fit, rows, answer)
}

/// Whether the output stands still until a change of the input at row `step` can reach it.
fn waits_after(step: usize, rows: &[Row], answer: usize, noise: f64) -> bool {
    let half = (answer / 2).max(1);
    let after = |halves: usize| rows[(step + halves * half).min(rows.len() - 1)].output;
    let pace = (after(6) - after(2)).abs() / 4.0;
    (after(1) - rows[0].output).abs() + noise < STILL * pace
}

/// Whether the output begins far stiller than it later moves, and the input explains all of that
/// movement. A ramp of the set point makes no large change to wait for.
fn opens_still(fit: &Fit, rows: &[Row], answer: usize) -> bool {
    let movement = |rows: &[Row]| (rows[rows.len() - 1].output - rows[0].output).abs();
    let is_still_for = |count: usize| {
        let mut movements = rows.windows(count).map(movement);
        let opening = movements.next().unwrap_or(f64::INFINITY) + f64::from(fit.noise);
        opening < AT_REST * movements.fold(0.0, f64::max)
    };
    // A ramp from zero soon moves the output. Any other input may have just stepped there, and a
    // PI's step into two lags begins as flat as its ramp into one.
    let (low, high) = extent(&rows[..rows.len().min(FIRST_ROWS)], |row| row.input);
    let is_from_zero = rows[0].input.abs() <= high - low;
    let longest = (2 * answer).max(MIN_ROWS);
    let shortest = if is_from_zero { answer.max(2) } else { longest };
    let mut lengths = (shortest..=longest).rev().step_by(1 + longest / MOST_LENGTHS);
    is_undisturbed(fit) && lengths.any(is_still_for)
}
