//! Running one point until its readings agree, so that no single wild or lost run is believed.

use super::history::{History, Run};
use crate::numeric::{Scalar, larger, smaller};

/// Two readings agree within this many deviations of the noise.
const AGREEMENT: f64 = 5.0;
/// A reading is wild if it is also this many times as far from the others as they are spread.
const WILD: f64 = 6.0;
/// One with no other within this many deviations is wild in any case, as the others may be wild too.
const ISOLATION: f64 = 25.0;
/// Readings that it takes to outvote a wild one. With no noise known, two may be close by chance.
const QUORUM: usize = 3;
const QUORUM_AT_THE_START: usize = 4;
/// Runs of the start, which measure the noise. Two that agree exactly are enough.
const START_RUNS: u8 = 3;
/// A check ends after this many runs, whatever they read.
const MAX_RUNS: u8 = 6;
/// Once this many points have failed twice and none has recovered, one failure is believed.
const FAILURES_TO_TRUST: usize = 2;

/// A reading this many deviations from the fit is a surprise: fewer if it could become the best.
const SURPRISING_GAIN: f64 = 3.5;
const SURPRISING_LOSS: f64 = 10.0;
/// Kinks surprise a fit too. Until a reading proves wild, each false alarm raises the bar by this factor.
const BAR_GROWTH: f64 = 1.5;

/// Why a point is being run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    Start,
    /// For the first time.
    Trial,
    /// Its first reading was a surprise.
    Surprise,
    /// It has been the best for a while.
    Best,
    /// It was the best a while ago, and shows whether the scores have drifted since.
    Witness,
    BestAtTheEnd,
    StartAtTheEnd,
}

#[derive(Clone, Debug)]
pub(super) struct Check<T, const N: usize> {
    position: [T; N],
    purpose: Purpose,
    runs: u8,
    /// Those that did not fail.
    readings: u8,
    /// Some point has both failed and not, so runs are lost at random.
    loses_runs: bool,
    has_met_wild: bool,
    /// The factor on what counts as a surprise.
    bar: T,
}

impl<T: Scalar, const N: usize> Check<T, N> {
    pub fn of_the_start(position: [T; N]) -> Self {
        Self {
            position,
            purpose: Purpose::Start,
            runs: 0,
            readings: 0,
            loses_runs: false,
            has_met_wild: false,
            bar: T::ONE,
        }
    }

    pub fn begin(&mut self, position: [T; N], purpose: Purpose) {
        *self = Self { position, purpose, runs: 0, readings: 0, ..*self };
    }

    pub fn position(&self) -> [T; N] {
        self.position
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn runs(&self) -> u8 {
        self.runs
    }

    /// `squared` is a reading's distance from the fit, in deviations.
    pub fn is_surprise(&self, squared: T, is_gain: bool) -> bool {
        squared
            > (self.bar * T::of(if is_gain { SURPRISING_GAIN } else { SURPRISING_LOSS })).squared()
    }

    /// Puts a run of the point in the history, and takes out what that refutes. Returns whether the
    /// point is settled. `centre` is the best point.
    pub fn take<const K: usize, const CAP: usize>(
        &mut self,
        run: Run<T, N, K>,
        history: &mut History<T, N, K, CAP>,
        centre: &[T; N],
        (noise, drift): (&[T; K], &[T; K]),
    ) -> bool {
        self.runs += 1;
        let had_failed = history.forget(|old| old.position == run.position && old.has_failed());
        if run.has_failed() && history.at(run.position).next().is_some() {
            self.note_lost_run(history);
            return self.runs >= MAX_RUNS;
        }
        let failures = history.failures_within(T::INFINITY, centre);
        history.push(run, centre);
        if run.has_failed() {
            let tries =
                if self.loses_runs { 3 } else { 1 + u8::from(failures < FAILURES_TO_TRUST) };
            return self.runs >= tries;
        }
        if had_failed {
            self.note_lost_run(history);
        }
        self.readings += 1;

        let is_start = self.purpose == Purpose::Start;
        let (count, odd_one) =
            (history.at(run.position).count(), self.odd_one(history, noise, drift));
        let is_settled = match odd_one {
            // It takes a second fresh reading to tell a wild one from a change in the machine.
            Some(_) if self.readings < 2 => false,
            Some(_) if is_start => count >= QUORUM_AT_THE_START && history.remove(odd_one),
            Some(_) => {
                count >= QUORUM
                    && history.remove(odd_one)
                    && self.odd_one(history, noise, drift).is_none()
            }
            None if is_start => {
                let agree = history.at(run.position).all(|(_, other)| other.scores == run.scores);
                self.readings >= START_RUNS - u8::from(agree)
            }
            None => true,
        };
        if is_settled && odd_one.is_some() && !is_start {
            (self.has_met_wild, self.bar) = (true, T::ONE);
        } else if is_settled && self.purpose == Purpose::Surprise && !self.has_met_wild {
            self.bar *= T::of(BAR_GROWTH);
        }
        is_settled || self.runs >= MAX_RUNS
    }

    /// The first run that is lost at random voids the failures so far, which were believed too soon.
    fn note_lost_run<const K: usize, const CAP: usize>(
        &mut self,
        history: &mut History<T, N, K, CAP>,
    ) {
        if !core::mem::replace(&mut self.loses_runs, true) {
            history.forget(Run::has_failed);
        }
    }

    /// The index of a reading that stands apart from all the others.
    fn odd_one<const K: usize, const CAP: usize>(
        &self,
        history: &History<T, N, K, CAP>,
        noise: &[T; K],
        drift: &[T; K],
    ) -> Option<usize> {
        let runs =
            history.at(self.position).map(|(index, run)| (index, run.as_of_now(drift).scores));
        let is_wild = |(index, scores): &(usize, [T; K])| {
            (0..K).any(|i| {
                let (mut low, mut high, mut nearest) = (T::INFINITY, T::NEG_INFINITY, T::INFINITY);
                for (_, other) in runs.clone().filter(|(other, _)| other != index) {
                    (low, high) = (smaller(low, other[i]), larger(high, other[i]));
                    nearest = smaller(nearest, (other[i] - scores[i]).abs());
                }
                let allowed = larger(T::of(AGREEMENT) * noise[i], T::of(WILD) * (high - low));
                let is_isolated = noise[i] > T::ZERO && nearest > T::of(ISOLATION) * noise[i];
                low <= high && (is_isolated || larger(low - scores[i], scores[i] - high) > allowed)
            })
        };
        runs.clone().find(is_wild).map(|(index, _)| index)
    }
}
