//! What a log leaves unsaid is worked out by fitting it each way.

use paretune::tune::{Failure, Fit};

use super::fitting::{Fitted, GOOD_FIT, LARGE_LOAD, RULING_LOAD, Reading, fit};
use super::hold::{
    changes, has_many_levels, input_rises_with_reading, is_restless, is_undersampled,
};
use crate::log::Row;

/// An assumption that the user did not make must explain this share of the movement.
const CONVINCING_FIT: f32 = 0.9;
/// One reading beats another outright with this share of its error, and is as good within the other.
const CLEARLY_LESS: f32 = 0.7;
const NO_MORE: f32 = 1.15;
/// A residual within this factor of the noise is noise.
const ONLY_NOISE: f32 = 1.4;
/// A controller that acts on a delay longer than this share of its log has yet to see its own effect.
const LONGEST_DELAY: f64 = 1.0 / 3.0;

pub type Outcome = Result<Fitted, Failure>;

/// A moving start, a wandering load, or a plant richer than lags can each stand in for what was misread.
fn excuses(fit: &Fit) -> u8 {
    let is_rich = fit.model.zero().is_some()
        || fit.model.resonance().is_some()
        || fit.model.unstable_pole().is_some();
    u8::from(fit.started_moving()) + u8::from(fit.was_disturbed()) + u8::from(is_rich)
}

/// A fit that needs fewer excuses is preferred.
/// Under a load the errors are all but equal, and the reading that leaves it less to do wins.
pub fn is_better(new: &Outcome, old: &Outcome) -> bool {
    let Ok(new) = new else { return false };
    let beats = |old: &Fitted| {
        let allowed = if excuses(&new.fit) < excuses(&old.fit) { NO_MORE } else { CLEARLY_LESS };
        1.0 - new.fit.explained < allowed * (1.0 - old.fit.explained) && misses_no_more(new, old)
    };
    (new.fit.explained >= CONVINCING_FIT && old.as_ref().map_or(true, beats))
        || old.as_ref().is_ok_and(|old| needs_less_load(new, old))
}

fn needs_less_load(new: &Fitted, old: &Fitted) -> bool {
    new.fit.explained >= GOOD_FIT
        && old.fit.was_disturbed()
        && new.missed < f64::from(CLEARLY_LESS) * old.missed
}

/// Under feedback the reading sets the input, so the controller's inverse fits too. It shows by
/// answering within a row, and by leaving more than noise.
fn may_be_controller(Fitted { fit, .. }: &Fitted, rows: &[Row], interval: f64) -> bool {
    let third_lag = fit.model.lags().get(2).unwrap_or(&0.0);
    f64::from(fit.model.delay() + third_lag) < interval
        && fit.model.unstable_pole().is_none()
        && (fit.was_disturbed() || fit.residual_over_noise > ONLY_NOISE || fit.explained < GOOD_FIT)
        && is_restless(rows)
}

/// On a plant of this model's sign, the controller that wrote the log would have run away.
pub fn is_controller(fitted: &Fitted, rows: &[Row], interval: f64, reading: &Reading) -> bool {
    let rows: Vec<Row> = rows.iter().map(|row| reading.apply(row)).collect();
    reading.prior.input_raises_output.is_none()
        && may_be_controller(fitted, &rows, interval)
        && input_rises_with_reading(&rows) == Some(fitted.fit.model.gain() > 0.0)
}

/// Under feedback the input follows whatever moves the output, so a model can fit and be no plant.
pub fn is_spurious(fitted: &Fitted, rows: &[Row], interval: f64) -> bool {
    let Fitted { fit, missed, window, .. } = fitted;
    if fit.model.unstable_pole().is_some() || !has_many_levels(rows) {
        return false;
    }
    let length = rows[window.end - 1].time - rows[window.start].time;
    let is_rough = fit.explained < CONVINCING_FIT || *missed > LARGE_LOAD;
    // Beside a load the fit leans on the input's quick changes, so the log must show them.
    let leans_on_changes = fit.was_disturbed() && (*missed > LARGE_LOAD || fit.started_moving());
    fit.explained < GOOD_FIT
        || (leans_on_changes && is_undersampled(rows))
        || (is_rough && may_be_controller(fitted, rows, interval))
        || (*missed > 1.0 && fit.started_moving())
        || f64::from(fit.model.delay()) > LONGEST_DELAY * length
}

