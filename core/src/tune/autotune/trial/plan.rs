//! What a trial expects of its gains, which the worker works out from their scores.

use core::f32::consts::TAU;

use crate::numeric::{larger, limited, root, smaller};
use crate::tune::autotune::conditions::Conditions;
use crate::tune::phasor::Phasor;
use crate::tune::{Choice, Gains, Model, Setup};

/// A test is averaged over this many blocks, which keeps noise out of the IAE.
pub(super) const BLOCKS: u8 = 48;
/// Where the sensitivity is measured, relative to its predicted peak.
pub(super) const PROBED: [f32; 5] = [0.55, 1.0, 1.6, 2.4, 3.6];
/// The blocks cannot follow more cycles in a test.
const MAX_CYCLES: f32 = 16.0;
/// The share of the input's room that a test's load may take.
const TEST_LOAD: f32 = 0.8;
/// The share of the simulated load response that holds nearly all of its error.
const WATCHED_SHARE: f32 = 0.6;
/// How far the real sensitivity may pass the limit, beyond noise.
const SENSITIVITY_ALLOWANCE: f32 = 1.2;
/// On the travel that noise causes. The rest of the travel bounds the sensitivity at every
/// frequency, which catches a resonance between those that are measured.
const TRAVEL_ALLOWANCE: f32 = 1.8;
/// Hunting is slow, so it is measured over this many responses to a load, if that takes at most
/// this share of `max_duration`. It counts as at most this many times the predicted error.
const HUNTING: (f32, f32, f32) = (2.0, 0.25, 8.0);

/// A frequency of whole cycles in a test, so that a constant input cancels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probe {
    pub cycles: f32,
    /// Twice the cosine of its angle a block, for Goertzel's recurrence.
    pub feedback: f32,
    /// The most sensitivity there.
    pub limit: f32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub load: f32,
    pub operating_input: f32,
    pub block_time: f32,
    /// The sum of the blocks' absolute mean errors, and what noise adds to it.
    pub error: f32,
    pub error_noise: f32,
    pub travel: f32,
    /// How long the whole response to a load takes.
    pub duration: f32,
    /// Unless zero, the next test is this long, and only measures how much the loop hunts.
    pub hunting_blocks: u8,
    pub probes: [Probe; PROBED.len()],
}

impl Plan {
    pub fn new(choice: &Choice, model: &Model, may_hunt: bool, run: &Conditions) -> Self {
        let (Choice { gains, scores, .. }, Conditions { setup, noise, .. }) = (choice, run);
        let (tick, operating_input) = (setup.goals.sample_time, setup.goals.operating_input);
        let (load, _) = load_within(TEST_LOAD, model, run);
        let ticks = WATCHED_SHARE * scores.load_duration / (tick * f32::from(BLOCKS));
        let block_time = tick * (ticks as u32).saturating_add(1) as f32;
        let (duration, averaged) =
            (block_time * f32::from(BLOCKS), noise.averaged(block_time / tick));
        // A coarse sensor's error does not average out within a block.
        let block_noise =
            larger(averaged, 0.3 * noise.resolution) * root(0.5 * duration * block_time);
        let limit = larger(setup.goals.max_sensitivity, scores.sensitivity);
        let probes = PROBED.map(|share| {
            let cycles = share * scores.peak_frequency * duration / TAU;
            let cycles = f32::from(limited(cycles + 0.5, 1.0, MAX_CYCLES) as u8);
            let frequency = TAU * cycles / duration;
            let derivative =
                gains.kd.abs() * frequency / larger(1.0, gains.filter_time * frequency);
            let gain = gains.kp.abs() + larger(derivative, gains.ki.abs() / frequency);
            let noise = gain * block_noise * frequency / load;
            let feedback = 2.0 * Phasor::unit(frequency * block_time).re;
            Probe { cycles, feedback, limit: limit * (SENSITIVITY_ALLOWANCE + 2.0 * noise) }
        });
        let hunting_time = HUNTING.0 * scores.load_duration;
        let is_hunted = may_hunt && hunting_time <= HUNTING.1 * setup.max_duration;
        // A sensor that steps between two codes moves the input more than its deviation suggests.
        let coarseness = limited(0.5 * noise.resolution / noise.deviation, 1.0, 10.0);
        Self {
            load: load
                .copysign(0.5 * (setup.test_inputs.0 + setup.test_inputs.1) - operating_input),
            operating_input,
            block_time,
            error: scores.load_iae * load / block_time,
            error_noise: f32::from(BLOCKS) * (1.2 * averaged + 0.5 * noise.resolution),
            travel: TRAVEL_ALLOWANCE * coarseness * scores.travel * duration + 3.0 * limit * load,
            duration: scores.load_duration,
            hunting_blocks: if is_hunted { (hunting_time / block_time) as u8 } else { 0 },
            probes,
        }
    }

    /// Halves the gains, which doubles the gain margin, with a slower integral to keep the damping.
    /// The loop is then half as quick, and so are the frequencies that the same cycles stand for.
    pub fn soften(&mut self, gains: &mut Gains) {
        (gains.kp, gains.ki, gains.kd) = (0.5 * gains.kp, 0.3 * gains.ki, 0.5 * gains.kd);
        (self.block_time, self.duration) = (2.0 * self.block_time, 2.0 * self.duration);
        self.load *= 0.6;
    }

    /// Divides `ki` by the measured `error` over the predicted one. The predicted error goes as one
    /// over `ki`, so this costs what the hunting did. A disturbance in the test counts as hunting.
    pub fn damp_hunting(&mut self, error: f32, gains: &mut Gains, setup: &Setup) {
        let noise = self.error_noise * f32::from(self.hunting_blocks) / f32::from(BLOCKS);
        let excess = limited((error - noise) / self.error, 1.0, HUNTING.2);
        (gains.ki, self.error, self.hunting_blocks) = (gains.ki / excess, self.error * excess, 0);
        // Backlash swells the input's answer too, and takes phase that a longer derivative time gives
        // back. On random geared servos, this power of the excess suits both.
        let widening = root(root(excess));
        self.probes.iter_mut().for_each(|probe| probe.limit *= widening);
        // `kd` grows only with its filter, so that noise meets no more gain.
        if gains.kd != 0.0 && setup.goals.fixed_filter_time.is_none() {
            let lead = root(widening);
            (gains.kd, gains.filter_time) = (gains.kd * lead, gains.filter_time * lead);
            gains.kp /= lead;
        }
    }
}

/// A load that takes `share` of the input's lesser room at most, and about how far it moves the
/// output before feedback acts: clear of the noise, and well within the headroom.
pub(in crate::tune::autotune) fn load_within(
    share: f32,
    model: &Model,
    run: &Conditions,
) -> (f32, f32) {
    let ((low, high), input) = (run.setup.test_inputs, run.setup.goals.operating_input);
    let room = larger(share * smaller(input - low, high - input), 0.01 * (high - low));
    let (plant, headroom) = (model.reduced(run.setup.goals.sample_time), run.setup.headroom());
    let reach = plant.slope.abs() / (plant.leak + 0.3 / plant.delay);
    let load =
        smaller(room, limited(40.0 * run.deviation(), 0.1 * headroom, 0.4 * headroom) / reach);
    (load, load * reach)
}
