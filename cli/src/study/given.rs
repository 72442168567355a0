//! A model given by flags.

use aberth::AberthSolver;
use anyhow::{Result, bail, ensure};
use clap::Args;
use paretune::tune::Model;

use crate::values::number;

/// The most roots that a `Model` can have.
const MAX_DEGREE: usize = 13;
/// A pair this well damped is taken as two real roots. A repeated root comes out as such pairs.
const REAL_DAMPING: f64 = 0.995;
/// A model has one pair of poles. Further ones this well damped act as two lags do.
const CALM_DAMPING: f64 = 0.9;

#[derive(Args)]
#[command(next_help_heading = "A model instead of a log")]
pub struct ModelFlags {
    /// Output per unit of input; with --integrating, per second too
    #[arg(long, value_name = "K", value_parser = number, allow_hyphen_values = true)]
    pub gain: Option<f64>,
    /// A time constant in seconds; repeat for up to 8
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true, conflicts_with_all = ["log", "numerator"])]
    pub lag: Vec<f64>,
    /// The dead time in seconds [default: 0]
    #[arg(long, value_name = "L", value_parser = number, allow_hyphen_values = true, conflicts_with = "log")]
    pub delay: Option<f64>,
    /// A constant input makes the output ramp
    #[arg(long, conflicts_with_all = ["log", "numerator"])]
    pub integrating: bool,
    /// The plant's numerator: a polynomial in s, highest power first
    #[arg(long, value_name = "A,B,..", value_parser = number, value_delimiter = ',', allow_hyphen_values = true, requires = "denominator")]
    pub numerator: Vec<f64>,
    /// Its denominator, likewise
    #[arg(long, value_name = "A,B,..", value_parser = number, value_delimiter = ',', allow_hyphen_values = true, requires = "numerator", conflicts_with_all = ["log", "gain"])]
    pub denominator: Vec<f64>,
}

impl ModelFlags {
    pub fn model(&self) -> Result<Model> {
        let delay = self.delay.unwrap_or(0.0) as f32;
        let model = if let Some(gain) = self.gain {
            let model = Model::new(
                gain as f32,
                &self.lag.iter().map(|lag| *lag as f32).collect::<Vec<_>>(),
                delay,
            )?;
            if self.integrating { model.integrating() } else { model }
        } else {
            rational(
                Factors::of(&self.numerator, "--numerator")?,
                Factors::of(&self.denominator, "--denominator")?,
                delay,
            )?
        };
        let has_dynamics = model != Model::new(model.gain(), &[], 0.0)?;
        ensure!(has_dynamics, "the model has no dynamics: give --lag, --delay or --integrating");
        Ok(model)
    }
}

/// `lowest · s^at_zero · Π(1 + time·s) · Π(1 + 2·damping·s/frequency + (s/frequency)²)`
struct Factors {
    lowest: f64,
    at_zero: usize,
    times: Vec<f64>,
    /// Frequency and damping, the least damped first.
    pairs: Vec<(f64, f64)>,
}

impl Factors {
    fn of(polynomial: &[f64], flag: &str) -> Result<Self> {
        let mut rising: Vec<f64> = polynomial.iter().copied().skip_while(|c| *c == 0.0).collect();
        rising.reverse();
        let Some(at_zero) = rising.iter().position(|c| *c != 0.0) else { bail!("{flag} is zero") };
        ensure!(
            rising.len() <= MAX_DEGREE + 1,
            "{flag} has a degree above the limit of {MAX_DEGREE}"
        );
        let (lowest, degree) = (rising[at_zero], rising.len() - at_zero - 1);
        let mut factors = Self { lowest, at_zero, times: Vec::new(), pairs: Vec::new() };
        if degree == 0 {
            return Ok(factors);
        }
        // Scaled so that the roots lie around one.
        let unit = (lowest / rising[at_zero + degree]).abs().powf(1.0 / degree as f64);
        let scaled: Vec<f64> = rising[at_zero..]
            .iter()
            .zip(0..)
            .map(|(c, power)| c / lowest * unit.powi(power))
            .collect();
        ensure!(
            scaled.iter().all(|c| c.abs() < 1e100) && unit.is_normal(),
            "{flag} has coefficients too far apart in size"
        );
        let mut solver = AberthSolver::new();
        (solver.epsilon, solver.max_iterations) = (1e-14, 300);
        for root in solver.find_roots(&scaled).iter().map(|root| root * unit) {
            let damping = -root.re / root.norm();
            if damping.abs() >= REAL_DAMPING {
                factors.times.push(damping / root.norm());
            } else if root.im > 0.0 {
                // An undamped pair can come out a rounding error on the unstable side.
                factors.pairs.push((root.norm(), if damping.abs() < 1e-9 { 0.0 } else { damping }));
            }
        }
        ensure!(
            factors.times.len() + 2 * factors.pairs.len() == degree,
            "cannot find the roots of {flag}"
        );
        factors.pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(factors)
    }
}

fn rational(mut zeros: Factors, mut poles: Factors, delay: f32) -> Result<Model> {
    zeros.times.retain(|zero| {
        let same =
            poles.times.iter().position(|pole| *zero > 0.0 && (pole / zero - 1.0).abs() < 1e-4);
        same.map(|index| poles.times.swap_remove(index)).is_none()
    });
    let Some(integrators @ 0..=2) = poles.at_zero.checked_sub(zeros.at_zero) else {
        bail!("a PID suits a plant with up to two integrators, and no zero at s = 0");
    };
    for (frequency, damping) in poles.pairs.split_off(poles.pairs.len().min(1)) {
        ensure!(
            damping >= CALM_DAMPING,
            "the plant has more than the limit of one resonance; keep the lowest, and add the rest to --delay"
        );
        poles.times.extend([damping / frequency; 2]);
    }
    let (lags, unstable): (Vec<f64>, Vec<f64>) = poles.times.iter().partition(|time| **time > 0.0);
    let is_tame = unstable.len() <= 1 && poles.pairs.iter().all(|pair| pair.1 >= 0.0);
    ensure!(is_tame, "the plant has more than the limit of one unstable pole");
    let mut model = Model::new(
        (zeros.lowest / poles.lowest) as f32,
        &lags.iter().map(|lag| *lag as f32).collect::<Vec<_>>(),
        delay,
    )?;
    model = [model, model.integrating(), model.twice_integrating()][integrators];
    if let [time] = unstable[..] {
        model = model.with_unstable_pole((-1.0 / time) as f32)?;
    }
    if let [(frequency, damping)] = poles.pairs[..] {
        model = model.with_resonance(frequency as f32, damping as f32)?;
    }
    if let ([.., a, b], true) = (&zeros.times[..], zeros.pairs.is_empty())
        && a * b > 0.0
    {
        let frequency = 1.0 / (a * b).sqrt();
        zeros.pairs.push((frequency, 0.5 * (a + b) * frequency));
        zeros.times.truncate(zeros.times.len() - 2);
    }
    let has_room = zeros.times.len() <= 1 && zeros.pairs.len() <= poles.pairs.len();
    ensure!(
        has_room,
        "the plant has more zeros than the limit: one real zero, and a pair beside a resonance"
    );
    if let [(frequency, damping)] = zeros.pairs[..] {
        model = model.with_antiresonance(frequency as f32, damping as f32)?;
    }
    Ok(zeros.times.iter().try_fold(model, |model, time| model.with_zero(*time as f32))?)
}
