//! The sample time: given, fixed by the target, or chosen.
//!
//! A longer tick adds delay, but lets less noise into an unfiltered derivative. So the choice
//! starts from the longest, and takes a shorter one only where it rejects a load clearly better.

use anyhow::{Result, bail};
use paretune::tune::{Preference, Reaction};

use super::noise::{self, Judged};
use super::task::{Present, Task};
use super::{Target, Transfer};
use crate::text::short;

/// A shorter tick must bring the load IAE down to this share.
const CLEARLY_BETTER: f32 = 0.9;
/// The longest tick to try, as a share of the time that the output takes to answer.
const LONGEST: f64 = 0.5;

/// Tunes at the best of the ticks that are open.
pub fn tune(task: &Task<'_>, warnings: &mut Vec<String>) -> Result<Judged> {
    let (usual, is_open) = usual(task, warnings)?;
    let mut best: Option<Judged> = None;
    for tick in choices(task, usual).into_iter().rev().filter(|_| is_open) {
        let to_beat = best.as_ref().map_or((u8::MAX, f32::INFINITY), |best| {
            (flaws(best), CLEARLY_BETTER * best.tuned.lowest_load_iae())
        });
        let worth_having = if to_beat.0 == 0 { to_beat.1 } else { f32::INFINITY };
        let judged = noise::tune(task, tick, worth_having).ok().filter(suits_present_gains);
        best = judged.filter(|new| (flaws(new), new.tuned.lowest_load_iae()) < to_beat).or(best);
    }
    let Some(best) = best else { return noise::tune(task, usual, f32::INFINITY) };
    let chosen = best.tuned.goals.sample_time;
    if let Some(present) = task.present.filter(|_| chosen != usual as f32) {
        warnings.push(format!(
            "the {} gains are judged at the chosen tick of {} s; to compare at the tick that they run at, give --sample-time",
            present.name(),
            short(chosen)
        ));
    }
    Ok(best)
}

/// The present gains are judged at the same tick, so it must not be what makes them unstable.
fn suits_present_gains(judged: &Judged) -> bool {
    judged.tuned.tuning.current.is_none_or(|present| present.scores.sensitivity.is_finite())
}

/// Harmful noise counts for more than an overshoot whose limit the tuner had to give up.
fn flaws(judged: &Judged) -> u8 {
    let overshoot = judged.tuned.tuning.choice(Preference::Rejection).scores.overshoot;
    // The tuner holds that limit only to its own tolerance.
    let is_over = CLEARLY_BETTER * overshoot > judged.tuned.goals.max_overshoot;
    2 * u8::from(!judged.is_harmless()) + u8::from(is_over)
}

/// The tick if none is chosen, and whether one may be.
fn usual(task: &Task<'_>, warnings: &mut Vec<String>) -> Result<(f64, bool)> {
    let (model, target) = (&task.models[0], task.options.target);
    let (log, own) = (task.measurement.map(|one| &one.log), target.and_then(Target::sample_time));
    // For a log with no times, the flag gives the rows' spacing and leaves a target its own tick.
    let is_for_rows = own.is_some() && log.is_some_and(|log| log.time.is_none());
    let given = task.options.sample_time.filter(|_| !is_for_rows);
    match (given.or(own).or(log.map(|log| log.interval)), target) {
        (Some(tick), None) => Ok((tick, false)),
        (Some(tick), Some(target)) => {
            let is_implied =
                target.has_gains_per_tick() && matches!(task.present, Some(Present::Current(_)));
            if let Some(own) = own.filter(|own| *own != tick && !target.has_free_tick()) {
                let [own, tick] = [own, tick].map(short);
                warnings.push(format!("{} ticks every {own} s unless it was built otherwise, and these gains are for {tick} s; leave out --sample-time if in doubt", target.name()));
            }
            let is_open = given.is_none() && target.has_free_tick() && !is_implied;
            Ok((target.possible_tick(tick), is_open))
        }
        (None, Some(target)) => {
            bail!("give --sample-time: the gains for {} depend on how often it runs", target.name())
        }
        (None, None) => {
            let tick = model.negligible_sample_time().into();
            let Transfer { numerator, denominator } = Transfer::of_model(model);
            if model.delay() == 0.0 && denominator.len() <= 2 + numerator.len() {
                warnings.push(format!("with no delay, only the sample time limits the gains; {} s is assumed, so give --sample-time", short(tick)));
            }
            Ok((tick, false))
        }
    }
}

/// The log's own, since nothing shows that the sensor can be read faster, and round ones above it.
fn choices(task: &Task<'_>, usual: f64) -> Vec<f64> {
    let shortest = task.measurement.map_or(usual, |measurement| measurement.log.interval);
    let shortest = task.options.target.map_or(shortest, |target| target.possible_tick(shortest));
    let answer = Reaction::of(&task.models[0], shortest as f32).map_or(0.0, |plant| plant.delay);
    let round = (-9..9).flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}")));
    let round = round.filter_map(|text| text.parse().ok());
    let longer = round.filter(|tick| shortest < *tick && *tick <= LONGEST * f64::from(answer));
    [shortest].into_iter().chain(longer).collect()
}
