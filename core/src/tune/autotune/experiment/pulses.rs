//! The gentle experiment: small pulses on top of the present gains, which stay in control.

use super::amplitude::{FIRST_PUSH, TOO_WIDE, rescaled};
use super::observation::Observation;
use crate::numeric::{larger, limited, smaller};
use crate::tune::{Gains, Setup};

/// Pulse lengths, in integral times. Mixed lengths cover the frequencies that matter to the loop.
const PATTERN: [f32; 5] = [0.5, 0.125, 0.25, 1.0, 0.25];
/// The largest pulse, as a share of the test range.
const LARGEST: f32 = 0.25;
/// The integral time is taken as at least so many ticks, and at most so many derivative times and
/// this share of `max_duration`.
const INTEGRAL_TIME: (f32, f32, f32) = (16.0, 4.0, 1.0 / 24.0);
/// Pulses grow until the output's swing is within this factor of the wanted one.
const NEAR_ENOUGH: f32 = 1.5;

#[derive(Clone, Debug)]
pub(super) struct Pulses {
    /// The pulses at full size so far.
    count: u8,
    is_growing: bool,
    integral_time: f32,
    time_left: f32,
    signal: f32,
    /// The output's least and greatest value in this pulse.
    span: (f32, f32),
    mean_input: f32,
    time: f32,
}

impl Pulses {
    pub fn new(setup: &Setup) -> Self {
        let by_gains = setup.goals.current.map_or(0.0, |Gains { kp, ki, kd, .. }| {
            // A slow integral says little of a loop that its derivative damps.
            smaller(
                (kp / ki).abs(),
                if kd == 0.0 { f32::MAX } else { INTEGRAL_TIME.1 * (kd / kp).abs() },
            )
        });
        let shortest = INTEGRAL_TIME.0 * setup.goals.sample_time;
        let integral_time =
            larger(shortest, smaller(INTEGRAL_TIME.2 * setup.max_duration, by_gains));
        Self {
            count: 0,
            is_growing: true,
            integral_time,
            time_left: 0.5 * integral_time,
            signal: 0.0,
            span: (f32::MAX, f32::MIN),
            mean_input: 0.0,
            time: 0.0,
        }
    }

    pub fn signal(&self) -> f32 {
        self.signal
    }

    pub fn mean_input(&self) -> f32 {
        self.mean_input
    }

    pub fn progress(&self) -> f32 {
        f32::from(self.count) / f32::from(2 * PATTERN.len() as u8)
    }

    pub fn repeat(&mut self) {
        (self.count, self.is_growing, self.signal) = (0, true, 0.5 * self.signal);
    }

    pub fn observe(&mut self, now: &Observation<'_>, input: f32) {
        self.time += now.elapsed;
        self.mean_input += (input - self.mean_input) * now.elapsed / self.time;
        self.span = (smaller(self.span.0, now.output), larger(self.span.1, now.output));
        self.time_left -= now.elapsed;
        if self.time_left > 0.0 {
            return;
        }
        let (lowest, highest) = core::mem::replace(&mut self.span, (f32::MAX, f32::MIN));
        let (range, swing, size) = (now.input_span(), highest - lowest, self.signal.abs());
        // Feedback hides part of the plant, so it needs twice a relay's swing.
        let wanted = Observation { swing_factor: 2.0 * now.swing_factor, ..*now }.wanted_swing();
        self.is_growing &= size == 0.0 || (wanted > NEAR_ENOUGH * swing && size < LARGEST * range);
        // Long pulses move a slow loop further than those that set the size.
        let is_rescaled = self.is_growing || swing > TOO_WIDE * now.setup.headroom();
        let size = if is_rescaled { rescaled(size, wanted, swing) } else { size };
        let size = limited(size, LARGEST * FIRST_PUSH * range, LARGEST * range);
        self.signal = size.copysign(-self.signal);
        self.count = self.count.saturating_add(u8::from(!self.is_growing));
        self.time_left = self.integral_time * PATTERN[usize::from(self.count) % PATTERN.len()];
    }
}
