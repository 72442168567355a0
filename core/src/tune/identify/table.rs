//! The structures that are fitted, and the seeds that each starts from.

use super::candidate::{Candidate, DENOMINATOR, Kind};
use super::criterion::Fitted;
use super::fit::CLEAR;
use super::poles::Poles;
use super::prior::Prior;
use super::scales::Scales;
use crate::numeric::smaller;
use crate::tune::recording::{Series, Start};

/// One structure, by where its seeds come from. The *leader* is the best fit of the rows above.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Row {
    /// One lag, from delays over the whole range: its basins lie along the delay.
    Lag,
    /// The leader, with a share of its delay as a further lag, or as a zero.
    FurtherLag,
    Zero,
    /// So many poles and zeros, from pairs of poles over the whole range of frequencies.
    Pair(Kind, u8, u8),
    /// The best fit without a load, under one.
    Loaded,
    /// The leader under a slower or a quicker load.
    LoadBandwidths,
    /// The leader with its slowest lag as an integrator.
    Integrator,
}

const ROWS: [Row; 14] = [
    Row::Lag,
    Row::FurtherLag,
    Row::Loaded,
    Row::Pair(Kind::Geared, 2, 0),
    Row::LoadBandwidths,
    Row::Zero,
    Row::Pair(Kind::Ringing, 2, 0),
    Row::Pair(Kind::Unstable, 2, 0),
    Row::FurtherLag,
    Row::Pair(Kind::Ringing, 3, 0),
    Row::Pair(Kind::Ringing, 3, 2),
    Row::LoadBandwidths,
    Row::Integrator,
    Row::Integrator,
];

/// How many delays and frequencies are tried on a device, and on a host.
const DELAYS: [u8; 2] = [5, 8];
const FREQUENCIES: [u8; 2] = [4, 8];
/// An input that moves often makes narrow basins, so a host tries a further delay for each move.
const MOST_DELAYS: f32 = 40.0;
/// The longest delay and the first lag, as shares of the recording.
const LONGEST_DELAY: f32 = 1.0 / 3.0;
const FIRST_LAG: f32 = 1.0 / 8.0;
/// From two cycles in the recording to six of the finest bins a cycle, in radians.
const FREQUENCY_RANGE: (f32, f32) = (12.0, 1.1);
const FIRST_DAMPING: f32 = 0.3;
/// The shares of the leader's delay that are given away.
const GIVEN_DELAYS: [f32; 2] = [0.4, 0.85];
/// Relative to one over the time that the plant takes to answer, and to the leader's own.
const FIRST_BANDWIDTHS: [f32; 2] = [0.3, 2.0];
const BANDWIDTH_FACTORS: [f32; 4] = [0.15, 0.4, 2.5, 6.0];
/// A lag may be an integrator if it is this many times the delay and the lesser lags, or this share
/// of the recording.
pub(in crate::tune) const LONG_LAG: f32 = 20.0;
const LONG_SHARE: f32 = 0.25;
/// A step or a pulse cannot tell its own answer from a motion that was under way.
const LEAST_MOVES: f32 = 3.0;
/// Of what a load leaves of the movement, the input must explain this share.
const LEAST_LEFT: f32 = 0.2;

/// A place in the table. It has two columns for each way that the plant can have begun: one
/// without a load, and one with.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub is_finished: bool,
    row: u8,
    seed: u8,
    may_have_backlash: bool,
    prior: Prior,
    pub leader: Fitted,
    /// The leader of the last column, which for a column with a load is the one without.
    unloaded: Candidate,
}

impl Table {
    pub fn new(prior: Prior, may_have_backlash: bool, start: Start) -> Self {
        let unloaded = Candidate { start, ..Candidate::NONE };
        let leader = Fitted { candidate: unloaded, ..Fitted::NONE };
        Self { is_finished: false, row: 0, seed: 0, may_have_backlash, prior, leader, unloaded }
    }

    fn row(&self) -> Row {
        ROWS[usize::from(self.row) % ROWS.len()]
    }

