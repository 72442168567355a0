//! Once the loop has settled, a known load is added to the input.
//!
//! The error must stay near the prediction. The input's own response to the load is the step
//! response of the sensitivity function, so its spectrum measures the real margin with no model.
//! A disturbance can spoil either figure, so a failed test is repeated by taking the load off
//! again, which favours the other sign.

use core::mem::{replace, take};

use super::plan::{BLOCKS, PROBED, Plan};
use crate::numeric::{larger, smaller};
use crate::tune::{Controller, Failure};

/// Settling is judged over this many blocks, and waited for at most so often.
const SETTLING_BLOCKS: u8 = 12;
const MAX_SETTLING_ROUNDS: u8 = 4;
const MAX_TESTS: u8 = 4;
/// These are in the predicted error. The most that a settled loop has, and the least of a test.
const SETTLED: f32 = 0.4;
const LEAST_ERROR: f32 = 0.25;
/// The most of a test beyond noise, and the most if it is of one sign and so a disturbance's doing.
const MOST_ERROR: (f32, f32) = (1.4, 3.0);
/// An error that swings both ways by more than this is the loop's doing.
const SWING_ALLOWANCE: f32 = 0.2;
/// The set point may move by this much without spoiling a test.
const DRIFT_ALLOWANCE: f32 = 0.25;

/// Sums over the blocks of one round of settling or testing.
#[derive(Clone, Debug, Default)]
struct Round {
    blocks: u8,
    error: f32,
    signed_error: f32,
    input: f32,
    travel: f32,
    spectrum: [(f32, f32); PROBED.len()],
}

#[derive(Clone, Debug, Default)]
pub(super) struct LoadTest {
    pub is_loaded: bool,
    settling_rounds: u8,
    tests: u8,
    /// Tests that showed too little margin in a loop that swung, less those that passed since.
    warnings: u8,
    /// As it was when this round began.
    setpoint: f32,
    /// The sums of the blocks' errors since settling began, absolute and signed.
    unsettled: (f32, f32),
    /// The error and the input when the reading last changed.
    last: (f32, f32),
    /// The input over the last few blocks, and what that was when the load came.
    level: (f32, f32),
    /// The open block's seconds, and its integrals of the error and of the input.
    block: [f32; 3],
    round: Round,
}

impl LoadTest {
    pub fn new(setpoint: f32) -> Self {
        Self { setpoint, last: (f32::NAN, f32::NAN), ..Self::default() }
    }

    /// The test that was under way does not count.
    pub fn settle(&mut self, plan: &mut Plan, setpoint: f32) {
        plan.load = if take(&mut self.is_loaded) { -plan.load } else { plan.load };
        (self.settling_rounds, self.unsettled, self.setpoint) = (0, (0.0, 0.0), setpoint);
        (self.round, self.block) = Default::default();
    }

    pub fn is_spoilt_by(&self, setpoint: f32, plan: &Plan) -> bool {
        (setpoint - self.setpoint).abs() > DRIFT_ALLOWANCE * plan.error / f32::from(BLOCKS)
    }

    pub fn error(&self) -> f32 {
        self.round.error
    }

    /// Less the plan's. The PID cancels the load, so this input holds the set point.
    pub fn mean_input(&self) -> f32 {
        self.round.input / f32::from(BLOCKS)
    }

    /// Of a trial whose first test passes; it starts again with each further one.
    pub fn progress(&self) -> f32 {
        let settled = f32::from(self.settling_rounds) / f32::from(MAX_SETTLING_ROUNDS);
        let tested = smaller(1.0, f32::from(self.round.blocks) / f32::from(BLOCKS));
        if self.is_loaded { 0.25 + 0.75 * tested } else { 0.25 * smaller(1.0, settled) }
    }

