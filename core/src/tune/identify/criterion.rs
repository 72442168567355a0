//! The one criterion that ranks fits: twice the log-likelihood, less a price for complexity.

use super::candidate::{Candidate, Start};
use super::pass::Quality;
use super::refinement::Fitted;
use crate::tune::Model;

/// Akaike's price, for each coefficient that is fitted.
const PER_PARAMETER: f32 = 2.0;
/// For each thing that changes the kind of plant, or excuses the data: three standard errors.
const PER_ASSUMPTION: f32 = 9.0;
/// Fits this close explain the data about equally.
pub(super) const TIE: f32 = 6.0;
/// Gains for one model are unstable or useless on another whose gain is this many times as large.
const OTHER_GAIN: f32 = 3.0;

fn price(candidate: &Candidate) -> f32 {
    let dynamics = &candidate.dynamics;
    let assumptions = [
        // A load can stand in for a leak, so under one a leak need not be proved.
        dynamics.integrators == 0 && !candidate.has_load(),
        dynamics.integrators <= 1,
        dynamics.may_ring,
        dynamics.zeros > 0,
        dynamics.may_be_unstable,
        candidate.start != Start::AtRest,
        candidate.start == Start::Moving,
        candidate.has_load(),
    ];
    PER_PARAMETER * candidate.free_parameters().count_ones() as f32
        + PER_ASSUMPTION * f32::from(assumptions.into_iter().map(u8::from).sum::<u8>())
}

/// How much likelier `new` is than `old`. The better one's residual says what a bin is worth.
pub(super) fn likelihood_ratio(new: &Quality, old: &Quality) -> f32 {
    (old.misfit - new.misfit)
        * if new.misfit < old.misfit { new.independent } else { old.independent }
}

/// Positive if `new` ranks above `old`.
pub(super) fn lead(new: &Fitted, old: &Fitted) -> f32 {
    likelihood_ratio(&new.quality, &old.quality) - price(&new.candidate) + price(&old.candidate)
}

/// Whether they differ in sign, in stability, or several times in gain where the first's loop acts.
pub(super) fn conflict(first: &Model, second: &Model, sample_time: f32) -> bool {
    let [ours, theirs] = [first, second].map(|model| model.reduced(sample_time));
    let frequency = 1.0 / (ours.delay + ours.second_lag);
    let [gain, other] = [ours, theirs].map(|plant| {
        plant.slope.abs() / ((plant.leak + frequency) * (1.0 + plant.second_lag * frequency))
    });
    first.direction() != second.direction()
        || first.unstable_pole().is_some() != second.unstable_pole().is_some()
        || gain > OTHER_GAIN * other
        || other > OTHER_GAIN * gain
}
