//! The experiment: hold still, ramp until the output answers, then cycle around the set point.
//!
//! The approach shows the gain and the long lag. The cycles run near the frequency that limits the
//! loop, whatever its time scale. A machine that its gains must keep up gets [`Pulses`] instead.

mod amplitude;
mod approach;
mod hold;
mod observation;
mod pulses;
mod ramp;
mod reach;
mod relay;

use crate::numeric::{larger, smaller};
use crate::tune::noise::{Noise, NoiseEstimator};
use crate::tune::recording::Start;
use crate::tune::{Controller, Failure, Method};
use hold::Hold;
use observation::Observation;
use pulses::Pulses;
use ramp::Ramp;
use relay::Relay;

/// A short hold shows not all of a sensor's noise, and of a coarse one's perhaps none. So it may be
/// this many times what was seen, plus this share of a step.
const UNSEEN_NOISE: (f32, f32) = (1.4, 0.2);
/// A reading is stuck once it has stood still for so many times as long as ever before, this share
/// of the run, and so many ticks.
const STUCK: (f32, f32, f32) = (8.0, 1.0 / 3.0, 64.0);
/// Gains hold the output if it is within this share of the headroom of the set point.
const HELD: f32 = 0.5;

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
    phase: Phase,
    /// How the plant stood as this round began.
    pub start: Start,
    /// The input from before the experiment.
    resting_input: f32,
    output: f32,
    /// The noise while the input was held; a plant that rings makes it look larger later.
    resting_noise: f32,
    /// Where the output stood still under the safe input, if it did.
    pub rest_output: Option<f32>,
    /// A factor on the usual swing.
    swing: f32,
    /// The longest that the reading has stood still and then moved again, and its present run.
    stillness: (f32, f32),
}

impl Experiment {
    pub const fn new(resting_input: f32) -> Self {
        Self {
            phase: Phase::Unstarted,
            start: Start::Moving,
            resting_input,
            output: f32::NAN,
            rest_output: None,
            swing: 1.0,
            resting_noise: f32::MAX,
            stillness: (0.0, 0.0),
        }
    }

    /// Begins again in place: a new one would be copied in whole.
    pub fn restart(&mut self, resting_input: f32) {
        let Self { output, resting_noise, swing, stillness, .. } = Self::new(resting_input);
        (self.phase, self.start) = (Phase::Unstarted, Start::Moving);
        (self.resting_input, self.output, self.resting_noise) =
            (resting_input, output, resting_noise);
        (self.swing, self.stillness) = (swing, stillness);
    }

    /// Takes a reading that the controller believes. Work that can wait is done only if
    /// `has_spare_time`, and uses that up.
    pub fn observe(
        &mut self,
        controller: &mut Controller,
        elapsed: f32,
        time: f32,
        has_spare_time: &mut bool,
    ) -> Result<(), Failure> {
        let (setup, reading) = (controller.setup(), controller.output());
        self.output = if self.output.is_nan() { reading } else { 0.5 * (self.output + reading) };
        let (noise, swing_factor) = (self.noise(controller.noise_estimator()), self.swing);
        let now = Observation { setup, noise, output: self.output, elapsed, swing_factor };
        match &mut self.phase {
            Phase::Unstarted if Pulses::suit(controller) => {
                self.phase = Phase::Pulsing(Pulses::new(setup));
            }
            Phase::Unstarted if !controller.noise_estimator().is_known() => {}
            Phase::Unstarted => self.phase = Phase::Holding(Hold::new(setup, reading)),
            Phase::Holding(hold) => {
                if let Some(drift) = hold.observe(&now, reading) {
                    let is_safe = self.resting_input == setup.safe_input;
                    self.resting_noise = noise.deviation;
                    self.rest_output = drift.rest_output(setup).filter(|_| is_safe);
                    if is_safe && !hold.has_moved {
                        self.start = Start::AtRest;
                    }
                    let ramp = Ramp::new(&now, drift, self.resting_input, controller.direction());
                    self.phase = Phase::Ramping(ramp);
                }
            }
            Phase::Ramping(ramp) => {
                if let Some(answer) = ramp.observe(&now, self.resting_input)?
                    && core::mem::take(has_spare_time)
                {
                    let (resting, known) = (self.resting_input, controller.direction());
                    self.phase = Phase::Cycling(Relay::new(&now, resting, ramp, answer, known));
                }
            }
            Phase::Cycling(relay) => {
                relay.observe(&now, time, has_spare_time)?;
                if let Some(direction) = relay.confirmed_direction() {
                    controller.set_found_direction(direction);
                }
                self.check_stillness(controller, time)?;
            }
            Phase::Pulsing(pulses) => pulses.observe(&now, controller.input()),
        }
        Ok(())
    }

