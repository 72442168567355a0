//! The plant, as the tuner sees it.

use super::lag::Lag;
use super::{Failure, Field};
use crate::numeric::{larger, limited, smaller};

pub(super) const MAX_LAGS: usize = 8;

/// A pair this well damped acts as two lags do.
const RINGING_DAMPING: f32 = 0.7;

/// `1 + 2·damping·s/frequency + (s/frequency)²`, or nothing at a frequency of zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Pair {
    frequency: f32,
    damping: f32,
}

impl Pair {
    const NONE: Self = Self { frequency: 0.0, damping: 0.0 };

    fn get(self) -> Option<(f32, f32)> {
        (self.frequency > 0.0).then_some((self.frequency, self.damping))
    }
}

/// `gain · e^(-delay·s) / Π(1 + lag·s)`, and for an integrating plant also `1/s`.
///
/// The `with_` methods add factors that are one at `s = 0`, so the gain keeps its meaning.
///
/// ```
/// let heater = paretune::tune::Model::new(0.363, &[9.9, 136.5], 4.3)?;
/// assert_eq!(heater.lags(), [136.5, 9.9]);
/// // 4/((s + 4)(s − 1))
/// let unstable = paretune::tune::Model::new(-1.0, &[0.25], 0.02)?.with_unstable_pole(1.0)?;
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Model {
    gain: f32,
    delay: f32,
    integrators: u8,
    lag_count: u8,
    /// Longest first, then zeros.
    lags: [f32; MAX_LAGS],
    zero: f32,
    unstable_pole: f32,
    resonance: Pair,
    antiresonance: Pair,
    /// How much longer the delay may be, if the model came from a fit.
    delay_doubt: f32,
}

impl Model {
    pub(super) const UNIT: Self = Self {
        gain: 1.0,
        delay: 0.0,
        integrators: 0,
        lag_count: 0,
        lags: [0.0; MAX_LAGS],
        zero: 0.0,
        unstable_pole: 0.0,
        resonance: Pair::NONE,
        antiresonance: Pair::NONE,
        delay_doubt: 0.0,
    };

    /// A plant that settles at `gain` units of output per unit of input. Times are in seconds.
    pub fn new(gain: f32, lags: &[f32], delay: f32) -> Result<Self, Failure> {
        let is_time = |time: &f32| (0.0..=1e9).contains(time);
        Field::Gain.require((1e-12..=1e12).contains(&gain.abs()))?;
        Field::Lags.require(lags.len() <= MAX_LAGS && lags.iter().all(is_time))?;
        Field::Delay.require(is_time(&delay))?;
        let mut model = Self { gain, delay, ..Self::UNIT };
        for &lag in lags.iter().filter(|lag| **lag > 0.0) {
            insert(&mut model.lags, lag);
            model.lag_count += 1;
        }
        Ok(model)
    }

    /// The same with an integrator: the gain becomes output per unit of input and second.
    #[must_use]
    pub fn integrating(self) -> Self {
        Self { integrators: larger(self.integrators, 1), ..self }
    }

    /// The same with two integrators, as from a force to a position.
    #[must_use]
    pub fn twice_integrating(self) -> Self {
        Self { integrators: 2, ..self }
    }

    /// Divided by `1 + 2·damping·s/frequency + (s/frequency)²`, with the frequency in radians a
    /// second and the damping from 0 to 1.
    pub fn with_resonance(self, frequency: f32, damping: f32) -> Result<Self, Failure> {
        Field::Resonance.require(is_rate(frequency) && (0.0..=1.0).contains(&damping))?;
        Ok(Self { resonance: Pair { frequency, damping }, ..self })
    }

    /// Multiplied by such a factor, of any damping. It needs a resonance.
    pub fn with_antiresonance(self, frequency: f32, damping: f32) -> Result<Self, Failure> {
        let is_sound = is_rate(frequency) && damping.abs() <= 1e6;
        Field::Resonance.require(is_sound && self.resonance().is_some())?;
        Self { antiresonance: Pair { frequency, damping }, ..self }.proper()
    }

