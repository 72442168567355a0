//! The best PID for a known plant by differential evolution, sharing nothing with the tuner.

use num_complex::Complex64;

use crate::plant::Plant;
use crate::random::Random;

const POPULATION: usize = 20;
const GENERATIONS: usize = 70;
const STEPS_PER_DELAY: f64 = 12.0;

/// A continuous loop with a delay, watched for `horizon` seconds after a unit load.
pub struct Contest<'a> {
    pub plant: &'a Plant,
    pub horizon: f64,
    pub max_sensitivity: f64,
}

impl Contest<'_> {
    /// Of `kp`, `ki`, `kd` and the filter time, with the trapezoidal rule throughout.
    pub fn load_iae(&self, [kp, ki, kd, filter]: [f64; 4]) -> f64 {
        // Holding the input is itself half a step of delay.
        let step = self.plant.delay / STEPS_PER_DELAY;
        let mut plant =
            Plant { delay: self.plant.delay - 0.5 * step, ..self.plant.clone() }.sampled(step);
        let (mut output, mut last, mut integral, mut derivative, mut iae) =
            (0.0, 0.0, 0.0, 0.0, 0.0);
        for _ in 0..(self.horizon / step) as usize {
            integral += 0.5 * step * (output + last);
            derivative =
                ((filter - 0.5 * step) * derivative + output - last) / (filter + 0.5 * step);
            last = output;
            output = plant.advance(1.0 - kp * output - ki * integral - kd * derivative);
            iae += output.abs() * step;
        }
        if iae.is_finite() { iae } else { f64::INFINITY }
    }

    pub fn sensitivity(&self, [kp, ki, kd, filter]: [f64; 4]) -> f64 {
        let (lowest, highest) = (1.0 / self.horizon, 30.0 / self.plant.delay);
        let at = |i: u32| {
            let frequency = lowest * (highest / lowest).powf(f64::from(i) / 1200.0);
            let s = Complex64::new(0.0, frequency);
            1.0 / (1.0
                + (kp + ki / s + kd * s / (1.0 + filter * s)) * self.plant.response(frequency))
            .norm()
        };
        (0..=1200).map(at).fold(0.0, f64::max)
    }

    /// The lowest IAE within the limit, from gains scattered up to threefold around `centre`.
    /// `filter` gives the filter time for some gains.
    pub fn best_iae(&self, centre: [f64; 3], filter: impl Fn([f64; 3]) -> f64) -> f64 {
        let cost = |gains @ [kp, ki, kd]: [f64; 3]| {
            let all = [kp, ki, kd, filter(gains)];
            let excess = (self.sensitivity(all) / self.max_sensitivity - 1.0).max(0.0);
            if all[3] >= 0.0 { self.load_iae(all) * (1.0 + 20.0 * excess) } else { f64::INFINITY }
        };
        let mut random = Random::new(1);
        let scattered =
            (0..POPULATION).map(|_| centre.map(|gain| gain * random.log_uniform(0.3, 3.0)));
        let mut members: Vec<_> = scattered.map(|gains| (cost(gains), gains)).collect();
        for _ in 0..GENERATIONS {
            members.sort_by(|a, b| a.0.total_cmp(&b.0));
            for index in 0..POPULATION {
                let [good, a, b] = [POPULATION / 4, POPULATION, POPULATION]
                    .map(|among| members[random.below(among)].1);
                let (own, reach) = (members[index].1, random.uniform(0.4, 0.9));
                let trial = [0, 1, 2].map(|i| own[i] + reach * (good[i] - own[i] + a[i] - b[i]));
                let trial = (cost(trial), trial);
                if trial.0 < members[index].0 {
                    members[index] = trial;
                }
            }
        }
        members.iter().map(|member| member.0).fold(f64::INFINITY, f64::min)
    }
}
