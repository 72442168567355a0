//! The second suite: generated problems in any number of variables and objectives.

use std::ops::Range;

use paretune::{AutoDiff, Differentiable, Problem, Real, Settings, Solver};

use crate::check::Claim;
use crate::random::Random;

/// The shapes that objectives are drawn from. The first five are convex.
#[derive(Clone, Copy, Debug)]
enum Shape {
    StretchedBowl,
    MaxOfBowls,
    AbsoluteResiduals,
    WorstResidual,
    ChainedDiscs,
    ChainedCrescents,
    LogResiduals,
    RippledCone,
    BentValley,
}
use Shape::*;

const SHAPES: [Shape; 9] = [
    StretchedBowl,
    MaxOfBowls,
    AbsoluteResiduals,
    WorstResidual,
    ChainedDiscs,
    ChainedCrescents,
    LogResiduals,
    RippledCone,
    BentValley,
];

#[derive(Clone)]
struct Objective<const N: usize> {
    shape: Shape,
    unit: f64,
    centre: [f64; N],
    /// `2N` random affine functions, as slopes and offset.
    rows: Vec<([f64; N], f64)>,
}

impl<const N: usize> Objective<N> {
    fn evaluate<R: Real<f64>>(&self, x: &[R; N]) -> R {
        let zero = R::from(0.0);
        let sum = |terms: &mut dyn Iterator<Item = R>| terms.fold(zero, |sum, term| sum + term);
        let z: [R; N] = std::array::from_fn(|i| x[i] - self.centre[i]);
        let bowl = sum(&mut z.iter().map(|z| z.squared()));
        let residuals = self.rows.iter().map(|(slopes, offset)| {
            sum(&mut z.iter().zip(slopes).map(|(z, slope)| *z * *slope)) + *offset
        });
        let links = z.windows(2).map(|pair| (pair[0], pair[1]));
        let value = match self.shape {
            StretchedBowl => sum(&mut residuals
                .enumerate()
                .map(|(i, residual)| residual.squared() * 30f64.powf(1.0 - i as f64 / N as f64))),
            MaxOfBowls => residuals
                .take(5)
                .zip(1..)
                .map(|(r, i)| r * 3.0 + r.squared() * 2.0 + bowl * (0.2 * f64::from(i)))
                .fold(R::from(f64::MIN), R::max),
            AbsoluteResiduals => sum(&mut residuals.map(R::abs)),
            WorstResidual => residuals.map(R::abs).fold(zero, R::max),
            ChainedDiscs => {
                sum(&mut links.map(|(a, b)| (a * a + b * b * 2.0 - 1.0).max(zero) * 3.0 - a - b))
            }
            ChainedCrescents => {
                sum(&mut links.map(|(a, b)| b * 0.8 + (a * a + (b - 1.0).squared() - 1.0).abs()))
            }
            LogResiduals => sum(&mut residuals.map(|r| (r.abs() + 1.0).ln())) + bowl * 0.05,
            RippledCone => {
                sum(&mut z.iter().map(|z| z.abs() + (*z * 3.0).sin() * 0.4)) + bowl * 0.1
            }
            BentValley => {
                sum(&mut links.map(|(a, b)| (b - a.sin()).abs() * 4.0 + a.squared() * 0.5))
            }
        };
        value * self.unit
    }
}

/// One generated problem and its start. Wrap it in `AutoDiff`.
#[derive(Clone)]
pub struct Generated<const N: usize, const K: usize> {
    objectives: [Objective<N>; K],
    pub start: [f64; N],
}

impl<const N: usize, const K: usize> Generated<N, K> {
    /// Even seeds are convex. Seeds of the form `4i + 2` and `4i + 3` have units from 1e-3 to 1e3.
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed * 10_000 + (N * 100 + K) as u64);
        let (convex, mixed_units) = (seed.is_multiple_of(2), seed % 4 >= 2);
        let objectives = std::array::from_fn(|i| {
            let shape = match (convex, i) {
                (true, _) => random.below(5),
                (false, 0) => 5 + random.below(4),
                (false, _) => random.below(9),
            };
            let exponent = match (mixed_units, i) {
                (false, _) => 0.0,
                (true, 0) => 3.0,
                (true, 1) => -3.0,
                (true, _) => random.uniform(-3.0, 3.0),
            };
            let reach = (3.0 / N as f64).sqrt();
            let rows =
                (0..2 * N).map(|_| (random.vector(reach), random.uniform(-0.5, 0.5))).collect();
            Objective {
                shape: SHAPES[shape],
                unit: 10f64.powf(exponent),
                centre: random.vector(1.0),
                rows,
            }
        });
        Self { objectives, start: random.vector(4.0) }
    }
}

impl<const N: usize, const K: usize> Differentiable<f64, N, K> for Generated<N, K> {
    fn objective<R: Real<f64>>(&mut self, objective: usize, x: &[R; N]) -> R {
        self.objectives[objective].evaluate(x)
    }
}

/// Geometric means over the runs of one size.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub runs: u32,
    pub uncertified: u32,
    log_values: f64,
    log_subgradients: f64,
    pub most_values: u32,
}

impl Outcome {
    pub fn values(&self) -> f64 {
        (self.log_values / f64::from(self.runs)).exp()
    }

    pub fn subgradients(&self) -> f64 {
        (self.log_subgradients / f64::from(self.runs)).exp()
    }

    fn run<const N: usize, const K: usize, const CAP: usize>(
        &mut self,
        settings: Settings,
        seeds: Range<u64>,
    ) {
        for seed in seeds {
            let mut problem = AutoDiff(Generated::<N, K>::new(seed));
            let start = problem.0.start;
            let solution =
                Solver::<f64, N, K, CAP>::new(settings).solve(&mut problem, start).unwrap();
            assert!((0..K).all(|i| problem.value(i, &solution.x) <= problem.value(i, &start)));
            self.runs += 1;
            self.uncertified += u32::from(Claim::default().check(&mut problem, &solution).is_err());
            self.log_values += f64::from(solution.counts.values).ln();
            self.log_subgradients += f64::from(solution.counts.subgradients).ln();
            self.most_values = self.most_values.max(solution.counts.values);
        }
    }

    fn of_size<const N: usize, const CAP: usize>(
        settings: Settings,
        seeds: &Range<u64>,
    ) -> (usize, Self) {
        let mut outcome = Self::default();
        outcome.run::<N, 1, CAP>(settings, seeds.clone());
        outcome.run::<N, 2, CAP>(settings, seeds.clone());
        outcome.run::<N, 3, CAP>(settings, seeds.clone());
        outcome.run::<N, 5, CAP>(settings, seeds.clone());
        (N, outcome)
    }
}

/// Runs these seeds with 1, 2, 3 and 5 objectives, for each number of variables.
pub fn measure(settings: Settings, seeds: Range<u64>) -> [(usize, Outcome); 4] {
    [
        Outcome::of_size::<2, 13>(settings, &seeds),
        Outcome::of_size::<5, 19>(settings, &seeds),
        Outcome::of_size::<10, 29>(settings, &seeds),
        Outcome::of_size::<20, 49>(settings, &seeds),
    ]
}
