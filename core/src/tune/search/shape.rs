//! The solver's variables for a controller.

use crate::numeric::larger;
use crate::tune::score::Loop;
use crate::tune::{Gains, Variables};

/// A hair above a tenth, so that the ratio holds after rounding.
const LEAST_FILTER_RATIO: f32 = 0.100_001;

pub(super) const SETPOINT_WEIGHT: usize = 4;
pub(super) const SCALE: Variables = [0.5, 0.5, 0.5, 0.25, 0.5];

/// The variables are `ln kp`, `ln ki`, the derivative time, the filter time beyond its least, and
/// the set-point weight. The first four are relative to a rule's gains, which makes them near zero
/// or one for any plant. A derivative time of zero is a PI, and nothing jumps on the way there.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    kp: f32,
    ki: f32,
    /// The unit of the derivative and filter times; zero for a PI.
    time: f32,
}

impl Shape {
    pub const NONE: Self = Self { kp: 0.0, ki: 0.0, time: 0.0 };
    /// The rule's gains.
    pub const RULE: Variables = [0.0, 0.0, 1.0, 0.0, 1.0];

    pub fn around_rule(Loop { model, goals, .. }: &Loop) -> Self {
        let plant = model.reduced(goals.sample_time);
        let rule = if goals.derivative {
            plant.simc(plant.second_lag + plant.delay / 3.0)
        } else {
            plant.with_one_lag().simc(0.0)
        };
        Self { kp: rule.kp, ki: rule.ki, time: rule.kd / rule.kp }
    }

    pub fn bounds(&self) -> (Variables, Variables) {
        let longest = if self.time > 0.0 { 1000.0 } else { 0.0 };
        ([-20.0, -30.0, 0.0, 0.0, 0.0], [10.0, 10.0, longest, longest, 1.0])
    }

    pub fn gains(&self, x: &Variables) -> Gains {
        let kp = self.kp * libm::expf(x[0]);
        let derivative_time = self.time * x[2];
        let filter_time = LEAST_FILTER_RATIO * derivative_time + self.time * x[3];
        Gains {
            kp,
            ki: self.ki * libm::expf(x[1]),
            kd: kp * derivative_time,
            filter_time: if derivative_time > 0.0 { filter_time } else { 0.0 },
            setpoint_weight: x[SETPOINT_WEIGHT],
        }
    }

    /// Not finite for gains without a proportional or an integral term.
    pub fn variables(&self, gains: &Gains) -> Variables {
        let derivative_time = gains.kd / gains.kp;
        let extra_filter = gains.filter_time - LEAST_FILTER_RATIO * derivative_time;
        let per_time = if self.time > 0.0 { 1.0 / self.time } else { 0.0 };
        [
            libm::logf(gains.kp / self.kp),
            libm::logf(gains.ki / self.ki),
            derivative_time * per_time,
            // A PI gets a filter ready, or its first bit of derivative would be all noise.
            if gains.kd == 0.0 { 0.5 } else { larger(0.0, extra_filter * per_time) },
            gains.setpoint_weight,
        ]
    }
}
