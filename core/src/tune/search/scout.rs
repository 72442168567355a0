//! Stabilizing controllers for a plant that no rule suits.
//!
//! Each guess shapes the loop at one crossover frequency. Every family is tried over the whole
//! range, and its boldest guess near the sensitivity limit, or else its most robust, starts a descent.

use super::shape::Shape;
use crate::numeric::{larger, root, smaller};
use crate::tune::Gains;
use crate::tune::phasor::Phasor;
use crate::tune::score::{Curve, Loop};

pub(super) const FAMILIES: usize = 3;
const FREQUENCIES: u8 = 22;
/// The loop gain at the crossover, for phase margins of 45° and 90°.
const TARGETS: [Phasor; 2] = [Phasor { re: -0.707, im: -0.707 }, Phasor { re: 0.0, im: -1.0 }];
/// The integral term's size at the crossover, relative to the controller's.
const INTEGRAL_SHARE: f32 = 0.12;
/// A guess whose sensitivity is within this factor of the limit needs only a little mending.
const NEAR_LIMIT: f32 = 1.15;

/// The guess of this number, if there are so many. It may be invalid.
pub(super) fn guess(number: u8, control_loop: &Loop) -> Option<Gains> {
    let Loop { model, goals, .. } = control_loop;
    let (family, rung) = (usize::from(number) % FAMILIES, number / FAMILIES as u8);
    if rung >= FREQUENCIES {
        return None;
    }
    let curve = Curve::new(model, goals.sample_time);
    let (highest, mut lowest) = (0.8 / curve.delay, 0.004 / curve.delay);
    if let Some((frequency, damping)) = model.resonance() {
        lowest = smaller(lowest, 0.2 * frequency * larger(damping, 0.005));
    }
    let share = f32::from(rung) / f32::from(FREQUENCIES - 1);
    let frequency = highest * libm::expf(share * libm::logf(lowest / highest));
    let (plant, direction) = (curve.plant(model, frequency), model.direction());
    let (kp, ki, kd) = match (TARGETS.get(family), model.resonance()) {
        (Some(target), _) => {
            let wanted = target.over(direction * plant.re, direction * plant.im);
            let ki = larger(INTEGRAL_SHARE * root(wanted.norm_squared()), -wanted.im) * frequency;
            (wanted.re, ki, (wanted.im + ki / frequency) / frequency)
        }
        // Its zeros cancel the resonance.
        (None, Some((natural, damping))) => {
            let ratio = frequency / natural;
            let left = plant.times(1.0 - ratio * ratio, 2.0 * damping * ratio);
            let ki = frequency / root(left.norm_squared());
            (2.0 * damping * ki / natural, ki, ki / (natural * natural))
        }
        (None, None) => return Some(Gains::ZERO),
    };
    let kd = if goals.derivative { larger(kd, 1e-4 * ki / (frequency * frequency)) } else { 0.0 };
    let gains = Gains::new(direction * kp, direction * ki, direction * kd);
    Some(Gains { filter_time: Shape::least_filter(control_loop), ..gains })
}

/// Lower is better, and every guess near the limit beats every other. An unstable one has none.
pub(super) fn merit(gains: &Gains, margin: f32, control_loop: &Loop) -> Option<f32> {
    let is_near = margin * NEAR_LIMIT * control_loop.goals.max_sensitivity >= 1.0;
    (margin > 0.0).then(|| if is_near { -gains.ki.abs() } else { 1.0 / margin })
}
