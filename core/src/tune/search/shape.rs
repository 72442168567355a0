//! The solver's variables for a controller.

use core::f32::consts::LN_2;

use crate::numeric::{larger, limited, root, smaller};
use crate::tune::score::{Loop, bandwidth};
use crate::tune::{Gains, Notch, Profile, Variables};

/// A hair above a tenth, so that the ratio holds after rounding.
const LEAST_FILTER_RATIO: f32 = 0.100_001;
/// A `kp` of the other sign needs some `kd` to be valid.
const LEAST_DERIVATIVE: f32 = 1e-4;
/// The notch is as wide as it can be without a real pole slower than its frequency.
pub(super) const NOTCH_DAMPING: f32 = 1.0;

const FILTER: usize = 3;
pub(super) const SETPOINT_WEIGHT: usize = 4;
pub(super) const SCALE: Variables = [0.5, 0.5, 0.5, 0.25, 0.5];

/// Maps five numbers near zero or one, whatever the plant, to a controller.
///
/// They stand for `kp`, `ln ki`, the derivative, the filter time beyond its least, and the set-point
/// weight. While a notch is tuned, its frequency and depth take the last two places.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    /// What the variables are relative to.
    centre: Profile,
    /// The units of `kp`, and of the derivative and filter times.
    kp: f32,
    time: f32,
    /// For a plant that no rule suits, the least filter time. Then `kp` and `kd` are linear, so that
    /// `kp` can change sign. Otherwise they are `ln kp` and the derivative time.
    least_filter: Option<f32>,
    fixed_filter: Option<f32>,
    tunes_notch: bool,
}

impl Shape {
    pub const NONE: Self = Self {
        centre: Profile::new(Gains::ZERO),
        kp: 0.0,
        time: 0.0,
        least_filter: None,
        fixed_filter: None,
        tunes_notch: false,
    };

    /// The SIMC rule's gains for a delay that is doubled this often, and a lag that is too until it
    /// is the longest of any model. Scaling the gains down instead would take the loop's damping.
    pub fn rule(control_loop: &Loop, softenings: u8) -> Gains {
        let Loop { model, goals, .. } = control_loop;
        let mut plant = model.reduced(goals.sample_time);
        let lead = if goals.derivative { plant.second_lag + plant.delay / 3.0 } else { 0.0 };
        if !goals.derivative {
            plant = plant.with_one_lag();
        }
        let stretch = libm::expf(LN_2 * f32::from(softenings));
        plant.delay *= stretch;
        plant.leak = limited(control_loop.least_leak(), plant.leak / stretch, plant.leak);
        let gains = plant.simc(lead);
        Gains { filter_time: goals.fixed_filter_time.unwrap_or(gains.filter_time), ..gains }
    }

    /// As short as the delay, unless that would blind the derivative to a resonance.
    pub fn least_filter(Loop { model, goals, .. }: &Loop) -> f32 {
        let longest = model.resonance().map_or(f32::MAX, |(frequency, _)| 0.5 / frequency);
        goals
            .fixed_filter_time
            .unwrap_or(smaller(larger(model.delay(), goals.sample_time), longest))
    }

    pub fn around(centre: &Profile, tunes_notch: bool, control_loop: &Loop) -> Self {
        let (Loop { model, goals, .. }, Gains { kp, ki, kd, .. }) = (control_loop, centre.gains);
        let (kp, time, least_filter) = if model.suits_rules() {
            let rule = Self::rule(control_loop, 0);
            (kp, rule.kd / rule.kp, None)
        } else {
            let frequency = bandwidth(&centre.gains, control_loop);
            let unit = larger(larger(kp.abs(), root(ki * kd)), 0.5 * ki.abs() / frequency);
            let time = larger(kd.abs() / unit, 0.3 / frequency);
            (unit.copysign(ki), time, Some(Self::least_filter(control_loop)))
        };
        let time = if goals.derivative { time } else { 0.0 };
        Self {
            centre: *centre,
            kp,
            time,
            least_filter,
            fixed_filter: goals.fixed_filter_time,
            tunes_notch,
        }
    }

    pub fn bounds(&self) -> (Variables, Variables) {
        let longest = if self.time > 0.0 { 1000.0 } else { 0.0 };
        let (mut lower, mut upper) =
            ([-20.0, -30.0, 0.0, 0.0, 0.0], [20.0, 30.0, longest, longest, 1.0]);
        if self.least_filter.is_some() {
            (lower[0], upper[0], lower[2]) = (-longest, 1000.0, smaller(longest, LEAST_DERIVATIVE));
        }
        if self.tunes_notch {
            (lower[FILTER], upper[FILTER], lower[SETPOINT_WEIGHT]) = (-1.0, 1.0, 0.02);
        } else if self.fixed_filter.is_some() {
            upper[FILTER] = 0.0;
        }
        (lower, upper)
    }

    pub fn tunes_notch(&self) -> bool {
        self.tunes_notch
    }

    pub fn profile(&self, x: &Variables) -> Profile {
        let (mut profile, derivative_time) = (self.centre, self.time * x[2]);
        let gains = &mut profile.gains;
        gains.ki *= libm::expf(x[1]);
        gains.kp = self.kp * if self.least_filter.is_some() { x[0] } else { libm::expf(x[0]) };
        gains.kd = derivative_time * if self.least_filter.is_some() { self.kp } else { gains.kp };
        if let (Some(notch), true) = (&mut profile.notch, self.tunes_notch) {
            let frequency = notch.frequency * libm::expf(x[FILTER]);
            *notch =
                Notch { frequency, zero_damping: x[SETPOINT_WEIGHT], pole_damping: NOTCH_DAMPING };
            return profile;
        }
        let least = self.least_filter.unwrap_or(LEAST_FILTER_RATIO * derivative_time);
        let filter_time = if derivative_time > 0.0 { least + self.time * x[FILTER] } else { 0.0 };
        (gains.filter_time, gains.setpoint_weight) =
            (self.fixed_filter.unwrap_or(filter_time), x[SETPOINT_WEIGHT]);
        profile
    }

    /// The centre's own variables.
    pub fn start(&self) -> Variables {
        let Gains { kp, kd, filter_time, setpoint_weight, .. } = self.centre.gains;
        let per_time = if self.time > 0.0 { 1.0 / self.time } else { 0.0 };
        let least = self.least_filter.unwrap_or(LEAST_FILTER_RATIO * kd / self.kp);
        // A PI gets a filter ready, or its first bit of derivative would be all noise.
        let extra_filter = if kd == 0.0 && self.least_filter.is_none() {
            0.5
        } else {
            larger(0.0, (filter_time - least) * per_time)
        };
        let last_two = match self.centre.notch {
            Some(notch) if self.tunes_notch => [0.0, notch.zero_damping],
            _ => [extra_filter, setpoint_weight],
        };
        let proportional = if self.least_filter.is_some() { kp / self.kp } else { 0.0 };
        [proportional, 0.0, kd / self.kp * per_time, last_two[0], last_two[1]]
    }
}