fn misses_no_more(new: &Fitted, old: &Fitted) -> bool {
    new.missed < LARGE_LOAD.max(old.missed)
}

pub fn is_plain(outcome: &Outcome) -> bool {
    outcome
        .as_ref()
        .is_ok_and(|Fitted { fit, .. }| fit.explained >= CONVINCING_FIT && excuses(fit) == 0)
}

/// The readings that are tried in turn, each kept if it fits better.
pub struct Inquiry<'a> {
    pub rows: &'a [Row],
    pub interval: f64,
    pub reading: Reading,
    pub outcome: Outcome,
}

impl Inquiry<'_> {
    pub fn consider(
        &mut self,
        reading: Reading,
        accepts: impl Fn(&Outcome, &Outcome) -> bool,
    ) -> bool {
        let outcome = fit(self.rows, self.interval, &reading);
        let is_accepted = accepts(&outcome, &self.outcome);
        if is_accepted {
            (self.reading, self.outcome) = (reading, outcome);
        }
        is_accepted
    }

    /// Most people switch the actuator on as the log begins.
    pub fn consider_a_start_from_zero(&mut self) {
        let first = self.reading.apply(&self.rows[0]).input;
        if self.reading.input_before.is_none() && first != 0.0 && !is_plain(&self.outcome) {
            // With no change of input to go by, a disturbance could have done it all.
            let is_all = changes(self.rows, |row| row.input) == 0;
            let accepts = |new: &Outcome, old: &Outcome| match (new, old) {
                // A moving start and a load can between them mimic the step, to a smaller error.
                (Ok(new), Ok(old))
                    if old.fit.started_moving()
                        && !new.fit.was_disturbed()
                        && needs_less_load(new, old) =>
                {
                    true
                }
                (Ok(new), _)
                    if new.fit.started_moving()
                        || (is_all
                            && new.fit.was_disturbed()
                            && (new.fit.residual_over_noise > 3.0 || new.missed > LARGE_LOAD)) =>
                {
                    false
                }
                (Ok(new), Ok(old)) if old.fit.started_moving() => {
                    let allowed =
                        if misses_no_more(new, old) { 1.0 / CLEARLY_LESS } else { CLEARLY_LESS };
                    new.fit.error < allowed * old.fit.error
                }
                _ => is_better(new, old),
            };
            self.consider(Reading { input_before: Some(0.0), ..self.reading }, accepts);
        }
    }

    /// A resonance that leaves most of the movement to a load is more likely that load's shape.
    pub fn distrust_ringing_beside_a_load(&mut self) {
        let Ok(Fitted { fit, missed, .. }) = &self.outcome else { return };
        if fit.model.resonance().is_some() && fit.was_disturbed() && *missed > RULING_LOAD {
            let mut prior = self.reading.prior;
            prior.may_ring = false;
            self.consider(Reading { prior, ..self.reading }, |_, _| true);
        }
    }

    /// The controller's inverse has the other sign, so a plant of that sign is believed first.
    pub fn consider_the_other_sign(&mut self) {
        let (rows, interval, reading) = (self.rows, self.interval, self.reading);
        let (Ok(fitted), None) = (&self.outcome, reading.prior.input_raises_output) else { return };
        if !may_be_controller(fitted, rows, interval) {
            return;
        }
        let mut prior = reading.prior;
        prior.input_raises_output = Some(fitted.fit.model.gain() < 0.0);
        let accepts = |new: &Outcome, old: &Outcome| {
            new.as_ref().ok().zip(old.as_ref().ok()).is_some_and(|(new, old)| {
                new.fit.error < old.fit.error / CLEARLY_LESS
                    && misses_no_more(new, old)
                    && !new.fit.started_moving()
                    && !may_be_controller(new, rows, interval)
            })
        };
        let may_start_from_zero = reading.input_before.is_none() && rows[0].input != 0.0;
        if !self.consider(Reading { prior, ..reading }, accepts) && may_start_from_zero {
            self.consider(Reading { prior, input_before: Some(0.0), ..reading }, accepts);
        }
    }
}