    /// Of the two columns for one start, which is all that a device fits.
    pub fn progress(&self) -> f32 {
        let before = if self.leader.candidate.has_load() { ROWS.len() as u8 } else { 0 };
        let rows = f32::from(before + self.row) + 2.0 - 2.0 / (f32::from(self.seed) + 2.0);
        if self.is_finished { 1.0 } else { rows / (2 * ROWS.len() + 2) as f32 }
    }

    pub fn next_row(&mut self, series: &Series<'_>, scales: &Scales) {
        (self.row, self.seed) = ((self.row + 1) % ROWS.len() as u8, 0);
        if self.row > 0 {
            return;
        }
        self.unloaded = core::mem::replace(&mut self.leader, Fitted::NONE).candidate;
        let next = &mut self.leader.candidate;
        match (self.unloaded.start, series.start) {
            (start, _) if !self.unloaded.has_load() => {
                (next.start, next.load_bandwidth) = (start, 1.0)
            }
            (Start::AtRest, None) => next.start = Start::Drifting,
            (Start::Drifting, None) if scales.moves() >= LEAST_MOVES => next.start = Start::Moving,
            _ => self.is_finished = true,
        }
    }

    /// Whether this row's seeds are fits already.
    pub fn starts_nearby(&self) -> bool {
        matches!(self.row(), Row::Loaded | Row::LoadBandwidths | Row::Integrator)
    }

    /// Whether it is a valid model of the expected sign. A quick enough load explains anything and
    /// an observer hides what a model misses, so neither may be what makes it fit.
    #[inline(never)] // Keeps the model out of its caller's frame.
    pub fn admits(&self, Fitted { candidate, quality }: &Fitted, scales: &Scales) -> bool {
        let is_swallowed = quality.significance() < CLEAR || quality.explained() < LEAST_LEFT;
        let needs_no_observer = candidate.kind == Kind::Unstable && candidate.poles().is_stable();
        candidate.model(scales).is_ok_and(|model| self.prior.admits_sign_of(&model))
            && !(candidate.has_load() && (is_swallowed || needs_no_observer))
            && !candidate.mimics_a_hold(scales.hold)
    }

    /// Whether this row could still beat the `best` fit so far, on its merits.
    fn is_wanted(&self, best: &Fitted, series: &Series<'_>, scales: &Scales) -> bool {
        let (start, has_load) = (self.leader.candidate.start, self.leader.candidate.has_load());
        // Feedback answers a coarse sensor's rounding, so a richer fit would learn the controller.
        let is_rounding = best.quality.variance <= scales.rounding_variance;
        let is_explained = is_rounding || best.quality.is_noise(scales);
        let (kind, zeros) = match self.row() {
            Row::Lag | Row::Loaded if !self.leader.exists() => {
                // A load can stand in for a drifting start, which is the simpler account.
                let may_be_simpler = best.candidate.has_load() && !has_load;
                return may_be_simpler || !(is_explained && best.candidate.is_lags());
            }
            _ if !self.leader.exists() => return false,
            Row::Pair(Kind::Geared, ..) => {
                return self.may_have_backlash && has_load && !is_explained;
            }
            Row::Pair(kind, _, zeros) => (kind, zeros),
            Row::Zero => (Kind::Lags, 1),
            _ => return true,
        };
        // Beside a load a zero could mimic the controller, and beside a guessed start any slow load.
        let is_start_guessed = start != Start::AtRest && series.start.is_none();
        let may_mimic = (zeros == 1 && is_start_guessed) || (zeros > 0 && has_load);
        let is_worth_the_time = series.is_on_host() || !(is_explained || has_load);
        self.prior.admits(kind, zeros) && is_worth_the_time && !is_rounding && !may_mimic
    }

