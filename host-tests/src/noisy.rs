//! Noisy problems for tuning by experiment, and how far a point is from their Pareto sets.

use paretune::{AutoDiff, BlackBox, Differentiable, Real, Settings, Solver};

use crate::random::Random;

/// Every variable lies within this of zero.
pub const BOUND: f64 = 2.0;
pub const RUNS_PER_VARIABLE: usize = 20;
/// Problems are padded to this many variables, so that one type serves for all.
const MOST: usize = 6;

/// All are convex, so that the gap can be found. The first three are smooth.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Bowl,
    Funnel,
    Lopsided,
    Absolute,
    Worst,
    CreasedBowl,
}
use Shape::*;

#[derive(Clone)]
struct Score {
    shape: Shape,
    centre: [f64; MOST],
    rows: Vec<[f64; MOST]>,
}

impl Score {
    fn at<R: Real<f64>>(&self, x: &[R; MOST]) -> R {
        let zero = R::from(0.0);
        let along = |row: &[f64; MOST]| {
            (0..MOST).fold(zero, |sum, i| sum + (x[i] - self.centre[i]) * row[i])
        };
        let sum = |term: fn(R) -> R| self.rows.iter().fold(zero, |sum, row| sum + term(along(row)));
        match self.shape {
            Bowl => sum(R::squared),
            Funnel => (sum(R::squared) + 0.3).sqrt(),
            Lopsided => sum(|r| r.exp() - r),
            Absolute => sum(R::abs),
            Worst => self.rows.iter().fold(zero, |worst, row| worst.max(along(row).abs())),
            CreasedBowl => sum(R::squared) + along(&self.rows[0]).abs() * 2.0,
        }
    }
}

/// Each score is scaled to fall from 1 at the start to 0 at its own best.
#[derive(Clone)]
pub struct Noisy {
    pub variables: usize,
    pub is_kinked: bool,
    /// The deviation of what is added to each score.
    pub noise: f64,
    start: [f64; MOST],
    scores: Vec<Score>,
}

impl Noisy {
    /// Thirty seeds in a row hold each mix of 2 to 6 variables, 1 to 3 scores and smooth or kinked.
    pub fn new(seed: u64) -> Self {
        let (variables, objectives, is_kinked) =
            (2 + seed as usize % 5, 1 + seed as usize % 3, seed % 2 == 1);
        let mut random = Random::new(7_000_000 + seed);
        let vector = |random: &mut Random, reach: f64| -> [f64; MOST] {
            std::array::from_fn(|i| if i < variables { random.uniform(-reach, reach) } else { 0.0 })
        };
        let common = vector(&mut random, 0.8);
        let scores = (0..objectives).map(|_| {
            let shapes =
                if is_kinked { [Absolute, Worst, CreasedBowl] } else { [Bowl, Funnel, Lopsided] };
            let own = vector(&mut random, 0.4);
            let rows = (0..variables).map(|i| {
                let (mut row, stretch) = (vector(&mut random, 0.4), random.log_uniform(0.4, 1.4));
                row[i] += 1.0;
                row.map(|entry| entry * stretch)
            });
            let rows = rows.collect();
            Score {
                shape: shapes[random.below(3)],
                centre: std::array::from_fn(|i| common[i] + own[i]),
                rows,
            }
        });
        let scores = scores.collect();
        let side = vector(&mut random, 1.0);
        let start = std::array::from_fn(|i| {
            if i < variables { common[i] + side[i].signum() * 0.6 + 0.6 * side[i] } else { 0.0 }
        });
        Self { variables, is_kinked, noise: random.log_uniform(1e-4, 3e-2), start, scores }
    }

    pub fn objectives(&self) -> usize {
        self.scores.len()
    }

    pub fn start(&self) -> &[f64] {
        &self.start[..self.variables]
    }

    fn scaled<R: Real<f64>>(&self, score: &Score, x: &[R; MOST]) -> R {
        let least = score.at(&score.centre);
        (score.at(x) - least) / (score.at(&self.start) - least)
    }

    pub fn truth(&self, x: &[f64]) -> Vec<f64> {
        let padded = std::array::from_fn(|i| x.get(i).copied().unwrap_or(0.0));
        self.scores.iter().map(|score| self.scaled(score, &padded)).collect()
    }

    pub fn run(&self, x: &[f64], random: &mut Random) -> Vec<f64> {
        self.truth(x).iter().map(|score| score + self.noise * random.normal()).collect()
    }

    /// How much every score could still fall at once, or how far one is above its start.
    /// A tenth of the noise is the least that counts.
    pub fn gap(&self, x: &[f64]) -> f64 {
        struct WorstChange<'a>(&'a Noisy, Vec<f64>);
        impl Differentiable<f64, MOST, 1> for WorstChange<'_> {
            fn objective<R: Real<f64>>(&mut self, _: usize, x: &[R; MOST]) -> R {
                let changes = self
                    .0
                    .scores
                    .iter()
                    .zip(&self.1)
                    .map(|(score, now)| self.0.scaled(score, x) - *now);
                changes.reduce(R::max).unwrap()
            }
        }
        let mut settings = Settings::default().with_radius(1e-6);
        (settings.tolerance, settings.max_evaluations) = (1e-6, 20_000);
        let mut problem = AutoDiff(WorstChange(self, self.truth(x)));
        let lowest =
            Solver::<f64, MOST, 1, 20>::new(settings).solve(&mut problem, self.start).unwrap();
        self.truth(x)
            .iter()
            .fold(-lowest.values[0], |gap, score| gap.max(score - 1.0))
            .max(0.1 * self.noise)
    }

    /// `BlackBox`'s best point in `f32`, after the allowed runs.
    pub fn search(&self, random: &mut Random) -> Vec<f64> {
        macro_rules! by_size {
            ($($variables:literal)*) => {
                match (self.variables, self.objectives()) {
                    $(($variables, 1) => self.search_sized::<$variables, 1>(random),
                    ($variables, 2) => self.search_sized::<$variables, 2>(random),
                    ($variables, _) => self.search_sized::<$variables, 3>(random),)*
                    _ => unreachable!(),
                }
            };
        }
        by_size!(2 3 4 5 6)
    }

    fn search_sized<const N: usize, const K: usize>(&self, random: &mut Random) -> Vec<f64> {
        let start = std::array::from_fn(|i| self.start[i] as f32);
        let mut search =
            BlackBox::<f32, N, K, 16>::new([-BOUND as f32; N], [BOUND as f32; N], start).unwrap();
        search.set_max_runs((RUNS_PER_VARIABLE * N) as u32);
        while let Some(x) = search.ask() {
            let scores = self.run(&x.map(f64::from), random);
            search.tell(std::array::from_fn(|i| scores[i] as f32)).unwrap();
        }
        search.best().x.map(f64::from).to_vec()
    }
}
