//! The closed loop's response to a step, simulated with the controller that runs.

use core::task::{Poll, ready};

use super::{Loop, ModelSimulation, Simulation};
use crate::numeric::{larger, root, smaller};
use crate::tune::slice::Slice;
use crate::tune::{Failure, Gains, Goals, Model, Pid, Profile};

/// Steps between looks at whether the response is over.
const STRETCH: u16 = 9;
/// Of a step with no lags, of each lag, and of each second-order filter.
const STEP_COSTS: (u16, u16, u16) = (180, 25, 60);
const MAX_STEPS: u16 = 1000;
/// The error counts as gone below this share of its peak.
const SETTLED: f32 = 0.005;

/// What disturbs the loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Excitation {
    /// [`Goals::load_step`] is added to the plant's input.
    Load,
    /// The set point moves by [`Goals::setpoint_step`].
    Setpoint,
}

/// One instant of a response, as changes from the operating point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Sample {
    /// Seconds since the step.
    pub time: f32,
    /// The controller's command over the time step that ends here.
    pub input: f32,
    /// The plant's output.
    pub output: f32,
}

/// The response that the tuner scores, without end: take as much as you need. The notch, if
/// any, is `goals.current_notch`.
///
/// ```
/// use paretune::tune::{Excitation, Gains, Goals, Model, simulate};
///
/// let (model, gains) = (Model::new(2.0, &[30.0], 2.0)?, Gains::new(2.0, 0.1, 0.0));
/// let mut response = simulate(&model, &Goals::new(0.5), &gains, Excitation::Setpoint)?;
/// let halfway = response.find(|sample| sample.output >= 0.5).unwrap();
/// assert!(halfway.time < 10.0);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
pub fn simulate(
    model: &Model,
    goals: &Goals,
    gains: &Gains,
    excitation: Excitation,
) -> Result<impl Iterator<Item = Sample> + use<>, Failure> {
    goals.validate()?;
    gains.validate()?;
    let mut plant = ModelSimulation::new();
    let mut response = Response::new(
        excitation,
        None,
        &Profile { notch: goals.current_notch, ..Profile::new(*gains) },
        &Loop::new(model, goals, true),
        &mut plant,
    );
    Ok((1..=u32::MAX).map(move |count| {
        let input = response.pid.update(response.setpoint, response.output);
        response.output = plant.advance(input + response.load);
        Sample { time: count as f32 * response.step, input, output: response.output }
    }))
}

pub(super) struct Outcome {
    pub iae: f32,
    pub overshoot: f32,
    pub duration: f32,
    pub steps: u16,
}

#[derive(Clone, Debug)]
pub(super) struct Response {
    pid: Pid,
    step: f32,
    setpoint: f32,
    load: f32,
    output: f32,
    error_sum: f32,
    peak: f32,
    /// The least of `error·setpoint`.
    furthest_past: f32,
    is_positive: bool,
    sign_changes: u16,
    steps: u16,
    /// The last step at which the error was not yet gone.
    last_active: u16,
    is_fixed: bool,
    last_step: u16,
}

/// The highest frequency at which the straight-line Bode plot of the loop is above a half.
pub(in crate::tune) fn bandwidth(gains: &Gains, Loop { model, goals, .. }: &Loop) -> f32 {
    let corner = |ratio: f32| larger(1.0, ratio.abs());
    let pair = |pair: Option<(f32, f32)>, frequency: f32| {
        pair.map_or(1.0, |(natural, _)| corner(frequency / natural * frequency / natural))
    };
    let size_at = |frequency: f32| {
        let derivative = gains.kd.abs() * frequency / corner(gains.filter_time * frequency);
        let mut size =
            (gains.kp.abs() + gains.ki.abs() / frequency + derivative) * model.gain().abs();
        size *= corner(model.zero().unwrap_or(0.0) * frequency)
            * pair(model.antiresonance(), frequency);
        size /= corner(frequency / model.unstable_pole().unwrap_or(f32::MAX))
            * pair(model.resonance(), frequency);
        (0..model.integrators()).for_each(|_| size /= frequency);
        model.lags().iter().fold(size, |size, lag| size / corner(lag * frequency))
    };
    let (mut frequency, mut size_above) = (1.0 / (model.delay() + goals.sample_time), 0.0);
    for _ in 0..10 {
        let size = size_at(frequency);
        if size >= 0.5 {
            // A power law between this frequency and the last keeps the result continuous.
            let share = if size_above > 0.0 {
                libm::logf(2.0 * size) / libm::logf(size / size_above)
            } else {
                0.0
            };
            return frequency * libm::expf(share * 2.0 * core::f32::consts::LN_2);
        }
        (frequency, size_above) = (0.25 * frequency, size);
    }
    frequency
}

/// A step that resolves the loop: a share of the delay, or more for gains that keep it slow.
fn time_step(gains: &Gains, control_loop: &Loop) -> f32 {
    let Loop { model, goals, is_fine, .. } = control_loop;
    let steps_per_delay = if *is_fine { 30.0 } else { 6.0 };
    if !model.suits_rules() {
        let bandwidth = bandwidth(gains, control_loop);
        // A resonance far above the loop's reach would leave too few steps for the loop.
        let resonance =
            model.resonance().map_or(0.0, |(frequency, _)| smaller(frequency, 20.0 * bandwidth));
        let quickest = larger(model.delay(), 1.2 / larger(bandwidth, 0.7 * resonance));
        return larger(goals.sample_time, quickest / steps_per_delay);
    }
    let plant = model.reduced(goals.sample_time);
    let lead = if plant.second_lag > 0.0 { gains.kd / plant.second_lag } else { 0.0 };
    let bandwidth =
        plant.leak + (plant.slope * (gains.kp + lead)).abs() + root((plant.slope * gains.ki).abs());
    // A second lag smooths the response, and slows the loop.
    let quickest = plant.delay + smaller(plant.delay, 0.5 * plant.second_lag);
    larger(goals.sample_time, larger(quickest, smaller(0.3 / bandwidth, 1e9)) / steps_per_delay)
}

