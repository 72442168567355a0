//! New gains on the real loop.
//!
//! Once the loop has settled, a known load is added to the input. The gains pass if the real error
//! and actuator travel stay near the prediction, allowing for noise.

use super::experiment::Grain;
use crate::numeric::{larger, limited, smaller};
use crate::tune::{Choice, Failure, Goals};

/// The error is averaged over this many blocks of a response, which keeps noise out of the IAE.
const BLOCKS: u32 = 48;
/// How many response times the loop gets to settle.
const MAX_SETTLING_ROUNDS: u8 = 8;

#[derive(Clone, Debug)]
pub(super) struct Trial {
    block_ticks: u32,
    ticks: u32,
    blocks: u32,
    rounds: u8,
    is_loaded: bool,
    load: f32,
    block_sum: f32,
    /// The sum of the blocks' absolute mean errors, and its limit.
    error: f32,
    error_limit: f32,
    /// What noise alone adds to that sum.
    error_floor: f32,
    travel: f32,
    travel_limit: f32,
}

impl Trial {
    pub const NONE: Self = Self {
        block_ticks: 1,
        ticks: 0,
        blocks: 0,
        rounds: 0,
        is_loaded: false,
        load: 0.0,
        block_sum: 0.0,
        error: 0.0,
        error_limit: 0.0,
        error_floor: 0.0,
        travel: 0.0,
        travel_limit: 0.0,
    };

    /// `old_iae` is the old gains' predicted load IAE. The trial allows from 1.2 to 1.35 times the new
    /// gains' own, and within that no more than the old gains would give.
    pub fn new(choice: &Choice, old_iae: f32, goals: &Goals, grain: Grain) -> Self {
        let (scores, load) = (&choice.scores, goals.load_step);
        let block_ticks =
            ((scores.load_duration / goals.sample_time) as u32 / BLOCKS).saturating_add(1);
        let block_time = block_ticks as f32 * goals.sample_time;
        let allowed = limited(old_iae, 1.2 * scores.load_iae, 1.35 * scores.load_iae);
        let averaged_noise = grain.noise * micromath::F32(block_ticks as f32).invsqrt().0;
        // A sensor that steps between two codes moves the input more than its deviation suggests.
        let coarseness = larger(1.0, smaller(0.5 * grain.resolution / goals.noise, 10.0));
        Self {
            block_ticks,
            load,
            error_limit: allowed * load.abs() / block_time,
            error_floor: BLOCKS as f32 * (1.2 * averaged_noise + 0.5 * grain.resolution),
            travel_limit: 3.0 * coarseness * scores.travel * block_time * BLOCKS as f32
                + 10.0 * load.abs(),
            ..Self::NONE
        }
    }

    /// Starts again, as after a change of set point.
    pub fn restart(&mut self) {
        (self.rounds, self.is_loaded) = (0, false);
        self.next_round();
    }

    fn next_round(&mut self) {
        (self.ticks, self.blocks, self.block_sum, self.error, self.travel) = (0, 0, 0.0, 0.0, 0.0);
    }

    /// What to add to the controller's command.
    pub fn load(&self) -> f32 {
        if self.is_loaded { self.load } else { 0.0 }
    }

    /// Takes one tick's error and change of input. Returns whether the gains have passed.
    pub fn observe(&mut self, error: f32, input_change: f32) -> Result<bool, Failure> {
        self.block_sum += error;
        self.travel += input_change.abs();
        self.ticks += 1;
        if self.ticks >= self.block_ticks {
            self.error += (self.block_sum / self.block_ticks as f32).abs();
            (self.ticks, self.block_sum, self.blocks) = (0, 0.0, self.blocks + 1);
        }
        let is_calm = self.travel <= self.travel_limit;
        if self.is_loaded {
            let is_close = self.error <= self.error_limit + self.error_floor;
            let is_over = self.blocks >= BLOCKS;
            // No integral cancels a load without an error, so seeing none means seeing nothing.
            let is_blind = is_over && self.error < 0.2 * self.error_limit;
            return if is_calm && is_close && !is_blind {
                Ok(is_over)
            } else {
                Err(Failure::TrialFailed)
            };
        }
        if self.blocks >= BLOCKS {
            self.is_loaded = is_calm && self.error <= 0.5 * self.error_limit + self.error_floor;
            self.rounds += 1;
            self.next_round();
        }
        if self.is_loaded || self.rounds < MAX_SETTLING_ROUNDS {
            Ok(false)
        } else {
            Err(Failure::TrialFailed)
        }
    }
}
