//! The Åström–Hägglund batch of 133 plants, from its formulas.
//!
//! K. J. Åström and T. Hägglund, "Revisiting the Ziegler–Nichols step response method for PID
//! control" (2004), which also gives the AMIGO rule.

use std::path::PathBuf;

use paretune::tune::{Gains, Goals, Model, Preference, Setup, Stage, Tuner};

use crate::judge::{Verdict, judge, sensitivity};
use crate::optimizer::Contest;
use crate::plant::Plant;
use crate::rig::Rig;

/// Reference data that is not part of the project: `$PARETUNE_DATA`, or `../shared/data`.
pub fn data_folder() -> PathBuf {
    let beside_checkout = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    std::env::var_os("PARETUNE_DATA").map_or_else(beside_checkout, PathBuf::from)
}

pub struct Entry {
    pub name: String,
    pub plant: Plant,
}

pub fn load() -> Vec<Entry> {
    let mut batch = Vec::new();
    let mut family = |name: &str, parameters: &[f64], plant: &dyn Fn(f64) -> Plant| {
        batch.extend(parameters.iter().map(|parameter| Entry {
            name: format!("{name}={parameter}"),
            plant: plant(*parameter),
        }));
    };
    let lags = |lags: &[f64], delay: f64| {
        Plant::with_lags(
            1.0,
            &lags.iter().copied().filter(|lag| *lag > 0.0).collect::<Vec<_>>(),
            delay,
        )
    };
    let times = [
        0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.3, 1.5, 2.0, 4.0, 6.0, 8.0, 10.0, 20.0,
        50.0, 100.0, 200.0, 500.0, 1000.0,
    ];
    let delays = [0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0];
    let tenths: Vec<f64> = (1..=11).map(|tenths| f64::from(tenths) / 10.0).collect();
    family("P1 T", &times[1..], &|t| lags(&[t], 1.0));
    family("P2 T", &times[..21], &|t| lags(&[t, t], 1.0));
    family("P3 T", &[0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 2.0, 5.0, 10.0], &|t| {
        lags(&[1.0, t, t], 0.0)
    });
    family("P4 n", &[3.0, 4.0, 5.0, 6.0, 7.0, 8.0], &|n| lags(&vec![1.0; n as usize], 0.0));
    family("P5 a", &tenths[..9], &|a| lags(&[1.0, a, a * a, a * a * a], 0.0));
    family("P6 L", &delays, &|l| lags(&[1.0 - l], l).integrating());
    for t in [1.0, 2.0, 5.0, 10.0] {
        family(&format!("P7 T={t} L"), &delays, &|l| Plant {
            numerator: vec![t],
            ..lags(&[t, 1.0 - l], l)
        });
    }
    family("P8 a", &tenths, &|a| Plant { numerator: vec![-a, 1.0], ..lags(&[1.0; 3], 0.0) });
    family("P9 T", &tenths[..10], &|t| lags(&[1.0], 0.0).over(&[t * t, 1.4 * t, 1.0]));
    batch
}

fn standard_form(kp: f64, ti: f64, td: f64) -> Gains {
    Gains::new(kp as f32, (kp / ti) as f32, (kp * td) as f32)
}

/// The `share` quantile; one half is the median.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    sorted[(share * (sorted.len() - 1) as f64).round() as usize]
}

/// The tangent at the step response's steepest point, and the time from there to 63 %.
struct Tangent {
    slope: f64,
    delay: f64,
    lag: f64,
}

impl Entry {
    /// For a plant with a delay: those all have at most two real poles.
    fn exact_model(&self) -> Model {
        let (gain, delay) = (self.plant.numerator[0] as f32, self.plant.delay as f32);
        match self.plant.denominator[..] {
            [_, 0.0] => Model::new(gain, &[], delay).map(Model::integrating),
            [lag, _, 0.0] => Model::new(gain, &[lag as f32], delay).map(Model::integrating),
            [lag, _] => Model::new(gain, &[lag as f32], delay),
            [product, sum, _] => {
                let spread = (sum * sum - 4.0 * product).max(0.0).sqrt();
                Model::new(
                    gain,
                    &[sum + spread, sum - spread].map(|twice| 0.5 * twice as f32),
                    delay,
                )
            }
            _ => panic!("{} has more than two poles", self.name),
        }
        .unwrap()
    }

