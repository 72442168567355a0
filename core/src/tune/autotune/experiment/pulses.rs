//! The gentle experiment: small pulses on top of the present gains, which stay in control.

use super::observation::{Observation, TOO_WIDE, rescaled};
use super::window::Window;
use crate::numeric::{larger, limited, smaller};
use crate::tune::{Gains, Method, Setup};

/// Gains hold the output if it is within this share of the headroom of the set point.
const HELD: f32 = 0.5;
/// Pulse lengths, in integral times. Mixed lengths cover the frequencies that matter to the loop.
const PATTERN: [f32; 5] = [0.5, 0.125, 0.25, 1.0, 0.25];
/// The first pulse and the largest, as shares of the test range.
const SIZES: (f32, f32) = (1.0 / 256.0, 0.25);
/// The integral time is taken as at least so many ticks, and at most so many derivative times and
/// this share of `max_duration`.
const INTEGRAL_TIME: (f32, f32, f32) = (16.0, 4.0, 1.0 / 24.0);
/// Pulses grow until the output's swing is within this factor of the wanted one.
const NEAR_ENOUGH: f32 = 1.5;

#[derive(Clone, Debug, Default)]
pub(super) struct Pulses {
    /// The pulses at full size so far. Until the first, they grow.
    count: u8,
    integral_time: f32,
    pub signal: f32,
    /// The output in this pulse, and the input in all of them.
    output: Window,
    input: Window,
}

impl Pulses {
    pub fn suit(&Observation { setup, error, .. }: &Observation<'_>) -> bool {
        let is_held = setup.is_two_sided() && error.abs() < HELD * setup.headroom();
        let is_usual = setup.method == Method::Automatic && is_held;
        setup.has_gains() && (is_usual || setup.method == Method::ClosedLoop)
    }

    pub fn new(setup: &Setup) -> Self {
        let Gains { kp, ki, kd, .. } = setup.goals.current.unwrap_or(Gains::ZERO);
        // A slow integral says little of a loop that its derivative damps.
        let damped = if kd == 0.0 { f32::MAX } else { INTEGRAL_TIME.1 * (kd / kp).abs() };
        let time = smaller(INTEGRAL_TIME.2 * setup.max_duration, smaller((kp / ki).abs(), damped));
        let integral_time = larger(INTEGRAL_TIME.0 * setup.goals.sample_time, time);
        Self { integral_time, ..Self::default() }
    }

    pub fn progress(&self) -> f32 {
        smaller(1.0, f32::from(self.count) / f32::from(2 * PATTERN.len() as u8))
    }

    pub fn repeat(&mut self) {
        (self.count, self.signal) = (0, 0.5 * self.signal);
    }

    /// Returns the mean input so far.
    pub fn observe(&mut self, now: &Observation<'_>, input: f32) -> f32 {
        self.input.add(input, now.elapsed);
        self.output.add(now.output, now.elapsed);
        if self.output.time >= self.integral_time * PATTERN[usize::from(self.count) % PATTERN.len()]
        {
            let (swing, size) = (core::mem::take(&mut self.output).swing(), self.signal.abs());
            let (first, largest) = (SIZES.0 * now.input_span(), SIZES.1 * now.input_span());
            // Feedback hides part of the plant, so it needs twice a relay's swing.
            let wanted =
                Observation { swing_factor: 2.0 * now.swing_factor, ..*now }.wanted_swing();
            let is_small = size == 0.0 || (wanted > NEAR_ENOUGH * swing && size < largest);
            let is_growing = self.count == 0 && is_small;
            // Long pulses move a slow loop further than those that set the size.
            let is_rescaled = is_growing || swing > TOO_WIDE * now.setup.headroom();
            let size = if is_rescaled { rescaled(size, wanted, swing) } else { size };
            self.signal = limited(size, first, largest).copysign(-self.signal);
            self.count = self.count.saturating_add(u8::from(!is_growing));
        }
        self.input.mean
    }
}
