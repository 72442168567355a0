//! Which structures are fitted, in what order, and from which seeds.

use super::candidate::{Candidate, DENOMINATOR, Start, Structure};
use super::poles::Poles;
use super::refinement::Effort;
use super::survey::Survey;
use crate::numeric::{larger, smaller};

/// One question put to the data. Its answer replaces the best model so far only on evidence.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Step {
    /// One lag, from delays over the whole range: the basins lie along the delay.
    ScanDelays,
    OneLag,
    SecondLag,
    /// Two lags from rest, then one: a drift can mimic a lag or hide a delay.
    TwoLagsAtRest,
    OneLagAtRest,
    ThirdPole,
    /// From here to `Unstable`, a device takes them only if plain lags leave more than noise.
    Ringing,
    Moving,
    Wandering,
    LagAndRinging,
    Zero,
    Antiresonance,
    Unstable,
    /// Remembers the best so far; sets the best aside and goes back to that; and takes the better.
    Fork,
    Return,
    Reunite,
    /// A plain drift for a start in motion.
    Drifting,
    Integrator,
}

/// A start in motion can mimic the whole answer to one step. So where the input moves seldom, the
/// first so many steps find the best model from rest, for the others to be measured against.
pub(super) const FROM_REST: u8 = 7;

pub(super) const PLAN: [Step; 34] = [
    Step::ScanDelays,
    Step::OneLag,
    Step::SecondLag,
    Step::ThirdPole,
    Step::Ringing,
    Step::ThirdPole,
    Step::LagAndRinging,
    // Afresh, with a drift.
    Step::ScanDelays,
    Step::OneLag,
    Step::SecondLag,
    Step::TwoLagsAtRest,
    Step::OneLagAtRest,
    Step::ThirdPole,
    Step::Ringing,
    Step::Moving,
    Step::ThirdPole,
    // Richer dynamics and a wandering load can each mimic the other, so they are fitted apart.
    Step::Fork,
    Step::LagAndRinging,
    Step::Zero,
    Step::Antiresonance,
    Step::Unstable,
    Step::ThirdPole,
    Step::Return,
    Step::Wandering,
    Step::SecondLag,
    Step::Moving,
    Step::Wandering,
    Step::ThirdPole,
    Step::Reunite,
    // Last, what the richer dynamics have made needless goes.
    Step::Drifting,
    Step::TwoLagsAtRest,
    Step::ThirdPole,
    Step::Integrator,
    Step::Integrator,
];

const QUICK: Effort = Effort { bold_passes: 2, passes: 4, holds_delay: false };
const FROM_AFAR: Effort = Effort { bold_passes: 5, passes: 9, holds_delay: false };
pub(super) const THOROUGH: Effort = Effort { bold_passes: 0, passes: 16, holds_delay: false };

/// The frequencies below which a load may wander, relative to one over the lesser times.
const WANDERS: [f32; 4] = [0.2, 0.6, 1.5, 3.5];

/// Per mean bin. Beyond this a load could explain anything.
const FASTEST_WANDER: f32 = 1.5;

/// What seeds are made from.
pub(super) struct Known<'a> {
    pub best: &'a Candidate,
    /// The best single lag.
    pub simplest: &'a Candidate,
    pub survey: &'a Survey,
    /// A host's recording: there is time for more seeds, and room for narrower basins.
    pub is_large: bool,
}

impl Step {
    pub fn is_rich(self) -> bool {
        (Self::Ringing..=Self::Unstable).contains(&self)
    }

    /// Cycles alone, with no approach, neither start calmly nor tell exotic structures apart.
    pub fn needs_an_approach(self) -> bool {
        let calms = matches!(self, Self::TwoLagsAtRest | Self::OneLagAtRest | Self::Drifting);
        calms || (self.is_rich() && self != Self::Wandering)
    }

