//! A second-order filter: the controller's notch, and a plant's resonance in simulation.

use super::phasor::Phasor;
use crate::numeric::smaller;

/// Half the angle of a step, just short of the Nyquist frequency, where the tangent has its pole.
const MAX_HALF_ANGLE: f32 = 1.55;

pub(super) fn half_turn(angle: f32) -> Phasor {
    Phasor::unit(smaller(MAX_HALF_ANGLE, 0.5 * angle))
}

/// `(mix[0]·ω² + mix[1]·ωs + mix[2]·s²) / (s² + 2ζωs + ω²)`, by the trapezoidal rule, warped to be
/// exact at `ω`. The state-variable form stays accurate in `f32` at any sampling rate.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Biquad {
    tangent: f32,
    feedback: f32,
    normalizer: f32,
    mix: [f32; 3],
    /// The low-pass output and its rate over `ω`, at the end of the last step.
    pub state: [f32; 2],
}

impl Biquad {
    /// At rest. `angle` is `ω` times the step.
    pub fn new(angle: f32, damping: f32, mix: [f32; 3]) -> Self {
        let Phasor { re: cos, im: sin } = half_turn(angle);
        let tangent = sin / cos;
        let feedback = 2.0 * damping + tangent;
        let normalizer = 1.0 / (1.0 + feedback * tangent);
        Self { tangent, feedback, normalizer, mix, state: [0.0; 2] }
    }

    pub fn advance(&mut self, input: f32) -> f32 {
        let [level, rate] = self.state;
        let high = (input - self.feedback * rate - level) * self.normalizer;
        let band = rate + self.tangent * high;
        let low = level + self.tangent * band;
        self.state = [low + self.tangent * band, band + self.tangent * high];
        self.mix[0] * low + self.mix[1] * band + self.mix[2] * high
    }
}
