//! The experiment: hold still, ramp until the output answers, then cycle around the set point.
//!
//! The approach shows the gain and the long lag. The cycles run near the frequency that limits the
//! loop, whatever its time scale. A machine that its gains must keep up gets [`Pulses`] instead.

mod approach;
mod hold;
mod observation;
mod pulses;
mod ramp;
mod reach;
mod relay;
mod stillness;
mod window;

use super::conditions::Conditions;
use crate::numeric::{limited, smaller};
use crate::tune::noise::Noise;
use crate::tune::recording::Start;
use crate::tune::stopwatch::Stopwatch;
use crate::tune::{Controller, Failure, Setup};
use hold::Hold;
use observation::Observation;
use pulses::Pulses;
use ramp::Ramp;
use relay::Relay;

/// A short hold shows not all of a sensor's noise, and of a coarse one's perhaps none. So it may be
/// this many times what was seen, plus this share of a step.
const UNSEEN_NOISE: (f32, f32) = (1.4, 0.2);

/// What the experiment wants of the actuator.
#[derive(Clone, Copy)]
pub(super) enum Drive {
    Input(f32),
    /// The PID's command and this.
    Added(f32),
}

impl Drive {
    /// The PID's command alone.
    pub const NONE: Self = Self::Added(0.0);
}

#[derive(Clone, Debug)]
enum Phase {
    Unstarted,
    Holding(Hold),
    Ramping(Ramp),
    Cycling(Relay),
    Pulsing(Pulses),
}

#[derive(Clone, Debug)]
pub(super) struct Experiment {
    /// How the plant stood as this round began.
    start: Start,
    is_second_round: bool,
    pub time: Stopwatch,
    /// The input that holds the set point, or until that is known the one from before.
    pub operating_input: f32,
    /// Where the output stood still under the safe input, if it did.
    pub rest_output: Option<f32>,
    output: f32,
    resting_noise: f32,
    swing_factor: f32,
    phase: Phase,
}

impl Experiment {
    pub const fn new(operating_input: f32, rest_output: Option<f32>) -> Self {
        Self {
            start: Start::Moving,
            is_second_round: false,
            time: Stopwatch::ZERO,
            operating_input,
            rest_output,
            output: f32::NAN,
            resting_noise: f32::MAX,
            swing_factor: 1.0,
            phase: Phase::Unstarted,
        }
    }

    /// Takes a reading that the controller believes. A chore uses up `has_spare_time`.
    pub fn observe(
        &mut self,
        controller: &mut Controller,
        elapsed: f32,
        has_spare_time: &mut bool,
    ) -> Result<(), Failure> {
        let (setup, reading, input) =
            (controller.setup(), controller.output(), self.operating_input);
        let output = if self.output.is_nan() { reading } else { 0.5 * (self.output + reading) };
        let (error, time_left) = (setup.setpoint - output, setup.max_duration - self.time.seconds);
        let (noise, swing_factor) = (self.noise(controller), self.swing_factor);
        let has_changed = controller.unchanged() == 0.0;
        let now = Observation {
            setup,
            noise,
            output,
            has_changed,
            error,
            elapsed,
            time_left,
            swing_factor,
        };
        self.output = output;
        // When time runs out, half a round is still worth fitting.
        if time_left <= 0.0 && !self.is_second_round && self.progress() < 0.5 {
            return Err(Failure::Timeout);
        }
        match &mut self.phase {
            // While a guard has the actuator, the output says nothing of the experiment's own input.
            Phase::Cycling(relay) if controller.is_probing() => relay.pause(),
            _ if controller.is_probing() => {}
            Phase::Unstarted if Pulses::suit(&now) => {
                self.phase = Phase::Pulsing(Pulses::new(setup))
            }
            Phase::Unstarted if !controller.noise_estimator().is_known() => {}
            Phase::Unstarted => self.phase = Phase::Holding(Hold::new(setup, reading)),
            Phase::Holding(hold) => {
                let Some(drift) = hold.observe(&now, reading) else { return Ok(()) };
                self.resting_noise = noise.deviation;
                let is_safe = input == setup.safe_input;
                self.start = if is_safe && !hold.has_moved { Start::AtRest } else { Start::Moving };
                self.rest_output = drift.rest_output(setup).filter(|_| is_safe);
                self.phase = Phase::Ramping(Ramp::new(&now, drift, input, controller.direction()));
            }
            Phase::Ramping(ramp) => {
                let Some(answer) = ramp.observe(&now)? else { return Ok(()) };
                if core::mem::take(has_spare_time) {
                    let relay = Relay::new(&now, input, ramp, answer, controller.direction());
                    self.phase = Phase::Cycling(relay);
                }
            }
            Phase::Cycling(relay) => {
                relay.observe(&now, has_spare_time)?;
                self.operating_input = relay.mean_input;
                relay.confirmed_direction().inspect(|sign| controller.set_found_direction(*sign));
            }
            Phase::Pulsing(pulses) => {
                self.operating_input = pulses.observe(&now, controller.input())
            }
        }
        Ok(())
    }

