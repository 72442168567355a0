//! A model while it is being fitted: a ratio of polynomials, a delay, and what else moves the output.

use super::poles::Poles;
use super::survey::Survey;
use crate::numeric::{larger, root};
use crate::tune::{Failure, Field, Model};

/// Where each kind of parameter lies in `Candidate::parameters`. Those before `DENOMINATOR` enter
/// the output linearly.
pub(super) const OFFSET: usize = 0;
pub(super) const START: usize = 1;
pub(super) const NUMERATOR: usize = 4;
pub(super) const DENOMINATOR: usize = 7;
pub(super) const DELAY: usize = 10;
pub(super) const PARAMETERS: usize = 11;

/// How the plant stood when the recording began.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) enum Start {
    AtRest,
    /// On its way to another level.
    Drifting,
    /// In any state at all.
    Moving,
}

/// What kind of model it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Structure {
    /// One to three, integrators included.
    pub poles: u8,
    pub integrators: u8,
    pub zeros: u8,
    pub may_ring: bool,
    pub may_be_unstable: bool,
    pub start: Start,
}

impl Structure {
    pub const LAG: Self = Self {
        poles: 1,
        integrators: 0,
        zeros: 0,
        may_ring: false,
        may_be_unstable: false,
        start: Start::Drifting,
    };

    /// A bit for each parameter that it leaves free.
    pub fn free_parameters(self) -> u16 {
        let bits = |first: usize, count: u8| ((1u16 << (count & 3)) - 1) << first;
        let starts = match self.start {
            Start::AtRest => 0,
            Start::Drifting => 1,
            Start::Moving => self.poles,
        };
        let denominator = bits(DENOMINATOR, self.poles) & !bits(DENOMINATOR, self.integrators);
        bits(OFFSET, 1)
            | bits(START, starts)
            | bits(NUMERATOR, self.zeros + 1)
            | denominator
            | bits(DELAY, 1)
    }
}

/// In the survey's units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Candidate {
    pub structure: Structure,
    /// Below this frequency the output is left to a wandering load; zero for none.
    pub wander: f32,
    /// Polynomials rise in powers of `s`, and the denominator's leading one is left out.
    pub parameters: [f32; PARAMETERS],
}

impl Candidate {
    pub const NONE: Self =
        Self { structure: Structure::LAG, wander: 0.0, parameters: [0.0; PARAMETERS] };

    /// The same surroundings with other dynamics. The first pass finds the linear parameters.
    pub fn with(&self, structure: Structure, poles: Poles, delay: f32) -> Self {
        let mut candidate = Self { structure, wander: self.wander, ..Self::NONE };
        candidate.set_poles(poles);
        (candidate.parameters[OFFSET], candidate.parameters[DELAY]) =
            (self.parameters[OFFSET], delay);
        candidate
    }

    pub fn delay(&self) -> f32 {
        self.parameters[DELAY]
    }

    pub fn triple(&self, first: usize) -> [f32; 3] {
        let at = |index: usize| self.parameters.get(index).copied().unwrap_or(0.0);
        [at(first), at(first + 1), at(first + 2)]
    }

    pub fn poles(&self) -> Poles {
        Poles::of(self.structure.poles, self.triple(DENOMINATOR))
    }

    fn set_poles(&mut self, poles: Poles) {
        self.parameters[DENOMINATOR..DELAY].copy_from_slice(&poles.polynomial());
    }

    /// Brings a step's result back among the models of its structure that the bins can show.
    pub fn tame(&mut self, survey: &Survey) {
        self.set_poles(self.poles().tamed(self.structure, core::f32::consts::PI / survey.finest()));
    }

    /// The delay and all but the longest lag: about how long the output takes to answer.
    pub fn lesser_times(&self) -> f32 {
        let ([constant, linear, _], [second, third]) =
            (self.triple(NUMERATOR), self.poles().lesser_lags());
        let is_cancelled = self.structure.zeros == 1 && linear / constant > 0.3 * second;
        self.delay() + third + if is_cancelled { 0.0 } else { second }
    }

    pub fn model(&self, survey: &Survey) -> Result<Model, Failure> {
        let (Structure { poles: count, integrators, zeros, .. }, unit) =
            (self.structure, survey.time);
        let ([constant, linear, square], poles) = (self.triple(NUMERATOR), self.poles());
        let lowest = self.triple(DENOMINATOR).get(usize::from(integrators)).copied();
        let mut gain = constant / lowest.filter(|_| integrators < count).unwrap_or(1.0)
            * survey.output
            / survey.input;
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
            1 => model.with_zero(linear / constant * unit),
            _ => {
                // Two real zeros would only be a way to bend a slow response.
                let frequency = root(constant / square);
                Field::Resonance
                    .require(model.rings() && (linear / constant * frequency).abs() < 1.0)?;
                model.with_antiresonance(frequency / unit, 0.5 * linear / constant * frequency)
            }
        }
    }
}
