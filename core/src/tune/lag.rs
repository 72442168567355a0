//! First-order lags and integrators, advanced a step at a time.

use crate::numeric::smaller;

/// Exact for an input that is constant over the step. It returns the *mean* of its output over the
/// step, so a cascade keeps the right total delay even when a lag is far shorter than the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lag {
    /// The share of the state lost in a step.
    loss: f32,
    /// The mean share of the state that is left during a step.
    memory: f32,
    input_to_state: f32,
    input_to_mean: f32,
    pub state: f32,
}

impl Lag {
    pub const IDLE: Self =
        Self { loss: 0.0, memory: 0.0, input_to_state: 0.0, input_to_mean: 0.0, state: 0.0 };

    /// `dx/dt = gain·input - rate·x`, with time in steps. A rate of zero integrates, and a
    /// negative one is unstable.
    pub fn leaky(rate: f32, gain: f32) -> Self {
        let (memory, build_up) = if rate.abs() < 0.1 {
            let build_up = 0.5 - rate * (1.0 / 6.0 - rate * (1.0 / 24.0 - rate / 120.0));
            (1.0 - rate * build_up, build_up)
        } else {
            let memory = (1.0 - libm::expf(-rate)) / rate;
            (memory, (1.0 - memory) / rate)
        };
        Self {
            loss: rate * memory,
            memory,
            input_to_state: gain * memory,
            input_to_mean: gain * build_up,
            state: 0.0,
        }
    }

    /// A lag of unit gain whose time constant is this many steps, zero included.
    pub fn of_steps(steps: f32) -> Self {
        let rate = smaller(1e6, 1.0 / steps.abs());
        Self::leaky(rate, rate)
    }

    #[inline(always)]
    pub fn advance(&mut self, input: f32) -> f32 {
        let mean = self.memory * self.state + self.input_to_mean * input;
        self.state += self.input_to_state * input - self.loss * self.state;
        mean
    }

    /// The delay, in steps, that holding the input and sampling the state adds: from a half for a
    /// slow lag to a whole step for a fast one.
    pub fn sampling_delay(&self) -> f32 {
        self.input_to_mean / self.input_to_state
    }
}

/// Two equal lags in a row, which stand in for a delay or smooth a signal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lags(pub f32, pub f32);

impl Lags {
    /// Each closes this share of its gap.
    pub fn follow(&mut self, input: f32, share: f32) -> f32 {
        self.0 += share * (input - self.0);
        self.1 += share * (self.0 - self.1);
        self.1
    }
}
