//! Brings the output to the set point, and switches between two inputs each time it crosses.
//!
//! The two inputs close in on the one that holds the set point, until the output swings no more
//! than the noise calls for. Small cycles are quicker, safer and more nearly linear.

use super::Moment;
use super::reach::Reach;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Failure;

/// Two and a half cycles after the arrival.
const SWITCHES: u8 = 6;
/// A loop that cycles within a few ticks needs more cycles than that to be seen.
const LEAST_TICKS: u8 = 64;
/// Factors on the hysteresis, switch by switch, once the approach is far behind.
const VARIETY: [u8; 7] = [1, 6, 1, 1, 3, 9, 1];
/// The most that one review shrinks and grows the push.
const ADJUSTMENT: (f32, f32) = (0.35, 3.0);

/// A motor's push does not shrink below this share of the test range, where friction would rule.
const ABOVE_FRICTION: f32 = 0.2;

/// An overrun that is still to be worked out, and that no output passes.
const UNKNOWN: f32 = f32::MAX;

/// One cycle so far.
#[derive(Clone, Copy, Debug)]
struct Cycle {
    time: f32,
    input: f32,
    lowest: f32,
    highest: f32,
}

const NEW_CYCLE: Cycle = Cycle { time: 0.0, input: 0.0, lowest: f32::MAX, highest: f32::MIN };

#[derive(Clone, Debug)]
pub(super) struct Relay {
    is_high: bool,
    /// The direction was seen, not given, and nothing has confirmed it yet.
    may_be_reversed: bool,
    switches: u8,
    is_repeating: bool,
    /// `overrun` was worked out since the last switch or review.
    is_overrun_fresh: bool,
    /// The sign of the plant's gain.
    direction: f32,
    low: f32,
    high: f32,
    mean_input: f32,
    /// How far past the set point the output goes before the next switch.
    overrun: f32,
    /// The wanted swing, worked out with it.
    swing: f32,
    /// Seconds that the first push took to show: no less than the plant's delay.
    delay: f32,
    /// The steepest rate seen per unit of push.
    slope: f32,
    /// The output's rate at the resting input.
    drift: f32,
    first_error: f32,
    approach_progress: f32,
    /// Seconds since the last review, and the output and the push then.
    review: (f32, f32, f32),
    /// Seconds since the last switch, and between the two before.
    stay: (f32, f32),
    cycling_ticks: u8,
    cycle: Cycle,
    reach: Option<Reach>,
}

impl Relay {
    pub fn new(now: &Moment<'_>, resting_input: f32, push: f32, delay: f32) -> Self {
        let delay = larger(delay, 4.0 * now.setup.goals.sample_time);
        let (least, most) = now.setup.test_inputs;
        Self {
            is_high: true,
            may_be_reversed: false,
            switches: 0,
            is_repeating: false,
            is_overrun_fresh: false,
            overrun: UNKNOWN,
            swing: 0.0,
            direction: 1.0,
            low: limited(resting_input - push, least, most),
            high: limited(resting_input + push, least, most),
            mean_input: resting_input,
            delay,
            slope: 0.0,
            drift: 0.0,
            first_error: now.setup.setpoint - now.output,
            approach_progress: 0.0,
            review: (0.0, now.output, push),
            stay: (0.0, 0.0),
            cycling_ticks: 0,
            cycle: NEW_CYCLE,
            reach: None,
        }
    }

    /// Takes the sign of the gain as it is `known`, or if that is zero as it was `seen`.
    pub fn direct(&mut self, known: f32, seen: f32, drift: f32, now: &Moment<'_>) {
        (self.may_be_reversed, self.drift) = (known == 0.0, drift);
        self.direction = 1f32.copysign(if self.may_be_reversed { seen } else { known });
        self.is_high = (now.setup.setpoint - now.output) * self.direction > 0.0;
    }

    fn spread(&mut self, now: &Moment<'_>, push: f32) {
        let (least, most) = now.setup.test_inputs;
        self.low = limited(self.mean_input - push, least, most);
        self.high = limited(self.mean_input + push, least, most);
    }

    pub fn input(&self) -> f32 {
        if self.is_high { self.high } else { self.low }
    }

