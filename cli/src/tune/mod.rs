//! `paretune tune`

mod identify;
mod json;
mod report;

use anyhow::{Result, ensure};
use paretune::tune::{Gains, Goals, Model, Scores, Tuner};

pub use identify::Measurement;
pub use report::describe;

use crate::arguments::{ModelFlags, Prefer, TuneArguments};
use crate::text::short;
use crate::{log, plot};

/// Gains, by the name they are shown under, and how they do on the model.
pub struct Candidate {
    pub name: &'static str,
    pub gains: Gains,
    pub scores: Scores,
}

/// All that is reported.
pub struct Study {
    pub measurement: Option<Measurement>,
    pub model: Model,
    pub goals: Goals,
    /// In the order of `Prefer::ALL`.
    pub front: Vec<Candidate>,
    /// The `--from` gains if any, then the rules.
    pub yardsticks: Vec<Candidate>,
    pub no_worse: bool,
    pub warnings: Vec<String>,
    prefer: Prefer,
}

impl Study {
    pub fn chosen(&self) -> &Candidate {
        &self.front[Prefer::ALL.iter().position(|prefer| *prefer == self.prefer).unwrap_or(0)]
    }
}

pub fn run(arguments: &TuneArguments) -> Result<String> {
    if let (Some(log), Some(plot)) = (&arguments.log, &arguments.output.plot) {
        let is_same =
            log.canonicalize().is_ok_and(|log| plot.canonicalize().is_ok_and(|plot| plot == log));
        ensure!(!is_same, "--plot would overwrite the log");
    }
    let study = study(arguments)?;
    study.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    if let Some(file) = &arguments.output.plot {
        plot::tuning(file, &study)?;
    }
    Ok(if arguments.output.json { json::render(&study) } else { report::render(&study) })
}

fn model_from(flags: &ModelFlags) -> Result<Model> {
    let lags: Vec<f32> = flags.lag.iter().map(|lag| *lag as f32).collect();
    let model =
        Model::new(flags.gain.unwrap_or(0.0) as f32, &lags, flags.delay.unwrap_or(0.0) as f32)?;
    let has_dynamics = flags.integrating || !model.lags().is_empty() || model.delay() > 0.0;
    ensure!(has_dynamics, "the model has no dynamics: give --lag, --delay or --integrating");
    Ok(if flags.integrating { model.integrating() } else { model })
}

fn study(arguments: &TuneArguments) -> Result<Study> {
    let read =
        |path| Measurement::of(log::open(path, &arguments.log_options, arguments.sample_time)?);
    let measurement = arguments.log.as_deref().map(read).transpose()?;
    let model = measurement
        .as_ref()
        .map_or_else(|| model_from(&arguments.model), |measured| Ok(measured.fit.model))?;
    let mut warnings = measurement.as_ref().map_or_else(Vec::new, Measurement::warnings);

    let sample_time =
        arguments.sample_time.or(measurement.as_ref().map(|measured| measured.log.interval));
    let mut goals =
        Goals::new(sample_time.map_or(model.negligible_sample_time(), |time| time as f32));
    if sample_time.is_none()
        && model.delay() == 0.0
        && model.lags().len() + usize::from(model.is_integrating()) <= 2
    {
        let assumed = short(goals.sample_time);
        warnings.push(format!("with no delay, only the sample time limits the gains; {assumed} s is assumed, so give --sample-time"));
    }
    goals.max_sensitivity = arguments.max_sensitivity as f32;
    goals.noise = measurement.as_ref().map_or(0.0, |measured| measured.fit.noise);
    (goals.current, goals.allow_trade_offs, goals.derivative) =
        (arguments.from, arguments.allow_trade_offs, !arguments.pi);

    let mut tuner = Tuner::new();
    let tuning = tuner.tune(&model, &goals)?;
    let mut candidate = |(name, gains)| {
        tuner.score(&model, &goals, gains).map(|scores| Candidate { name, gains, scores })
    };
    let front = Prefer::ALL.map(|prefer| (prefer.name(), tuning.choice(prefer.preference()).gains));
    let front = front.into_iter().map(&mut candidate).collect::<Result<Vec<_>, _>>()?;
    let rules = [
        ("SIMC", Gains::simc(&model, goals.sample_time)),
        ("Ziegler–Nichols", Gains::ziegler_nichols(&model, goals.sample_time)),
    ];
    let yardsticks = arguments
        .from
        .map(|gains| ("--from", gains))
        .into_iter()
        .chain(rules)
        .map(candidate)
        .collect::<Result<Vec<_>, _>>()?;

    if let (Some(current), false) = (tuning.current, arguments.allow_trade_offs) {
        let peak = current.scores.sensitivity;
        if !peak.is_finite() {
            warnings.push("the --from gains are unstable on this model".to_owned());
        } else if !tuning.no_worse && peak > goals.max_sensitivity {
            warnings.push(format!("the --from gains have a peak sensitivity of {}, above the limit; meeting it makes something else worse", short(peak)));
        } else if tuning.choice(arguments.prefer.preference()).gains == current.gains {
            warnings.push("nothing found beats the --from gains in every objective; --allow-trade-offs shows the alternatives".to_owned());
        }
    }
    Ok(Study {
        measurement,
        model,
        goals,
        front,
        yardsticks,
        no_worse: tuning.no_worse,
        warnings,
        prefer: arguments.prefer,
    })
}
