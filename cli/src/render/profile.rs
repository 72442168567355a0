//! The Rust to paste for Paretune's own controller.

use paretune::tune::{Gains, Profile};

use crate::study::Study;
use crate::text::short;

pub fn lines(study: &Study) -> String {
    let Profile { gains, notch, reaction, rest_output, .. } = study.profile();
    let Gains { kp, ki, kd, filter_time, setpoint_weight } = gains;
    // Adding zero turns a negative zero into zero.
    let (kd, sample_time) = (kd + 0.0, study.goals.sample_time);
    let constant = notch.map_or_else(String::new, |notch| {
        format!("const NOTCH: paretune::tune::Notch = paretune::tune::{notch:?};\n")
    });
    let calls = [
        notch.map(|_| "with_notch(NOTCH)".to_owned()),
        reaction.map(|reaction| format!("with_reaction(paretune::tune::{reaction:?})")),
        rest_output.map(|output| format!("with_rest_output({output:?})")),
    ];
    let calls: String = calls.iter().flatten().map(|call| format!("\n    .{call}")).collect();
    format!(
        "const SAMPLE_TIME: f32 = {sample_time:?};
const GAINS: paretune::tune::Gains = paretune::tune::Gains {{
    kp: {kp:?},
    ki: {ki:?},
    kd: {kd:?},
    filter_time: {filter_time:?},
    setpoint_weight: {setpoint_weight:?},
}};
{constant}const PROFILE: paretune::tune::Profile = paretune::tune::Profile::new(GAINS){calls};"
    )
}

/// What the profile assumes, or lacks.
pub fn note(study: &Study) -> String {
    match (study.run_time.reaction, study.run_time.rest_output) {
        (Err(reason), _) => format!("It has no reaction for the guards: {reason}."),
        (Ok(_), None) => {
            "It has no output at rest, so the first reading stands for that.".to_owned()
        }
        (Ok(_), Some(_)) => format!(
            "Its output at rest assumes a safe input of {}{}.",
            short(study.actuator.safe_input()),
            if study.actuator.safe_input() == 0.0 { "" } else { ", the lowest" }
        ),
    }
}
