//! From series or flags to everything that is reported: models, gains, scores and doubts.

mod actuator;
mod arrival;
mod clamp;
mod doubts;
mod feedback;
mod firmware;
mod fitting;
mod given;
mod hold;
mod inquiry;
mod interpret;
mod law;
mod limit_scan;
mod margins;
mod measurement;
mod noise;
mod operating;
mod options;
mod prior;
mod profile;
mod refresh;
mod replay;
mod residual;
mod response;
mod rest;
mod rivals;
mod sensor;
mod start;
mod target;
mod task;
mod tick;
mod transfer;
mod verdicts;
mod warm_up;

use anyhow::{Result, ensure};
use paretune::tune::{Excitation, Gains, Goals, MAX_MODELS, Model, Notch, Profile, Scores, Tuner};

pub use arrival::Arrival;
pub use firmware::{Firmware, PID_K1};
pub use given::ModelFlags;
pub use interpret::interpret;
pub use margins::Margins;
pub use measurement::{Measurement, Refusal};
pub use options::{FitOptions, Options, Prefer};
pub use residual::Residual;
pub use target::Target;
pub use transfer::Transfer;
pub use warm_up::WarmUp;

use actuator::Actuator;
use operating::OperatingPoint;
use profile::RunTimeModel;
use sensor::Sensor;
use task::{Present, Task, Tuned, under_law};

/// Gains, by the name they are shown under, and how they do on the model.
pub struct Candidate {
    pub name: &'static str,
    pub gains: Gains,
    pub notch: Option<Notch>,
    /// The peak sensitivity is the worst on any model.
    pub scores: Scores,
    /// Its warm-up, if there is one to simulate.
    pub arrival: Option<Arrival>,
}

impl Candidate {
    /// On every model.
    pub fn is_stable(&self) -> bool {
        self.scores.sensitivity.is_finite()
    }
}

pub struct Study {
    /// The first is the one that the gains are best on.
    pub measurements: Vec<Measurement>,
    /// All that the data leave open, the likeliest first.
    pub models: Vec<Model>,
    /// The same as the controller sees them, with any lateness of its own.
    pub loop_models: Vec<Model>,
    pub goals: Goals,
    /// In the order of `Prefer::ALL`.
    pub front: Vec<Candidate>,
    /// The present gains if any, then the rules.
    pub yardsticks: Vec<Candidate>,
    /// With `--for`.
    pub firmware: Option<Firmware>,
    pub actuator: Actuator,
    pub run_time: RunTimeModel,
    pub warm_up: Option<WarmUp>,
    pub present: Option<Present>,
    pub no_worse: bool,
    /// Whether the chosen gains are anything but the present ones.
    pub is_new: bool,
    pub warnings: Vec<String>,
    prefer: Prefer,
}

impl Study {
    pub fn of_model(model: Model, options: &Options) -> Result<Self> {
        Self::new(vec![model], Vec::new(), options)
    }

    pub fn of_logs(mut measurements: Vec<Measurement>, options: &Options) -> Result<Self> {
        // Of a further log that rings, the two shifted models cover the others.
        let models = measurements.iter().map(Measurement::models).enumerate().flat_map(
            |(index, mut models)| models.split_off(if index > 0 { models.len() - 2 } else { 0 }),
        );
        let mut models: Vec<Model> = models.collect();
        ensure!(
            models.len() <= MAX_MODELS,
            "too many logs: the limit is three, or two of a plant that rings"
        );
        for measurement in &mut measurements {
            // One for which there is no room gives way to a warning.
            measurement.other_model.take_if(|_| models.len() == MAX_MODELS);
            models.extend(measurement.other_model);
        }
        Self::new(models, measurements, options)
    }

