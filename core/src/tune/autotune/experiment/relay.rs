//! Brings the output to the set point, and switches between two inputs each time it crosses.
//!
//! The two inputs close in on the one that holds the set point, until the output swings no more
//! than the noise calls for. Small cycles are quicker, safer and more nearly linear.

use super::approach::{Approach, Movement, Pace};
use super::observation::{Observation, TOO_WIDE, rescaled};
use super::ramp::Ramp;
use super::reach::Reach;
use super::stillness::Stillness;
use super::window::Window;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Failure;

/// Two and a half cycles after the arrival.
const SWITCHES: u8 = 6;
/// A loop that cycles within a few ticks needs more cycles than that to be seen.
const LEAST_TICKS: u8 = 64;
const LEAST_REVIEW_TICKS: f32 = 4.0;
/// In ticks. The recording would take the answer to three or fewer for a burst of spikes.
const SHORTEST_STAY: f32 = 3.5;
/// The hysteresis each way: deviations and steps of the sensor, and a share of the swing at least.
const HYSTERESIS: (f32, f32, f32) = (2.0, 0.6, 0.05);
/// It is at most this share of the headroom.
const WIDEST_HYSTERESIS: f32 = 0.3;
/// Factors on the hysteresis, switch by switch, once the approach is far behind. Even cycles show
/// the plant at one frequency, which many wrong models can match.
const VARIETY: [u8; 7] = [1, 6, 1, 1, 3, 9, 1];
/// A motor's push does not shrink below this share of the test range, where friction would rule.
const ABOVE_FRICTION: f32 = 0.2;
/// After this many usual stays the input moves on by at most this share of the gap between the two.
const STALL: (f32, f32) = (3.0, 0.3);
/// A further round is recorded from this share of the delay after a switch, or else this switch.
const CALM: (f32, u8) = (0.6, 4);
/// The progress as the approach begins and ends.
const APPROACH_PROGRESS: (f32, f32) = (0.1, 0.3);

#[derive(Clone, Debug, Default)]
pub(super) struct Relay {
    is_high: bool,
    switches: u8,
    is_repeating: bool,
    cycling_ticks: u8,
    /// The sign of the plant's gain.
    direction: f32,
    low: f32,
    high: f32,
    /// Over the last whole cycle, which need not lie evenly about the set point.
    pub mean_input: f32,
    pub mean_error: f32,
    /// How far past the set point the output goes before the next switch.
    overrun: f32,
    /// Seconds between reviews: no less than the plant's delay, as the first push took that to show.
    delay: f32,
    /// The output's rate at the resting input.
    drift: f32,
    /// Seconds since the last review, and the output then and halfway to the next.
    review: (f32, f32, f32),
    /// Seconds since the last switch, and between the two before.
    stay: (f32, f32),
    approach: Approach,
    /// The input less its last mean, and the error, in this cycle.
    cycle: [Window; 2],
    stillness: Stillness,
    reach: Option<Reach>,
}

impl Relay {
    /// The sign of the gain is `known`, or if that is zero is guessed from the `ramp`'s `answer`.
    pub fn new(now: &Observation<'_>, resting: f32, ramp: &Ramp, answer: f32, known: f32) -> Self {
        let (push, drift) = (ramp.push.abs(), ramp.drift.rate);
        let (low, high) = (now.allowed(resting - push), now.allowed(resting + push));
        let mut direction = 1f32.copysign(if known == 0.0 { answer * ramp.push } else { known });
        // If the set point could never be reached that way, the answer began the wrong way.
        let toward = if now.error * direction > 0.0 { high } else { low };
        if known == 0.0 && toward == resting && drift * now.error <= 0.0 {
            direction = -direction;
        }
        let is_high = now.error * direction > 0.0;
        let overrun = overrun(now, is_high, (low, high), 1);
        Self {
            is_high,
            overrun,
            direction,
            low,
            high,
            mean_input: resting,
            delay: larger(ramp.time, LEAST_REVIEW_TICKS * now.setup.goals.sample_time),
            drift,
            review: (0.0, now.output, now.output),
            approach: Approach::new(now, push, known == 0.0),
            ..Self::default()
        }
    }

