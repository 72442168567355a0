//! The move from rest to a set point: where it starts and ends, and on what plant.

use anyhow::{Result, bail, ensure};
use paretune::tune::{Model, Reaction};

use super::operating::{OperatingPoint, Steady};
use super::{Actuator, Measurement, Sensor};
use crate::text::short;

/// A set point that nobody stated goes at most this share of the way to what the input can hold.
const COMFORTABLE_REACH: f64 = 0.75;
/// The output has settled within this share of the move, or within so many of its sensor's errors.
const SETTLED: (f64, f64) = (0.01, 3.0);

#[derive(Clone, Copy)]
pub struct WarmUp {
    pub model: Model,
    pub rest: Steady,
    pub setpoint: f64,
    /// By `--setpoint` or by the log.
    pub is_stated: bool,
    pub limits: (f64, f64),
    pub sensor: Sensor,
}

impl WarmUp {
    /// `None` if too little is known, and nobody asked for one with `setpoint`.
    pub fn new(
        model: &Model,
        logged: Option<(&Measurement, OperatingPoint)>,
        actuator: &Actuator,
        setpoint: Option<f64>,
    ) -> Result<Option<Self>> {
        let can_rest = Reaction::of(model, model.negligible_sample_time()).is_some();
        let limits = match (actuator.limits, setpoint) {
            (Some(limits), _) if can_rest => limits,
            (_, None) => return Ok(None),
            _ if can_rest => bail!("a warm-up to --setpoint needs --input-range LOW,HIGH"),
            _ => bail!("--setpoint is for a warm-up from rest, and this plant does not rest"),
        };
        let rest = Steady { input: actuator.safe_input(), output: 0.0 };
        let mut still = Self {
            model: *model,
            rest,
            setpoint: 0.0,
            is_stated: true,
            limits,
            sensor: Sensor::PERFECT,
        };
        if let Some((measurement, point)) = logged {
            (still.model, still.rest) = (point.adjust(model), point.rest);
            still.sensor = Sensor::of(measurement);
        }
        let Some(setpoint) = setpoint else {
            return Ok(logged.and_then(|(measurement, point)| still.as_logged(measurement, &point)));
        };
        let asked = Self { setpoint, ..still };
        let [rest, low, high] = [still.rest.output, limits.0, limits.1].map(short);
        ensure!(
            asked.is_possible(),
            "no warm-up leads from rest at {rest} to --setpoint {}: that takes an input of {}, and the range is {low} to {high}{}",
            short(setpoint),
            short(asked.holding_input()),
            if actuator.is_assumed() { " unless --input-range says otherwise" } else { "" }
        );
        Ok(Some(asked))
    }

    /// To the log's furthest set point, or else to where it works.
    fn as_logged(self, measurement: &Measurement, point: &OperatingPoint) -> Option<Self> {
        let working = Self { setpoint: point.working.output, is_stated: false, ..self };
        let stated = measurement.log.setpoints.map(|(lowest, highest)| Self {
            setpoint: if working.rise() > 0.0 { highest } else { lowest },
            ..self
        });
        let stated = stated.filter(|stated| stated.rise() * working.rise() > 0.0);
        let reach = working.full_effort() / (working.holding_input() - self.rest.input);
        let comfortable = working.part((COMFORTABLE_REACH * reach.abs()).min(1.0));
        stated.into_iter().chain([comfortable]).find(Self::is_possible)
    }

    /// The same, this share of the way.
    pub fn part(&self, share: f64) -> Self {
        Self { setpoint: self.rest.output + share * self.rise(), ..*self }
    }

    pub fn rise(&self) -> f64 {
        self.setpoint - self.rest.output
    }

    pub fn holding_input(&self) -> f64 {
        let gain = if self.model.is_integrating() { f32::INFINITY } else { self.model.gain() };
        self.rest.input + self.rise() / f64::from(gain)
    }

    /// From the input at rest to the limit that drives the output toward the set point.
    fn full_effort(&self) -> f64 {
        let is_up = self.rise() * f64::from(self.model.gain()) > 0.0;
        (if is_up { self.limits.1 } else { self.limits.0 }) - self.rest.input
    }

    fn is_possible(&self) -> bool {
        let needed = self.holding_input() - self.rest.input;
        let is_clear = self.rise().abs() > 1e-5 * self.setpoint.abs() && self.setpoint.abs() < 1e12;
        is_clear
            && (self.limits.0..=self.limits.1).contains(&self.rest.input)
            && needed.abs() < self.full_effort().abs()
    }

    /// The least time that the move can take, and the time that the output takes to answer.
    pub fn times(&self, sample_time: f64) -> Option<(f64, f64)> {
        let Reaction { slope, delay, .. } = Reaction::of(&self.model, sample_time as f32)?;
        Some(((self.rise() / self.full_effort() / f64::from(slope)).abs(), delay.into()))
    }

    /// How near the set point counts as there.
    pub fn band(&self) -> f64 {
        (SETTLED.0 * self.rise().abs()).max(SETTLED.1 * self.sensor.error())
    }
}
