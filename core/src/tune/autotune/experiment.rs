//! The relay test.
//!
//! After a short hold to measure the noise, the input drives the output to the set point and then
//! switches between two values each time the output crosses it. The approach shows the gain and
//! the long lag. The cycles run near the frequency that limits the loop, whatever its time scale.

use super::Setup;
use super::watch::Watch;
use crate::numeric::{larger, smaller};
use crate::tune::Failure;

const HOLD_TICKS: u32 = 32;
const MIN_TICKS: u32 = 256;
const MIN_SWITCHES: u32 = 8;
/// With this many, an experiment that runs out of time is still worth fitting.
const USABLE_SWITCHES: u32 = 3;

/// What is known of the sensor so far.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    pub noise: f32,
    pub resolution: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Experiment {
    ticks: u32,
    /// The input from before the experiment.
    pub resting_input: f32,
    resting_output: f32,
    /// The sign of the plant's gain; zero until known.
    direction: f32,
    is_high: bool,
    has_responded: bool,
    had_settled: bool,
    switches: u32,
    first_switch: u32,
    last_switch: u32,
    output_at_switch: f32,
    /// The output when the time since the last switch was last a power of two.
    checkpoint: f32,
    /// Ticks at the high input, and all ticks, since the second switch.
    duty: [u32; 2],
    /// The share of high ticks over whole cycles.
    mean_duty: f32,
}

impl Experiment {
    pub const fn new(resting_input: f32, direction: f32) -> Self {
        Self {
            ticks: 0,
            resting_input,
            resting_output: 0.0,
            direction,
            is_high: false,
            has_responded: false,
            had_settled: false,
            switches: 0,
            first_switch: 0,
            last_switch: HOLD_TICKS,
            output_at_switch: 0.0,
            checkpoint: 0.0,
            duty: [0; 2],
            mean_duty: 0.5,
        }
    }

    /// The input that holds the set point.
    pub fn operating_input(&self, setup: &Setup) -> f32 {
        let (low, high) = setup.test_inputs;
        smaller(low + self.mean_duty * (high - low), high)
    }

    /// The input for this tick.
    pub fn tick(&mut self, setup: &Setup, output: f32, grain: Grain) -> f32 {
        let (low, high) = setup.test_inputs;
        self.ticks = self.ticks.saturating_add(1);
        if self.ticks <= HOLD_TICKS {
            self.resting_output += (output - self.resting_output) / self.ticks as f32;
            (self.output_at_switch, self.checkpoint) = (output, output);
            self.is_high = if self.direction == 0.0 {
                high - self.resting_input >= self.resting_input - low
            } else {
                (setup.setpoint >= output) == (self.direction > 0.0)
            };
            return self.resting_input;
        }
        let moved = output - self.resting_output;
        let distance = (setup.setpoint - self.resting_output).abs();
        let headroom = setup.headroom();
        self.has_responded |= moved.abs() > 5.0 * grain.noise + 1.5 * grain.resolution;
        // A drift can pass for a response at first, so the sign waits for a clear one.
        if self.direction == 0.0
            && self.has_responded
            && moved.abs() > 0.15 * larger(distance, headroom)
        {
            self.direction = if self.is_high { moved } else { -moved };
        }
        // Wider than the noise, and wide enough that a cycle spans several of the recording's bins.
        let wanted = larger(
            2.5 * grain.noise + 0.6 * grain.resolution,
            0.04 * larger(distance, 0.5 * headroom),
        );
        let past = (output - setup.setpoint) * self.heading();
        if past > smaller(wanted, 0.4 * headroom) {
            self.switch(output);
        }
        if self.switches >= 2 {
            self.duty =
                [self.duty[0].saturating_add(self.is_high.into()), self.duty[1].saturating_add(1)];
        }
        if self.is_high { high } else { low }
    }

    /// Which way the present input drives the output: 1, -1, or 0 if that is not known.
    fn heading(&self) -> f32 {
        if self.direction == 0.0 {
            return 0.0;
        }
        if (self.direction > 0.0) == self.is_high { 1.0 } else { -1.0 }
    }

    fn switch(&mut self, output: f32) {
        self.is_high = !self.is_high;
        self.switches = self.switches.saturating_add(1);
        if self.switches == 1 {
            self.first_switch = self.ticks;
        }
        if self.switches > 2 && self.switches.is_multiple_of(2) {
            self.mean_duty = self.duty[0] as f32 / self.duty[1] as f32;
        }
        (self.last_switch, self.output_at_switch, self.checkpoint) = (self.ticks, output, output);
    }

    /// Whether enough is recorded, or why there never will be.
    pub fn verdict(&mut self, setup: &Setup, watch: &Watch, grain: Grain) -> Result<bool, Failure> {
        let patience = setup.ticks_in(setup.response_time);
        if !self.has_responded && self.ticks.saturating_sub(HOLD_TICKS) > patience {
            return Err(Failure::NoResponse);
        }
        let usual = larger(watch.longest_unchanged.saturating_mul(8), larger(self.ticks / 3, 64));
        if self.has_responded && watch.unchanged > smaller(usual, patience) {
            return Err(Failure::SensorStuck);
        }
        if self.has_stopped_short(watch.steady(), grain) {
            let is_frozen = watch.unchanged > watch.longest_unchanged.saturating_mul(8);
            return Err(if is_frozen { Failure::SensorStuck } else { Failure::TargetOutOfReach });
        }
        if self.ticks >= setup.ticks_in(setup.max_duration) {
            return if self.switches >= USABLE_SWITCHES { Ok(true) } else { Err(Failure::Timeout) };
        }
        // The cycles get at least as much of the recording as the approach.
        Ok(self.switches >= MIN_SWITCHES
            && self.ticks >= larger(MIN_TICKS, self.first_switch.saturating_mul(2)))
    }

    /// Each time the wait since the last switch doubles, sees whether the output has stopped short.
    fn has_stopped_short(&mut self, output: f32, grain: Grain) -> bool {
        if !self.ticks.saturating_sub(self.last_switch).is_power_of_two() {
            return false;
        }
        let lately = output - core::mem::replace(&mut self.checkpoint, output);
        let moved = output - self.output_at_switch;
        let is_clear = moved.abs() > 10.0 * grain.noise + 3.0 * grain.resolution;
        let has_settled = is_clear && lately.abs() < 0.02 * moved.abs() + grain.noise;
        // Once could be the turning point of a drift.
        if core::mem::replace(&mut self.had_settled, has_settled)
            && has_settled
            && self.direction == 0.0
        {
            self.direction = if self.is_high { moved } else { -moved };
            return false;
        }
        has_settled && moved * self.heading() > 0.0
    }
}
