//! The one criterion that ranks fits: twice the log-likelihood, less a price for complexity.

use core::f32::consts::PI;

use super::candidate::{Candidate, Start};
use super::pass::Quality;
use super::refinement::Fitted;
use super::scales::Scales;
use crate::numeric::{larger, smaller};
use crate::tune::Model;

/// Akaike's price, for each coefficient that is fitted.
const PER_PARAMETER: f32 = 2.0;
/// For each thing that changes the kind of plant, or excuses the data: three standard errors.
const PER_ASSUMPTION: f32 = 9.0;
/// Fits this close explain the data about equally.
pub(super) const TIE: f32 = 6.0;
/// Gains for one model are unstable or useless on another whose gain is this many times as large.
const OTHER_GAIN: f32 = 3.0;
/// A gain is clear if it is this many standard errors.
pub(super) const CLEAR: f32 = 8.0;
/// Of what a load leaves of the movement, the input must explain this share.
const LEAST_LEFT: f32 = 0.2;
/// A time is slow if it is this share of the recording.
const SLOW: f32 = 0.25;
/// A fit with no load is ample if it explains this share, and its times are within this factor.
const AMPLE: (f32, f32) = (0.95, 1.5);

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

/// A quick enough load explains anything, and leaves the plant to be fitted to what is left.
pub(super) fn is_swallowed(fitted: &Fitted) -> bool {
    fitted.candidate.has_load()
        && (fitted.quality.significance() < CLEAR || fitted.quality.explained() < LEAST_LEFT)
}

/// Through two slow poles a start in motion takes any smooth shape, which can offset a gain of
/// either sign. Only a double integrator whose input moves often is believed to have them.
pub(super) fn is_pliant(candidate: &Candidate, scales: &Scales) -> bool {
    let half_cycle = candidate.poles().resonance().map_or(0.0, |(frequency, _)| PI / frequency);
    let is_slow = candidate.response_time() + half_cycle > SLOW * scales.duration();
    match candidate.start {
        Start::AtRest => false,
        Start::Drifting => is_slow || candidate.dynamics.integrators > 1,
        Start::Moving => is_slow,
    }
}

/// No real plant is quite linear, so a load always fits better. Where it changes none of the short
/// times, the fit without it has the truer gain and longest lag.
pub(super) fn is_needless(loaded: &Fitted, plain: &Fitted, scales: &Scales) -> bool {
    let is_alike = |time: fn(&Candidate) -> f32| {
        let [first, second] = [loaded, plain].map(|one| time(&one.candidate) + scales.finest());
        larger(first, second) < AMPLE.1 * smaller(first, second)
    };
    loaded.candidate.has_load()
        && plain.quality.misfit.is_finite()
        && plain.quality.explained() >= AMPLE.0
        && is_alike(Candidate::limiting_delay)
        && is_alike(Candidate::response_time)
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
