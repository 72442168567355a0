//! Step responses under the law of the controller that will run the gains.

use anyhow::Result;
use paretune::tune::{Excitation, Goals, Model, simulate};

use super::{Candidate, Target};

/// Far more than any stable loop needs at the step that the core chooses.
const SAMPLES: usize = 20_000;

/// Time and output after a unit step, from the origin on.
pub fn respond(
    model: &Model,
    goals: &Goals,
    target: Option<Target>,
    candidate: &Candidate,
    excitation: Excitation,
) -> Result<Vec<(f64, f64)>> {
    let mut goals = *goals;
    goals.current_notch = candidate.notch;
    let curve = |excitation| -> Result<Vec<(f64, f64)>> {
        let size =
            if excitation == Excitation::Load { goals.load_step } else { goals.setpoint_step };
        let samples = simulate(model, &goals, &candidate.gains, excitation)?.take(SAMPLES);
        Ok([(0.0, 0.0)]
            .into_iter()
            .chain(samples.map(|sample| (sample.time.into(), (sample.output / size).into())))
            .collect())
    };
    let mut response = curve(excitation)?;
    if excitation == Excitation::Setpoint && target.is_some_and(Target::differentiates_error) {
        // The derivative's kick is an impulse of load, whose response is the slope of a load step's.
        for (point, pair) in response[1..].iter_mut().zip(curve(Excitation::Load)?.windows(2)) {
            point.1 +=
                f64::from(candidate.gains.kd) * (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
        }
    }
    Ok(response)
}
