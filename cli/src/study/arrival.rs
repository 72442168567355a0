//! A warm-up, simulated tick by tick under the controller that will run it.

use std::collections::VecDeque;

use paretune::tune::{Controller, Failure, Gains, ModelSimulation, Profile, Setup, Simulation};

use super::law::Law;
use super::{Firmware, Sensor, WarmUp};

/// A run lasts its least time and this many answering times, and doubles until it has settled.
const FIRST_ANSWERS: f64 = 60.0;
const MAX_DOUBLINGS: u32 = 4;
const MAX_TICKS: usize = 2_000_000;

pub struct Arrival {
    pub sample_time: f64,
    /// The input over each tick, and the output at its end as a perfect sensor would read it.
    pub ticks: Vec<[f64; 2]>,
    /// Past the set point, in units of output.
    pub overshoot: f64,
    /// From when the output stays in the band, if it does for the last quarter of the run.
    pub settling_time: Option<f64>,
    /// The mean output over that quarter, and the root mean square of its error.
    pub final_output: f64,
    pub final_error: f64,
    /// The first that Paretune's guards raised.
    pub fault: Option<Failure>,
}

impl Arrival {
    /// `control` takes each reading and gives the input. `None` if there would be too many ticks.
    fn under(warm_up: &WarmUp, sample_time: f64, control: impl FnMut(f64) -> f64) -> Option<Self> {
        let (least_time, answering_time) = warm_up.times(sample_time)?;
        let count = ((2.0 * least_time + FIRST_ANSWERS * answering_time) / sample_time) as usize;
        if count > MAX_TICKS {
            return None;
        }
        let mut run = closed_loop(warm_up, sample_time, control);
        let mut ticks: Vec<_> = run.by_ref().take(count).collect();
        for _ in 0..MAX_DOUBLINGS {
            if 2 * unsettled(warm_up, &ticks) <= ticks.len() || 2 * ticks.len() > MAX_TICKS {
                break;
            }
            ticks.extend(run.by_ref().take(ticks.len()));
        }
        Some(Self::of(warm_up, sample_time, ticks))
    }

    pub fn of_firmware(warm_up: &WarmUp, firmware: &Firmware, gains: &Gains) -> Option<Self> {
        let mut law = Law::new(firmware, gains, warm_up.setpoint);
        Self::under(warm_up, firmware.sample_time, |reading| law.tick(reading))
    }

    /// Under the real `Controller`, with output limits as far again each way.
    pub fn of_profile(warm_up: &WarmUp, sample_time: f32, profile: Profile) -> Option<Self> {
        let narrow = |(low, high): (f64, f64)| (low.min(high) as f32, low.max(high) as f32);
        let range = narrow((warm_up.part(-1.0).setpoint, warm_up.part(2.0).setpoint));
        let (least_time, answering_time) = warm_up.times(sample_time.into())?;
        let duration = (FIRST_ANSWERS * (least_time + answering_time)) as f32;
        let (limits, setpoint) = (narrow(warm_up.limits), warm_up.setpoint as f32);
        let setup = Setup::new(sample_time, limits, range, setpoint, duration);
        let (mut controller, mut fault) = (Controller::new(setup), None);
        controller.set_profile(profile).ok()?;
        let arrival = Self::under(warm_up, sample_time.into(), |reading| {
            let input = controller.tick(reading as f32);
            fault = fault.or(controller.fault());
            input.into()
        })?;
        Some(Self { fault, ..arrival })
    }

    /// The same run, as long, had the sensor been perfect.
    pub fn without_noise(&self, warm_up: &WarmUp, firmware: &Firmware, gains: &Gains) -> Self {
        let mut law = Law::new(firmware, gains, warm_up.setpoint);
        let perfect = WarmUp { sensor: Sensor::PERFECT, ..*warm_up };
        let ticks = closed_loop(&perfect, self.sample_time, |reading| law.tick(reading));
        Self::of(warm_up, self.sample_time, ticks.take(self.ticks.len()).collect())
    }

    fn of(warm_up: &WarmUp, sample_time: f64, ticks: Vec<[f64; 2]>) -> Self {
        let past = |[_, output]: &[f64; 2]| (output - warm_up.setpoint) * warm_up.rise().signum();
        let (unsettled, end) = (unsettled(warm_up, &ticks), 3 * ticks.len() / 4);
        let final_mean = |value: &dyn Fn(&[f64; 2]) -> f64| {
            ticks[end..].iter().map(value).sum::<f64>() / (ticks.len() - end) as f64
        };
        Self {
            sample_time,
            overshoot: ticks.iter().map(past).fold(0.0, f64::max),
            settling_time: (unsettled <= end).then_some((unsettled + 1) as f64 * sample_time),
            final_output: final_mean(&|tick| tick[1]),
            final_error: final_mean(&|tick| past(tick).powi(2)).sqrt(),
            fault: None,
            ticks,
        }
    }
}

/// How many ticks pass before the output stays in the band.
fn unsettled(warm_up: &WarmUp, ticks: &[[f64; 2]]) -> usize {
    let band = warm_up.band();
    let is_inside = |tick: &&[f64; 2]| (tick[1] - warm_up.setpoint).abs() <= band;
    ticks.len() - ticks.iter().rev().take_while(is_inside).count()
}

fn closed_loop(
    &WarmUp { model, rest, sensor, .. }: &WarmUp,
    sample_time: f64,
    mut control: impl FnMut(f64) -> f64,
) -> impl Iterator<Item = [f64; 2]> {
    // The simulation holds only a short delay, so the whole ticks of it are spent in a queue.
    let delay = f64::from(model.delay()) / sample_time;
    let mut queue = VecDeque::from(vec![0.0; delay as usize]);
    let (mut plant, fraction) = (ModelSimulation::new(), (delay.fract() * sample_time) as f32);
    plant.reset(&model.without_delay().with_longer_delay(fraction), sample_time as f32);
    let (mut read, mut output) = (sensor.reader(), rest.output);
    std::iter::repeat_with(move || {
        let input = control(read(output));
        queue.push_back((input - rest.input) as f32);
        output = rest.output + f64::from(plant.advance(queue.pop_front().unwrap_or(0.0)));
        [input, output]
    })
}
