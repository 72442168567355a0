//! A controller's parameters.

use super::{Failure, Field};
use crate::numeric::vector::all_finite;

/// PID gains in parallel form: `kp + ki/s + kd·s/(1 + filter_time·s)`.
///
/// They are negative for a plant whose output falls when its input rises.
///
/// Store and load a whole [`Profile`](super::Profile) where you can. With gains alone the guards know
/// less, and a warm-up overshoots more.
///
/// ```
/// use paretune::tune::Gains;
///
/// // From the standard form: a gain of 20, an integral time of 40 s and a derivative time of 5 s.
/// let gains = Gains { setpoint_weight: 0.5, ..Gains::new(20.0, 20.0 / 40.0, 20.0 * 5.0) };
/// assert_eq!((gains.validate(), gains.filter_time), (Ok(()), 0.5));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gains {
    /// Input per unit of error.
    pub kp: f32,
    /// Input per unit of error and second.
    pub ki: f32,
    /// Input·seconds per unit of output. The derivative acts on the output alone.
    pub kd: f32,
    /// The derivative's low-pass time constant, in seconds.
    pub filter_time: f32,
    /// The share of a set-point change that the proportional term sees, usually from 0 to 1.
    pub setpoint_weight: f32,
}

impl Gains {
    /// No control at all.
    pub const ZERO: Self = Self::new(0.0, 0.0, 0.0);

    /// These gains with the usual filter, a tenth of `kd/kp`, and a set-point weight of one.
    pub const fn new(kp: f32, ki: f32, kd: f32) -> Self {
        let filter_time = if kp == 0.0 { 0.0 } else { (0.1 * kd / kp).abs() };
        Self { kp, ki, kd, filter_time, setpoint_weight: 1.0 }
    }

    /// Whether a [`Pid`](super::Pid) will take them. They must be of one sign, except that `kp` may
    /// oppose both of the others, as a lightly damped plant can need.
    pub fn validate(&self) -> Result<(), Failure> {
        let is_directed = self.has_one_sign() || self.ki * self.kd > 0.0;
        let shaped = self.filter_time >= 0.0 && self.setpoint_weight >= 0.0;
        Field::Gains.require(is_directed && shaped && all_finite(&self.to_array()))
    }

    pub(super) fn has_one_sign(&self) -> bool {
        let Self { kp, ki, kd, .. } = *self;
        (kp >= 0.0 && ki >= 0.0 && kd >= 0.0) || (kp <= 0.0 && ki <= 0.0 && kd <= 0.0)
    }

    /// Positive, negative, or zero for no control.
    pub(super) fn direction(&self) -> f32 {
        if self.ki == 0.0 { self.kp } else { self.ki }
    }

    pub(super) fn is_controlling(&self) -> bool {
        self.direction() != 0.0
    }

    pub(super) fn to_array(self) -> [f32; 5] {
        [self.kp, self.ki, self.kd, self.filter_time, self.setpoint_weight]
    }
}
