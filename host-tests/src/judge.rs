//! Scores gains on a true plant, with a textbook PID of its own.

use num_complex::Complex64;
use paretune::tune::Gains;

use crate::plant::Plant;

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// Infinite if the loop does not settle.
    pub load_iae: f64,
    pub tracking_iae: f64,
    pub overshoot: f64,
    pub sensitivity: f64,
    /// The input's mean movement per second, for noise of deviation one.
    pub travel: f64,
}

/// A PID in textbook form, without limits.
struct Controller {
    gains: [f64; 5],
    step: f64,
    integral: f64,
    derivative: f64,
    last: [f64; 2],
}

impl Controller {
    fn new(gains: &Gains, step: f64) -> Self {
        let gains =
            [gains.kp, gains.ki, gains.kd, gains.filter_time, gains.setpoint_weight].map(f64::from);
        Self { gains, step, integral: 0.0, derivative: 0.0, last: [0.0; 2] }
    }

    fn command(&mut self, setpoint: f64, output: f64) -> f64 {
        let [kp, ki, kd, filter, weight] = self.gains;
        self.integral += ki * self.step * 0.5 * (setpoint - output + self.last[0] - self.last[1]);
        self.derivative =
            (filter * self.derivative - kd * (output - self.last[1])) / (filter + self.step);
        self.last = [setpoint, output];
        kp * (weight * setpoint - output) + self.integral + self.derivative
    }
}

/// The IAE and the highest output, running until the error has died away.
fn respond(plant: &Plant, gains: &Gains, step: f64, setpoint: f64, load: f64) -> (f64, f64) {
    let (mut plant_state, mut controller) = (plant.sampled(step), Controller::new(gains, step));
    let (mut output, mut iae, mut highest) = (0.0, 0.5 * setpoint * step, 0.0f64);
    let (mut length, mut done) = (64 + (3.0 * plant.delay / step) as usize, 0);
    while done < 30_000_000 && iae < 1e30 {
        let before = iae;
        for _ in 0..length {
            output = plant_state.advance(controller.command(setpoint, output) + load);
            iae += (setpoint - output).abs() * step;
            highest = highest.max(output);
        }
        if iae - before < 1e-4 * iae {
            return (iae, highest);
        }
        done += length;
        length = done / 2;
    }
    (f64::INFINITY, f64::INFINITY)
}

/// The peak over a dense grid, of the continuous controller behind a hold of `sample_time`.
pub fn sensitivity(plant: &Plant, gains: &Gains, sample_time: f64) -> f64 {
    let [kp, ki, kd, filter, _] = Controller::new(gains, 0.0).gains;
    let highest = if sample_time > 0.0 {
        std::f64::consts::PI / sample_time
    } else {
        1e4 * (ki / kp).max(1.0 / (plant.delay + 1e-3))
    };
    let at = |frequency: f64| {
        let s = Complex64::new(0.0, frequency);
        let controller =
            (kp + ki / s + kd * s / (1.0 + filter * s)) * (-0.5 * s * sample_time).exp();
        1.0 / (1.0 + controller * plant.response(frequency)).norm()
    };
    (0..20_000).map(|i| at(highest * (-f64::from(i) * 1e-3).exp())).fold(0.0, f64::max)
}

/// The peak of the sampled loop itself, aliasing included: the transform of its response to one
/// sample of noise. It suits loops that settle within 2,000 samples.
pub fn sampled_sensitivity(plant: &Plant, gains: &Gains, step: f64) -> f64 {
    let (mut plant_state, mut controller) = (plant.sampled(step), Controller::new(gains, step));
    let next = |output: &f64| Some(plant_state.advance(controller.command(0.0, *output)));
    let response: Vec<f64> = std::iter::successors(Some(1.0), next).take(2000).collect();
    let at = |angle: f64| {
        let shift = Complex64::from_polar(1.0, -angle);
        response.iter().rev().fold(Complex64::ZERO, |sum, sample| sum * shift + sample).norm()
    };
    (1..=400).map(|i| at(f64::from(i) * std::f64::consts::PI / 400.0)).fold(0.0, f64::max)
}

/// The loop sampled every `step` seconds.
pub fn judge(plant: &Plant, gains: &Gains, step: f64) -> Verdict {
    let (tracking_iae, highest) = respond(plant, gains, step, 1.0, 0.0);
    // The closed loop's response to one sample of noise gives its variance under white noise.
    let (mut plant_state, mut controller) = (plant.sampled(step), Controller::new(gains, step));
    let (mut output, mut last, mut variance) = (1.0, 0.0, 0.0);
    for _ in 0..5000 {
        let command = controller.command(0.0, output);
        variance += (command - last).powi(2);
        (output, last) = (plant_state.advance(command), command);
    }
    Verdict {
        load_iae: respond(plant, gains, step, 0.0, 1.0).0,
        tracking_iae,
        overshoot: (highest - 1.0).max(0.0),
        sensitivity: sensitivity(plant, gains, step),
        travel: (2.0 * variance / std::f64::consts::PI).sqrt() / step,
    }
}
