//! From series or flags to everything that is reported: models, gains, scores and doubts.

mod doubts;
mod fitting;
mod given;
mod hold;
mod margins;
mod measurement;
mod operating;
mod options;
mod prior;
mod profile;
mod replay;
mod response;
mod rivals;
mod target;
mod transfer;

use anyhow::{Result, anyhow, ensure};
use paretune::tune::{
    Excitation, Failure, Gains, Goals, MAX_MODELS, Model, Notch, Profile, Reaction, Scores, Tuner,
    Tuning,
};

pub use given::ModelFlags;
pub use margins::Margins;
pub use measurement::{Measurement, Refusal};
pub use options::{FitOptions, Options, Prefer};
pub use target::{PID_K1, SMOOTH_TIME, Target, Typed};
pub use transfer::Transfer;

use crate::text::short;
use operating::OperatingPoint;
use profile::RunTimeModel;

/// With no set-point weight, each point less of overshoot costs load rejection.
const TARGET_OVERSHOOT: f64 = 25.0;
/// With limits on the input, the simulated load is this share of their range.
const LOAD_SHARE: f64 = 0.1;
/// Noise that moves the input by this share of the test's step a tick wears nothing out.
const NEGLIGIBLE_CHATTER: f64 = 0.04;

/// Gains, by the name they are shown under, and how they do on the model.
pub struct Candidate {
    pub name: &'static str,
    pub gains: Gains,
    pub notch: Option<Notch>,
    /// The peak sensitivity is the worst on any model.
    pub scores: Scores,
}

pub struct Study {
    /// The first is the one that the gains are best on.
    pub measurements: Vec<Measurement>,
    /// All that the sensitivity limit holds on, the likeliest first.
    pub models: Vec<Model>,
    pub goals: Goals,
    /// In the order of `Prefer::ALL`.
    pub front: Vec<Candidate>,
    /// The `--from` gains if any, then the rules.
    pub yardsticks: Vec<Candidate>,
    /// With `--for`, the chosen gains in that target's terms.
    pub typed: Option<Typed>,
    pub run_time: RunTimeModel,
    /// The one that `run_time` assumes.
    pub safe_input: f64,
    pub no_worse: bool,
    /// Whether the chosen gains are anything but the `--from` gains.
    pub is_new: bool,
    pub warnings: Vec<String>,
    target: Option<Target>,
    prefer: Prefer,
}

impl Study {
    pub fn of_model(model: Model, options: &Options) -> Result<Self> {
        Self::new(vec![model], Vec::new(), options)
    }

    pub fn of_logs(measurements: Vec<Measurement>, options: &Options) -> Result<Self> {
        // Of a further log that rings, the two shifted models cover the others.
        let models =
            measurements.iter().enumerate().flat_map(|(index, Measurement { fit, .. })| {
                fit.models().skip(if index > 0 { fit.models().count() - 2 } else { 0 })
            });
        let models: Vec<Model> = models.collect();
        ensure!(
            models.len() <= MAX_MODELS,
            "too many logs: the limit is three, or two of a plant that rings"
        );
        Self::new(models, measurements, options)
    }