    /// Its seed of this number, if it has so many.
    pub fn seed(self, number: u8, known: &Known<'_>) -> Option<(Candidate, Effort)> {
        let Known { best, simplest, survey, is_large } = *known;
        let (structure, delay) = (best.structure, best.delay());
        let spread = |count: u8, low: f32, high: f32| {
            let share = f32::from(number) / f32::from(count - 1);
            (number < count).then(|| low * libm::expf(share * libm::logf(high / low)))
        };
        let frequency = || {
            spread(if is_large { 8 } else { 4 }, 12.0 / survey.duration(), 0.7 / survey.finest())
        };
        let once = |seed: Candidate| (number == 0).then_some((seed, THOROUGH));
        let afar = |structure: Structure, poles: Poles| {
            Some((best.with(structure, poles, 0.5 * simplest.delay()), FROM_AFAR))
        };
        let fresh = Structure { start: structure.start, ..Structure::LAG };
        let ringing = |poles: u8, zeros: u8| Structure { poles, zeros, may_ring: true, ..fresh };
        let slow = simplest.poles().slowest();
        match self {
            Self::ScanDelays => {
                let delay = spread(
                    if is_large { 40 } else { 8 },
                    survey.finest(),
                    survey.duration() / 3.0,
                )?;
                Some((best.with(fresh, Poles::lag(8.0 / survey.duration()), delay), QUICK))
            }
            Self::OneLag => once(*best),
            Self::SecondLag if structure.poles == 1 => once(with_lag_for_delay(best, survey)),
            Self::TwoLagsAtRest
                if structure.start != Start::AtRest && !structure.may_be_unstable =>
            {
                let richer =
                    if structure.poles == 1 { with_lag_for_delay(best, survey) } else { *best };
                once(richer.with(
                    Structure { start: Start::AtRest, ..richer.structure },
                    richer.poles(),
                    richer.delay(),
                ))
            }
            Self::OneLagAtRest => once(best.with(
                Structure { start: Start::AtRest, ..Structure::LAG },
                simplest.poles(),
                simplest.delay(),
            )),
            Self::Ringing => afar(ringing(2, 0), Poles::pair(frequency()?, 0.7)),
            // One step cannot tell its own answer from a motion that was under way.
            Self::Moving if !survey.has_few_moves() => {
                let richer =
                    if structure.poles == 1 { with_lag_for_delay(best, survey) } else { *best };
                once(Candidate {
                    structure: Structure { start: Start::Moving, ..richer.structure },
                    ..richer
                })
            }
            Self::ThirdPole if structure.poles == 2 => once(with_lag_for_delay(best, survey)),
            Self::LagAndRinging => afar(ringing(3, 0), Poles::pair(frequency()?, 0.5).and(slow)),
            Self::Zero if structure.poles > 1 && structure.zeros == 0 && number < 2 => {
                // An inverse response passes for delay.
                let delay = delay * [1.0, 0.3][usize::from(number & 1)];
                Some((
                    best.with(Structure { zeros: 1, ..structure }, best.poles(), delay),
                    FROM_AFAR,
                ))
            }
            Self::Antiresonance => afar(ringing(3, 2), Poles::pair(frequency()?, 0.3).and(slow)),
            Self::Unstable => {
                // Feedback could not have held a plant whose delay is long.
                let unstable = Structure {
                    poles: 2,
                    may_be_unstable: true,
                    start: Start::Moving,
                    ..Structure::LAG
                };
                Some((
                    best.with(unstable, Poles::pair(frequency()?, 1.0), survey.finest()),
                    FROM_AFAR,
                ))
            }
            Self::Wandering => {
                let wander = WANDERS.get(usize::from(number))?
                    / larger(larger(simplest.delay(), best.lesser_times()), 3.0 * survey.finest());
                let wander = smaller(wander, FASTEST_WANDER);
                Some((Candidate { wander, ..*best }, THOROUGH))
            }
            Self::Drifting if structure.start == Start::Moving && !structure.may_be_unstable => {
                once(best.with(
                    Structure { start: Start::Drifting, ..structure },
                    best.poles(),
                    delay,
                ))
            }
            Self::Integrator if structure.integrators < structure.poles.min(2) => {
                let integrators = structure.integrators + 1;
                let mut seed =
                    Candidate { structure: Structure { integrators, ..structure }, ..*best };
                seed.parameters[DENOMINATOR + usize::from(structure.integrators & 1)] = 0.0;
                // Only a lag that the loop would hardly feel can pass for an integrator.
                let slowest = best.poles().slowest();
                once(seed).filter(|_| {
                    slowest * survey.duration() < 4.0 || slowest * best.lesser_times() < 0.05
                })
            }
            _ => None,
        }
    }
}

/// Half of the delay becomes a lag.
fn with_lag_for_delay(candidate: &Candidate, survey: &Survey) -> Candidate {
    let (structure, half) = (candidate.structure, 0.5 * candidate.delay());
    let poles = candidate.poles().and(1.0 / larger(half, survey.finest()));
    candidate.with(Structure { poles: structure.poles + 1, ..structure }, poles, half)
}
