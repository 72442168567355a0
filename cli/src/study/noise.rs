//! Gains whose noise leaves the output alone.
//!
//! A noisy command does no harm until a clamp cuts off one side of it. Then the loop settles in the
//! wrong place, or loses its damping. So the actuator's travel is lowered until the warm-up is as
//! good as with a perfect sensor, to within the sensor's own error.

use anyhow::Result;
use paretune::tune::Preference;

use super::task::{Task, Tuned};
use super::{Arrival, Prefer, WarmUp};

/// Each try allows this share of the last one's travel.
const QUIETER: f32 = 0.6;
const MAX_TRIES: usize = 16;
/// A peak may be off by this many of the errors that a mean may.
const PEAK_FACTOR: f64 = 3.0;
/// However fine the sensor, this share of the move does not matter.
const NEGLIGIBLE: f64 = 1e-3;
/// With no set point stated, a low one is tried too: the input then works nearer its limit.
const LOW_SETPOINT: f64 = 0.25;

pub struct Judged {
    pub tuned: Tuned,
    /// What the noise does to the output, over what it may.
    pub harm: f64,
}

impl Judged {
    fn new(task: &Task<'_>, tuned: Tuned) -> Self {
        let low = task.warm_up.filter(|warm_up| !warm_up.is_stated);
        let warm_ups = task.warm_up.into_iter().chain(low.map(|whole| whole.part(LOW_SETPOINT)));
        let harms = warm_ups.flat_map(|warm_up| Prefer::ALL.map(|one| harm(&warm_up, &tuned, one)));
        Self { harm: harms.flatten().fold(0.0, f64::max), tuned }
    }

    pub fn is_harmless(&self) -> bool {
        self.harm <= 1.0
    }
}

fn harm(warm_up: &WarmUp, tuned: &Tuned, prefer: Prefer) -> Option<f64> {
    let firmware = tuned.firmware.filter(|_| tuned.goals.noise > 0.0)?;
    let gains = &tuned.tuning.choice(prefer.preference()).gains;
    let noisy = Arrival::of_firmware(warm_up, &firmware, gains)?;
    let clean = noisy.without_noise(warm_up, &firmware, gains);
    let added = (noisy.final_error - clean.final_error)
        .max((noisy.overshoot - clean.overshoot) / PEAK_FACTOR);
    Some(added / warm_up.sensor.error().max(NEGLIGIBLE * warm_up.rise().abs()))
}

/// The boldest harmless gains at this tick, or else the least harmful. It stops early once the
/// load IAE is above `worth_having`.
pub fn tune(task: &Task<'_>, sample_time: f64, worth_having: f32) -> Result<Judged> {
    let mut best = Judged::new(task, task.tune(sample_time, f32::INFINITY)?);
    let mut travel = best.tuned.tuning.choice(Preference::Rejection).scores.travel;
    for _ in 0..MAX_TRIES {
        if best.is_harmless() {
            break;
        }
        travel *= QUIETER;
        let Ok(tuned) = task.tune(sample_time, travel) else { continue };
        if tuned.lowest_load_iae() > worth_having {
            break;
        }
        let quieter = Judged::new(task, tuned);
        if quieter.harm < best.harm {
            best = quieter;
        }
    }
    Ok(best)
}