    fn new(
        mut models: Vec<Model>,
        measurements: Vec<Measurement>,
        options: &Options,
    ) -> Result<Self> {
        let mut warnings = Vec::new();
        for (measurement, number) in measurements.iter().zip(1..) {
            let prefix =
                if measurements.len() > 1 { format!("log {number}: ") } else { String::new() };
            warnings
                .extend(doubts::doubts(measurement).iter().map(|doubt| format!("{prefix}{doubt}")));
        }
        let goals = goals(&models[0], measurements.first(), options, &mut warnings)?;
        if options.target.is_some_and(Target::acts_a_tick_late) {
            let last = models.len() - 1;
            let late = |model: &Model| model.with_longer_delay(goals.sample_time);
            models =
                [models[0]].into_iter().chain(models[last.min(1)..].iter().map(late)).collect();
        }
        let mut tuner = Tuner::new();
        let tuning = tuner
            .tune_for_all(models.iter().copied(), &goals)
            .map_err(|failure| explain(failure, &tuner, options))?;
        let first = measurements.first();
        let range = options.input_range.or_else(|| first?.input_range());
        let safe_input = operating::safe_input(range);
        let logged = first.and_then(|first| Some((first, OperatingPoint::of(first, safe_input)?)));
        let mut study = Self {
            run_time: RunTimeModel::of(&models[0], goals.sample_time, logged, safe_input),
            safe_input,
            measurements,
            models,
            goals,
            front: Vec::new(),
            yardsticks: Vec::new(),
            typed: None,
            no_worse: tuning.no_worse,
            is_new: tuning.is_new(options.prefer.preference()),
            warnings,
            target: options.target,
            prefer: options.prefer,
        };
        for prefer in Prefer::ALL {
            let choice = tuning.choice(prefer.preference());
            study.front.push(study.candidate(prefer.name(), choice.gains, choice.notch)?);
        }
        let (model, step) = (*study.model(), goals.sample_time);
        let rules = [
            ("SIMC", Gains::simc(&model, step)),
            ("Ziegler–Nichols", Gains::ziegler_nichols(&model, step)),
        ];
        let rules = rules
            .into_iter()
            .filter(|_| model.suits_rules())
            .map(|(name, gains)| (name, under_law(gains, &goals)));
        for (name, gains) in goals.current.map(|gains| ("--from", gains)).into_iter().chain(rules) {
            study.yardsticks.push(study.candidate(name, gains, None)?);
        }
        if let Some(target) = options.target {
            study.typed = Some(target.convert(&study.chosen().gains, step.into(), range)?);
        }
        study.warnings.extend(verdict_on_from(&tuning, &goals, study.is_new));
        Ok(study)
    }

    fn candidate(
        &self,
        name: &'static str,
        gains: Gains,
        notch: Option<Notch>,
    ) -> Result<Candidate> {
        let (mut tuner, mut goals) = (Tuner::new(), self.goals);
        goals.current_notch = notch;
        let mut candidate =
            Candidate { name, gains, notch, scores: tuner.score(self.model(), &goals, gains)? };
        for model in &self.models[1..] {
            candidate.scores.sensitivity =
                candidate.scores.sensitivity.max(tuner.score(model, &goals, gains)?.sensitivity);
        }
        if self.target.is_some_and(Target::differentiates_error)
            && candidate.scores.sensitivity.is_finite()
        {
            let response = self.respond(&candidate, Excitation::Setpoint)?;
            let area = |pair: &[(f64, f64)]| {
                (1.0 - pair[0].1.midpoint(pair[1].1)).abs() * (pair[1].0 - pair[0].0)
            };
            candidate.scores.tracking_iae = response.windows(2).map(area).sum::<f64>() as f32;
            candidate.scores.overshoot =
                response.iter().fold(0.0, |most: f64, point| most.max(point.1 - 1.0)) as f32;
        }
        Ok(candidate)
    }

    pub fn model(&self) -> &Model {
        &self.models[0]
    }

    pub fn chosen(&self) -> &Candidate {
        &self.front[Prefer::ALL.iter().position(|prefer| *prefer == self.prefer).unwrap_or(0)]
    }

    /// The chosen gains, with all else that a `Controller` needs.
    pub fn profile(&self) -> Profile {
        self.run_time.profile(self.chosen())
    }

    pub fn respond(
        &self,
        candidate: &Candidate,
        excitation: Excitation,
    ) -> Result<Vec<(f64, f64)>> {
        response::respond(self.model(), &self.goals, self.target, candidate, excitation)
    }

    /// Of the chosen gains, on the likeliest model.
    pub fn margins(&self) -> Margins {
        Margins::of(self.model(), self.chosen(), self.goals.sample_time)
    }

    /// The input's and the output's, where the log gives them.
    pub fn units(&self) -> [Option<&str>; 2] {
        let log = self.measurements.first().map(|measurement| &measurement.log);
        [
            log.and_then(|log| log.input.unit.as_deref()),
            log.and_then(|log| log.output.unit.as_deref()),
        ]
    }
}

