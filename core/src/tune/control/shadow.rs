//! The shadow guard: a model runs on the inputs that were really applied, and while the reading falls
//! short of it, the input is capped so that the model stays in range.
//!
//! A reading beyond the shadow is always believed, and moves it. Only an answered [`Probe`] brings
//! it back. A *drive* is an input in the model's terms: the rate at which it moves the output.

use super::block::Block;
use super::probe::{Evidence, Probe, Verdict};
use crate::numeric::{larger, smaller};
use crate::tune::Reaction;
use crate::tune::lag::Lags;

/// A reading disagrees if it falls short by this share of the room from the set point to the limit.
const DISAGREEMENT: f32 = 0.25;
/// A probe begins while the room would last this many settling times, so that it need not be capped.
const PROBE_ROOM: f32 = 2.0;
/// A rise at less than this share of the model's rate is not waited for.
const LEAST_PACE: f32 = 0.5;
/// A dip of this share of the room from the set point to the limit is not worth putting a probe off for.
const SLIGHT_DIP: f32 = 0.1;
/// Rates are averaged for a delay, or until the capped drive would show this many clear movements.
const SMOOTHING: f32 = 2.0;
/// A load that has gone is forgotten within this many delays.
const LOAD_MEMORY: f32 = 4.0;
/// The most of the spare drive that is put down to a load, so that full input is always questioned.
const MOST_LOAD: f32 = 0.9;

/// Outputs are measured from `rest`.
#[derive(Clone, Debug)]
pub(super) struct Shadow {
    pub plant: Reaction,
    pub rest: f32,
    /// Where the output is heading, a delay ahead of the sensor.
    output: f32,
    /// The drive of whatever else acts on the plant.
    bias: f32,
    /// The reading fell short in the last block.
    disagrees: bool,
    /// `rest + output` when the reading last changed at all.
    anchor: f32,
    /// What a sound sensor would read.
    delayed: Lags,
    /// That and the real reading, smoothed alike.
    expected: Lags,
    seen: Lags,
    pub probe: Probe,
}

/// What the shadow makes of a block.
#[derive(Default)]
pub(super) struct Finding {
    /// The most push for now, signed.
    pub cap: Option<f32>,
    /// Full input could take the output past a limit.
    pub is_dangerous: bool,
    pub is_unanswered: bool,
    /// The reading shows less than half of the rise that it should.
    pub is_far_short: bool,
    /// If the model has gone far on an unchanged reading, the push that draws it back. Its reach
    /// may be understated, as a tank's is.
    pub leash: Option<f32>,
    /// The share of full drive that shows without being asked for, if the output is heading past its limit.
    pub surplus: f32,
}

impl Shadow {
    /// `ahead` is where the model has the output a delay from now.
    pub fn new(mut plant: Reaction, rest: f32, ahead: f32, now: &Block<'_>) -> Self {
        plant.delay = larger(plant.delay, 2.0 * now.setup.goals.sample_time);
        let (reading, output) = (now.output - rest, ahead - rest);
        let (delayed, seen) = (Lags(0.5 * (reading + output), reading), Lags(reading, reading));
        let (bias, disagrees, probe) = (0.0, false, Probe::IDLE);
        Self {
            plant,
            rest,
            output,
            bias,
            disagrees,
            anchor: ahead,
            delayed,
            expected: seen,
            seen,
            probe,
        }
    }

    /// For a profile. With no `rest` that is the present reading, or for a one-sided plant that is
    /// already near its set point, the far limit.
    pub fn given(plant: Reaction, rest: Option<f32>, now: &Block<'_>) -> Self {
        let is_warm = !now.is_two_sided && now.heading * now.error < now.far;
        let is_measured = rest.is_some() && plant.leak > 0.0;
        let plant = if is_measured || now.is_two_sided { plant } else { plant.leaky() };
        let rest = rest.unwrap_or(if is_warm { now.setup.limit(-now.heading) } else { now.output });
        Self::new(plant, rest, now.output, now)
    }

    /// Carries on from where it is, with the plant and the rest of a `new` one.
    pub fn adopt(&mut self, new: &Self) {
        let change = self.rest - new.rest;
        (self.plant, self.rest, self.bias) = (new.plant, new.rest, 0.0);
        self.shift(change);
        self.seen = Lags(self.seen.0 + change, self.seen.1 + change);
    }

    fn shift(&mut self, change: f32) {
        self.output += change;
        self.delayed = Lags(self.delayed.0 + change, self.delayed.1 + change);
        self.expected = Lags(self.expected.0 + change, self.expected.1 + change);
    }

