//! The experiment: hold still, feel for the plant, then cycle around the set point.
//!
//! The approach shows the gain and the long lag. The cycles run near the frequency that limits the
//! loop, whatever its time scale. A machine that its gains must keep up gets [`Pulses`] instead.

mod hold;
mod pulses;
mod reach;
mod relay;

use crate::numeric::{larger, limited, smaller};
use crate::tune::grain::Grain;
use crate::tune::{Controller, Failure, Method, Setup};
use hold::{Drift, Hold};
use pulses::Pulses;
use relay::Relay;

/// The first push, as a share of the room that the input has. It doubles until the output answers.
const FIRST_PUSH: f32 = 1.0 / 64.0;

/// One tick, as the experiment sees it.
struct Moment<'a> {
    setup: &'a Setup,
    grain: &'a Grain,
    /// Lightly smoothed, so that noise alone switches nothing.
    output: f32,
    elapsed: f32,
    swing: f32,
}

impl Moment<'_> {
    /// From peak to peak: far above the noise, and well within the output's range.
    fn wanted_swing(&self) -> f32 {
        let headroom = self.setup.headroom();
        smaller(
            self.swing * larger(8.0 * self.grain.clear_movement(), 0.1 * headroom),
            0.6 * headroom,
        )
    }
}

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

/// Pushes ever harder until the output leaves its drift.
#[derive(Clone, Debug)]
struct Feeling {
    drift: Drift,
    time: f32,
    time_flat_out: f32,
    /// From the resting input.
    push: f32,
}

#[derive(Clone, Debug)]
enum Phase {
    Unstarted,
    Holding(Hold),
    Feeling(Feeling),
    Cycling(Relay),
    Pulsing(Pulses),
}

#[derive(Clone, Debug)]
pub(super) struct Experiment {
    phase: Phase,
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
        self.phase = Phase::Unstarted;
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
        let now = Moment {
            setup,
            grain: controller.grain(),
            output: self.output,
            elapsed,
            swing: self.swing,
        };
        match &mut self.phase {
            Phase::Unstarted if Pulses::suit(controller) => {
                self.phase = Phase::Pulsing(Pulses::new(setup));
            }
            Phase::Unstarted => self.phase = Phase::Holding(Hold::new(setup, reading)),
            Phase::Holding(hold) => {
                if let Some(drift) = hold.observe(&now, reading) {
                    self.resting_noise = now.grain.noise();
                    self.rest_output =
                        drift.rest_output(setup).filter(|_| self.resting_input == setup.safe_input);
                    let push = first_push(&now, self.resting_input, controller.direction());
                    self.phase =
                        Phase::Feeling(Feeling { drift, time: 0.0, time_flat_out: 0.0, push });
                }
            }
            Phase::Feeling(feeling) => {
                if let Some(answer) = feeling.observe(&now, self.resting_input)?
                    && core::mem::take(has_spare_time)
                {
                    let (known, delay) = (controller.direction(), feeling.time);
                    let seen = answer * feeling.push;
                    let (push, drift) = (feeling.push.abs(), feeling.drift.rate);
                    self.phase = Phase::Cycling(Relay::new(&now, self.resting_input, push, delay));
                    if let Phase::Cycling(relay) = &mut self.phase {
                        relay.direct(known, seen, drift, &now);
                    }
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
        if unchanged <= time / 3.0 * setup.guards.frozen {
            return Ok(());
        }
        let usual = larger(8.0 * longest, larger(time / 3.0, 64.0 * setup.goals.sample_time));
        let is_noisy = controller.grain().noise() > 0.5 * controller.grain().resolution();
        let limit = if is_noisy { usual } else { larger(usual, setup.response_time) };
        if unchanged > limit * setup.guards.frozen { Err(Failure::SensorStuck) } else { Ok(()) }
    }

    pub fn drive(&self) -> Drive {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => Drive::Input(self.resting_input),
            Phase::Feeling(feeling) => Drive::Input(self.resting_input + feeling.push),
            Phase::Cycling(relay) => Drive::Input(relay.input()),
            Phase::Pulsing(pulses) => Drive::Added(pulses.signal()),
        }
    }

    /// The share that is done; it is complete at one.
    pub fn progress(&self) -> f32 {
        match &self.phase {
            Phase::Unstarted | Phase::Holding(_) => 0.0,
            Phase::Feeling(_) => 0.05,
            Phase::Cycling(relay) => relay.progress(),
            Phase::Pulsing(pulses) => pulses.progress(),
        }
    }

    /// A coarse sensor at rest may show none of its noise, and a short hold not all of any sensor's.
    pub fn noise(&self, grain: &Grain) -> f32 {
        smaller(grain.noise(), 1.4 * self.resting_noise + 0.35 * grain.resolution())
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

    /// Asks for another round of cycles, with their swing times this.
    pub fn repeat(&mut self, swing: f32) {
        self.swing = swing;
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
}

/// Toward the set point if that way is known and open, or else where the input has most room.
fn first_push(now: &Moment<'_>, resting_input: f32, direction: f32) -> f32 {
    let (low, high) = now.setup.test_inputs;
    let (up, down) = (high - resting_input, low - resting_input);
    let toward = (now.setup.setpoint - now.output) * direction;
    let wanted = if toward > 0.0 { up } else { down };
    let is_open = toward != 0.0 && wanted * toward > 0.0 && wanted.abs() > 0.05 * (high - low);
    FIRST_PUSH
        * if is_open {
            wanted
        } else if up >= -down {
            up
        } else {
            down
        }
}

impl Feeling {
    /// The output's departure from its drift, once that is clear.
    fn observe(&mut self, now: &Moment<'_>, resting_input: f32) -> Result<Option<f32>, Failure> {
        self.time += now.elapsed;
        if let Some(departure) = self.drift.departure(now, self.time) {
            return Ok(Some(departure));
        }
        let (low, high) = now.setup.test_inputs;
        let growth = 1.0 + core::f32::consts::LN_2 * now.elapsed / hold::doubling_time(now.setup);
        let wanted = self.push * smaller(growth, 2.0);
        self.push =
            limited(wanted, smaller(0.0, low - resting_input), larger(0.0, high - resting_input));
        self.time_flat_out += if self.push == wanted { 0.0 } else { now.elapsed };
        let is_overdue = self.time_flat_out > now.setup.response_time * now.setup.guards.runaway;
        if is_overdue { Err(Failure::NoResponse) } else { Ok(None) }
    }
}

impl Pulses {
    fn suit(controller: &Controller) -> bool {
        let setup = controller.setup();
        let is_held = (controller.output() - setup.setpoint).abs() < 0.5 * setup.headroom();
        let is_wanted = match setup.method {
            Method::Automatic => setup.is_two_sided() && is_held,
            method => method == Method::ClosedLoop,
        };
        is_wanted && controller.gains().is_some_and(|gains| gains.is_controlling())
    }
}
