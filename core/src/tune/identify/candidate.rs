//! A model while it is being fitted: a ratio of polynomials, a delay, and what else moves the output.

use core::f32::consts::PI;

use super::poles::Poles;
use super::scales::Scales;
use crate::numeric::{larger, root};
use crate::tune::recording::Start;
use crate::tune::{Failure, Field, Model};

/// Where each kind of parameter lies in `Candidate::parameters`. Those before `DENOMINATOR` enter
/// the output linearly.
pub(super) const OFFSET: usize = 0;
pub(super) const START: usize = 1;
pub(super) const NUMERATOR: usize = 4;
pub(super) const DENOMINATOR: usize = 7;
pub(super) const DELAY: usize = 10;
pub(super) const PARAMETERS: usize = 11;

/// A zero cancels a lag if its time is more than this share of the lag's.
const CANCELLING: f32 = 0.3;
/// An antiresonance cancels a resonance unless their frequencies differ by this share.
const APART: f32 = 0.02;
/// As a share of the recording.
const LONGEST_ZERO: f32 = 0.25;
const NEARLY_A_CYCLE: f32 = 1.5 * PI;

/// What a plant's poles may be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) enum Kind {
    Lags,
    /// A motor's position, read behind gears. Its level is free wherever it reverses.
    Geared,
    Ringing,
    Unstable,
}

/// In the units of the [`Scales`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Candidate {
    pub kind: Kind,
    /// One to three poles, integrators included.
    pub order: u8,
    pub integrators: u8,
    pub zeros: u8,
    pub start: Start,
    /// Below this frequency the output is left to a wandering load; zero for none.
    pub load_bandwidth: f32,
    /// The residual's variance in the last pass, against which the next tells the load's jumps.
    pub variance: f32,
    /// Polynomials rise in powers of `s`, and the denominator's leading one is left out.
    pub parameters: [f32; PARAMETERS],
}

impl Candidate {
    pub const NONE: Self = Self {
        kind: Kind::Lags,
        order: 1,
        integrators: 0,
        zeros: 0,
        start: Start::AtRest,
        load_bandwidth: 0.0,
        variance: f32::MAX,
        parameters: [0.0; PARAMETERS],
    };

    /// Another plant with the same start and load. The first pass finds the linear parameters.
    pub fn with(&self, kind: Kind, poles: Poles, zeros: u8, delay: f32) -> Self {
        let (Self { start, load_bandwidth, .. }, integrators) =
            (*self, (kind == Kind::Geared).into());
        let mut other = Self { kind, integrators, zeros, start, load_bandwidth, ..Self::NONE };
        other.set_poles(poles);
        (other.parameters[OFFSET], other.parameters[DELAY]) = (self.parameters[OFFSET], delay);
        other
    }

    /// With this much of its delay as a lag.
    pub fn with_further_lag(mut self, time: f32, scales: &Scales) -> Self {
        let rate = 1.0 / larger(time, scales.finest());
        self.set_poles(self.poles().and(rate));
        self.parameters[START..DENOMINATOR].iter_mut().for_each(|term| *term *= rate);
        self.parameters[DELAY] -= time;
        self
    }

    /// With this much of its delay as an inverse response.
    pub fn with_zero(mut self, time: f32) -> Self {
        self.parameters[NUMERATOR + 1] = -time * self.parameters[NUMERATOR];
        self.parameters[DELAY] -= time;
        Self { zeros: 1, ..self }
    }

    /// A bit for each parameter that is fitted.
    pub fn free_parameters(&self) -> u16 {
        let bits = |first: usize, count: u8| ((1u16 << (count & 3)) - 1) << first;
        let starts = match self.start {
            Start::AtRest => 0,
            Start::Drifting => bits(START, 1),
            Start::Moving => bits(START, self.order),
        };
        let denominator = bits(DENOMINATOR, self.order) & !bits(DENOMINATOR, self.integrators);
        bits(OFFSET, 1) | starts | bits(NUMERATOR, self.zeros + 1) | denominator | bits(DELAY, 1)
    }

    pub fn is_lags(&self) -> bool {
        self.zeros == 0 && matches!(self.kind, Kind::Lags | Kind::Geared)
    }

    pub fn has_load(&self) -> bool {
        self.load_bandwidth > 0.0
    }

    /// An unstable plant's load acts at its input and is followed by an observer, and a stable
    /// one's is taken out of its residual. This is the bandwidth of the latter.
    pub fn output_load_bandwidth(&self) -> f32 {
        if self.kind == Kind::Unstable { 0.0 } else { self.load_bandwidth }
    }