    fn new(models: Vec<Model>, measurements: Vec<Measurement>, options: &Options) -> Result<Self> {
        let mut warnings = Vec::new();
        for (measurement, number) in measurements.iter().zip(1..) {
            let prefix =
                if measurements.len() > 1 { format!("log {number}: ") } else { String::new() };
            warnings
                .extend(doubts::doubts(measurement).iter().map(|doubt| format!("{prefix}{doubt}")));
        }
        let measurement = measurements.first();
        let (actuator, present) =
            (Actuator::of(measurement, options), Present::of(measurement, options));
        ensure!(
            present.is_some() || !options.allow_trade_offs,
            "--allow-trade-offs needs gains to compare with: give --from or --current"
        );
        let safe_input = actuator.safe_input();
        let logged = measurement.and_then(|one| Some((one, OperatingPoint::of(one, safe_input)?)));
        let warm_up = WarmUp::new(&models[0], logged, &actuator, options.setpoint)?;
        let task = Task { models: &models, measurement, options, actuator, warm_up, present };
        let Tuned { goals, firmware, models: loop_models, tuning } =
            tick::tune(&task, &mut warnings)?.tuned;
        let mut study = Self {
            run_time: RunTimeModel::of(&models[0], goals.sample_time, logged, safe_input),
            measurements,
            models,
            loop_models,
            goals,
            front: Vec::new(),
            yardsticks: Vec::new(),
            firmware,
            actuator,
            warm_up,
            present,
            no_worse: tuning.no_worse,
            is_new: tuning.is_new(options.prefer.preference()),
            warnings,
            prefer: options.prefer,
        };
        for prefer in Prefer::ALL {
            let choice = tuning.choice(prefer.preference());
            study.front.push(study.candidate(prefer.name(), choice.gains, choice.notch)?);
        }
        let (model, step) = (study.loop_models[0], goals.sample_time);
        let rules = [
            ("SIMC", Gains::simc(&model, step)),
            ("Ziegler–Nichols", Gains::ziegler_nichols(&model, step)),
        ];
        let rules = rules
            .into_iter()
            .filter(|_| model.suits_rules())
            .map(|(name, gains)| (name, under_law(gains, &goals)));
        for (name, gains) in present.map(Present::name).zip(goals.current).into_iter().chain(rules)
        {
            study.yardsticks.push(study.candidate(name, gains, None)?);
        }
        let verdicts = [
            verdicts::on_limits(&study),
            verdicts::on_present_gains(&study, &tuning),
            verdicts::on_warm_up(&study),
        ];
        study.warnings.extend(verdicts.into_iter().flatten());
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
        let scores = tuner.score(&self.loop_models[0], &goals, gains)?;
        let mut candidate = Candidate { name, gains, notch, scores, arrival: None };
        for model in &self.loop_models[1..] {
            candidate.scores.sensitivity =
                candidate.scores.sensitivity.max(tuner.score(model, &goals, gains)?.sensitivity);
        }
        if self.target().is_some_and(Target::differentiates_error) && candidate.is_stable() {
            let response = self.respond(&candidate, Excitation::Setpoint)?;
            let area = |pair: &[(f64, f64)]| {
                (1.0 - pair[0].1.midpoint(pair[1].1)).abs() * (pair[1].0 - pair[0].0)
            };
            candidate.scores.tracking_iae = response.windows(2).map(area).sum::<f64>() as f32;
            candidate.scores.overshoot =
                response.iter().fold(0.0, |most: f64, point| most.max(point.1 - 1.0)) as f32;
        }
        candidate.arrival = self.warm_up.and_then(|warm_up| self.arrive(&warm_up, &candidate));
        Ok(candidate)
    }

    fn arrive(&self, warm_up: &WarmUp, candidate: &Candidate) -> Option<Arrival> {
        match &self.firmware {
            Some(firmware) => Arrival::of_firmware(warm_up, firmware, &candidate.gains),
            None => Arrival::of_profile(
                warm_up,
                self.goals.sample_time,
                self.run_time.profile(candidate),
            ),
        }
    }

    /// The chosen gains' warm-up with Arduino's `P_ON_M`, which leaves their feedback as it is.
    pub fn arrival_on_measurement(&self) -> Option<Arrival> {
        Arrival::of_firmware(
            &self.warm_up?,
            &self.firmware?.on_measurement()?,
            &self.chosen().gains,
        )
    }

    fn target(&self) -> Option<Target> {
        self.firmware.map(|firmware| firmware.target)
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
        response::respond(&self.loop_models[0], &self.goals, self.target(), candidate, excitation)
    }

    /// Of the chosen gains, on the likeliest model.
    pub fn margins(&self) -> Margins {
        Margins::of(&self.loop_models[0], self.chosen(), self.goals.sample_time)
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