    /// Multiplied by `1 + time·s`. A negative time makes the output start the wrong way.
    pub fn with_zero(self, time: f32) -> Result<Self, Failure> {
        Field::Zero.require(time.abs() <= 1e9)?;
        Self { zero: time, ..self }.proper()
    }

    /// Divided by `1 − s/rate`: left alone, the output grows by a factor e in `1/rate` seconds.
    pub fn with_unstable_pole(self, rate: f32) -> Result<Self, Failure> {
        Field::UnstablePole.require(is_rate(rate))?;
        Ok(Self { unstable_pole: rate, ..self })
    }

    fn proper(self) -> Result<Self, Failure> {
        Field::Zero.require(self.excess_of_poles() >= 0).map(|()| self)
    }

    /// How many more poles it has than zeros.
    pub(super) fn excess_of_poles(&self) -> i8 {
        let pairs = i8::from(self.resonance().is_some()) - i8::from(self.antiresonance().is_some());
        let singles = i8::from(self.unstable_pole > 0.0) - i8::from(self.zero != 0.0);
        (self.lag_count + self.integrators) as i8 + 2 * pairs + singles
    }

    /// Output per unit of input; for an integrating plant, per second too.
    pub fn gain(&self) -> f32 {
        self.gain
    }

    /// The time constants in seconds, longest first.
    pub fn lags(&self) -> &[f32] {
        self.lags.get(..usize::from(self.lag_count)).unwrap_or(&[])
    }

    /// The dead time in seconds.
    pub fn delay(&self) -> f32 {
        self.delay
    }

    /// Whether a constant input makes the output ramp.
    pub fn is_integrating(&self) -> bool {
        self.integrators > 0
    }

    /// None, one or two.
    pub fn integrators(&self) -> usize {
        self.integrators.into()
    }

    /// The resonance's frequency in radians a second, and its damping.
    pub fn resonance(&self) -> Option<(f32, f32)> {
        self.resonance.get()
    }

    /// The antiresonance's, likewise.
    pub fn antiresonance(&self) -> Option<(f32, f32)> {
        self.antiresonance.get()
    }

    /// The real zero's time in seconds.
    pub fn zero(&self) -> Option<f32> {
        Some(self.zero).filter(|time| *time != 0.0)
    }

    /// The unstable pole's rate, per second.
    pub fn unstable_pole(&self) -> Option<f32> {
        Some(self.unstable_pole).filter(|rate| *rate > 0.0)
    }

    pub(super) fn rings(&self) -> bool {
        self.resonance().is_some_and(|(_, damping)| damping < RINGING_DAMPING)
    }

    /// Whether it comes to rest, or ramps, if left alone.
    pub(super) fn is_tame(&self) -> bool {
        self.integrators < 2 && self.unstable_pole == 0.0
    }

    /// Whether it is near enough to lags and a delay for a tuning rule to suit it.
    pub fn suits_rules(&self) -> bool {
        self.is_tame() && !self.rings() && self.antiresonance().is_none()
    }

    /// The sign that a controller's integral gain must have.
    pub(super) fn direction(&self) -> f32 {
        1f32.copysign(if self.unstable_pole > 0.0 { -self.gain } else { self.gain })
    }

    /// With the resonance and the antiresonance each moved by a factor, and less damped.
    pub(super) fn shifted(mut self, [resonance, antiresonance, damping]: [f32; 3]) -> Self {
        self.resonance.frequency *= resonance;
        self.antiresonance.frequency *= antiresonance;
        self.resonance.damping *= damping;
        self
    }

    pub(super) fn with_delay_doubt(self, delay_doubt: f32) -> Self {
        Self { delay_doubt, ..self }
    }

    /// With the longest delay that its fit allowed, at the cost of the shortest lesser lag.
    pub(super) fn at_its_slowest(mut self) -> Option<Self> {
        let is_lesser = self.lag_count + self.integrators > 1;
        if let (Some(lag), true) =
            (self.lags.get_mut(usize::from(self.lag_count).wrapping_sub(1)), is_lesser)
        {
            *lag -= smaller(self.delay_doubt, 0.5 * *lag);
        }
        (self.delay_doubt > 0.0).then_some(self.with_delay(self.delay + self.delay_doubt))
    }

