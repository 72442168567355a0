//! What a trial expects of its gains, which the worker works out from their scores.

use core::f32::consts::TAU;

use crate::numeric::{larger, limited, root};
use crate::tune::autotune::conditions::Conditions;
use crate::tune::noise::Noise;
use crate::tune::phasor::Phasor;
use crate::tune::{Choice, Gains};

/// A test is averaged over this many blocks, which keeps noise out of the IAE.
pub(super) const BLOCKS: u8 = 48;
/// The share of the simulated load response that holds nearly all of its error.
const WATCHED_SHARE: f32 = 0.6;
/// How far the real sensitivity may pass the limit, beyond noise.
const SENSITIVITY_ALLOWANCE: f32 = 1.2;
/// On the travel that noise causes. The rest of the travel bounds the sensitivity at every
/// frequency, which catches a resonance between those that are measured.
const TRAVEL_ALLOWANCE: f32 = 1.8;
/// Hunting is slow, so it is measured over this many responses to a load.
const HUNTING_TIME: f32 = 2.0;
/// Where the sensitivity is measured, relative to its predicted peak.
pub(super) const PROBED: [f32; 5] = [0.55, 1.0, 1.6, 2.4, 3.6];

/// The blocks cannot follow more cycles in a test.
const MAX_CYCLES: f32 = 16.0;

/// A frequency of whole cycles in a test, so that a constant input cancels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probe {
    pub cycles: f32,
    /// Twice the cosine of its angle a block, for Goertzel's recurrence.
    pub feedback: f32,
    /// The most sensitivity there.
    pub limit: f32,
}

/// A test of some gains, and what is expected of them in it.
#[derive(Clone, Copy, Debug)]
pub(in crate::tune::autotune) struct Plan {
    pub(super) load: f32,
    pub(super) operating_input: f32,
    pub(super) block_time: f32,
    /// The sum of the blocks' absolute mean errors, and what noise adds to it.
    pub(super) error: f32,
    pub(super) error_noise: f32,
    pub(super) travel: f32,
    /// How long the whole response to a load takes.
    pub duration: f32,
    /// Unless zero, the next test is this long, and only measures how much the loop hunts.
    pub hunting_blocks: u8,
    pub(super) probes: [Probe; PROBED.len()],
}

impl Plan {
    pub(super) const NONE: Self = Self {
        load: 0.0,
        operating_input: 0.0,
        block_time: 1.0,
        error: 0.0,
        error_noise: 0.0,
        travel: 0.0,
        duration: 0.0,
        hunting_blocks: 0,
        probes: [Probe { cycles: 1.0, feedback: 0.0, limit: 0.0 }; PROBED.len()],
    };

    pub fn new(choice: &Choice, load: f32, may_hunt: bool, conditions: &Conditions) -> Self {
        let Choice { gains, scores, .. } = choice;
        let (tick, Noise { deviation: noise, resolution, .. }) =
            (conditions.goals.sample_time, conditions.noise);
        let ticks = WATCHED_SHARE * scores.load_duration / (tick * f32::from(BLOCKS));
        let block_time = tick * (ticks as u32).saturating_add(1) as f32;
        let duration = block_time * f32::from(BLOCKS);
        let averaged_noise = conditions.noise.averaged(block_time / tick);
        // A coarse sensor's error does not average out within a block.
        let block_noise =
            larger(averaged_noise, 0.3 * resolution) * root(0.5 * duration * block_time);
        let limit = larger(conditions.goals.max_sensitivity, scores.sensitivity);
        let mut probes = Self::NONE.probes;
        for (probe, share) in probes.iter_mut().zip(PROBED) {
            let cycles = f32::from(limited(
                share * scores.peak_frequency * duration / TAU + 0.5,
                1.0,
                MAX_CYCLES,
            ) as u8);
            let frequency = TAU * cycles / duration;
            let derivative =
                gains.kd.abs() * frequency / larger(1.0, gains.filter_time * frequency);
            let gain = gains.kp.abs() + larger(derivative, gains.ki.abs() / frequency);
            let noise = gain * block_noise * frequency / load.abs();
            let feedback = 2.0 * Phasor::unit(frequency * block_time).re;
            *probe =
                Probe { cycles, feedback, limit: limit * (SENSITIVITY_ALLOWANCE + 2.0 * noise) };
        }
        let hunting_time = if may_hunt { HUNTING_TIME * scores.load_duration } else { 0.0 };
        // A sensor that steps between two codes moves the input more than its deviation suggests.
        let coarseness = limited(0.5 * resolution / noise, 1.0, 10.0);
        Self {
            load,
            operating_input: conditions.goals.operating_input,
            block_time,
            error: scores.load_iae * load.abs() / block_time,
            error_noise: f32::from(BLOCKS) * (1.2 * averaged_noise + 0.5 * resolution),
            travel: TRAVEL_ALLOWANCE * coarseness * scores.travel * duration
                + 3.0 * limit * load.abs(),
            duration: scores.load_duration,
            hunting_blocks: (hunting_time / block_time) as u8,
            probes,
        }
    }

    /// Halves the gains, which doubles the gain margin, with a slower integral to keep the damping.
    /// The loop is then half as quick, and so are the frequencies that the same cycles stand for.
    pub fn soften(&mut self, gains: &mut Gains) {
        (gains.kp, gains.ki, gains.kd) = (0.5 * gains.kp, 0.3 * gains.ki, 0.5 * gains.kd);
        (self.load, self.block_time, self.duration) =
            (0.6 * self.load, 2.0 * self.block_time, 2.0 * self.duration);
    }
}