    /// Tunes for rejection on the exact model. Returns the IAE over an independent optimizer's, and
    /// Ms, both of the continuous loop.
    pub fn tune_exact(&self) -> (f64, f64) {
        let model = self.exact_model();
        let goals = Goals::new(model.negligible_sample_time());
        let gains = Tuner::new().tune(&model, &goals).unwrap().choice(Preference::Rejection).gains;
        assert!(gains.filter_time >= 0.1 * gains.kd / gains.kp);
        let contest =
            Contest { plant: &self.plant, horizon: 200.0 * self.plant.delay, max_sensitivity: 1.6 };
        let [kp, ki, kd, filter] = [gains.kp, gains.ki, gains.kd, gains.filter_time].map(f64::from);
        let best = contest.best_iae([kp, ki, kd], |[kp, _, kd]| 0.1 * kd / kp);
        (contest.load_iae([kp, ki, kd, filter]) / best, sensitivity(&self.plant, &gains, 0.0))
    }

    fn tangent(&self) -> Tangent {
        let Plant { denominator, delay, .. } = &self.plant;
        let (gain, order) = (self.plant.static_gain(), denominator.len() - 1);
        if gain.is_infinite() {
            let lag = if order > 1 { denominator[0] } else { 0.0 };
            return Tangent {
                slope: self.plant.numerator[0],
                delay: delay + lag,
                lag: f64::INFINITY,
            };
        }
        let step = denominator[order - 1] / 20_000.0;
        let mut undelayed = Plant { delay: 0.0, ..self.plant.clone() }.sampled(step);
        let (mut time, mut output, mut slope, mut foot) = (0.0, 0.0, 0.0, 0.0);
        while output < 0.632 * gain {
            let next = undelayed.advance(1.0);
            if (next - output) / step > slope {
                slope = (next - output) / step;
                foot = time - output / slope;
            }
            (time, output) = (time + step, next);
        }
        Tangent { slope, delay: delay + foot, lag: time - foot }
    }

    /// A 25th of the apparent delay.
    pub fn sample_time(&self) -> f64 {
        self.tangent().delay / 25.0
    }

    pub fn amigo(&self) -> Gains {
        let Tangent { slope, delay, lag } = self.tangent();
        if lag.is_infinite() {
            return standard_form(0.45 / (slope * delay), 8.0 * delay, 0.5 * delay);
        }
        let kp = (0.2 + 0.45 * lag / delay) / self.plant.static_gain();
        standard_form(
            kp,
            delay * (0.4 * delay + 0.8 * lag) / (delay + 0.1 * lag),
            0.5 * delay * lag / (0.3 * delay + lag),
        )
    }

    pub fn ziegler_nichols(&self) -> Gains {
        let Tangent { slope, delay, .. } = self.tangent();
        standard_form(1.2 / (slope * delay), 2.0 * delay, 0.5 * delay)
    }

    /// The PI rule, on the same first-order model that AMIGO gets.
    pub fn simc(&self) -> Gains {
        let Tangent { slope, delay, lag } = self.tangent();
        let slope = if lag.is_finite() { self.plant.static_gain() / lag } else { slope };
        standard_form(0.5 / (slope * delay), lag.min(8.0 * delay), 0.0)
    }

    /// Autotunes from rest to a set point of 1, with sensor noise of deviation 0.01 and an actuator
    /// that does not saturate. Returns how the run ended and each preference on the true plant.
    pub fn autotune(&self, seed: u64) -> (Stage, Option<[Verdict; 3]>) {
        let (step, gain) = (self.sample_time(), self.plant.static_gain());
        let mut setup = Setup::new(step as f32, (-1e6, 1e6), (-3.0, 5.0), 1.0, 1e6 * step as f32);
        setup.safe_input = 0.0;
        setup.test_inputs = if gain.is_finite() { (0.0, 2.0 / gain as f32) } else { (-0.5, 0.5) };
        let mut rig = Rig::new(&self.plant, setup, 0.0, 0.01, seed);
        let stage = rig.autotune();
        let preferences = [Preference::Rejection, Preference::Balanced, Preference::Quiet];
        let verdicts = rig
            .autotuner
            .tuning()
            .map(|tuning| preferences.map(|p| judge(&self.plant, &tuning.choice(p).gains, step)));
        (stage, verdicts)
    }
}
