//! Chained LQ, chained CB3 and Brown's function 2 (Haarala, Miettinen and Mäkelä, 2004), with subgradients by hand.

use paretune::{Problem, Settings, Solution, Solver};

use crate::random::Random;

/// The objectives are those three in turn, from `first`.
pub struct Chained {
    pub first: usize,
}

/// A link's value, and its slopes in its two variables.
fn link(function: usize, a: f64, b: f64) -> [f64; 3] {
    if function == 0 {
        let beyond = a * a + b * b - 1.0;
        return if beyond > 0.0 {
            [beyond - a - b, 2.0 * a - 1.0, 2.0 * b - 1.0]
        } else {
            [-a - b, -1.0, -1.0]
        };
    }
    if function == 2 {
        let power = |a: f64, b: f64| {
            let value = a.abs().powf(b * b + 1.0);
            if a == 0.0 {
                [0.0; 3]
            } else {
                [value, value * (b * b + 1.0) / a, 2.0 * b * value * a.abs().ln()]
            }
        };
        let (forward, back) = (power(a, b), power(b, a));
        return [forward[0] + back[0], forward[1] + back[2], forward[2] + back[1]];
    }
    let growth = 2.0 * (b - a).exp();
    let pieces = [
        [a.powi(4) + b * b, 4.0 * a.powi(3), 2.0 * b],
        [(2.0 - a).powi(2) + (2.0 - b).powi(2), 2.0 * a - 4.0, 2.0 * b - 4.0],
        [growth, -growth, growth],
    ];
    pieces
        .into_iter()
        .reduce(|highest, piece| if piece[0] > highest[0] { piece } else { highest })
        .unwrap()
}

impl<const N: usize, const K: usize> Problem<f64, N, K> for Chained {
    fn value(&mut self, objective: usize, x: &[f64; N]) -> f64 {
        x.windows(2).map(|pair| link(self.first + objective, pair[0], pair[1])[0]).sum()
    }

    fn subgradient(&mut self, objective: usize, x: &[f64; N]) -> [f64; N] {
        let mut slopes = [0.0; N];
        for i in 1..N {
            let [_, before, here] = link(self.first + objective, x[i - 1], x[i]);
            (slopes[i - 1], slopes[i]) = (slopes[i - 1] + before, here);
        }
        slopes
    }
}

/// LQ's least value.
pub fn optimum(variables: usize) -> f64 {
    -2f64.sqrt() * (variables - 1) as f64
}

/// From `xᵢ = sin(i + shift)`: LQ alone, or with CB3 if `K` is two.
pub fn solve<const N: usize, const K: usize, const CAP: usize>(
    radius: f64,
    shift: f64,
) -> Solution<f64, N, K> {
    let start = std::array::from_fn(|i| (i as f64 + 1.0 + shift).sin());
    Solver::<f64, N, K, CAP>::new({
        let mut settings = Settings::default().with_radius(radius);
        settings.max_evaluations = 10_000;
        settings
    })
    .solve(&mut Chained { first: 0 }, start)
    .unwrap()
}

/// Brown's function 2, whose least value is zero. Its published start alternates between -1 and 1,
/// and each variable is moved from there by up to `jitter`.
pub fn solve_brown<const N: usize, const CAP: usize>(
    jitter: f64,
    seed: u64,
) -> Solution<f64, N, 1> {
    let shifts = Random::new(seed).vector::<N>(jitter);
    let start = std::array::from_fn(|i| [-1.0, 1.0][i % 2] + shifts[i]);
    Solver::<f64, N, 1, CAP>::new(Settings::default())
        .solve(&mut Chained { first: 2 }, start)
        .unwrap()
}
