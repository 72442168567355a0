//! Peak sensitivity and stability on the worst of the models, by walking along each Nyquist curve.

use core::task::{Poll, ready};

use super::Loop;
use super::curve::{Curve, LEAST_DAMPING};
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::phasor::Phasor;
use crate::tune::slice::Slice;
use crate::tune::{Gains, Model, Profile};

const POINT_COST: u16 = 650;
const SET_UP_COST: u16 = 2500;
const MAX_POINTS: u16 = 500;
const MAX_DESCENTS: u8 = 24;
/// The walk starts where the loop gain is at least five.
const HIGH_GAIN_SQUARED: f32 = 25.0;

/// Where a curve comes closest to -1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    pub frequency: f32,
    model: u8,
    is_stable: bool,
    curve: Curve,
}

impl Peak {
    pub const NONE: Self = Self { frequency: 1.0, model: 0, is_stable: false, curve: Curve::NONE };

    /// The distance from -1, which is `1/Ms`; negative if the loop is unstable.
    pub fn margin(&self, profile: &Profile, control_loop: &Loop) -> f32 {
        let model = control_loop.nth_model(self.model).unwrap_or(&control_loop.model);
        let distance = self
            .curve
            .distance(self.curve.loop_gain(model, profile, self.frequency), self.frequency);
        let size = root(distance.abs());
        if self.is_stable && distance > 0.0 { size } else { -size }
    }
}

/// The walks over all models.
#[derive(Clone, Debug)]
pub(super) struct FrequencySweep {
    next_model: u8,
    worst: (Peak, f32),
    walk: Option<Walk>,
}

impl FrequencySweep {
    pub const NEW: Self = Self { next_model: 0, worst: (Peak::NONE, f32::INFINITY), walk: None };

    pub fn advance(
        &mut self,
        profile: &Profile,
        control_loop: &Loop,
        slice: &mut Slice,
    ) -> Poll<(Peak, f32)> {
        // One unstable model settles it.
        while let Some(model) =
            control_loop.nth_model(self.next_model).filter(|_| self.worst.1 > 0.0)
        {
            let Some(walk) = &mut self.walk else {
                ready!(slice.pay(SET_UP_COST));
                self.walk = Some(Walk::new(
                    &profile.gains,
                    model,
                    self.next_model,
                    control_loop.goals.sample_time,
                ));
                continue;
            };
            let peak = ready!(walk.advance(profile, model, slice));
            let margin = peak.margin(profile, control_loop);
            if margin < self.worst.1 || margin.is_nan() {
                self.worst = (peak, margin);
            }
            (self.walk, self.next_model) = (None, self.next_model + 1);
        }
        Poll::Ready(self.worst)
    }
}

#[derive(Clone, Debug)]
struct Walk {
    peak: Peak,
    least: f32,
    frequency: f32,
    /// Still going down to a frequency where the loop gain is high.
    descents_left: u8,
    points: u16,
    /// Clockwise crossings of the real axis left of -1, by the curve and its mirror image.
    windings: i16,
    last_gain: Phasor,
    /// The last two frequencies and their distances.
    behind: [(f32, f32); 2],
}

impl Walk {
    fn new(gains: &Gains, model: &Model, index: u8, sample_time: f32) -> Self {
        // Below the controller's zeros and the plant's lesser lags, the phase is within one turn.
        let plant = model.reduced(sample_time);
        let mut slowest = plant.delay + plant.second_lag + model.zero().map_or(0.0, f32::abs);
        if gains.ki != 0.0 {
            slowest =
                larger(slowest, larger((gains.kp / gains.ki).abs(), root(gains.kd / gains.ki)));
        }
        if !model.suits_rules() {
            let time = |pair: Option<(f32, f32)>| {
                pair.map_or(0.0, |(frequency, damping)| (1.0 + damping.abs()) / frequency)
            };
            let pairs = time(model.resonance()) + time(model.antiresonance());
            slowest =
                3.0 * (slowest + pairs + if plant.leak > 0.0 { 1.0 / plant.leak } else { 0.0 });
        }
        let (frequency, curve) = (0.5 / slowest, Curve::new(model, sample_time));
        let is_stable = gains.direction() * model.direction() >= 0.0;
        Self {
            peak: Peak { frequency, model: index, is_stable, curve },
            least: f32::INFINITY,
            frequency,
            descents_left: MAX_DESCENTS,
            points: 0,
            windings: 0,
            last_gain: Phasor { re: 0.0, im: 0.0 },
            behind: [(0.0, f32::NEG_INFINITY); 2],
        }
    }

