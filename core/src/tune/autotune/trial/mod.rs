//! New gains on the real loop.
//!
//! Once the loop has settled, a known load is added to the input. The error must stay near the
//! prediction. The input's own response to the load is the step response of the sensitivity
//! function, so its spectrum measures the real margin with no model. A disturbance can spoil either
//! figure, so a failed test is repeated by taking the load off again, which favours the other sign.

mod plan;

pub(super) use plan::Plan;

use crate::numeric::{larger, limited, root, smaller};
use crate::tune::{Failure, Gains};
use plan::{BLOCKS, PROBED};

/// Settling is judged over this many, and waited for at most so often.
const SETTLING_BLOCKS: u8 = 12;
const MAX_SETTLING_ROUNDS: u8 = 4;
const MAX_TESTS: u8 = 4;
/// How far the real IAE may pass the prediction, beyond noise.
const IAE_ALLOWANCE: f32 = 1.4;
/// The set point may move by this share of the predicted mean error without spoiling a test.
const DRIFT_ALLOWANCE: f32 = 0.25;
/// An error that swings both ways by more than this share of the predicted one is the loop's doing.
const SWING_ALLOWANCE: f32 = 0.2;
/// Hunting counts as at most this many times the predicted error.
const MOST_HUNTING: f32 = 8.0;
/// Sums over one round of settling or testing.
#[derive(Clone, Debug)]
struct Round {
    blocks: u8,
    time: f32,
    block_error: f32,
    block_input: f32,
    error: f32,
    signed_error: f32,
    input: f32,
    travel: f32,
    /// How far the set point has moved.
    drift: f32,
    spectrum: [(f32, f32); PROBED.len()],
}

const NEW_ROUND: Round = Round {
    blocks: 0,
    time: 0.0,
    block_error: 0.0,
    block_input: 0.0,
    error: 0.0,
    signed_error: 0.0,
    input: 0.0,
    travel: 0.0,
    drift: 0.0,
    spectrum: [(0.0, 0.0); PROBED.len()],
};

/// Reaching a verdict takes one tick's spare time, and acting on it another's.
#[derive(Clone, Copy, Debug)]
enum Verdict {
    Open,
    Due,
    Passed,
}

#[derive(Clone, Debug)]
pub(super) struct Trial {
    is_testing: bool,
    verdict: Verdict,
    settling_rounds: u8,
    tests: u8,
    /// Tests that showed too little margin in a loop that swung, less those that passed since.
    warnings: u8,
    /// The sums of the blocks' errors since settling began, absolute and signed.
    unsettled: (f32, f32),
    last_input: f32,
    last_error: f32,
    /// The input over the last few blocks, and what that was when the test began.
    level: (f32, f32),
    pub plan: Plan,
    round: Round,
}

impl Trial {
    pub const NONE: Self = Self {
        is_testing: false,
        verdict: Verdict::Open,
        settling_rounds: 0,
        tests: 0,
        warnings: 0,
        unsettled: (0.0, 0.0),
        last_input: f32::NAN,
        last_error: f32::NAN,
        level: (0.0, 0.0),
        plan: Plan::NONE,
        round: NEW_ROUND,
    };

    /// Starts on `self.plan`.
    pub fn begin(&mut self) {
        (self.is_testing, self.tests, self.warnings, self.last_input) = (false, 0, 0, f32::NAN);
        self.settle_again();
    }

    /// Settles again, as after a change of set point. The test that was under way does not count.
    pub fn settle_again(&mut self) {
        self.plan.load = if self.is_testing { -self.plan.load } else { self.plan.load };
        (self.is_testing, self.settling_rounds, self.round) = (false, 0, NEW_ROUND);
        (self.verdict, self.unsettled) = (Verdict::Open, (0.0, 0.0));
    }