    /// A reading that used to move and now never does is stuck, long before any guard could tell.
    fn check_stillness(&mut self, controller: &Controller, time: f32) -> Result<(), Failure> {
        let (setup, unchanged) = (controller.setup(), controller.unchanged());
        let (longest, last) = self.stillness;
        self.stillness.1 = unchanged;
        if unchanged < last {
            self.stillness.0 = larger(longest, last);
        }
        if unchanged <= STUCK.1 * time * setup.guards.frozen {
            return Ok(());
        }
        let usual =
            larger(STUCK.0 * longest, larger(STUCK.1 * time, STUCK.2 * setup.goals.sample_time));
        let noise = controller.noise_estimator().estimate();
        let is_noisy = noise.deviation > 0.5 * noise.resolution;
        let limit = if is_noisy { usual } else { larger(usual, setup.response_time) };
        if unchanged > limit * setup.guards.frozen { Err(Failure::SensorStuck) } else { Ok(()) }
    }

    pub fn drive(&self) -> Drive {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => Drive::Input(self.resting_input),
            Phase::Ramping(ramp) => Drive::Input(self.resting_input + ramp.push),
            Phase::Cycling(relay) => Drive::Input(relay.input()),
            Phase::Pulsing(pulses) => Drive::Added(pulses.signal()),
        }
    }

    /// The share that is done; it is complete at one.
    pub fn progress(&self) -> f32 {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => 0.0,
            Phase::Ramping(_) => 0.05,
            Phase::Cycling(relay) => relay.progress(),
            Phase::Pulsing(pulses) => pulses.progress(),
        }
    }

    /// A plant's own quick movements look like noise, so it is capped by what the hold showed.
    pub fn noise(&self, estimator: &NoiseEstimator) -> Noise {
        let noise = estimator.estimate();
        let most = UNSEEN_NOISE.0 * self.resting_noise + UNSEEN_NOISE.1 * noise.resolution;
        Noise { deviation: smaller(noise.deviation, most), ..noise }
    }

    pub fn is_complete(&self) -> bool {
        match &self.phase {
            Phase::Cycling(relay) => relay.is_complete(),
            Phase::Pulsing(pulses) => pulses.progress() >= 1.0,
            _ => false,
        }
    }

    pub fn is_fit_to_record(&self) -> bool {
        !matches!(&self.phase, Phase::Cycling(relay) if !relay.is_fit_to_record())
    }

    /// Whether it is worth fitting, should time run out now.
    pub fn is_usable(&self) -> bool {
        self.progress() >= 0.5
    }

    /// Asks for another round of cycles. A wider swing stands out of noise, friction and backlash,
    /// and a narrower one sees less of a curved gain.
    pub fn repeat(&mut self, is_curved: bool) {
        (self.swing, self.start) = (if is_curved { 0.5 } else { 2.0 }, Start::Moving);
        match &mut self.phase {
            Phase::Cycling(relay) => relay.repeat(),
            Phase::Pulsing(pulses) => pulses.repeat(),
            _ => {}
        }
    }

    /// While a guard has the actuator, the output says nothing of the experiment's own input.
    pub fn pause(&mut self) {
        if let Phase::Cycling(relay) = &mut self.phase {
            relay.pause();
        }
    }

    /// The input that holds the set point, or else the one from before the experiment.
    pub fn operating_input(&self) -> f32 {
        match &self.phase {
            Phase::Cycling(relay) => relay.mean_input(),
            Phase::Pulsing(pulses) => pulses.mean_input(),
            _ => self.resting_input,
        }
    }

    /// How far short of the set point that input holds the output. Under pulses the PID's integral
    /// leaves no error.
    pub fn operating_error(&self) -> f32 {
        if let Phase::Cycling(relay) = &self.phase { relay.mean_error } else { 0.0 }
    }
}

impl Pulses {
    fn suit(controller: &Controller) -> bool {
        let setup = controller.setup();
        let is_held = (controller.output() - setup.setpoint).abs() < HELD * setup.headroom();
        let is_wanted = match setup.method {
            Method::Automatic => setup.is_two_sided() && is_held,
            method => method == Method::ClosedLoop,
        };
        is_wanted && controller.gains().is_some_and(|gains| gains.is_controlling())
    }
}