    /// Over the last whole cycle; before the first, the resting input.
    pub fn mean_input(&self) -> f32 {
        self.mean_input
    }

    pub fn progress(&self) -> f32 {
        if self.switches == 0 && !self.is_repeating {
            return 0.1 + 0.2 * self.approach_progress;
        }
        limited(f32::from(self.switches) / f32::from(self.needed_switches()), 0.3, 1.0)
    }

    fn needed_switches(&self) -> u8 {
        if self.is_repeating { 2 * SWITCHES } else { SWITCHES }
    }

    pub fn is_complete(&self) -> bool {
        self.switches >= self.needed_switches()
            && self.cycling_ticks >= LEAST_TICKS * (1 + u8::from(self.is_repeating))
    }

    pub fn repeat(&mut self) {
        (self.is_repeating, self.switches, self.cycling_ticks) = (true, 2 - self.switches % 2, 0);
        (self.stay.0, self.overrun) = (0.0, UNKNOWN);
    }

    /// A fit takes the input to have been constant before its recording, for at least a delay.
    pub fn is_fit_to_record(&self) -> bool {
        self.stay.0 >= 0.6 * self.delay || self.switches > 4
    }

    pub fn pause(&mut self) {
        (self.reach, self.stay.0, self.review.0, self.review.1) = (None, 0.0, 0.0, f32::NAN);
    }

    /// The sign of the plant's gain, once the output has followed the input.
    pub fn confirmed_direction(&self) -> Option<f32> {
        (self.slope > 0.0).then_some(self.direction)
    }

    /// Which way the present input drives the output.
    fn heading(&self) -> f32 {
        if self.is_high { self.direction } else { -self.direction }
    }

    pub fn observe(
        &mut self,
        now: &Moment<'_>,
        time: f32,
        has_spare_time: &mut bool,
    ) -> Result<(), Failure> {
        let Cycle { time: lasted, input, lowest, highest } = self.cycle;
        self.cycle = Cycle {
            time: lasted + now.elapsed,
            input: input + (self.input() - self.mean_input) * now.elapsed,
            lowest: smaller(lowest, now.output),
            highest: larger(highest, now.output),
        };
        self.stay.0 += now.elapsed;
        self.review.0 += now.elapsed;
        self.cycling_ticks = self.cycling_ticks.saturating_add(u8::from(self.switches > 0));
        let heading = self.heading();
        if *has_spare_time {
            let past = (now.output - now.setup.setpoint) * heading;
            if past > self.overrun {
                *has_spare_time = false;
                self.switch(now);
                return Ok(());
            }
            if self.overrun == UNKNOWN || (past > 0.0 && !self.is_overrun_fresh) {
                self.swing = now.wanted_swing();
                (self.overrun, self.is_overrun_fresh) = (self.wanted_overrun(now), true);
                *has_spare_time = false;
            }
        }
        let (least, most) = now.setup.test_inputs;
        let limit = if self.is_high { most } else { least };
        if self.input() == limit {
            let reach = self.reach.get_or_insert_with(|| Reach::new(now.output, self.delay));
            reach.observe(now, heading, time, has_spare_time)?;
        } else {
            self.reach = None;
        }
        if self.review.0 < self.delay || !core::mem::take(has_spare_time) {
            return Ok(());
        }
        self.is_overrun_fresh = false;
        let push = (self.input() - self.mean_input).abs();
        let (waited, then, earlier_push) =
            core::mem::replace(&mut self.review, (0.0, now.output, push));
        if then.is_nan() {
            return Ok(());
        }
        let rate = (now.output - then) * heading / waited;
        if self.switches > 0 {
            self.push_harder_if_stalled(now, rate);
            return Ok(());
        }
        self.pace_approach(now, rate, push);
        let slope = rate / larger(push, earlier_push);
        if slope > self.slope && slope.is_finite() && push >= earlier_push {
            self.slope = slope;
        }
        Ok(())
    }

