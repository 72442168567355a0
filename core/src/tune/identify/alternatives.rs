//! The fits that a log's winner is checked against. A device needs none: it saw how its plant
//! began, and its trial settles more than a rival could.

use core::f32::consts::PI;

use super::candidate::Candidate;
use super::criterion::Fitted;
use super::scales::Scales;
use crate::numeric::{larger, smaller};
use crate::tune::Model;
use crate::tune::recording::Start;

/// Fits this close explain the data about equally.
const TIE: f32 = 6.0;
/// Gains for one model are unstable or useless on another whose gain is this many times as large.
const OTHER_GAIN: f32 = 3.0;
/// A time is slow if it is this share of the recording.
const SLOW: f32 = 0.25;
/// A fit with no load is ample if it explains this share, and its times are within this factor.
const AMPLE: (f32, f32) = (0.95, 1.5);

#[derive(Clone, Debug)]
pub(in crate::tune) struct Alternatives {
    /// The best fit of plain lags, without a load or a drift.
    plain: Fitted,
    /// The best that conflicts with the winner.
    rival: Fitted,
}

impl Alternatives {
    pub const NONE: Self = Self { plain: Fitted::NONE, rival: Fitted::NONE };

    /// Makes `other` the `best` if it ranks above it, and keeps the loser if that is of use.
    pub(super) fn rank(&mut self, mut other: Fitted, best: &mut Fitted, scales: &Scales) {
        if start_explains_anything(&other.candidate, scales) {
            return;
        }
        let is_plain = other.candidate.is_lags() && !is_excused(&other.candidate);
        if is_plain && other.lead_over(&self.plain) > 0.0 {
            self.plain = other;
        }
        if other.lead_over(best) > 0.0 {
            core::mem::swap(best, &mut other);
        }
        if !conflict(best, &self.rival, scales) {
            self.rival = Fitted::NONE;
        }
        if conflict(best, &other, scales) && other.lead_over(&self.rival) > 0.0 {
            self.rival = other;
        }
    }

    /// No real plant is quite linear, so a load or a drift always fits better. Where it changes none
    /// of the short times, the fit without it has the truer gain and lag.
    pub(super) fn drop_needless_load(&mut self, best: &mut Fitted, scales: &Scales) {
        let Fitted { candidate: plain, quality } = &self.plain;
        let is_alike = |time: fn(&Candidate) -> f32| {
            let [first, second] = [&best.candidate, plain].map(|one| time(one) + scales.finest());
            larger(first, second) < AMPLE.1 * smaller(first, second)
        };
        if is_excused(&best.candidate)
            && (best.candidate.has_load() || plain.start == Start::AtRest)
            && best.candidate.is_lags()
            && self.plain.exists()
            && quality.explained() >= AMPLE.0
            && is_alike(Candidate::limiting_delay)
            && is_alike(Candidate::response_time)
        {
            (*best, self.rival) = (self.plain, Fitted::NONE);
        }
    }

    /// The winner's model, and one that conflicts with it and explains the data about as well.
    pub(super) fn tie_with(&self, best: &Fitted, scales: &Scales) -> Option<[Model; 2]> {
        models(best, &self.rival, scales).filter(|_| best.lead_over(&self.rival) < TIE)
    }
}

fn is_excused(candidate: &Candidate) -> bool {
    candidate.has_load() || candidate.start == Start::Drifting
}

/// Through two slow poles a start in motion takes any smooth shape, which can offset a gain of
/// either sign. Only a double integrator whose input moves often is believed to have them.
fn start_explains_anything(candidate: &Candidate, scales: &Scales) -> bool {
    let half_cycle = candidate.poles().resonance().map_or(0.0, |(frequency, _)| PI / frequency);
    let is_slow = candidate.response_time() + half_cycle > SLOW * scales.duration();
    match candidate.start {
        Start::AtRest => false,
        Start::Drifting => is_slow || candidate.integrators > 1,
        Start::Moving => is_slow,
    }
}

fn models(first: &Fitted, second: &Fitted, scales: &Scales) -> Option<[Model; 2]> {
    Some([first.candidate.model(scales).ok()?, second.candidate.model(scales).ok()?])
}

/// Whether they differ in sign, in stability, or several times in gain where the first's loop acts.
fn conflict(first: &Fitted, second: &Fitted, scales: &Scales) -> bool {
    let Some([first, second]) = models(first, second, scales) else { return false };
    let [ours, theirs] = [first, second].map(|model| model.reduced(scales.finest() * scales.time));
    let frequency = 1.0 / (ours.delay + ours.second_lag);
    let [gain, other] = [ours, theirs].map(|plant| {
        plant.slope.abs() / ((plant.leak + frequency) * (1.0 + plant.second_lag * frequency))
    });
    first.direction() != second.direction()
        || first.unstable_pole().is_some() != second.unstable_pole().is_some()
        || gain > OTHER_GAIN * other
        || other > OTHER_GAIN * gain
}