    /// A sample time short enough not to matter: a thousandth of the delay that limits the loop.
    ///
    /// With no delay and at most two lags nothing but sampling limits it, and this is a hundredth
    /// of the shortest lag.
    pub fn negligible_sample_time(&self) -> f32 {
        let times = self.times();
        let limiting = self.delay + times[2 - smaller(self.integrators(), 2)];
        let shortest = times.iter().rfind(|time| **time > 0.0).copied().unwrap_or(1.0);
        let shortest =
            self.resonance().map_or(shortest, |(frequency, _)| smaller(shortest, 1.0 / frequency));
        larger(1e-9, if limiting > 0.0 { 1e-3 * limiting } else { 1e-2 * shortest })
    }

    /// The time constants of all poles that no antiresonance offsets, longest first.
    fn times(&self) -> [f32; MAX_LAGS] {
        let (mut times, is_offset) = (self.lags, self.antiresonance().is_some());
        let pair =
            self.resonance().filter(|_| !is_offset).map_or(0.0, |(frequency, _)| 1.0 / frequency);
        for time in [pair, pair, self.unstable_pole().map_or(0.0, |rate| 1.0 / rate)] {
            insert(&mut times, time);
        }
        times
    }

    /// The same without a lesser lag that the zero about cancels, and what that does to the gain at
    /// the frequencies above both.
    fn times_less_zero(&self) -> ([f32; MAX_LAGS], f32) {
        let (mut left, mut boost) = ([0.0; MAX_LAGS], None);
        for (index, time) in self.times().into_iter().enumerate() {
            let is_lesser = index > 0 || self.is_integrating();
            if boost.is_none() && is_lesser && (0.3..3.0).contains(&(self.zero / time)) {
                boost = Some(self.zero / time);
            } else {
                insert(&mut left, time);
            }
        }
        (left, boost.unwrap_or(1.0))
    }

    /// The same with more dead time, as for a controller that acts late. NaN adds none.
    #[must_use]
    pub fn with_longer_delay(self, seconds: f32) -> Self {
        self.with_delay(limited(self.delay + larger(0.0, seconds), 0.0, 1e9))
    }

    /// The same with no dead time.
    #[must_use]
    pub fn without_delay(self) -> Self {
        self.with_delay(0.0)
    }

    pub(super) fn with_delay(self, delay: f32) -> Self {
        Self { delay, ..self }
    }

    /// The delay that sampling every `step` seconds adds to the loop.
    pub(super) fn sampling_delay(&self, step: f32) -> f32 {
        let total = if self.is_integrating() { 1e30 } else { self.times().iter().sum() };
        step * Lag::of_steps(total / step).sampling_delay()
    }

    /// The same plant as two lags and a delay, by Skogestad's half rule, with sampling counted in.
    pub(super) fn reduced(&self, sample_time: f32) -> Reduced {
        let sampling = self.sampling_delay(sample_time);
        let (times @ [first, second, third, ..], boost) = self.times_less_zero();
        let total = times.iter().sum::<f32>() + larger(0.0, -self.zero);
        let (slope, leak, second, third, kept) = if self.is_integrating() {
            (self.gain * boost, 0.0, first, second, first)
        } else {
            let leak = 1.0 / larger(first, sampling);
            (self.gain * boost * leak, leak, second, third, first + second)
        };
        let neglected = larger(0.0, total - kept - 0.5 * third);
        Reduced {
            slope,
            leak,
            second_lag: second + 0.5 * third,
            delay: self.delay + sampling + neglected,
        }
    }
}

fn is_rate(rate: f32) -> bool {
    (1e-9..=1e10).contains(&rate)
}

/// Keeps the longest times, longest first.
fn insert(times: &mut [f32; MAX_LAGS], mut time: f32) {
    for slot in times {
        if time > *slot {
            core::mem::swap(slot, &mut time);
        }
    }
}

/// `slope · e^(-delay·s) / ((s + leak)(1 + second_lag·s))`, which covers integrators too.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reduced {
    pub slope: f32,
    pub leak: f32,
    pub second_lag: f32,
    /// Never zero. It sets how fast the loop can be.
    pub delay: f32,
}
