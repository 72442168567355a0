//! The plant in the tuner's simulations.

use super::Objective;
use crate::numeric::smaller;
use crate::tune::biquad::Biquad;
use crate::tune::lag::Lag;
use crate::tune::model::MAX_LAGS;
use crate::tune::{Gains, Model};

/// A plant to tune on, and optionally objectives of your own. The default is [`ModelSimulation`].
///
/// Inputs and outputs are changes from the operating point. The [`Model`] still sets the time step
/// and the peak sensitivity, so it should be a fair linear likeness.
///
/// ```
/// use paretune::tune::{Goals, Model, ModelSimulation, Simulation, Tuner};
///
/// /// A valve that gives less than the model says as it opens.
/// struct Valve(ModelSimulation);
///
/// impl Simulation for Valve {
///     fn reset(&mut self, model: &Model, step: f32) {
///         self.0.reset(model, step);
///     }
///
///     fn advance(&mut self, input: f32) -> f32 {
///         self.0.advance(input / (1.0 + 0.01 * input.abs()))
///     }
/// }
///
/// let mut tuner = Tuner::with_simulation(Valve(ModelSimulation::new()));
/// let tuning = tuner.tune(&Model::new(2.0, &[30.0, 4.0], 2.0)?, &Goals::new(0.5))?;
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
pub trait Simulation {
    /// Returns to rest, to be advanced `step` seconds at a time.
    ///
    /// The step may be longer than the sample time. `model`'s delay is then shortened by the extra
    /// delay that the longer step brings, so take the delay from it.
    fn reset(&mut self, model: &Model, step: f32);

    /// Holds `input` for one step and returns the output at its end.
    fn advance(&mut self, input: f32) -> f32;

    /// The input that holds `output` steady.
    fn steady_input(&self, model: &Model, output: f32) -> f32 {
        if model.is_integrating() { 0.0 } else { output / model.gain() }
    }

    /// Replaces an objective. It is called right after the run that gave `standard`, so it can
    /// return something gathered in `advance`. All but overshoot must be positive.
    fn objective(&mut self, objective: Objective, gains: &Gains, standard: f32) -> f32 {
        let _ = (objective, gains);
        standard
    }
}

/// The tuner's step is never less than a 30th of the delay.
const DELAY_LINE: usize = 32;

/// Simulates the [`Model`] itself, with a delay of up to 30 steps.
#[derive(Clone, Debug)]
pub struct ModelSimulation {
    newest: usize,
    whole_delay: usize,
    lag_count: usize,
    /// The gain, split between the two inputs that a fractional delay falls between.
    taps: [f32; 2],
    /// The slowest first-order part, whose state is the output. Without one it is the resonance's.
    last: Option<Lag>,
    resonance: Option<Biquad>,
    /// The zero's time in steps, and the output before the zero at the last step.
    zero: (f32, f32),
    inputs: [f32; DELAY_LINE],
    lags: [Lag; MAX_LAGS + 2],
}

impl ModelSimulation {
    /// At rest, with no model yet.
    pub const fn new() -> Self {
        let (inputs, lags) = ([0.0; DELAY_LINE], [Lag::IDLE; MAX_LAGS + 2]);
        Self {
            newest: 0,
            whole_delay: 0,
            lag_count: 0,
            taps: [0.0; 2],
            last: None,
            resonance: None,
            zero: (0.0, 0.0),
            inputs,
            lags,
        }
    }

    fn add(&mut self, lag: Lag) {
        if self.last.is_none() {
            self.last = Some(lag);
        } else if let Some(slot) = self.lags.get_mut(self.lag_count) {
            (*slot, self.lag_count) = (lag, self.lag_count + 1);
        }
    }
}

impl Default for ModelSimulation {
    fn default() -> Self {
        Self::new()
    }
}

impl Simulation for ModelSimulation {
    fn reset(&mut self, model: &Model, step: f32) {
        let delay = smaller((DELAY_LINE - 2) as f32, model.delay() / step);
        self.whole_delay = delay as usize;
        let fraction = delay - self.whole_delay as f32;
        self.taps = [model.gain() * (1.0 - fraction), model.gain() * fraction];
        self.inputs = [0.0; DELAY_LINE];
        self.zero = (model.zero().unwrap_or(0.0) / step, 0.0);
        self.resonance = model.resonance().map(|(frequency, damping)| {
            let (ratio, zero_damping) = model
                .antiresonance()
                .map_or((0.0, 0.0), |(zero, damping)| (frequency / zero, damping));
            Biquad::new(frequency * step, damping, [1.0, 2.0 * zero_damping * ratio, ratio * ratio])
        });
        (self.last, self.lag_count) = (None, 0);
        for _ in 0..model.integrators() {
            self.add(Lag::leaky(0.0, step));
        }
        if let Some(rate) = model.unstable_pole() {
            self.add(Lag::leaky(-rate * step, -rate * step));
        }
        for lag in model.lags() {
            self.add(Lag::of_steps(lag / step));
        }
        if self.last.is_none() && (self.resonance.is_none() || model.antiresonance().is_some()) {
            self.add(Lag::of_steps(0.0));
        }
    }

    #[inline(always)]
    fn advance(&mut self, input: f32) -> f32 {
        self.newest = self.newest.wrapping_sub(1) % DELAY_LINE;
        self.inputs[self.newest] = input;
        let delayed =
            |extra: usize| self.inputs[(self.newest + self.whole_delay + extra) % DELAY_LINE];
        let mut signal = self.taps[0] * delayed(0) + self.taps[1] * delayed(1);
        for lag in self.lags.iter_mut().take(self.lag_count) {
            signal = lag.advance(signal);
        }
        if let Some(resonance) = &mut self.resonance {
            let mean = resonance.advance(signal);
            signal = if self.last.is_some() { mean } else { resonance.state[0] };
        }
        if let Some(last) = &mut self.last {
            last.advance(signal);
            signal = last.state;
        }
        signal + self.zero.0 * (signal - core::mem::replace(&mut self.zero.1, signal))
    }
}
