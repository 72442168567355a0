//! Takes spikes, bursts of up to three, and gaps out of a stream of samples, three samples late.

use crate::tune::noise::NoiseEstimator;

/// Samples on each side of the one being judged.
const REACH: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub elapsed: f32,
    pub input: f32,
    /// NaN if it is missing.
    pub output: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Despiker {
    waiting_count: u8,
    /// Oldest first.
    waiting: [Sample; REACH],
    /// The outputs last let through, newest first; NaN before any.
    passed: [f32; REACH],
    pub estimator: NoiseEstimator,
}

impl Despiker {
    pub const NEW: Self = Self {
        waiting_count: 0,
        waiting: [Sample { elapsed: 0.0, input: 0.0, output: 0.0 }; REACH],
        passed: [f32::NAN; REACH],
        estimator: NoiseEstimator::UNKNOWN,
    };

    pub fn push(&mut self, newest: Sample) -> Option<Sample> {
        let [mut sample, next, later] = self.waiting;
        self.waiting = [next, later, newest];
        if usize::from(self.waiting_count) < REACH {
            self.waiting_count += 1;
            return None;
        }
        let [last, older, oldest] = self.passed;
        if last.is_nan() {
            // Some loggers' very first reading is rubbish.
            let pace = (later.output - next.output).abs() + (newest.output - later.output).abs();
            if sample.output.is_nan() || (sample.output - next.output).abs() > 10.0 * pace {
                sample.output = next.output;
            }
            self.passed = [sample.output; REACH];
            return Some(sample).filter(|sample| !sample.output.is_nan());
        }
        // A step, however large, passes only the three before it.
        let gate = self.estimator.usual_change();
        let leap = sample.output - last;
        let is_left_behind = |other: f32| (sample.output - other) * 1f32.copysign(leap) > gate;
        let is_before_gap = next.output.is_nan() && later.output.is_nan() && newest.output.is_nan();
        let is_spike = leap.abs() > gate
            && (is_left_behind(older) && is_left_behind(oldest))
            && (is_before_gap
                || is_left_behind(next.output)
                || is_left_behind(later.output)
                || is_left_behind(newest.output));
        if is_spike || leap.is_nan() {
            let onward = next.output - last;
            sample.output = if onward.abs() <= 2.0 * gate { last + 0.5 * onward } else { last };
        }
        self.estimator.observe(sample.output - last);
        self.passed = [sample.output, last, older];
        Some(sample)
    }
}