impl Response {
    pub fn new(
        excitation: Excitation,
        fixed_steps: Option<u16>,
        Profile { gains, notch, .. }: &Profile,
        control_loop: &Loop,
        simulation: &mut impl Simulation,
    ) -> Self {
        let Loop { model, goals, is_fine, .. } = control_loop;
        let step = time_step(gains, control_loop);
        // A step longer than the sample time delays the hold and the derivative; give that back.
        let extra_hold = smaller(
            model.delay(),
            model.sampling_delay(step) - model.sampling_delay(goals.sample_time),
        );
        simulation.reset(&model.with_delay(model.delay() - extra_hold), step);
        let filter_time = larger(0.0, gains.filter_time - 0.5 * (step - goals.sample_time));
        let (low, high) = goals.input_range;
        let range = (low - goals.operating_input, high - goals.operating_input);
        let (setpoint, load) = match excitation {
            Excitation::Load => (0.0, goals.load_step),
            Excitation::Setpoint => (goals.setpoint_step, 0.0),
        };
        let mut pid = Pid::unchecked(Gains::ZERO, step, range);
        pid.set_profile(&Profile {
            notch: *notch,
            ..Profile::new(Gains { filter_time, ..*gains })
        });
        Self {
            pid,
            step,
            setpoint,
            load,
            output: 0.0,
            // The hold does not delay a set-point step, so for that the shortened delay is too short.
            error_sum: (0.5 + extra_hold / step) * setpoint.abs(),
            peak: setpoint.abs(),
            furthest_past: setpoint * setpoint,
            is_positive: setpoint > 0.0,
            sign_changes: 0,
            steps: 0,
            last_active: 0,
            is_fixed: fixed_steps.is_some(),
            last_step: fixed_steps.unwrap_or(if *is_fine { 5 * MAX_STEPS } else { MAX_STEPS }),
        }
    }

    pub fn advance(
        &mut self,
        model: &Model,
        simulation: &mut impl Simulation,
        slice: &mut Slice,
    ) -> Poll<Outcome> {
        let filters =
            u16::from(model.resonance().is_some()) + u16::from(self.pid.notch().is_some());
        let cost = STEP_COSTS.0 + STEP_COSTS.1 * model.lags().len() as u16 + STEP_COSTS.2 * filters;
        loop {
            ready!(slice.pay(STRETCH * cost));
            if self.run_stretch(model, simulation) {
                return Poll::Ready(self.outcome(model, simulation));
            }
        }
    }

    /// Returns whether the response is over.
    fn run_stretch(&mut self, model: &Model, simulation: &mut impl Simulation) -> bool {
        let end = self.last_step;
        let count = smaller(STRETCH, end.saturating_sub(self.steps));
        // Locals stay in registers, where fields would be loaded and stored at every step.
        let Self { setpoint, load, mut output, mut error_sum, mut furthest_past, .. } = *self;
        let (mut largest, mut signed_sum) = (0.0, 0.0);
        for _ in 0..count {
            output = simulation.advance(self.pid.advance(setpoint, output) + load);
            let error = setpoint - output;
            error_sum += error.abs();
            signed_sum += error;
            furthest_past = smaller(furthest_past, error * setpoint);
            largest = larger(largest, error.abs());
        }
        (self.output, self.error_sum, self.furthest_past) = (output, error_sum, furthest_past);
        self.steps += count;
        if largest >= SETTLED * self.peak {
            self.last_active = self.steps;
            self.sign_changes += u16::from((signed_sum > 0.0) != self.is_positive);
            self.is_positive = signed_sum > 0.0;
            // A late swing that beats all before it means the loop is unstable, unless modes beat.
            if largest > self.peak && self.sign_changes > 3 && model.suits_rules() {
                self.error_sum = f32::INFINITY;
            }
            self.peak = larger(self.peak, largest);
        }
        let has_settled =
            !self.is_fixed && self.steps - self.last_active >= larger(3 * STRETCH, self.steps / 8);
        has_settled || self.steps >= end || !self.error_sum.is_finite()
    }

    fn outcome(&self, model: &Model, simulation: &impl Simulation) -> Outcome {
        // The integral still has to reach the final input, which fixes the error yet to come.
        let to_go = simulation.steady_input(model, self.setpoint) - self.load - self.pid.integral();
        let ki = self.pid.gains().ki;
        let is_gone = ki == 0.0 && self.last_active < self.steps;
        let tail = if is_gone { 0.0 } else { (to_go / ki).abs() };
        let iae = (self.error_sum * self.step + tail) / (self.setpoint + self.load).abs();
        Outcome {
            iae: smaller(f32::INFINITY, iae),
            overshoot: -self.furthest_past / (self.setpoint * self.setpoint),
            duration: f32::from(self.last_active) * self.step,
            steps: self.steps,
        }
    }
}