    /// Takes one tick's reading and the input before it. Returns whether a test is there to be judged.
    pub fn observe(
        &mut self,
        plan: &Plan,
        controller: &Controller,
        time: f32,
    ) -> Result<bool, Failure> {
        let (round, setpoint) = (&mut self.round, controller.setup().setpoint);
        let (error, input) = (setpoint - controller.output(), controller.input());
        // The derivative's kick at each step of a held reading says nothing of the margin.
        if error != self.last.0 {
            round.travel += larger(0.0, (input - replace(&mut self.last, (error, input)).1).abs());
        }
        let [lasted, errors, inputs] = self.block;
        self.block =
            [lasted + time, errors + error * time, inputs + (input - plan.operating_input) * time];
        if self.block[0] < plan.block_time - 0.5 * time {
            return Ok(false);
        }
        let [lasted, errors, inputs] = take(&mut self.block);
        let (error, input) = (errors / lasted, inputs / lasted);
        (round.error, round.signed_error) = (round.error + error.abs(), round.signed_error + error);
        (round.input, round.blocks) = (round.input + input, round.blocks + 1);
        self.level.0 += 0.3 * (input - self.level.0);
        for ((last, older), probe) in round.spectrum.iter_mut().zip(&plan.probes) {
            (*last, *older) = (input + probe.feedback * *last - *older, *last);
        }
        match (self.is_loaded, plan.hunting_blocks) {
            (false, _) if round.blocks < SETTLING_BLOCKS => Ok(false),
            (false, _) => self.load_if_settled(plan, setpoint).map(|()| false),
            (true, 0) => Ok(round.blocks >= BLOCKS || !self.is_close(plan)),
            (true, blocks) => Ok(round.blocks >= blocks),
        }
    }

    /// A loop that a disturbance keeps from settling is tested anyway; one that thrashes is not.
    fn load_if_settled(&mut self, plan: &Plan, setpoint: f32) -> Result<(), Failure> {
        let share = f32::from(SETTLING_BLOCKS) / f32::from(BLOCKS);
        let Round { error, signed_error, travel, .. } = take(&mut self.round);
        self.unsettled = (self.unsettled.0 + error, self.unsettled.1 + signed_error);
        (self.settling_rounds, self.level.1, self.setpoint) =
            (self.settling_rounds + 1, self.level.0, setpoint);
        let is_settled = error <= share * (SETTLED * plan.error + plan.error_noise);
        let is_overdue = self.settling_rounds >= MAX_SETTLING_ROUNDS;
        self.is_loaded = travel <= 2.0 * share * plan.travel && (is_settled || is_overdue);
        // A test that is cut short shows no swing, but the loop may ring on after it.
        if self.tests == 1 && swings(self.unsettled, plan) > plan.error_noise {
            self.warnings = 1;
        }
        (self.settling_rounds < 2 * MAX_SETTLING_ROUNDS).then_some(()).ok_or(Failure::TrialFailed)
    }

    /// Whether the error and the travel so far are near their predictions. The signed error is the
    /// load over `ki` on any plant, so only an error that swings tells of a poor loop.
    fn is_close(&self, plan: &Plan) -> bool {
        let Round { error, signed_error, travel, .. } = self.round;
        let most =
            if swings((error, signed_error), plan) > 0.0 { MOST_ERROR.0 } else { MOST_ERROR.1 };
        error - plan.error_noise <= most * plan.error && travel <= plan.travel
    }

    /// Returns whether the gains have passed. If not, it settles for another test.
    pub fn judge(&mut self, plan: &mut Plan, setpoint: f32) -> Result<bool, Failure> {
        let Round { error, signed_error, travel, ref spectrum, .. } = self.round;
        // The input ends where it began, but for a drifting load, so that ramp is taken out. A
        // real drift is not straight, so half the ramp or the disturbance is allowed on top.
        let (ramp, load) = (self.level.0 - self.level.1, plan.load.abs());
        let disturbance = load * ((error - plan.error_noise) / plan.error - 1.0);
        let bend = smaller(load, 0.5 * larger(ramp.abs(), disturbance));
        let is_robust = spectrum.iter().zip(&plan.probes).all(|((last, older), probe)| {
            let angle_squared = 2.0 - probe.feedback;
            let (last, older) = (last - ramp / angle_squared, older - ramp / angle_squared);
            let most = probe.limit * load + bend / probe.cycles;
            (last * last + older * older - probe.feedback * last * older) * angle_squared
                <= most * most
        });
        // No integral cancels a load without an error, and travel counts only where the reading changes.
        let is_blind = error < LEAST_ERROR * plan.error || travel == 0.0;
        if self.is_close(plan) && is_robust && !is_blind {
            // Ringing left over from a test can cancel the next one's, so one pass undoes one warning.
            let Some(warnings) = self.warnings.checked_sub(1) else { return Ok(true) };
            self.warnings = warnings;
        } else if !is_robust && swings((error, signed_error), plan) > plan.error_noise {
            self.warnings += 1;
        }
        self.tests += 1;
        self.settle(plan, setpoint);
        (self.tests < MAX_TESTS).then_some(false).ok_or(Failure::TrialFailed)
    }
}

/// The part of an error that goes both ways, beyond what a sound loop's does.
fn swings((error, signed_error): (f32, f32), plan: &Plan) -> f32 {
    error - signed_error.abs() - SWING_ALLOWANCE * plan.error
}
