//! The structures that are fitted, and the seeds that each starts from.

use super::candidate::{Candidate, DENOMINATOR, Dynamics};
use super::poles::Poles;
use super::scales::Scales;
use crate::numeric::smaller;

/// One structure, by where its seeds come from. The *leader* is the best fit of the rows above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Row {
    /// Delays over the whole range: the basins of a plain lag lie along the delay.
    FromDelays(Dynamics),
    /// The leader, with a share of its delay given to the new lag or zero.
    FromLeader(Dynamics),
    /// Pairs of poles over the whole range of frequencies.
    FromFrequencies(Dynamics),
    /// The leader under a slower or a quicker load.
    LoadBandwidths,
    /// The leader with its slowest lag as an integrator.
    Integrator,
}

pub(super) const TABLE: [Row; 14] = [
    Row::FromDelays(Dynamics::lags(2)),
    Row::LoadBandwidths,
    Row::FromLeader(Dynamics::lags(1)),
    Row::FromLeader(Dynamics::lags(2)),
    Row::FromLeader(Dynamics::lags(2).with_zeros(1)),
    Row::FromLeader(Dynamics::lags(3)),
    Row::FromLeader(Dynamics::lags(3).with_zeros(1)),
    Row::FromFrequencies(Dynamics::ringing(2)),
    Row::FromFrequencies(Dynamics::ringing(3)),
    Row::FromFrequencies(Dynamics::ringing(3).with_zeros(2)),
    Row::FromFrequencies(Dynamics::UNSTABLE),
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
/// As a share of the delay.
const SECOND_LAG: f32 = 0.5;
/// From two cycles in the recording to nine of the finest bins a cycle, in radians.
const FREQUENCY_RANGE: (f32, f32) = (12.0, 0.7);
const FIRST_DAMPING: f32 = 0.5;
/// The shares of the leader's delay that are given away.
const GIVEN_DELAYS: [f32; 2] = [0.4, 0.85];
const BANDWIDTH_FACTORS: [f32; 4] = [0.15, 0.4, 2.5, 6.0];
/// In radians a finest bin. A quicker load could explain anything.
const QUICKEST_LOAD: f32 = 1.0;

impl Row {
    /// What the row fits, unless that is the leader's own structure.
    pub fn dynamics(self) -> Option<Dynamics> {
        match self {
            Self::FromDelays(dynamics)
            | Self::FromLeader(dynamics)
            | Self::FromFrequencies(dynamics) => Some(dynamics),
            Self::LoadBandwidths | Self::Integrator => None,
        }
    }

    /// Its seed of this number, if it has so many. It keeps the leader's start and load.
    pub fn seed(
        self,
        number: u8,
        leader: &Candidate,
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
        match self {
            Self::FromDelays(dynamics) => {
                let on_host = smaller(f32::from(DELAYS[1]) + scales.moves(), MOST_DELAYS) as u8;
                let count = if is_on_host { on_host } else { DELAYS[0] };
                let delay = spread(count, finest, LONGEST_DELAY * duration)?;
                let poles =
                    Poles::lag(1.0 / (FIRST_LAG * duration)).and(1.0 / (SECOND_LAG * delay));
                Some(under_load(leader.with(dynamics, poles, delay), 1.0 / delay))
            }
            Self::FromLeader(dynamics) if dynamics.poles == 1 => {
                let lag = Poles::lag(leader.poles().slowest());
                (number == 0).then(|| leader.with(dynamics, lag, leader.response_time()))
            }
            Self::FromLeader(dynamics) => {
                let extra = leader.delay() * GIVEN_DELAYS.get(usize::from(number))?;
                let is_extension = (old.poles..=old.poles + 1).contains(&dynamics.poles)
                    && old.zeros <= dynamics.zeros
                    && old != dynamics;
                is_extension.then(|| leader.extended(dynamics, extra, scales))
            }
            Self::FromFrequencies(dynamics) => {
                let (count, (low, high)) = (FREQUENCIES[usize::from(is_on_host)], FREQUENCY_RANGE);
                let frequency = spread(count, low / duration, high / finest)?;
                let pair = Poles::pair(frequency, FIRST_DAMPING);
                Some(if dynamics.may_be_unstable {
                    // Feedback could not have held a plant whose delay is long.
                    leader.with(dynamics, Poles::lag(frequency).and(-frequency), finest)
                } else if dynamics.poles > 2 {
                    leader.with(dynamics, pair.and(leader.poles().slowest()), 0.5 * leader.delay())
                } else {
                    leader.with(dynamics, pair, 0.5 * leader.delay())
                })
            }
            Self::LoadBandwidths => {
                let factor = BANDWIDTH_FACTORS.get(usize::from(number))?;
                leader.has_load().then(|| under_load(*leader, factor * leader.load_bandwidth))
            }
            Self::Integrator => {
                let mut seed = *leader;
                seed.parameters[DENOMINATOR + usize::from(old.integrators & 1)] = 0.0;
                seed.dynamics.integrators += 1;
                (number == 0 && old.integrators < smaller(old.poles, 2)).then_some(seed)
            }
        }
    }
}
