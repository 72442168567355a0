//! Classical tuning rules: starting points for the search, and yardsticks for its results.

use super::model::Reduced;
use super::{Gains, Model};
use crate::numeric::larger;

impl Gains {
    /// Skogestad's SIMC rule with the closed-loop time equal to the delay: PI for one lag, PID for more.
    pub fn simc(model: &Model, sample_time: f32) -> Self {
        let plant = model.reduced(sample_time);
        plant.simc(plant.second_lag)
    }

    /// Ziegler and Nichols's step-response rule, on the model reduced to one lag by the half rule.
    pub fn ziegler_nichols(model: &Model, sample_time: f32) -> Self {
        let plant = model.reduced(sample_time).with_one_lag();
        let kp = 1.2 / (plant.slope * plant.delay);
        Self::new(kp, kp / (2.0 * plant.delay), kp * 0.5 * plant.delay)
    }
}

impl Reduced {
    pub fn with_one_lag(self) -> Self {
        // Half of the second lag joins the first; all of it becomes delay behind an integrator.
        let moved = if self.leak > 0.0 { 0.5 * self.second_lag } else { 0.0 };
        let stretch = 1.0 / (1.0 + self.leak * moved);
        let delay = self.delay + self.second_lag - moved;
        Self { slope: self.slope * stretch, leak: self.leak * stretch, second_lag: 0.0, delay }
    }

    /// The rule is stated for a PI in series with `1 + lead·s`.
    pub fn simc(&self, lead: f32) -> Gains {
        let gain = 0.5 / (self.slope * self.delay);
        let reset_rate = larger(self.leak, 0.125 / self.delay);
        Gains::new(gain * (1.0 + lead * reset_rate), gain * reset_rate, gain * lead)
    }
}
