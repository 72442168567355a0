//! A reading that used to move under the relay and now never does is stuck, long before any guard
//! could tell. Only the relay's time counts: old gains may hold a motor still between two rounds.

use super::observation::Observation;
use crate::numeric::larger;

/// It may stand still for so many times as long as ever before, so many delays, and so many ticks,
/// which are more than the slowest sensor holds a reading for.
const PATIENCE: (f32, f32, f32) = (8.0, 4.0, 128.0);

#[derive(Clone, Debug, Default)]
pub(super) struct Stillness {
    longest: f32,
    present: f32,
}

impl Stillness {
    pub fn is_stuck(&mut self, now: &Observation<'_>, delay: f32) -> bool {
        let Observation { setup, noise, .. } = now;
        self.present += now.elapsed;
        if now.has_changed {
            self.longest = larger(self.longest, core::mem::take(&mut self.present));
        }
        let least = larger(PATIENCE.1 * delay, PATIENCE.2 * setup.goals.sample_time);
        let is_quiet = noise.deviation <= 0.5 * noise.resolution;
        let least = larger(least, if is_quiet { setup.response_time } else { 0.0 });
        self.present > larger(PATIENCE.0 * self.longest, least) * setup.guards.frozen
    }
}
