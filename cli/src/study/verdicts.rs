//! What a user should know before trusting the gains.

use paretune::tune::Tuning;

use super::task::Present;
use super::{Arrival, Study, WarmUp};
use crate::text::short;

pub fn on_present_gains(study: &Study, tuning: &Tuning) -> Option<String> {
    let (present, goals) = (study.present?, &study.goals);
    let peak = tuning.current.filter(|_| !goals.allow_trade_offs)?.scores.sensitivity;
    let name = present.name();
    if !peak.is_finite() {
        let may_be_typed = matches!(present, Present::From(_)) && study.firmware.is_some();
        let hint =
            if may_be_typed { "; if they are in the target's units, use --current" } else { "" };
        Some(format!("the {name} gains are unstable on this model{hint}"))
    } else if !tuning.no_worse && peak > goals.max_sensitivity {
        Some(format!(
            "the {name} gains have a peak sensitivity of {}, above the limit; meeting it makes something else worse",
            short(peak)
        ))
    } else {
        (!study.is_new).then(|| format!("nothing found beats the {name} gains in every objective; --allow-trade-offs shows the alternatives"))
    }
}

pub fn on_limits(study: &Study) -> Option<String> {
    let actuator = study.firmware?.actuator;
    let (low, high) = actuator.limits.filter(|_| actuator.is_assumed())?;
    let [low, high] = [low, high].map(short);
    Some(format!(
        "the actuator is assumed to run from {low} to {high}; --input-range gives its limits"
    ))
}

/// Only of a warm-up that the user or the log asked for, or that a target's gains were judged on.
pub fn on_warm_up(study: &Study) -> Option<String> {
    let warm_up = study.warm_up.filter(|warm_up| warm_up.is_stated || study.firmware.is_some())?;
    let Some(arrival) = &study.chosen().arrival else {
        return Some(
            "the warm-up has too many ticks to simulate; give a longer --sample-time".into(),
        );
    };
    let share = arrival.overshoot / warm_up.rise().abs();
    if arrival.settling_time.is_none() {
        let [setpoint, output] = [warm_up.setpoint, arrival.final_output].map(short);
        let advice = wider_functional_range(study, &warm_up).map_or_else(
            || "Check it with --plot".to_owned(),
            |range| {
                format!("It does with PID_FUNCTIONAL_RANGE {range} in Marlin's Configuration.h")
            },
        );
        Some(format!(
            "the simulated warm-up does not settle at {setpoint}: it ends around {output}. {advice}"
        ))
    } else {
        let limit =
            f64::from(study.goals.max_overshoot).max(study.chosen().scores.overshoot.into());
        (study.firmware.is_some() && share > limit).then(|| {
            let is_cure = |other: Arrival| {
                other.settling_time.is_some() && other.overshoot <= limit * warm_up.rise().abs()
            };
            let cure = if study.arrival_on_measurement().is_some_and(is_cure) {
                "P_ON_M in place of P_ON_E"
            } else {
                "ramping the set point"
            };
            format!(
                "the warm-up overshoots by {:.0} %, more than a small step does; {cure} avoids that",
                100.0 * share
            )
        })
    }
}

/// Marlin stalls at the edge of its range if the proportional term there cannot hold the output.
fn wider_functional_range(study: &Study, warm_up: &WarmUp) -> Option<f64> {
    let mut firmware = study.firmware.filter(|firmware| firmware.functional_range.is_finite())?;
    [2.0, 3.0, 5.0, 10.0].map(|factor| factor * firmware.functional_range).into_iter().find(
        |range| {
            firmware.functional_range = *range;
            let arrival = Arrival::of_firmware(warm_up, &firmware, &study.chosen().gains);
            arrival.is_some_and(|arrival| arrival.settling_time.is_some())
        },
    )
}