    /// Takes a change of the set point. Returns whether this round still counts.
    pub fn tolerates(&mut self, change: f32) -> bool {
        self.round.drift += change;
        self.round.drift.abs() <= DRIFT_ALLOWANCE * self.plan.error / f32::from(BLOCKS)
    }

    /// What to add to the controller's command.
    pub fn load(&self) -> f32 {
        if self.is_testing { self.plan.load } else { 0.0 }
    }

    pub fn is_testing(&self) -> bool {
        self.is_testing
    }

    /// Divides `ki` by the measured error over the predicted one. The predicted error goes as one
    /// over `ki`, so this costs what the hunting did. A disturbance in the test counts as hunting.
    pub fn damp_hunting(&mut self, gains: &mut Gains, is_filter_fixed: bool) {
        let plan = &mut self.plan;
        let noise = plan.error_noise * f32::from(plan.hunting_blocks) / f32::from(BLOCKS);
        let excess = limited((self.round.error - noise) / plan.error, 1.0, MOST_HUNTING);
        (gains.ki, plan.error, plan.hunting_blocks) = (gains.ki / excess, plan.error * excess, 0);
        // Backlash swells the input's answer too, and takes phase that a longer derivative time gives
        // back. On random geared servos, this power of the excess suits both.
        let widening = root(root(excess));
        plan.probes.iter_mut().for_each(|probe| probe.limit *= widening);
        // `kd` grows only with its filter, so that noise meets no more gain.
        if gains.kd != 0.0 && !is_filter_fixed {
            let lead = root(widening);
            (gains.kp, gains.kd, gains.filter_time) =
                (gains.kp / lead, gains.kd * lead, gains.filter_time * lead);
        }
    }

