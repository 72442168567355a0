//! The structures that are fitted, and the seeds that each starts from.

use super::candidate::{Candidate, DENOMINATOR, Dynamics};
use super::poles::Poles;
use super::scales::Scales;
use crate::numeric::smaller;

/// One structure, by where its seeds come from. The *leader* is the best fit of the rows above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Row {
    /// One lag, from delays over the whole range: its basins lie along the delay.
    Lag,
    /// The leader, with a share of its delay as a further lag, or as a zero.
    FurtherLag,
    Zero,
    /// These dynamics, from pairs of poles over the whole range of frequencies.
    Pair(Dynamics),
    /// The best fit without a load, under one.
    Loaded,
    /// The leader under a slower or a quicker load.
    LoadBandwidths,
    /// The leader with its slowest lag as an integrator.
    Integrator,
}

pub(super) const TABLE: [Row; 14] = [
    Row::Lag,
    Row::FurtherLag,
    Row::Loaded,
    Row::Pair(Dynamics::GEARED),
    Row::LoadBandwidths,
    Row::Zero,
    Row::Pair(Dynamics::ringing(2)),
    Row::Pair(Dynamics::UNSTABLE),
    Row::FurtherLag,
    Row::Pair(Dynamics::ringing(3)),
    Row::Pair(Dynamics { zeros: 2, ..Dynamics::ringing(3) }),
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
/// In radians a finest bin. A quicker load could explain anything.
const QUICKEST_LOAD: f32 = 1.0;

impl Row {
    /// What the row adds to plain lags, if anything.
    pub fn rich_dynamics(self) -> Option<Dynamics> {
        match self {
            Self::Zero => Some(Dynamics { zeros: 1, ..Dynamics::lags(2) }),
            Self::Pair(dynamics) => Some(dynamics),
            _ => None,
        }
    }

    /// Whether its seeds are fits already.
    pub fn starts_nearby(self) -> bool {
        matches!(self, Self::Loaded | Self::LoadBandwidths | Self::Integrator)
    }

    /// Its seed of this number, if it has so many. It keeps the leader's start and load.
    pub fn seed(
        self,
        number: u8,
        [leader, unloaded]: [&Candidate; 2],
        scales: &Scales,
        is_on_host: bool,
    ) -> Option<Candidate> {
        let (duration, finest, old) = (scales.duration(), scales.finest(), leader.dynamics);
        let spread = |count: u8, low: f32, high: f32| {
            let share = f32::from(number) / f32::from(count - 1);
            (number < count).then(|| low * libm::expf(share * libm::logf(high / low)))
        };
        let under_load = |mut seed: Candidate, bandwidth: f32| {
            if leader.has_load() {
                seed.load_bandwidth = smaller(bandwidth, QUICKEST_LOAD / finest);
            }
            seed
        };
        let given = || GIVEN_DELAYS.get(usize::from(number)).map(|share| share * leader.delay());
        match self {
            Self::Lag => {
                let on_host = smaller(f32::from(DELAYS[1]) + scales.moves(), MOST_DELAYS) as u8;
                let count = if is_on_host { on_host } else { DELAYS[0] };
                let delay = spread(count, finest, LONGEST_DELAY * duration)?;
                let lag = Poles::lag(1.0 / (FIRST_LAG * duration));
                Some(under_load(leader.with(Dynamics::lags(1), lag, delay), 1.0 / delay))
            }
            Self::FurtherLag => {
                (old.poles < 3).then_some(leader.with_further_lag(given()?, scales))
            }
            Self::Zero if old.poles == 1 => {
                let half = 0.5 * given()?;
                Some(leader.with_further_lag(half, scales).with_zero(half))
            }
            Self::Zero => (old.zeros == 0).then_some(leader.with_zero(given()?)),
            Self::Loaded => {
                let bandwidth = if is_on_host {
                    spread(FREQUENCIES[1], FREQUENCY_RANGE.0 / duration, QUICKEST_LOAD / finest)?
                } else {
                    FIRST_BANDWIDTHS.get(usize::from(number))? / unloaded.response_time()
                };
                // With a load beside it, a zero could mimic the controller that wrote the log.
                let is_apt = leader.has_load() && unloaded.dynamics.zeros != 1;
                is_apt.then(|| under_load(*unloaded, bandwidth))
            }
            Self::Pair(dynamics) => {
                let (count, (low, high)) = (FREQUENCIES[usize::from(is_on_host)], FREQUENCY_RANGE);
                let frequency = spread(count, low / duration, high / finest)?;
                let pair = Poles::pair(frequency, FIRST_DAMPING);
                let (poles, delay) = if dynamics.has_backlash {
                    (Poles::lag(0.0).and(frequency), finest)
                } else if dynamics.may_be_unstable {
                    // Feedback could not have held a plant whose delay is long.
                    (Poles::lag(frequency).and(-frequency), finest)
                } else if dynamics.poles > 2 {
                    (pair.and(leader.poles().slowest()), leader.response_time())
                } else {
                    (pair, 0.5 * leader.delay())
                };
                let seed = leader.with(dynamics, poles, delay);
                // The leader's load had to follow the backlash, and is too quick.
                let bandwidth = FIRST_BANDWIDTHS[0] * frequency;
                Some(if dynamics.has_backlash { under_load(seed, bandwidth) } else { seed })
            }
            Self::LoadBandwidths => {
                let factor = BANDWIDTH_FACTORS.get(usize::from(number))?;
                leader.has_load().then(|| under_load(*leader, factor * leader.load_bandwidth))
            }
            Self::Integrator => {
                let mut seed = *leader;
                seed.parameters[DENOMINATOR + usize::from(old.integrators & 1)] = 0.0;
                seed.dynamics.integrators += 1;
                let rate = leader.poles().slowest();
                let is_slow =
                    rate * smaller(LONG_SHARE * duration, LONG_LAG * leader.response_time()) < 1.0;
                (number == 0 && is_slow && old.integrators < smaller(old.poles, 2)).then_some(seed)
            }
        }
    }
}
