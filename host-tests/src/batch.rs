//! The Åström–Hägglund batch of 133 plants, read from the reference data.

use std::path::PathBuf;

use paretune::tune::{Gains, Goals, Model, Preference, Setup, Stage, Tuner};

use crate::judge::{Verdict, judge, sensitivity};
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
    pub amigo: Gains,
    pub amigo_iae: f64,
    pub amigo_sensitivity: f64,
    pub best_iae: f64,
}

pub fn load() -> Vec<Entry> {
    let mut reader =
        csv::Reader::from_path(data_folder().join("pid-batch.csv")).expect("the reference data");
    let entry = |row: csv::StringRecord| {
        let list =
            |i: usize| row[i].split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
        let number = |i: usize| list(i)[0];
        let numerator = list(2).iter().map(|c| c * number(1)).collect();
        Entry {
            name: row[0].to_owned(),
            plant: Plant { numerator, denominator: list(3), delay: number(4) },
            amigo: standard_form(number(5), number(6), number(7)),
            amigo_iae: number(8),
            amigo_sensitivity: number(9),
            best_iae: number(14),
        }
    };
    reader.records().map(|row| entry(row.unwrap())).collect()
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

    /// Tunes for rejection on the exact model. Returns the IAE over the best known, and Ms, both of
    /// the continuous loop.
    pub fn tune_exact(&self) -> (f64, f64) {
        let model = self.exact_model();
        let goals = Goals::new(model.negligible_sample_time());
        let gains = Tuner::new().tune(&model, &goals).unwrap().choice(Preference::Rejection).gains;
        assert!(gains.filter_time >= 0.1 * gains.kd / gains.kp);
        let iae = judge(&self.plant, &gains, self.plant.delay / 2000.0).load_iae;
        (iae / self.best_iae, sensitivity(&self.plant, &gains, 0.0))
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