    fn spread(&mut self, now: &Observation<'_>, push: f32) {
        (self.low, self.high) =
            (now.allowed(self.mean_input - push), now.allowed(self.mean_input + push));
    }

    pub fn input(&self) -> f32 {
        if self.is_high { self.high } else { self.low }
    }

    /// A further round is twice as long, as it has no approach to go by.
    pub fn progress(&self) -> f32 {
        let ((begun, arrived), length) = (APPROACH_PROGRESS, 1 + u8::from(self.is_repeating));
        let switches = f32::from(self.switches) / f32::from(SWITCHES * length);
        let ticks = f32::from(self.cycling_ticks) / f32::from(LEAST_TICKS * length);
        let approached = begun + (arrived - begun) * self.approach.progress;
        if self.switches == 0 {
            approached
        } else {
            limited(smaller(switches, ticks), arrived, 1.0)
        }
    }

    pub fn repeat(&mut self) {
        (self.is_repeating, self.switches, self.cycling_ticks) = (true, 2 - self.switches % 2, 0);
        self.stay.0 = 0.0;
    }

    /// A fit takes the input to have been constant before its recording, for at least a delay.
    pub fn is_fit_to_record(&self) -> bool {
        self.stay.0 >= CALM.0 * self.delay || self.switches > CALM.1
    }

    pub fn pause(&mut self) {
        (self.reach, self.stay.0, self.review.0, self.review.1) = (None, 0.0, 0.0, f32::NAN);
    }

    /// The sign of the plant's gain, once the output has followed the input.
    pub fn confirmed_direction(&self) -> Option<f32> {
        (self.approach.response > 0.0).then_some(self.direction)
    }

    /// Which way the present input drives the output.
    fn heading(&self) -> f32 {
        if self.is_high { self.direction } else { -self.direction }
    }

    pub fn observe(
        &mut self,
        now: &Observation<'_>,
        has_spare_time: &mut bool,
    ) -> Result<(), Failure> {
        if self.stillness.is_stuck(now, self.delay) {
            return Err(Failure::SensorStuck);
        }
        self.cycle[0].add(self.input() - self.mean_input, now.elapsed);
        self.cycle[1].add(now.error, now.elapsed);
        self.stay.0 += now.elapsed;
        self.review.0 += now.elapsed;
        if self.review.0 <= 0.5 * self.delay {
            self.review.2 = now.output;
        }
        self.cycling_ticks = self.cycling_ticks.saturating_add(u8::from(self.switches > 0));
        let heading = self.heading();
        let has_stayed = self.stay.0 > SHORTEST_STAY * now.setup.goals.sample_time;
        if -now.error * heading > self.overrun && has_stayed && core::mem::take(has_spare_time) {
            self.switch(now);
            return Ok(());
        }
        let (least, most) = now.setup.test_inputs;
        if self.input() == if self.is_high { most } else { least } {
            let reach = self.reach.get_or_insert_with(|| Reach::new(now.output, self.delay));
            if reach.is_short(now, heading, has_spare_time) {
                return Err(Failure::TargetOutOfReach);
            }
        } else {
            self.reach = None;
        }
        if self.review.0 >= self.delay && core::mem::take(has_spare_time) {
            self.review(now, heading)?;
            self.overrun = self.wanted_overrun(now);
        }
        Ok(())
    }