    pub fn observe(&mut self, now: &Block<'_>) -> Finding {
        let (Reaction { slope, leak, delay }, setup) = (self.plant, now.setup);
        let driven = if now.is_two_sided { leak * self.output - self.bias } else { now.heading };
        // Drives and distances count toward the limit on this side.
        let side = 1f32.copysign(driven);
        let gain = side * slope;
        let (full, drive) = (gain * setup.full_push(gain), gain * now.push);
        // A feed-forward's word for a load is taken only while the reading bears it out.
        let known_load = if self.disagrees { 0.0 } else { larger(0.0, gain * now.known_load) };
        let rate = side * (drive - known_load) + self.bias - leak * self.output;
        self.output += rate * now.time / (1.0 + leak * now.time);

        let limit = side * (setup.limit(side) - self.rest);
        let target = side * (setup.setpoint - self.rest);
        let ceiling = side * (setup.ceiling(side) - self.rest);
        let unforced = known_load - side * self.bias;
        let holding = leak * ceiling + unforced;
        let window = larger(delay, SMOOTHING * now.movement / larger(holding, 0.1 * full));

        let delayed = self.delayed.follow(self.output, now.time / (now.time + 0.5 * delay));
        let reading = if now.is_blind { delayed } else { now.output - self.rest };
        let share = now.time / (now.time + 0.5 * window);
        let smooth_gap = self.expected.follow(delayed, share) - self.seen.follow(reading, share);
        let (gap, smooth_gap) = (side * (delayed - reading), side * smooth_gap);
        self.believe(side, -larger(gap, smooth_gap));

        let rate_of = |lags: Lags| side * 2.0 * (lags.0 - lags.1) / window;
        let (expected_rate, seen_rate) = (rate_of(self.expected), rate_of(self.seen));
        let expected = expected_rate + side * leak * self.expected.1;
        let seen = seen_rate + side * leak * self.seen.1;
        let load = expected - seen - side * self.bias;
        let is_dangerous =
            full + larger(0.0, side * self.bias) > leak * limit && ceiling.is_finite();
        let disagrees = is_dangerous && gap > DISAGREEMENT * (limit - target) + now.movement;
        self.disagrees = disagrees;
        let room = ceiling - side * self.output;
        let allowed = holding + larger(0.0, 1.0 / delay - leak) * room;
        let sustainable =
            holding + larger(0.0, 1.0 / (PROBE_ROOM * (delay + window)) - leak) * room;
        // A rise that is only a little slow, as on a weak supply, arrives before the room runs out.
        let (pace, to_go) = (seen_rate / expected_rate, side * now.error);
        let is_arriving = pace > LEAST_PACE && to_go - seen_rate * delay < pace * room;
        // A probe costs about a delay's cooling. Where that is much, as on a floor, the cap is borne
        // until it has cost as much itself.
        let is_costly = to_go + SLIGHT_DIP * (limit - target) > leak * target * delay;
        let evidence = Evidence {
            expected,
            seen,
            noise: now.movement * (1.0 / window + leak),
            holding: smaller(sustainable, drive),
            settling: delay + window,
            disagrees,
            is_quick: self.plant.is_quick(),
            is_capped: is_costly
                && drive
                    >= 0.95 * if is_arriving { allowed } else { smaller(allowed, sustainable) },
            is_overloaded: load > full - known_load - leak * target,
        };
        let verdict = self.probe.observe(&evidence, now.time);
        let mut cap = None;
        if matches!(verdict, Verdict::Answered) {
            self.shift(-side * larger(0.0, smooth_gap));
            self.bias = -side * smaller(load, MOST_LOAD * larger(0.0, full - leak * ceiling));
        } else if disagrees || self.probe.is_running() {
            cap = Some(larger(0.0, smaller(allowed, self.probe.most_drive())) / gain);
        }
        let origin = if now.is_two_sided { self.rest } else { setup.limit(-side) };
        let is_leaving = is_dangerous && !disagrees && seen > leak * limit;
        let surplus = if is_leaving { smaller(seen, -load) / full } else { 0.0 };
        if now.unchanged < now.time {
            self.anchor = self.rest + self.output;
        }
        let anchor = side * (self.anchor - self.rest);
        // A coarse sensor must have the room to show its next step.
        let length =
            larger(now.far * setup.guards.frozen * setup.guards.runaway, 2.0 * now.movement);
        let is_taut = side * delayed > anchor + length;
        let far_short = larger(side * (now.output - origin), now.far);
        // A leash would hide what the cap or the stuck guard will find.
        let is_guarded = is_dangerous || full - unforced > leak * (side * reading + far_short);
        Finding {
            cap,
            leash: (is_taut && !is_guarded).then(|| larger(0.0, leak * anchor + unforced) / gain),
            is_dangerous,
            is_unanswered: matches!(verdict, Verdict::Unanswered),
            is_far_short: gap > far_short,
            surplus,
        }
    }

    /// Follows a reading that is this far beyond the shadow, and expects as much from now on.
    fn believe(&mut self, side: f32, excess: f32) {
        if excess > 0.0 {
            let Reaction { leak, delay, .. } = self.plant;
            let forgetting = if side * self.bias < 0.0 { 1.0 / (LOAD_MEMORY * delay) } else { 0.0 };
            self.shift(side * excess);
            self.bias += side * excess * larger(leak, forgetting);
        }
    }
}
