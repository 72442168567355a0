//! The open loop's frequency response, and the classical margins on it.

use num_complex::Complex64;
use paretune::tune::Model;

use super::Candidate;
use super::transfer::Transfer;

/// The response is taken over this many decades below the Nyquist frequency.
const DECADES: f64 = 9.0;
const POINTS: u32 = 18_000;

pub struct Margins {
    /// From low frequencies to high.
    pub response: Vec<Complex64>,
    /// The least factor, up or down, on the gain that makes the loop unstable.
    pub gain: f64,
    /// In degrees.
    pub phase: f64,
}

impl Margins {
    pub fn of(model: &Model, candidate: &Candidate, sample_time: f32) -> Self {
        let (plant, controller) =
            (Transfer::of_model(model), Transfer::of_controller(&candidate.gains, candidate.notch));
        let (step, delay) = (f64::from(sample_time), f64::from(model.delay() + 0.5 * sample_time));
        let at = |index: u32| {
            let frequency = std::f64::consts::PI / step
                * 10f64.powf(DECADES * (f64::from(index) / f64::from(POINTS) - 1.0));
            plant.at(frequency)
                * controller.at(frequency)
                * Complex64::from_polar(1.0, -frequency * delay)
        };
        let response: Vec<Complex64> = (0..=POINTS).map(at).collect();
        let (mut gain, mut phase) = (f64::INFINITY, f64::INFINITY);
        for pair in response.windows(2) {
            if (pair[0].im < 0.0) != (pair[1].im < 0.0) && pair[0].re < 0.0 {
                gain = gain.min(pair[0].norm().max(pair[0].norm().recip()));
            }
            if (pair[0].norm() < 1.0) != (pair[1].norm() < 1.0) {
                phase = phase.min((-pair[0]).arg().abs().to_degrees());
            }
        }
        Self { response, gain, phase }
    }
}
