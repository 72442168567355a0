//! When one model beats another. Figures are in twice the log-likelihood.

use super::candidate::{Candidate, Start};
use super::pass::Quality;
use super::refinement::Fitted;
use super::survey::Survey;
use crate::numeric::root;
use crate::tune::recording::Series;

/// What each feature must earn. A second lag is cheap, since the doubt covers its being delay. A
/// start in motion or a wandering load can hide a delay, and a zero or an unstable pole changes the
/// gains wholly, so those are dear.
const LEAK: f32 = 8.0;
const SECOND_LAG: f32 = 2.0;
const THIRD_POLE: f32 = 6.0;
const RINGING: f32 = 10.0;
const ZERO: f32 = 20.0;
const SECOND_ZERO: f32 = 6.0;
const INSTABILITY: f32 = 20.0;
const MOTION: f32 = 14.0;
const WANDER: f32 = 8.0;

/// A model that explains less of the output is refused.
pub(super) const LEAST_EXPLAINED: f32 = 0.5;
const LIGHT_DAMPING: f32 = 0.15;
const RINGING_DAMPING: f32 = 0.5;
/// Where lags explain less than this, a plain pair is judged as if on at least so many observations.
const ROUGHLY_EXPLAINED: f32 = 0.8;
const LEAST_INDEPENDENT: f32 = 70.0;
/// A plain model that explains this much, and answers within this factor as soon, needs no excuse.
const AMPLY_EXPLAINED: f32 = 0.95;
const ALIKE: f32 = 1.5;
/// In the logarithm of the variance.
const FAR_BETTER: f32 = 1.5;

/// The drop in likelihood within which the data do not rule a model out: two standard errors.
pub(super) const PLAUSIBLE: f32 = 4.0;

fn price(candidate: &Candidate) -> f32 {
    let structure = &candidate.structure;
    let features = [
        (structure.integrators == 0, LEAK),
        (structure.integrators <= 1, LEAK),
        (structure.poles >= 2, SECOND_LAG),
        (structure.poles >= 3, THIRD_POLE),
        (structure.may_ring, RINGING),
        (structure.zeros >= 1, ZERO),
        (structure.zeros >= 2, SECOND_ZERO),
        (structure.may_be_unstable, INSTABILITY),
        (structure.start != Start::AtRest, MOTION),
        (structure.start == Start::Moving, MOTION),
        (candidate.wander > 0.0, WANDER),
    ];
    features.iter().map(|(has, price)| if *has { *price } else { 0.0 }).sum()
}

/// How much better `new` fits than `old`. The better one's residual says what a bin is worth.
pub(super) fn gain(new: &Quality, old: &Quality) -> f32 {
    (old.misfit - new.misfit)
        * if new.misfit < old.misfit { new.independent } else { old.independent }
}

/// A plant that is far from linear leaves so correlated a residual that it seems to hold a dozen
/// observations, by which no resonance could be shown. Missing one is the greater danger.
fn is_rough_pair(pair: &Fitted, lags: &Fitted) -> bool {
    let [damping, other] = [pair, lags]
        .map(|fitted| fitted.candidate.poles().resonance().map_or(1.0, |found| found.1));
    let structure = &pair.candidate.structure;
    let is_plain = structure.poles == 2
        && structure.zeros == 0
        && pair.candidate.wander + lags.candidate.wander == 0.0;
    is_plain
        && (LIGHT_DAMPING..RINGING_DAMPING).contains(&damping)
        && other >= RINGING_DAMPING
        && lags.quality.explained() < ROUGHLY_EXPLAINED
}

pub(super) fn favours(new: &Fitted, old: &Fitted) -> bool {
    let (gain, extra_price) =
        (gain(&new.quality, &old.quality), price(&new.candidate) - price(&old.candidate));
    // A load that leaves the input nothing to explain has swallowed its answer.
    let is_swallowed = |fitted: &Fitted| {
        fitted.candidate.wander > 0.0 && fitted.quality.explained() < LEAST_EXPLAINED
    };
    if is_swallowed(new) != is_swallowed(old)
        && new.quality.misfit.is_finite()
        && old.quality.misfit.is_finite()
    {
        return is_swallowed(old);
    }
    if old.candidate.wander == 0.0 || new.candidate.wander > 0.0 {
        let is_about_ringing = is_rough_pair(new, old) || is_rough_pair(old, new);
        let least = (old.quality.misfit - new.quality.misfit) * LEAST_INDEPENDENT;
        return (if is_about_ringing && least.abs() > gain.abs() { least } else { gain })
            > extra_price;
    }
    // A wandering load can explain nearly anything, so it earns nothing for being simple. Against a
    // resonance, which it would be dangerous to miss, it must fit far better.
    let rings =
        new.candidate.poles().resonance().is_some_and(|(_, damping)| damping < LIGHT_DAMPING);
    gain > -WANDER || (rings && new.quality.misfit < old.quality.misfit + FAR_BETTER)
}

/// No real plant is quite linear, so a wandering load always fits better. Where the plain model is
/// good and agrees with it, that one has the truer gain and lag.
pub(super) fn is_plain_enough(plain: &Fitted, wandering: &Fitted) -> bool {
    let ratio = plain.candidate.lesser_times() / wandering.candidate.lesser_times();
    let is_rival = plain.candidate.wander == 0.0 && wandering.candidate.wander > 0.0;
    is_rival
        && plain.quality.explained() >= AMPLY_EXPLAINED
        && (1.0 / ALIKE..ALIKE).contains(&ratio)
}

/// The residual's deviation over what the sensor's noise alone would leave.
pub(super) fn residual_over_noise(quality: &Quality, series: &Series<'_>, survey: &Survey) -> f32 {
    let samples_per_bin = series.samples as f32 / survey.duration();
    root(libm::expf(quality.misfit) * samples_per_bin) * survey.output / series.noise
}

/// Neighbouring bins share a sample, so even pure noise leaves only a third of them independent.
pub(super) fn is_more_than_noise(quality: &Quality, series: &Series<'_>, survey: &Survey) -> bool {
    quality.independent < 0.2 * survey.duration()
        || residual_over_noise(quality, series, survey) > 1.4
}
