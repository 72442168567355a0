//! Under feedback the input answers every load, so a model can fit well and be no plant.
//!
//! Such a log is therefore fitted up to its first disturbance. Where that cannot be done, a model
//! that may owe its fit to the controller is refused.

use paretune::tune::{Fit, Model};

use super::fitting::{Fitted, GOOD_FIT, LARGE_LOAD, Reading, WIDE_DOUBT, takes_time};
use super::hold::{
    extent, has_many_levels, input_rises_with_reading, is_restless, is_undersampled,
    rows_before_hold,
};
use super::inquiry::{Inquiry, excuses};
use crate::log::{MIN_ROWS, Row};

/// A fit that explains less of the movement than this is rough.
const CLOSE_FIT: f32 = 0.9;
/// A residual within these factors of the noise is noise, or nearly.
const ONLY_NOISE: f32 = 1.4;
const NEARLY_NOISE: f32 = 2.0;
/// A controller that acts on a delay longer than this share of its log has yet to see its own effect.
const LONGEST_DELAY: f64 = 1.0 / 3.0;
/// Each opening that is tried has this share of the rows of the one before.
const SHORTER: f64 = 2.0 / 3.0;
/// An opening stands for its log only if the output covers this share of its range there.
const LEAST_RANGE: f64 = 0.25;
/// How often the doubt about a delay counts, where the fit finds none.
const STOPPED_DOUBT: f32 = 3.0;
/// The share of the lesser lags that may then be delay, if the input makes no move of its own.
const LAG_AS_DELAY: f32 = 0.4;

/// Whether the input alone accounts for the output, down to the noise.
pub fn is_undisturbed(fit: &Fit) -> bool {
    !fit.was_disturbed() && !fit.started_moving() && fit.residual_over_noise <= ONLY_NOISE
}

/// If a controller's log is disturbed, the longest opening of it that plain lags explain down to
/// the noise. `reading` leaves the start open unless the user gave it.
pub fn undisturbed_opening<'a>(whole: &Inquiry<'a>, reading: Reading) -> Option<Inquiry<'a>> {
    let rows: Vec<Row> = whole.rows.iter().map(|row| reading.apply(row)).collect();
    // An unstable plant cannot be logged without feedback, and its fit allows for that.
    let stands =
        |Fitted { fit, .. }: &Fitted| is_undisturbed(fit) || fit.model.unstable_pole().is_some();
    if !has_many_levels(&rows) || whole.outcome.as_ref().is_ok_and(stands) {
        return None;
    }
    let least_range = LEAST_RANGE * output_range(&rows);
    let is_sound = |fitted @ Fitted { fit, window, .. }: &Fitted| {
        is_undisturbed(fit)
            && excuses(fit) == 0
            && takes_time(&fit.model, whole.interval)
            && fit.explained >= CLOSE_FIT
            && fit.doubt() <= WIDE_DOUBT
            && !has_controllers_sign(fitted, &rows[window.clone()])
    };
    let shorter = |count: &usize| Some((SHORTER * *count as f64) as usize);
    std::iter::successors(shorter(&rows_before_hold(&rows)), shorter)
        .take_while(|count| *count >= MIN_ROWS && output_range(&rows[..*count]) > least_range)
        .map(|count| Inquiry::of_opening(whole.rows, count, whole.interval, reading))
        .find(|opening| opening.outcome.as_ref().is_ok_and(is_sound))
}

fn output_range(rows: &[Row]) -> f64 {
    let (lowest, highest) = extent(rows, |row| row.output);
    highest - lowest
}

/// Whether a fit of a whole log is good enough that gains from its opening should hold on it too.
pub fn is_credible(fitted: &Fitted, rows: &[Row], interval: f64) -> bool {
    !is_spurious(fitted, rows, interval)
        && fitted.fit.doubt() <= WIDE_DOUBT
        && fitted.fit.residual_over_noise < NEARLY_NOISE
}

pub fn lesser_lags(model: &Model) -> f32 {
    model.lags().iter().skip(usize::from(!model.is_integrating())).sum()
}

fn answers_within_a_row(model: &Model, interval: f32) -> bool {
    model.delay() + model.lags().get(2).unwrap_or(&0.0) < interval
}

/// The delay that a controller's log can hide. Its input may change up to a row before the log
/// shows it. And a fit that finds no delay was stopped at zero, so its own bound on it is too low.
/// That `doubt` includes half a row.
pub fn hidden_delay(model: &Model, doubt: f32, has_own_move: bool, interval: f32) -> f32 {
    if !answers_within_a_row(model, interval) {
        return interval;
    }
    // A log that begins partway up a ramp passes for one from rest, with its delay as lag.
    let as_lag = if has_own_move { 0.0 } else { LAG_AS_DELAY * lesser_lags(model) };
    interval.max(STOPPED_DOUBT * (doubt - 0.5 * interval)).max(as_lag)
}

/// The reading sets the input, so the controller's inverse fits too. It shows by answering within
/// a row, and by leaving more than noise.
fn may_be_controller(Fitted { fit, .. }: &Fitted, rows: &[Row], interval: f64) -> bool {
    answers_within_a_row(&fit.model, interval as f32)
        && fit.model.unstable_pole().is_none()
        && (fit.was_disturbed() || fit.residual_over_noise > ONLY_NOISE || fit.explained < GOOD_FIT)
        && is_restless(rows)
}

/// On a plant of this model's sign, the controller that wrote the log would have run away.
fn has_controllers_sign(fitted: &Fitted, rows: &[Row]) -> bool {
    input_rises_with_reading(rows) == Some(fitted.fit.model.gain() > 0.0)
}

pub fn is_controller(fitted: &Fitted, rows: &[Row], interval: f64) -> bool {
    may_be_controller(fitted, rows, interval) && has_controllers_sign(fitted, rows)
}

/// Whether a model owes too much to the controller or the loads to be believed.
pub fn is_spurious(fitted: &Fitted, rows: &[Row], interval: f64) -> bool {
    let Fitted { fit, missed, window, .. } = fitted;
    if fit.model.unstable_pole().is_some() || !has_many_levels(rows) {
        return false;
    }
    let length = rows[window.end - 1].time - rows[window.start].time;
    let is_rough = fit.explained < CLOSE_FIT || *missed > LARGE_LOAD;
    // Beside a load the fit leans on the input's quick changes, so the log must show them.
    let leans_on_changes = fit.was_disturbed() && (*missed > LARGE_LOAD || fit.started_moving());
    fit.explained < GOOD_FIT
        || (leans_on_changes && is_undersampled(rows))
        || (is_rough && may_be_controller(fitted, rows, interval))
        || (*missed > 1.0 && fit.started_moving())
        || (f64::from(fit.model.delay()) > LONGEST_DELAY * length)
}