/// With the filter and weight that a target fixes.
fn under_law(gains: Gains, goals: &Goals) -> Gains {
    Gains {
        filter_time: goals.fixed_filter_time.unwrap_or(gains.filter_time),
        setpoint_weight: goals.fixed_setpoint_weight.unwrap_or(gains.setpoint_weight),
        ..gains
    }
}

fn goals(
    model: &Model,
    measurement: Option<&Measurement>,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Goals> {
    let (log, own) =
        (measurement.map(|measured| &measured.log), options.target.and_then(Target::sample_time));
    // For a log with no times, the flag gives the rows' spacing and leaves a target its own tick.
    let is_for_rows = own.is_some() && log.is_some_and(|log| log.time.is_none());
    let known =
        options.sample_time.filter(|_| !is_for_rows).or(own).or(log.map(|log| log.interval));
    let step = known.unwrap_or(model.negligible_sample_time().into());
    let mut goals = Goals::new(step as f32);
    let Transfer { numerator, denominator } = Transfer::of_model(model);
    let is_unlimited = model.delay() == 0.0 && denominator.len() <= 2 + numerator.len();
    match options.target {
        Some(target) if known.is_none() => return Err(anyhow!("give --sample-time: the gains for {} depend on how often it runs", target.name())),
        None if known.is_none() && is_unlimited => warnings.push(format!("with no delay, only the sample time limits the gains; {} s is assumed, so give --sample-time", short(step))),
        _ => {}
    }
    (goals.max_sensitivity, goals.notch) = (options.max_sensitivity as f32, options.notch);
    (goals.allow_trade_offs, goals.derivative) = (options.allow_trade_offs, !options.pi);
    if let Some(per_cent) = options.max_overshoot.or(options.target.map(|_| TARGET_OVERSHOOT)) {
        goals.max_overshoot = (per_cent / 100.0) as f32;
    }
    if let Some(target) = options.target {
        (goals.fixed_filter_time, goals.fixed_setpoint_weight) =
            (Some(target.filter_time(step) as f32), Some(1.0));
    }
    goals.current = options.from.map(|gains| under_law(gains, &goals));
    if let Some(measurement) = measurement {
        goals.noise = measurement.fit.noise;
        goals.negligible_travel = (goals.noise > 0.0)
            .then_some((NEGLIGIBLE_CHATTER * measurement.first_step().1 / step) as f32);
    }
    if let Some((low, high)) = options.input_range {
        (goals.input_range, goals.operating_input) =
            ((low as f32, high as f32), low.midpoint(high) as f32);
        goals.load_step = (LOAD_SHARE * (high - low)) as f32;
        // About the error that the load causes, so that both steps use as much of the range.
        let error =
            Reaction::of(model, goals.sample_time).map(|plant| plant.slope.abs() * plant.delay);
        goals.setpoint_step = goals.load_step
            * error.unwrap_or(f32::MAX).min(model.gain().abs())
            * if error.is_some() { 1.0 } else { 1e-4 };
    }
    Ok(goals)
}

fn explain(failure: Failure, tuner: &Tuner, options: &Options) -> anyhow::Error {
    match (failure, tuner.least_sensitivity()) {
        (Failure::NoStableGains, Some(least)) => anyhow!(
            "no gains were found within a peak sensitivity of {}; the least reached is {least:.2}, so try --max-sensitivity {:.2}",
            short(options.max_sensitivity),
            1.05 * least
        ),
        (Failure::Invalid(paretune::tune::Field::Models), _) => {
            anyhow!("the logs disagree on whether more input raises the output")
        }
        _ => failure.into(),
    }
}

fn verdict_on_from(tuning: &Tuning, goals: &Goals, is_new: bool) -> Option<String> {
    let peak = tuning.current.filter(|_| !goals.allow_trade_offs)?.scores.sensitivity;
    if !peak.is_finite() {
        Some("the --from gains are unstable on this model".to_owned())
    } else if !tuning.no_worse && peak > goals.max_sensitivity {
        Some(format!(
            "the --from gains have a peak sensitivity of {}, above the limit; meeting it makes something else worse",
            short(peak)
        ))
    } else {
        (!is_new).then(|| "nothing found beats the --from gains in every objective; --allow-trade-offs shows the alternatives".to_owned())
    }
}