    /// A one-sided actuator may barely reach the set point, so its whole hysteresis lies on the side
    /// of the safe input.
    fn wanted_overrun(&self, now: &Moment<'_>) -> f32 {
        let noise = 2.0 * now.grain.noise() + 0.6 * now.grain.resolution();
        let half_width = larger(noise, 0.05 * self.swing);
        // Even cycles show the plant at one frequency, which many wrong models can match.
        let is_varied = self.is_repeating || self.switches >= SWITCHES;
        let variety =
            VARIETY[usize::from(if is_varied { self.switches } else { 0 }) % VARIETY.len()];
        let half_width =
            limited(f32::from(variety) * half_width, 0.0, larger(half_width, 0.5 * self.swing));
        let half_width = smaller(half_width, 0.3 * now.setup.headroom());
        let is_driving =
            self.is_high == (self.high - now.setup.safe_input > now.setup.safe_input - self.low);
        match (now.setup.is_two_sided(), is_driving) {
            (true, _) => half_width,
            (false, true) => 0.0,
            (false, false) => 2.0 * half_width,
        }
    }

    /// As fast as still lets it stop within a swing of the set point.
    fn pace_approach(&mut self, now: &Moment<'_>, rate: f32, push: f32) {
        let error = now.setup.setpoint - now.output;
        self.approach_progress =
            limited(1.0 - error / self.first_error, self.approach_progress, 1.0);
        let has_strayed = error.abs() > self.first_error.abs() + 0.15 * now.setup.headroom();
        let outruns_drift = rate < smaller(0.0, 1.5 * self.drift * self.heading());
        if self.may_be_reversed && has_strayed && outruns_drift && push > 0.0 && self.slope == 0.0 {
            (self.direction, self.is_high) = (-self.direction, !self.is_high);
            (self.may_be_reversed, self.reach, self.overrun) = (false, None, UNKNOWN);
            return;
        }
        let left = larger(0.0, error.abs() - rate * self.delay);
        let allowed = (now.wanted_swing() + 0.5 * left) / self.delay;
        // The push may go mostly on holding the output, so a known slope beats proportion.
        let by_slope = 1.0 + (allowed - rate) / (self.slope * push);
        let by_proportion = if rate > 0.0 { allowed / rate } else { 2.0 };
        let is_slope_gentler = (by_slope - 1.0).abs() < (by_proportion - 1.0).abs();
        let factor = if is_slope_gentler { by_slope } else { by_proportion };
        if push > 0.0 {
            self.spread(now, push * limited(factor, ADJUSTMENT.0, ADJUSTMENT.1));
        }
    }

    fn push_harder_if_stalled(&mut self, now: &Moment<'_>, rate: f32) {
        let usual_stay = if rate > 0.0 { larger(self.delay, self.stay.1) } else { self.delay };
        if self.stay.0 > 3.0 * usual_stay {
            let ((least, most), step) = (now.setup.test_inputs, 0.3 * (self.high - self.low));
            if self.is_high {
                self.high = limited(self.high + step, least, most);
            } else {
                self.low = limited(self.low - step, least, most);
            }
        }
    }

    fn switch(&mut self, now: &Moment<'_>) {
        self.is_high = !self.is_high;
        self.switches = if self.switches == u8::MAX { u8::MAX - 1 } else { self.switches + 1 };
        self.stay = (0.0, if self.switches == 1 { 0.0 } else { self.stay.0 });
        (self.reach, self.overrun, self.is_overrun_fresh) = (None, UNKNOWN, false);
        if self.switches.is_multiple_of(2) {
            return;
        }
        let cycle = core::mem::replace(&mut self.cycle, NEW_CYCLE);
        if self.switches > 1 {
            self.mean_input += cycle.input / cycle.time;
            let swing = cycle.highest - cycle.lowest;
            let push = larger(self.high - self.mean_input, self.mean_input - self.low);
            let (least, most) = now.setup.test_inputs;
            let has_friction = now.setup.is_two_sided() && swing < 0.8 * now.setup.headroom();
            let gentlest =
                if has_friction { smaller(push, ABOVE_FRICTION * (most - least)) } else { 0.0 };
            self.spread(
                now,
                larger(gentlest, push * limited(self.swing / swing, ADJUSTMENT.0, 2.0)),
            );
        }
    }
}