    /// Over the test that passed. The PID cancels the load, so this input holds the set point.
    pub fn mean_input(&self) -> f32 {
        self.plan.operating_input + self.round.input / f32::from(BLOCKS)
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
    pub fn observe(
        &mut self,
        error: f32,
        input: f32,
        elapsed: f32,
        has_spare_time: &mut bool,
    ) -> Result<bool, Failure> {
        match self.verdict {
            Verdict::Open => {}
            _ if !core::mem::take(has_spare_time) => return Ok(false),
            Verdict::Due => return self.judge().map(|()| false),
            Verdict::Passed => return Ok(true),
        }
        let (round, expected) = (&mut self.round, &self.plan);
        // The derivative's kick at each step of a held reading says nothing of the margin.
        if core::mem::replace(&mut self.last_error, error) != error {
            round.travel +=
                larger(0.0, (input - core::mem::replace(&mut self.last_input, input)).abs());
        }
        round.time += elapsed;
        round.block_error += error * elapsed;
        round.block_input += (input - expected.operating_input) * elapsed;
        if round.time < expected.block_time - 0.5 * elapsed {
            return Ok(false);
        }
        self.close_block();
        if !self.is_testing {
            self.wait()?;
        } else if self.plan.hunting_blocks > 0 {
            return Ok(self.round.blocks >= self.plan.hunting_blocks);
        } else if self.round.blocks >= BLOCKS || !self.is_close() {
            self.verdict = Verdict::Due;
        }
        Ok(false)
    }

    fn close_block(&mut self) {
        let round = &mut self.round;
        let time = core::mem::take(&mut round.time);
        let error = core::mem::take(&mut round.block_error) / time;
        (round.error, round.signed_error) = (round.error + error.abs(), round.signed_error + error);
        let input = core::mem::take(&mut round.block_input) / time;
        round.input += input;
        self.level.0 += 0.3 * (input - self.level.0);
        for ((last, older), probe) in round.spectrum.iter_mut().zip(&self.plan.probes) {
            (*last, *older) = (input + probe.feedback * *last - *older, *last);
        }
        round.blocks += 1;
    }

    /// A loop that a disturbance keeps from settling is tested anyway; one that thrashes is not.
    fn wait(&mut self) -> Result<(), Failure> {
        if self.round.blocks < SETTLING_BLOCKS {
            return Ok(());
        }
        let share = f32::from(SETTLING_BLOCKS) / f32::from(BLOCKS);
        let Round { error, signed_error, travel, .. } = self.round;
        self.unsettled = (self.unsettled.0 + error, self.unsettled.1 + signed_error);
        self.round = NEW_ROUND;
        let is_calm = travel <= 2.0 * share * self.plan.travel;
        let is_settled = error <= share * (0.4 * self.plan.error + self.plan.error_noise);
        self.settling_rounds += 1;
        self.level.1 = self.level.0;
        let is_overdue = self.settling_rounds >= MAX_SETTLING_ROUNDS;
        self.is_testing = is_calm && (is_settled || is_overdue);
        // A test that is cut short shows no swing, but the loop may ring on after it.
        let swings = self.unsettled.0 - self.unsettled.1.abs();
        if self.tests == 1 && swings > SWING_ALLOWANCE * self.plan.error + self.plan.error_noise {
            self.warnings = 1;
        }
        if self.settling_rounds >= 2 * MAX_SETTLING_ROUNDS {
            Err(Failure::TrialFailed)
        } else {
            Ok(())
        }
    }

    /// The error beyond what noise explains, and the part of the error that swings both ways.
    fn excess_and_swings(&self) -> (f32, f32) {
        let Round { error, signed_error, .. } = self.round;
        (error - self.plan.error_noise, error - signed_error.abs())
    }

    /// Whether the error has swung both ways in this test, by more than a sound loop's does.
    fn has_swung(&self) -> bool {
        self.excess_and_swings().1 > SWING_ALLOWANCE * self.plan.error + self.plan.error_noise
    }

    /// Whether the error and the travel so far are near their predictions.
    fn is_close(&self) -> bool {
        let (expected, (excess, swings)) = (&self.plan, self.excess_and_swings());
        // The signed error is the load over `ki` on any plant, so an excess of one sign is a
        // disturbance's doing. A poor loop swings both ways.
        let is_disturbed =
            swings <= SWING_ALLOWANCE * expected.error && excess <= 3.0 * expected.error;
        (excess <= IAE_ALLOWANCE * expected.error || is_disturbed)
            && self.round.travel <= expected.travel
    }

    fn judge(&mut self) -> Result<(), Failure> {
        let (round, expected, (excess, _)) = (&self.round, &self.plan, self.excess_and_swings());
        // The input ends where it began, but for a drifting load, so that ramp is taken out. A
        // real drift is not straight, so half the ramp or the disturbance is allowed on top.
        let (ramp, load) = (self.level.0 - self.level.1, expected.load.abs());
        let bend = smaller(load, 0.5 * larger(ramp.abs(), load * (excess / expected.error - 1.0)));
        let is_robust =
            round.spectrum.iter().zip(&expected.probes).all(|((last, older), probe)| {
                let angle_squared = 2.0 - probe.feedback;
                let (last, older) = (last - ramp / angle_squared, older - ramp / angle_squared);
                let most = probe.limit * load + bend / probe.cycles;
                (last * last + older * older - probe.feedback * last * older) * angle_squared
                    <= most * most
            });
        // No integral cancels a load without an error, and travel counts only where the reading changes.
        let is_blind = round.error < 0.25 * expected.error || round.travel == 0.0;
        if self.is_close() && is_robust && !is_blind {
            // Ringing left over from a test can cancel the next one's, so one pass undoes one warning.
            match self.warnings.checked_sub(1) {
                Some(warnings) => self.warnings = warnings,
                None => {
                    self.verdict = Verdict::Passed;
                    return Ok(());
                }
            }
        } else if !is_robust && self.has_swung() {
            self.warnings += 1;
        }
        self.tests += 1;
        self.settle_again();
        if self.tests < MAX_TESTS { Ok(()) } else { Err(Failure::TrialFailed) }
    }
}
