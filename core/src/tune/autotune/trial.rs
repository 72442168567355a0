//! New gains on the real loop.
//!
//! Once the loop has settled, a known load is added to the input. The error must stay near the
//! prediction. The input's own response to the load is the step response of the sensitivity
//! function, so its spectrum measures the real margin with no model. A disturbance can spoil either
//! figure, so a failed test is repeated by taking the load off again, which favours the other sign.

use core::f32::consts::TAU;

use crate::numeric::{larger, limited, root, smaller};
use crate::tune::grain::Grain;
use crate::tune::phasor::Phasor;
use crate::tune::{Choice, Failure, Setup};

/// A test is averaged over this many blocks, which keeps noise out of the IAE.
const BLOCKS: u8 = 48;
/// Settling is judged over this many, and waited for at most so often.
const SETTLING_BLOCKS: u8 = 12;
const MAX_SETTLING_ROUNDS: u8 = 4;
const MAX_TESTS: u8 = 4;
/// The share of the simulated load response that holds nearly all of its error.
const WATCHED_SHARE: f32 = 0.6;
/// How far the real IAE and sensitivity may pass the prediction and the limit, beyond noise.
const IAE_ALLOWANCE: f32 = 1.4;
const SENSITIVITY_ALLOWANCE: f32 = 1.2;
/// Where the sensitivity is measured, relative to its predicted peak.
const PROBED: [f32; 5] = [0.55, 1.0, 1.6, 2.4, 3.6];

/// The blocks cannot follow more cycles in a test.
const MAX_CYCLES: f32 = 16.0;

/// What is expected of some gains, in the plant's units.
#[derive(Clone, Debug)]
struct Expectation {
    block_time: f32,
    /// The sum of the blocks' absolute mean errors, and what noise adds to it.
    error: f32,
    error_noise: f32,
    travel: f32,
    /// Whole cycles in a test, so that a constant input cancels, and the most sensitivity at each.
    probes: [(u8, f32); PROBED.len()],
}

/// Sums over one round of settling or testing.
#[derive(Clone, Debug)]
struct Round {
    blocks: u8,
    time: f32,
    block_error: f32,
    block_input: f32,
    error: f32,
    signed_error: f32,
    travel: f32,
    spectrum: [Phasor; PROBED.len()],
}

const NEW_ROUND: Round = Round {
    blocks: 0,
    time: 0.0,
    block_error: 0.0,
    block_input: 0.0,
    error: 0.0,
    signed_error: 0.0,
    travel: 0.0,
    spectrum: [Phasor { re: 0.0, im: 0.0 }; PROBED.len()],
};

#[derive(Clone, Debug)]
pub(super) struct Trial {
    is_testing: bool,
    settling_rounds: u8,
    tests: u8,
    load: f32,
    operating_input: f32,
    last_input: f32,
    /// The error that a test would gather with no load, going by each of the two rounds before it.
    background: [f32; 2],
    /// The input over the last few blocks, and what that was when the test began.
    level: (f32, f32),
    expected: Expectation,
    round: Round,
}

impl Trial {
    pub const NONE: Self = Self {
        is_testing: false,
        settling_rounds: 0,
        tests: 0,
        load: 0.0,
        operating_input: 0.0,
        last_input: f32::NAN,
        background: [0.0; 2],
        level: (0.0, 0.0),
        expected: Expectation {
            block_time: 1.0,
            error: 0.0,
            error_noise: 0.0,
            travel: 0.0,
            probes: [(1, 0.0); PROBED.len()],
        },
        round: NEW_ROUND,
    };

    pub fn new(
        choice: &Choice,
        load: f32,
        operating_input: f32,
        setup: &Setup,
        grain: &Grain,
    ) -> Self {
        let (Choice { gains, scores, .. }, tick) = (choice, setup.goals.sample_time);
        let ticks = WATCHED_SHARE * scores.load_duration / (tick * f32::from(BLOCKS));
        let block_time = tick * (ticks as u32).saturating_add(1) as f32;
        let duration = block_time * f32::from(BLOCKS);
        let averaged_noise = grain.noise() * root(tick / block_time);
        // A coarse sensor's error does not average out within a block.
        let block_noise = larger(averaged_noise, 0.3 * grain.resolution());
        let probes = PROBED.map(|share| {
            let cycles =
                limited(share * scores.peak_frequency * duration / TAU + 0.5, 1.0, MAX_CYCLES)
                    as u8;
            let frequency = TAU * f32::from(cycles) / duration;
            let derivative =
                gains.kd.abs() * frequency / larger(1.0, gains.filter_time * frequency);
            let gain = gains.kp.abs() + larger(derivative, gains.ki.abs() / frequency);
            let noise =
                gain * block_noise * frequency * root(0.5 * duration * block_time) / load.abs();
            (
                cycles,
                larger(setup.goals.max_sensitivity, scores.sensitivity)
                    * (SENSITIVITY_ALLOWANCE + 2.0 * noise),
            )
        });
        // A sensor that steps between two codes moves the input more than its deviation suggests.
        let coarseness = limited(0.5 * grain.resolution() / grain.noise(), 1.0, 10.0);
        let expected = Expectation {
            block_time,
            error: scores.load_iae * load.abs() / block_time,
            error_noise: f32::from(BLOCKS) * (1.2 * averaged_noise + 0.5 * grain.resolution()),
            travel: 3.0 * coarseness * scores.travel * duration + 10.0 * load.abs(),
            probes,
        };
        Self { load, operating_input, expected, ..Self::NONE }
    }