    /// A quick plant's cycles look like noise, and would call for ever wider ones.
    #[inline(always)] // It saves a tick's stack.
    fn noise(&self, controller: &Controller) -> Noise {
        let noise = controller.noise_estimator().estimate();
        let most = UNSEEN_NOISE.0 * self.resting_noise + UNSEEN_NOISE.1 * noise.resolution;
        Noise { deviation: smaller(noise.deviation, most), ..noise }
    }

    pub fn drive(&self) -> Drive {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => Drive::Input(self.operating_input),
            Phase::Ramping(ramp) => Drive::Input(self.operating_input + ramp.push),
            Phase::Cycling(relay) => Drive::Input(relay.input()),
            Phase::Pulsing(pulses) => Drive::Added(pulses.signal),
        }
    }

    /// The share of this round that is done.
    pub fn progress(&self) -> f32 {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => 0.0,
            Phase::Ramping(_) => 0.05,
            Phase::Cycling(relay) => relay.progress(),
            Phase::Pulsing(pulses) => pulses.progress(),
        }
    }

    pub fn is_over(&self, setup: &Setup) -> bool {
        self.time.seconds >= setup.max_duration || self.progress() >= 1.0
    }

    pub fn is_fit_to_record(&self) -> bool {
        !matches!(&self.phase, Phase::Cycling(relay) if !relay.is_fit_to_record())
    }

    /// How far short of the set point the operating input holds the output.
    pub fn mean_error(&self) -> f32 {
        if let Phase::Cycling(relay) = &self.phase { relay.mean_error } else { 0.0 }
    }

    pub fn conditions(&self, controller: &Controller) -> Conditions {
        let (mut setup, (low, high)) = (*controller.setup(), controller.setup().goals.input_range);
        setup.goals.operating_input = limited(self.operating_input, low, high);
        Conditions {
            setup,
            noise: self.noise(controller),
            start: self.start,
            direction: controller.direction(),
            is_second_round: self.is_second_round,
            is_closed_loop: matches!(self.phase, Phase::Pulsing(_)),
            may_ask_for_more: !self.is_second_round && 2.0 * self.time.seconds < setup.max_duration,
        }
    }

    /// Asks for another round of cycles. A wider swing stands out of noise, friction and backlash,
    /// and a narrower one sees less of a curved gain.
    pub fn repeat(&mut self, is_curved: bool) {
        (self.is_second_round, self.start) = (true, Start::Moving);
        self.swing_factor = if is_curved { 0.5 } else { 2.0 };
        match &mut self.phase {
            Phase::Cycling(relay) => relay.repeat(),
            Phase::Pulsing(pulses) => pulses.repeat(),
            _ => {}
        }
    }
}