    fn review(&mut self, now: &Observation<'_>, heading: f32) -> Result<(), Failure> {
        let (waited, then, halfway) =
            core::mem::replace(&mut self.review, (0.0, now.output, now.output));
        let moved = Movement {
            whole: (now.output - then) * heading,
            late: 2.0 * (now.output - halfway) * heading,
            drift: self.drift * waited * heading,
        };
        if then.is_nan() {
            return Ok(());
        } else if self.switches > 0 {
            self.push_harder_if_stalled(now, moved.whole);
            return Ok(());
        }
        match self.approach.review(now, (self.input() - self.mean_input).abs(), moved) {
            Pace::Push(push) if push > 0.0 => self.spread(now, push),
            Pace::Push(_) => {}
            Pace::Wait => self.delay += 0.5 * self.delay,
            Pace::Reverse => {
                (self.direction, self.is_high) = (-self.direction, !self.is_high);
                self.reach = None;
            }
            Pace::Collapse => return Err(Failure::TargetOutOfReach),
        }
        Ok(())
    }

    fn wanted_overrun(&self, now: &Observation<'_>) -> f32 {
        let is_varied = self.is_repeating || self.switches >= SWITCHES;
        let place = if is_varied { usize::from(self.switches) % VARIETY.len() } else { 0 };
        overrun(now, self.is_high, (self.low, self.high), VARIETY[place])
    }

    fn push_harder_if_stalled(&mut self, now: &Observation<'_>, moved: f32) {
        let usual_stay = if moved > 0.0 { larger(self.delay, self.stay.1) } else { self.delay };
        if self.stay.0 > STALL.0 * usual_stay {
            // A response that is still zero bounds nothing.
            let wanted = now.wanted_movement(now.error.abs());
            let step = smaller(STALL.1 * (self.high - self.low), wanted / self.approach.response);
            if self.is_high {
                self.high = now.allowed(self.high + step);
            } else {
                self.low = now.allowed(self.low - step);
            }
        }
    }

    fn switch(&mut self, now: &Observation<'_>) {
        self.is_high = !self.is_high;
        self.switches = if self.switches == u8::MAX { u8::MAX - 1 } else { self.switches + 1 };
        self.stay = (0.0, if self.switches == 1 { 0.0 } else { self.stay.0 });
        (self.reach, self.overrun) = (None, self.wanted_overrun(now));
        if self.switches.is_multiple_of(2) {
            return;
        }
        let [input, error] = core::mem::take(&mut self.cycle);
        if self.switches > 1 {
            self.mean_input += input.mean;
            let swing = error.swing();
            // No sound cycle spans the whole range: a burst of bad readings was in it.
            self.mean_error = if swing < now.setup.span() { error.mean } else { 0.0 };
            let push = larger(self.high - self.mean_input, self.mean_input - self.low);
            let has_friction = now.setup.is_two_sided() && swing < TOO_WIDE * now.setup.headroom();
            let above_friction = if has_friction { ABOVE_FRICTION * now.input_span() } else { 0.0 };
            let gentlest = smaller(0.5 * (self.high - self.low), above_friction);
            self.spread(now, larger(gentlest, rescaled(push, now.wanted_swing(), swing)));
        }
    }
}

/// A one-sided actuator may barely reach the set point, so its whole hysteresis lies on the side
/// of the safe input.
fn overrun(now: &Observation<'_>, is_high: bool, (low, high): (f32, f32), factor: u8) -> f32 {
    let (Observation { setup, noise, .. }, swing) = (now, now.wanted_swing());
    let noise = HYSTERESIS.0 * noise.deviation + HYSTERESIS.1 * noise.resolution;
    let least = larger(noise, HYSTERESIS.2 * swing);
    let half_width = larger(least, smaller(f32::from(factor) * least, 0.5 * swing));
    let half_width = smaller(half_width, WIDEST_HYSTERESIS * setup.headroom());
    let is_driving = is_high == (high - setup.safe_input > setup.safe_input - low);
    match (setup.is_two_sided(), is_driving) {
        (true, _) => half_width,
        (false, true) => 0.0,
        (false, false) => 2.0 * half_width,
    }
}