    /// Settles again, as after a change of set point. The test that was under way does not count.
    pub fn settle_again(&mut self) {
        self.load = if self.is_testing { -self.load } else { self.load };
        (self.is_testing, self.settling_rounds, self.round) = (false, 0, NEW_ROUND);
        self.background = [0.0; 2];
    }

    /// What to add to the controller's command.
    pub fn load(&self) -> f32 {
        if self.is_testing { self.load } else { 0.0 }
    }

    pub fn is_testing(&self) -> bool {
        self.is_testing
    }

    /// Of a trial whose first test passes; it starts again with each further one.
    pub fn progress(&self) -> f32 {
        let blocks = f32::from(self.round.blocks) / f32::from(BLOCKS);
        if self.is_testing {
            0.25 + 0.75 * blocks
        } else {
            0.25 * smaller(1.0, f32::from(self.settling_rounds) / 4.0)
        }
    }

    /// Takes one tick's error and the input before it. Returns whether the gains have passed.
    pub fn observe(&mut self, error: f32, input: f32, elapsed: f32) -> Result<bool, Failure> {
        let (round, expected) = (&mut self.round, &self.expected);
        round.travel +=
            larger(0.0, (input - core::mem::replace(&mut self.last_input, input)).abs());
        round.time += elapsed;
        round.block_error += error * elapsed;
        round.block_input += (input - self.operating_input) * elapsed;
        if round.time < expected.block_time - 0.5 * elapsed {
            return Ok(false);
        }
        self.close_block();
        if self.is_testing { self.judge() } else { self.wait().map(|()| false) }
    }

    fn close_block(&mut self) {
        let round = &mut self.round;
        let time = core::mem::take(&mut round.time);
        let error = core::mem::take(&mut round.block_error) / time;
        (round.error, round.signed_error) = (round.error + error.abs(), round.signed_error + error);
        let input = core::mem::take(&mut round.block_input) / time;
        self.level.0 += 0.3 * (input - self.level.0);
        for (sum, (cycles, _)) in round.spectrum.iter_mut().zip(self.expected.probes) {
            let turn = u16::from(cycles) * u16::from(round.blocks) % u16::from(BLOCKS);
            let Phasor { re, im } = Phasor::unit(TAU * f32::from(turn) / f32::from(BLOCKS));
            *sum = Phasor { re: sum.re + input * re, im: sum.im + input * im };
        }
        round.blocks += 1;
    }

    /// A loop that a disturbance keeps from settling is tested anyway; one that thrashes is not.
    fn wait(&mut self) -> Result<(), Failure> {
        if self.round.blocks < SETTLING_BLOCKS {
            return Ok(());
        }
        let share = f32::from(SETTLING_BLOCKS) / f32::from(BLOCKS);
        let Round { error, signed_error, travel, .. } =
            core::mem::replace(&mut self.round, NEW_ROUND);
        let is_calm = travel <= 2.0 * share * self.expected.travel;
        let is_settled = error <= share * (0.4 * self.expected.error + self.expected.error_noise);
        self.settling_rounds += 1;
        self.background = [self.background[1], signed_error / share];
        self.level.1 = self.level.0;
        let is_overdue = self.settling_rounds >= MAX_SETTLING_ROUNDS;
        self.is_testing = is_calm && (is_settled || is_overdue);
        if self.settling_rounds >= 2 * MAX_SETTLING_ROUNDS {
            Err(Failure::TrialFailed)
        } else {
            Ok(())
        }
    }

    fn judge(&mut self) -> Result<bool, Failure> {
        let (round, expected) = (&self.round, &self.expected);
        // A slow disturbance keeps its sign and its size, where a ringing loop does not.
        let [early, late] = self.background;
        let background = if early * late > 0.0 {
            smaller(smaller(early.abs(), late.abs()), 3.0 * expected.error)
        } else {
            0.0
        };
        let is_close = round.error
            <= IAE_ALLOWANCE * expected.error + larger(expected.error_noise, background)
            && round.travel <= expected.travel;
        if is_close && round.blocks < BLOCKS {
            return Ok(false);
        }
        let is_robust = round.spectrum.iter().zip(expected.probes).all(|(sum, (cycles, limit))| {
            // The input ends where it began, but for a drifting load: take that ramp's spectrum out.
            let (angle, ramp) =
                (TAU * f32::from(cycles) / f32::from(BLOCKS), self.level.0 - self.level.1);
            let sensitivity =
                Phasor { re: (sum.re + 0.5 * ramp) * angle, im: sum.im * angle + ramp };
            // What bends that ramp is about as large as it, or as the background's pull.
            let bend = 0.5 * larger(ramp.abs(), self.load.abs() * background / expected.error);
            let most = limit * self.load.abs() + smaller(bend, self.load.abs()) / f32::from(cycles);
            sensitivity.norm_squared() <= most * most
        });
        // No integral cancels a load without an error, so seeing none means seeing nothing.
        let is_blind = round.error < 0.25 * expected.error;
        if is_close && is_robust && !is_blind {
            return Ok(true);
        }
        self.tests += 1;
        self.settle_again();
        if self.tests < MAX_TESTS { Ok(false) } else { Err(Failure::TrialFailed) }
    }
}