    /// This row's next seed, if it has another. It keeps the leader's start and load.
    pub fn next_seed(
        &mut self,
        best: &Fitted,
        series: &Series<'_>,
        scales: &Scales,
    ) -> Option<Candidate> {
        let (leader, unloaded, number) = (&self.leader.candidate, &self.unloaded, self.seed);
        let (duration, finest, is_on_host) =
            (scales.duration(), scales.finest(), series.is_on_host());
        let spread = |count: u8, low: f32, high: f32| {
            let share = f32::from(number) / f32::from(count - 1);
            (number < count).then(|| low * libm::expf(share * libm::logf(high / low)))
        };
        // A load that is quicker than a radian a bin could explain anything.
        let under_load = |seed: Candidate, bandwidth: f32| {
            let most = if leader.has_load() { 1.0 / finest } else { 0.0 };
            Candidate { load_bandwidth: smaller(most, bandwidth), ..seed }
        };
        let pick = |choices: &[f32]| choices.get(usize::from(number)).copied();
        let (given, (lowest, highest)) = (pick(&GIVEN_DELAYS), FREQUENCY_RANGE);
        let seed = match self.row() {
            _ if !self.is_wanted(best, series, scales) => return None,
            Row::Lag => {
                let on_host = smaller(f32::from(DELAYS[1]) + scales.moves(), MOST_DELAYS) as u8;
                let count = if is_on_host { on_host } else { DELAYS[0] };
                let delay = spread(count, finest, LONGEST_DELAY * duration)?;
                let lag = Poles::lag(1.0 / (FIRST_LAG * duration));
                under_load(leader.with(Kind::Lags, lag, 0, delay), 1.0 / delay)
            }
            Row::FurtherLag if leader.order < 3 => {
                leader.with_further_lag(given? * leader.delay(), scales)
            }
            // One lag and a zero would jump at once, so the zero comes with a second lag.
            Row::Zero if leader.order == 1 => {
                let half = 0.5 * given? * leader.delay();
                leader.with_further_lag(half, scales).with_zero(half)
            }
            Row::Zero if leader.zeros == 0 => leader.with_zero(given? * leader.delay()),
            Row::Loaded if leader.has_load() && unloaded.zeros != 1 => {
                let on_host = spread(FREQUENCIES[1], lowest / duration, 1.0 / finest);
                let nearby = pick(&FIRST_BANDWIDTHS).map(|share| share / unloaded.response_time());
                under_load(*unloaded, if is_on_host { on_host } else { nearby }?)
            }
            Row::Pair(kind, order, zeros) => {
                let count = FREQUENCIES[usize::from(is_on_host)];
                let frequency = spread(count, lowest / duration, highest / finest)?;
                let (lag, pair) = (Poles::lag(frequency), Poles::pair(frequency, FIRST_DAMPING));
                let (poles, delay) = match (kind, order) {
                    (Kind::Geared, _) => (lag.and(0.0), finest),
                    // Feedback could not have held a plant whose delay is long.
                    (Kind::Unstable, _) => (lag.and(-frequency), finest),
                    (_, 2) => (pair, 0.5 * leader.delay()),
                    _ => (pair.and(leader.poles().slowest()), leader.response_time()),
                };
                let seed = leader.with(kind, poles, zeros, delay);
                // The leader's load had to follow the backlash, and is too quick.
                let bandwidth = FIRST_BANDWIDTHS[0] * frequency;
                if kind == Kind::Geared { under_load(seed, bandwidth) } else { seed }
            }
            Row::LoadBandwidths if leader.has_load() => {
                under_load(*leader, pick(&BANDWIDTH_FACTORS)? * leader.load_bandwidth)
            }
            Row::Integrator if number == 0 && leader.integrators < smaller(leader.order, 2) => {
                let mut seed = Candidate { integrators: leader.integrators + 1, ..*leader };
                seed.parameters[DENOMINATOR + usize::from(leader.integrators & 1)] = 0.0;
                let long = smaller(LONG_SHARE * duration, LONG_LAG * leader.response_time());
                (leader.poles().slowest() * long < 1.0).then_some(seed)?
            }
            _ => return None,
        };
        self.seed += 1;
        Some(seed)
    }
}
