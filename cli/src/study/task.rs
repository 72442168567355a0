//! What is to be tuned, and the goals that follow from it at a given tick.

use anyhow::{Result, anyhow};
use paretune::tune::{
    Failure, Field, Gains, Goals, MAX_MODELS, Model, Preference, Reaction, Tuner, Tuning,
};

use super::rivals::describe;
use super::{Actuator, Firmware, Measurement, Options, Target, WarmUp};
use crate::text::short;

/// With no set-point weight, each point less of overshoot costs load rejection.
const TARGET_OVERSHOOT: f64 = 25.0;
/// With limits on the input, the simulated load is this share of their range.
const LOAD_SHARE: f64 = 0.1;
/// Noise that moves the input by this share of the test's step a tick wears nothing out.
const NEGLIGIBLE_CHATTER: f64 = 0.04;

/// The gains in use.
#[derive(Clone, Copy)]
pub enum Present {
    From(Gains),
    /// In the target's units, by `--current` or from the log.
    Current([f64; 3]),
    Logged([f64; 3]),
}

impl Present {
    pub fn of(measurement: Option<&Measurement>, options: &Options) -> Option<Self> {
        let logged = measurement.and_then(|measurement| measurement.log.klipper_gains);
        let logged = logged.filter(|_| options.target == Some(Target::Klipper)).map(Self::Logged);
        options.from.map(Self::From).or(options.current.map(Self::Current)).or(logged)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::From(_) => "--from",
            Self::Current(_) => "--current",
            Self::Logged(_) => "printer.cfg",
        }
    }
}

pub struct Task<'a> {
    /// The likeliest first.
    pub models: &'a [Model],
    pub measurement: Option<&'a Measurement>,
    pub options: &'a Options,
    pub actuator: Actuator,
    pub warm_up: Option<WarmUp>,
    pub present: Option<Present>,
}

pub struct Tuned {
    pub goals: Goals,
    pub firmware: Option<Firmware>,
    /// As the controller sees them. The scores are on the first.
    pub models: Vec<Model>,
    pub tuning: Tuning,
}

impl Tuned {
    pub fn lowest_load_iae(&self) -> f32 {
        self.tuning.choice(Preference::Rejection).scores.load_iae
    }
}

impl Task<'_> {
    /// `max_travel` is in units of input a second, and needs a warm-up.
    pub fn tune(&self, sample_time: f64, max_travel: f32) -> Result<Tuned> {
        let (model, target) = (&self.models[0], self.options.target);
        let input_raises_output = (model.gain() > 0.0) == model.unstable_pole().is_none();
        let holding_input = self.warm_up.as_ref().map(WarmUp::holding_input);
        let smooth_time = self.measurement.and_then(|measurement| measurement.log.smooth_time);
        let install = |target| {
            Firmware::new(
                target,
                sample_time,
                self.actuator,
                input_raises_output,
                holding_input,
                smooth_time,
            )
        };
        let firmware = target.map(install).transpose()?;
        let lateness = target.map_or(0.0, |target| target.lateness(sample_time)) as f32;
        let late = self.models.iter().map(|model| model.with_longer_delay(lateness));
        let models: Vec<Model> =
            late.chain((lateness > 0.0).then_some(*model)).take(MAX_MODELS).collect();
        let (goals, mut tuner) = (self.goals(sample_time, firmware, max_travel), Tuner::new());
        let mut tune = |goals: &Goals| {
            let tuning = tuner.tune_for_all(models.iter().copied(), goals);
            tuning.map_err(|failure| explain(failure, &tuner, model, self.options))
        };
        let mut tuning = tune(&goals)?;
        // In trying to beat the present gains, the tuner has given up a target's limit on overshoot.
        if firmware.is_some() && goals.current.is_some() && !tuning.no_worse {
            let mut free = goals;
            free.allow_trade_offs = true;
            tuning = tune(&free).unwrap_or(tuning);
        }
        let chosen = tuning.choice(self.options.prefer.preference());
        if let Some(firmware) = firmware.filter(|firmware| !firmware.takes(&chosen.gains)) {
            let (name, tick) = (firmware.target.name(), short(sample_time));
            return Err(anyhow!(
                "at a tick of {tick} s the best gains have a kp of the other sign than ki, which {name} cannot take: the plant rings, or answers within a tick or two"
            ));
        }
        Ok(Tuned { goals, firmware, models, tuning })
    }

    fn goals(&self, step: f64, firmware: Option<Firmware>, max_travel: f32) -> Goals {
        let (model, options, mut goals) = (&self.models[0], self.options, Goals::new(step as f32));
        (goals.max_sensitivity, goals.notch) = (options.max_sensitivity as f32, options.notch);
        (goals.allow_trade_offs, goals.derivative) = (options.allow_trade_offs, !options.pi);
        if let Some(per_cent) = options.max_overshoot.or(options.target.map(|_| TARGET_OVERSHOOT)) {
            goals.max_overshoot = (per_cent / 100.0) as f32;
        }
        if let Some(firmware) = firmware {
            (goals.fixed_filter_time, goals.fixed_setpoint_weight) =
                (Some(firmware.filter_time() as f32), Some(1.0));
        }
        let present = self.present.and_then(|present| match present {
            Present::From(gains) => Some(gains),
            Present::Current(typed) | Present::Logged(typed) => Some(firmware?.untyped(typed)),
        });
        goals.current = present.map(|gains| under_law(gains, &goals));
        if let Some(measurement) = self.measurement {
            goals.noise = measurement.fit.noise;
            goals.negligible_travel = (goals.noise > 0.0)
                .then_some((NEGLIGIBLE_CHATTER * measurement.first_step().1 / step) as f32);
        }
        // A target's warm-up shows what the noise does, and so replaces the rule of thumb.
        let judged = firmware.and(self.warm_up).map(|warm_up| warm_up.limits);
        if let Some((low, high)) = judged {
            goals.max_chatter = max_travel * (step / (high - low)) as f32;
        }
        if let Some((low, high)) = options.input_range.or(judged) {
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
        goals
    }
}

/// With the filter and weight that a target fixes.
pub fn under_law(gains: Gains, goals: &Goals) -> Gains {
    Gains {
        filter_time: goals.fixed_filter_time.unwrap_or(gains.filter_time),
        setpoint_weight: goals.fixed_setpoint_weight.unwrap_or(gains.setpoint_weight),
        ..gains
    }
}

fn explain(failure: Failure, tuner: &Tuner, model: &Model, options: &Options) -> anyhow::Error {
    match (failure, tuner.least_sensitivity()) {
        (Failure::NoStableGains, Some(least)) => anyhow!(
            "no gains were found within a peak sensitivity of {} for the model, which has {}; the least reached is {least:.2}, so try --max-sensitivity {:.2}",
            short(options.max_sensitivity),
            describe(model),
            1.05 * least
        ),
        (Failure::Invalid(Field::Models), _) => {
            anyhow!("the logs disagree on whether more input raises the output")
        }
        _ => failure.into(),
    }
}