    fn advance(&mut self, profile: &Profile, model: &Model, slice: &mut Slice) -> Poll<Peak> {
        let curve = self.peak.curve;
        let resonance = model.resonance().map_or(0.0, |(frequency, _)| frequency);
        loop {
            ready!(slice.pay(POINT_COST));
            let (frequency, gain) =
                (self.frequency, curve.loop_gain(model, profile, self.frequency));
            if self.descents_left > 0 && gain.norm_squared() < HIGH_GAIN_SQUARED {
                (self.descents_left, self.frequency) = (self.descents_left - 1, 0.5 * frequency);
                continue;
            }
            (self.descents_left, self.points) = (0, self.points + 1);
            let (distance, spins) = (self.consider(gain, frequency), curve.spins_at(frequency));
            let is_exhausted = self.points >= MAX_POINTS || distance.is_nan();
            if self.points == 1 {
                self.windings = windings_below(gain, &profile.gains, model);
            } else if !spins && !is_exhausted && self.has_leapt(gain, frequency, distance) {
                self.frequency = 0.5 * (frequency + self.behind[1].0);
                continue;
            } else if !spins {
                self.count_crossing(gain);
            }
            self.last_gain = gain;
            // Once the delay spins the curve, a gain this low cannot come back to matter.
            let has_faded = spins
                && gain.norm_squared() < 1e-3
                && frequency > 1.3 * resonance
                && model.excess_of_poles() > 0;
            let is_at_end = frequency >= curve.nyquist();
            if is_at_end && resonance > frequency {
                self.consider(curve.loop_gain(model, profile, resonance), resonance);
            }
            if is_at_end || has_faded || is_exhausted {
                let needed = -i16::from(model.unstable_pole().is_some());
                let is_closed = has_faded || (is_at_end && gain.norm_squared() < 1.0);
                self.peak.is_stable &= self.windings == needed && is_closed;
                return Poll::Ready(self.peak);
            }
            self.frequency = smaller(frequency + self.stride(model, distance), curve.nyquist());
            if let Some(dip) = self.dip_between(frequency, distance) {
                self.consider(curve.loop_gain(model, profile, dip), dip);
                ready!(slice.pay(POINT_COST));
            }
        }
    }

    /// A resonance draws a whole loop within its own width, so strides shrink on the way to it.
    fn stride(&self, model: &Model, distance: f32) -> f32 {
        let (frequency, curve) = (self.frequency, &self.peak.curve);
        let is_far = distance > 4.0 && frequency * curve.delay < 0.5;
        let stride = if is_far || curve.spins_at(frequency) {
            0.5 * frequency
        } else {
            smaller(0.2 * frequency, 0.45 / curve.delay)
        };
        model.resonance().map_or(stride, |(natural, damping)| {
            smaller(
                stride,
                0.2 * ((frequency - natural).abs() + larger(damping, LEAST_DAMPING) * natural),
            )
        })
    }

    /// A lightly damped zero swings the curve through the origin, and so perhaps past -1.
    fn has_leapt(&self, gain: Phasor, frequency: f32, distance: f32) -> bool {
        let (last_frequency, last_distance) = self.behind[1];
        let chord = Phasor { re: gain.re - self.last_gain.re, im: gain.im - self.last_gain.im };
        let nearer = smaller(distance, last_distance);
        let allowed = if nearer > 4.0 { 2.0 * nearer } else { 0.7 * nearer };
        chord.norm_squared() > allowed && frequency - last_frequency > 1e-3 * frequency
    }

    fn consider(&mut self, gain: Phasor, frequency: f32) -> f32 {
        let distance = self.peak.curve.distance(gain, frequency);
        if distance < self.least {
            (self.least, self.peak.frequency) = (distance, frequency);
        }
        distance
    }

    fn count_crossing(&mut self, gain: Phasor) {
        let last = self.last_gain;
        let share = last.im / (last.im - gain.im);
        if (last.im > 0.0) != (gain.im > 0.0) && last.re + share * (gain.re - last.re) < -1.0 {
            self.windings += if gain.im > 0.0 { 2 } else { -2 };
        }
    }

    /// The bottom of the parabola through the last three points, if the middle one is the lowest.
    fn dip_between(&mut self, frequency: f32, distance: f32) -> Option<f32> {
        let [(low, at_low), (middle, at_middle)] = self.behind;
        self.behind = [(middle, at_middle), (frequency, distance)];
        (at_middle < at_low && at_middle <= distance).then(|| {
            let falling = (at_middle - at_low) / (middle - low);
            let rising = (distance - at_middle) / (frequency - middle);
            let bottom =
                0.5 * (low + middle) + 0.5 * (frequency - low) * falling / (falling - rising);
            limited(bottom, low, frequency)
        })
    }
}

/// The crossings between the mirror image's last point and the walk's first, `gain`. Each
/// integrator turns the curve by a quarter there, from the positive real axis or, with an unstable
/// pole, from the negative one.
fn windings_below(gain: Phasor, gains: &Gains, model: &Model) -> i16 {
    let integrators = model.integrators() + usize::from(gains.ki != 0.0);
    match (model.unstable_pole(), gain.im > 0.0, gain.re < -1.0) {
        (Some(_), false, true) => -1,
        (Some(_), ..) => 1,
        (None, true, is_left) if is_left || integrators > 2 => 2,
        (None, ..) => 0,
    }
}
