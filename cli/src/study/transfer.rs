//! Models and controllers as ratios of polynomials in `s`.

use num_complex::Complex64;
use paretune::tune::{Gains, Model, Notch};

/// Highest power first.
pub struct Transfer {
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
}

fn product(factors: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
    let mut product = factors.into_iter().fold(vec![1.0], |left, right| {
        let mut product = vec![0.0; left.len() + right.len() - 1];
        for (i, a) in left.iter().enumerate() {
            right.iter().enumerate().for_each(|(j, b)| product[i + j] += a * b);
        }
        product
    });
    product.drain(..product.iter().position(|c| *c != 0.0).unwrap_or(0));
    product
}

fn pair((frequency, damping): (f32, f32)) -> Vec<f64> {
    let time = 1.0 / f64::from(frequency);
    vec![time * time, 2.0 * f64::from(damping) * time, 1.0]
}

fn single(time: f32) -> Vec<f64> {
    vec![time.into(), 1.0]
}

impl Transfer {
    /// All but the delay.
    pub fn of_model(model: &Model) -> Self {
        let zeros = model.zero().map(single).into_iter().chain(model.antiresonance().map(pair));
        let times =
            model.lags().iter().copied().chain(model.unstable_pole().map(|rate| -1.0 / rate));
        let poles = times.map(single).chain(model.resonance().map(pair));
        Self {
            numerator: product(zeros.chain([vec![model.gain().into()]])),
            denominator: product(poles.chain(vec![vec![1.0, 0.0]; model.integrators()])),
        }
    }

    /// The feedback path, in continuous time.
    pub fn of_controller(gains: &Gains, notch: Option<Notch>) -> Self {
        let filter = if gains.kd == 0.0 { 0.0 } else { gains.filter_time };
        let [kp, ki, kd, time] = [gains.kp, gains.ki, gains.kd, filter].map(f64::from);
        let zeros = notch.map(|notch| pair((notch.frequency, notch.zero_damping)));
        let poles = notch.map(|notch| pair((notch.frequency, notch.pole_damping)));
        Self {
            numerator: product(zeros.into_iter().chain([vec![kd + kp * time, kp + ki * time, ki]])),
            denominator: product(poles.into_iter().chain([vec![time, 1.0, 0.0]])),
        }
    }

    /// At a frequency in radians a second.
    pub fn at(&self, frequency: f64) -> Complex64 {
        let s = Complex64::new(0.0, frequency);
        let value =
            |polynomial: &[f64]| polynomial.iter().fold(Complex64::ZERO, |sum, c| sum * s + c);
        value(&self.numerator) / value(&self.denominator)
    }
}