    /// The poles of the predictor. Unless they are the model's own, it follows the measured output.
    pub fn observer(&self) -> Option<Poles> {
        let poles = self.poles();
        if self.kind == Kind::Unstable && self.has_load() {
            let pair = Poles::pair(self.load_bandwidth, core::f32::consts::FRAC_1_SQRT_2);
            Some(if self.order > 2 { pair.and(poles.fastest()) } else { pair })
        } else {
            (!poles.is_stable()).then(|| poles.mirrored())
        }
    }

    pub fn delay(&self) -> f32 {
        self.parameters[DELAY]
    }

    pub fn triple(&self, first: usize) -> [f32; 3] {
        let at = |index: usize| self.parameters.get(index).copied().unwrap_or(0.0);
        [at(first), at(first + 1), at(first + 2)]
    }

    pub fn poles(&self) -> Poles {
        Poles::of(self.order, self.triple(DENOMINATOR))
    }

    fn set_poles(&mut self, poles: Poles) {
        self.order = poles.count;
        self.parameters[DENOMINATOR..DELAY].copy_from_slice(&poles.polynomial());
    }

    /// Brings a step's result back among the models of its structure that the bins can show.
    pub fn tame(&mut self, scales: &Scales) {
        let (rings, is_unstable) = (self.kind == Kind::Ringing, self.kind == Kind::Unstable);
        self.set_poles(self.poles().tamed(rings, is_unstable, PI / scales.finest()));
    }

    /// What a PID cannot make up for: the delay and the third lag.
    pub fn limiting_delay(&self) -> f32 {
        self.delay() + self.poles().lesser_lags()[1]
    }

    /// The delay and all but the longest lag: about how long the output takes to answer.
    pub fn response_time(&self) -> f32 {
        let ([constant, linear, _], [second, third]) =
            (self.triple(NUMERATOR), self.poles().lesser_lags());
        let is_cancelled = self.zeros == 1 && linear / constant > CANCELLING * second;
        self.delay() + third + if is_cancelled { 0.0 } else { second }
    }

    /// A reading that is held this long is half as long late. But its steps pass for a resonance at
    /// their own rate, or for an answer at once to a relay that switches at them.
    pub fn mimics_a_hold(&self, hold: f32) -> bool {
        match self.poles().resonance() {
            Some((frequency, _)) => frequency * hold > NEARLY_A_CYCLE,
            None => self.response_time() < 0.5 * hold,
        }
    }

    pub fn model(&self, scales: &Scales) -> Result<Model, Failure> {
        let (Self { order, integrators, zeros, .. }, unit) = (*self, scales.time);
        let ([constant, linear, square], poles) = (self.triple(NUMERATOR), self.poles());
        let lowest = self.triple(DENOMINATOR).get(usize::from(integrators)).copied();
        let mut gain = constant / lowest.filter(|_| integrators < order).unwrap_or(1.0)
            * scales.output
            / scales.input;
        (0..integrators).for_each(|_| gain /= unit);
        let rates = poles.rates();
        let lags = rates.map(|rate| if rate > 0.0 { unit / rate } else { 0.0 });
        let mut model = Model::new(gain, &lags, larger(0.0, self.delay()) * unit)?;
        model = match integrators {
            0 => model,
            1 => model.integrating(),
            _ => model.twice_integrating(),
        };
        if let Some(rate) = rates.iter().find(|rate| **rate < 0.0) {
            model = model.with_unstable_pole(-rate / unit)?;
        }
        if let Some((frequency, damping)) = poles.resonance() {
            model = model.with_resonance(frequency / unit, damping)?;
        }
        match zeros {
            0 => Ok(model),
            1 => {
                // A zero slower than the recording could give the gain either sign.
                Field::Zero
                    .require((linear / constant).abs() < LONGEST_ZERO * scales.duration())?;
                model.with_zero(linear / constant * unit)
            }
            _ => {
                // Two real zeros would only be a way to bend a slow response, and so would a pair
                // that has no time to ring.
                let frequency = root(constant / square);
                let rings = (linear / constant * frequency).abs() < 1.0
                    && LONGEST_ZERO * scales.duration() * frequency > PI;
                let is_apart = |(pole, _): (f32, f32)| (frequency - pole).abs() > APART * pole;
                Field::Resonance
                    .require(model.rings() && rings && poles.resonance().is_some_and(is_apart))?;
                model.with_antiresonance(frequency / unit, 0.5 * linear / constant * frequency)
            }
        }
    }
}
