//! True plants: any rational transfer function with a delay, simulated exactly in f64.

use std::collections::VecDeque;

use num_complex::Complex64;

/// `numerator(s) / denominator(s) · e^(-delay·s)`, strictly proper, highest power first.
#[derive(Clone, Debug)]
pub struct Plant {
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
    pub delay: f64,
}

type Matrix = Vec<Vec<f64>>;

fn multiply(a: &Matrix, b: &Matrix) -> Matrix {
    a.iter()
        .map(|row| (0..b.len()).map(|j| row.iter().zip(b).map(|(x, b)| x * b[j]).sum()).collect())
        .collect()
}

/// Of two polynomials.
pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; a.len() + b.len() - 1];
    for (i, a) in a.iter().enumerate() {
        b.iter().zip(&mut product[i..]).for_each(|(b, sum)| *sum += a * b);
    }
    product
}

impl Plant {
    pub fn with_lags(gain: f64, lags: &[f64], delay: f64) -> Self {
        let plain = Self { numerator: vec![gain], denominator: vec![1.0], delay };
        lags.iter().fold(plain, |plant, lag| plant.over(&[*lag, 1.0]))
    }

    /// Divided by a polynomial.
    pub fn over(self, factor: &[f64]) -> Self {
        Self { denominator: product(&self.denominator, factor), ..self }
    }

    pub fn integrating(mut self) -> Self {
        self.denominator.push(0.0);
        self
    }

    /// Infinite for an integrator.
    pub fn static_gain(&self) -> f64 {
        self.numerator[self.numerator.len() - 1] / self.denominator[self.denominator.len() - 1]
    }

    pub fn response(&self, frequency: f64) -> Complex64 {
        let s = Complex64::new(0.0, frequency);
        let at = |polynomial: &[f64]| polynomial.iter().fold(Complex64::ZERO, |sum, c| sum * s + c);
        at(&self.numerator) / at(&self.denominator) * (-s * self.delay).exp()
    }

    /// `e^(A·time)` of the companion form with the input as a last state, by scaling and squaring.
    fn transition(&self, time: f64) -> Matrix {
        let order = self.denominator.len() - 1;
        let mut small = vec![vec![0.0; order + 1]; order + 1];
        let tiny = time / f64::from(1 << 24);
        for i in 0..order {
            small[0][i] = -self.denominator[i + 1] / self.denominator[0] * tiny;
            small[i][if i == 0 { order } else { i - 1 }] = tiny;
        }
        // Keeping the identity apart preserves the small entries: (I + E)² = I + 2E + E².
        let combine = |e: &Matrix, once: f64, twice: f64| -> Matrix {
            let pairs = e.iter().zip(multiply(e, e));
            pairs
                .map(|(e, ee)| e.iter().zip(ee).map(|(e, ee)| once * e + twice * ee).collect())
                .collect()
        };
        let mut excess = combine(&small, 1.0, 0.5);
        for _ in 0..24 {
            excess = combine(&excess, 2.0, 1.0);
        }
        (0..=order).for_each(|i| excess[i][i] += 1.0);
        excess
    }

    /// At rest, to be advanced `step` seconds at a time.
    pub fn sampled(&self, step: f64) -> Sampled {
        let whole = (self.delay / step).floor();
        let early = self.delay - whole * step;
        let order = self.denominator.len() - 1;
        let mut readout = vec![0.0; order - self.numerator.len()];
        readout.extend(self.numerator.iter().map(|c| c / self.denominator[0]));
        Sampled {
            parts: [self.transition(early), self.transition(step - early)],
            inputs: vec![0.0; whole as usize + 1].into(),
            state: vec![0.0; order + 1],
            scratch: Vec::new(),
            readout,
        }
    }
}

pub struct Sampled {
    /// A fractional delay splits each step between two inputs.
    parts: [Matrix; 2],
    inputs: VecDeque<f64>,
    state: Vec<f64>,
    scratch: Vec<f64>,
    readout: Vec<f64>,
}

impl Sampled {
    /// Holds `input` for a step and returns the output at its end.
    pub fn advance(&mut self, input: f64) -> f64 {
        self.inputs.push_back(input);
        for (part, input) in self.parts.iter().zip(&self.inputs) {
            *self.state.last_mut().unwrap() = *input;
            self.scratch.clear();
            self.scratch.extend(
                part.iter().map(|row| row.iter().zip(&self.state).map(|(a, x)| a * x).sum::<f64>()),
            );
            std::mem::swap(&mut self.state, &mut self.scratch);
        }
        self.inputs.pop_front();
        self.readout.iter().zip(&self.state).map(|(c, x)| c * x).sum()
    }
}
