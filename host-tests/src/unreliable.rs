//! Experiments that misbehave as real ones do, on a seeded family of bowls and cones.

use paretune::{BlackBox, Finding};

use crate::awkward::rotation;
use crate::faces::{distance, dot};
use crate::random::Random;

/// The deviation of a reading, as a share of the least score.
pub const NOISE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    None,
    /// One of the first twenty runs reads this many times its score.
    OneWild(f64),
    /// This share of the runs read from a tenth to ten times their score.
    Wild(f64),
    /// The scores change by this share of the least score in each run, for the first hundred.
    Drift(f64),
    /// The scores start this share of the least score higher, and settle within about thirty runs.
    WarmUp(f64),
    /// This share of the runs give NaN.
    Lost(f64),
    /// The noise is this share of the score, which falls by decades on the way.
    Proportional(f64),
}

/// How one search ended. Scores are free of noise, and in units of the least score.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub start: f64,
    pub end: f64,
    /// Of the stated score, as a share of the true one at the last run.
    pub error: f64,
    pub finding: Finding,
}

impl Outcome {
    /// No worse than the start as far as the noise lets anyone tell, and stated within 15 %.
    pub fn keeps_the_promise(&self) -> bool {
        self.end <= self.start + 3.0 * NOISE && self.error.abs() <= 0.15
    }
}

/// Twenty-four seeds in a row mix 2 to 4 variables, bowls and cones, starts at the optimum and away
/// from it, and budgets of 20 and 100 runs a variable.
pub fn search(flaw: Flaw, seed: u64) -> Outcome {
    [search_sized::<2>, search_sized::<3>, search_sized::<4>][seed as usize % 3](flaw, seed)
}

fn search_sized<const N: usize>(flaw: Flaw, seed: u64) -> Outcome {
    let random = &mut Random::new(9_000_000 + seed);
    let [is_cone, starts_at_optimum, is_short] = [1, 2, 4].map(|bit| seed & bit > 0);
    let centre = random.vector::<N>(0.3).map(|entry| entry + 0.5);
    let axes = rotation::<N>(random).map(|axis| (axis, random.log_uniform(0.6, 1.6)));
    let height = match flaw {
        Flaw::Proportional(_) => random.log_uniform(100.0, 1e4),
        _ => random.log_uniform(1.0, 10.0),
    };
    let truth = |x: [f64; N]| {
        let along = axes.map(|(axis, stretch)| stretch * (dot(&axis, &x) - dot(&axis, &centre)));
        1.0 + height * distance(&along, &[0.0; N]).powi(if is_cone { 1 } else { 2 })
    };
    let start = if starts_at_optimum { centre } else { random.vector(0.5).map(|x| x + 0.5) };
    let (unit, wild_run) = (random.log_uniform(1e-2, 1e2), random.below(20) as u32);
    let shift = |run: u32| match flaw {
        Flaw::Drift(rate) => rate * f64::from(run.min(100)),
        Flaw::WarmUp(excess) => excess * (-f64::from(run) / 30.0).exp(),
        _ => 0.0,
    };

    let mut search =
        BlackBox::<f32, N, 1, 16>::new([0.0; N], [1.0; N], start.map(|x| x as f32)).unwrap();
    if is_short {
        search.set_max_runs(20 * N as u32);
    }
    while let Some(x) = search.ask() {
        let run = search.report().runs;
        let score = truth(x.map(f64::from)) + shift(run);
        let (chance, scatter) = (random.uniform(0.0, 1.0), random.normal());
        let reading = match flaw {
            Flaw::OneWild(factor) if run == wild_run => factor * score,
            Flaw::Wild(share) if chance < share => random.log_uniform(0.1, 10.0) * score,
            Flaw::Lost(share) if chance < share && run > 0 => f64::NAN,
            Flaw::Proportional(share) => score * (1.0 + share * scatter),
            _ => score + NOISE * scatter,
        };
        search.tell([(unit * reading) as f32]).unwrap();
    }
    let (best, report) = (search.best(), search.report());
    let end = truth(best.x.map(f64::from));
    let error = f64::from(best.values[0]) / unit / (end + shift(report.runs)) - 1.0;
    Outcome { start: truth(start), end, error, finding: report.finding.unwrap() }
}
