//! Notices an output that does not answer the input.
//!
//! The guard runs a small model from the last moment at which the sensor was evidently sound: it
//! moved while near the set point, or it closed on the set point about as fast as the input asked.
//! If the sensor has lied since, the true output is where that model is. Before this *hidden*
//! output can reach a limit, a [`Challenge`] finds out whether the cause is the sensor or a load.

use super::Setup;
use super::challenge::{Challenge, Verdict};
use super::situation::{ROOM, Situation};
use crate::numeric::{larger, limited, smaller};
use crate::tune::{Failure, Gains, Reaction};

// Shares of the room between the set point and a limit.
/// How far the hidden output may stray from a frozen reading.
const FROZEN_GAP: f32 = 0.3;
/// How far it may pass the set point otherwise; the challenge may use half of what is left.
const HIDDEN_OVERSHOOT: f32 = 0.7;

/// The share of the expected answer that shows a sound sensor. One that has fallen out still feels
/// the heat, about a tenth of it.
const LEAST_ANSWER: f32 = 0.3;
/// The same when the expectation is only a guess from the gains.
const LEAST_GUESSED_ANSWER: f32 = 0.2;
/// An output that will arrive within this many delays is answering, if slower than its model.
const PROMPT_ARRIVAL: f32 = 6.0;
/// The model forgets within this many delays, or an error in the holding input would add up.
const LONGEST_MEMORY: f32 = 40.0;
/// Blocks at full effort with no progress before a challenge, whatever the model says. A sensor
/// that slides out slowly looks like a growing load until then.
const FIRST_PATIENCE: u16 = 40;
/// The share of a two-sided actuator's force that friction may take.
const FRICTION: f32 = 0.25;
/// No load is taken to be stronger than this many actuators. So a reading that falls away faster
/// than a guess allows shows the guess too slow, though by no more than the second factor.
const STRONGEST_LOAD: (f32, f32) = (4.0, 4.0);
/// The weight of the past in the sums of progress, block by block.
const FADING: f32 = 0.85;

/// Means over half a delay.
#[derive(Clone, Copy, Debug)]
struct Block {
    time: f32,
    input: f32,
    output: f32,
}

const EMPTY: Block = Block { time: 0.0, input: 0.0, output: 0.0 };

/// The output's way toward the set point.
#[derive(Clone, Copy, Debug)]
struct Progress {
    seen: f32,
    expected: f32,
    /// The hardest input of this push, from the safe one, and the best rate per unit of it.
    hardest: f32,
    best_slope: f32,
    /// A plant that only a guess describes may be slow, but it does not first run the wrong way.
    has_retreated: bool,
    /// It is slower than any sound plant should be, and has not yet arrived anywhere.
    is_on_credit: bool,
    /// But it keeps its pace, so suspicion waits.
    is_excused: bool,
    blocks_at_full_effort: u16,
}

const NO_PROGRESS: Progress = Progress {
    seen: 0.0,
    expected: 0.0,
    hardest: 0.0,
    best_slope: 0.0,
    has_retreated: false,
    is_on_credit: false,
    is_excused: false,
    blocks_at_full_effort: 0,
};

impl Progress {
    /// A hard push may show the plant slower than guessed; a soft one only that it is no slower.
    fn least_share(&self, now: &Situation<'_>) -> f32 {
        let (low, high) = now.setup.goals.input_range;
        if self.hardest > 0.4 * (high - low) { 1.0 / 3.0 } else { 1.0 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Guard {
    is_guess: bool,
    /// A guess has been corrected by an approach that arrived.
    has_learnt: bool,
    has_begun: bool,
    guessed_slope: f32,
    patience: u16,
    still_blocks: u16,
    /// Its slope is zero while nothing is known.
    model: Reaction,
    open: Block,
    last_output: f32,
    /// The input as the output can feel it by now.
    felt_input: f32,
    /// The input that would hold the output where it is.
    holding_input: f32,
    /// The output and its holding input when the sensor was last trusted.
    anchor: (f32, f32),
    /// The model's output since, less the anchor's.
    hidden: f32,
    /// The reading at its last clear movement.
    resting_output: f32,
    /// The last reading, and its quickest clear change since the anchor. A block, whose length is
    /// only a guess, can hide how quickly a sensor fell.
    last_reading: f32,
    quickest_change: f32,
    progress: Progress,
    challenge: Option<Challenge>,
}

impl Guard {
    pub const NEW: Self = Self {
        is_guess: true,
        has_learnt: false,
        has_begun: false,
        guessed_slope: 0.0,
        patience: FIRST_PATIENCE,
        still_blocks: 0,
        model: Reaction { slope: 0.0, leak: 0.0, delay: 1.0 },
        open: EMPTY,
        last_output: 0.0,
        felt_input: 0.0,
        holding_input: 0.0,
        anchor: (0.0, 0.0),
        hidden: 0.0,
        resting_output: 0.0,
        last_reading: f32::NAN,
        quickest_change: 0.0,
        progress: NO_PROGRESS,
        challenge: None,
    };

    pub fn expect(&mut self, reaction: &Reaction, setup: &Setup) {
        let delay = larger(reaction.delay, 4.0 * setup.goals.sample_time);
        // A lag far shorter than the delay is out of sight, but its gain is not.
        let slowing = 1.0 / larger(1.0, reaction.leak * delay);
        let leak = larger(reaction.leak * slowing, 1.0 / (LONGEST_MEMORY * delay));
        self.model = Reaction { slope: reaction.slope * slowing, leak, delay };
        (self.is_guess, self.has_learnt) = (false, false);
    }

    /// Expects the plant that these gains would suit. A damped loop has an integral time of a few
    /// delays and a `kp` near one over slope and delay. Where `kp` is small beside the ranges the
    /// delay may be far longer, and only `ki` bounds it.
    pub fn guess(&mut self, gains: &Gains, direction: f32, setup: &Setup) {
        if self.has_learnt || (!self.is_guess && !gains.is_controlling()) {
            return;
        }
        let ((low, high), (floor, ceiling)) = (setup.goals.input_range, setup.output_range);
        let (kp, natural_kp) = (gains.kp.abs(), (high - low) / (ceiling - floor));
        let delay = smaller(setup.response_time, (0.5 * kp + 3.0 * natural_kp) / gains.ki.abs());
        let speed = if direction == 0.0 { 0.0 } else { 2.0 / ((kp + 2.0 * natural_kp) * delay) };
        let leak = speed * natural_kp / 3.0;
        self.expect(&Reaction { slope: speed.copysign(direction), leak, delay }, setup);
        (self.is_guess, self.guessed_slope) = (true, self.model.slope.abs());
    }

    pub fn start_afresh(&mut self) {
        (self.has_begun, self.challenge) = (false, None);
    }

    /// The input that a challenge needs, while one runs.
    pub fn input(&self) -> Option<f32> {
        self.challenge.as_ref().map(Challenge::input)
    }

    pub fn rest_at(&mut self, output: f32) {
        self.resting_output = output;
    }

    pub fn has_moved(&self, now: &Situation<'_>) -> bool {
        (now.output - self.resting_output).abs() > now.movement
    }

    pub fn observe(&mut self, now: &Situation<'_>, elapsed: f32) -> Result<(), Failure> {
        let input = now.input - now.feed_forward;
        if !self.has_begun {
            (self.last_output, self.resting_output) = (now.output, now.output);
            self.believe_load(now, input);
            (self.has_begun, self.patience) = (true, FIRST_PATIENCE);
        }
        let guards = &now.setup.guards;
        let is_still = now.unchanged > now.setup.response_time * guards.frozen;
        if is_still && now.effort(now.input) >= 1.0 && !now.is_near() {
            self.resting_output = now.output;
            return Err(Failure::SensorStuck);
        }
        if self.model.slope == 0.0 {
            self.has_begun = false;
            return Ok(());
        }
        let change = (now.output - core::mem::replace(&mut self.last_reading, now.output)).abs();
        self.quickest_change =
            larger(self.quickest_change, (change - 2.0 * now.movement) / elapsed);
        self.run_model(now, input, elapsed);
        let least = if self.is_guess { LEAST_GUESSED_ANSWER } else { LEAST_ANSWER };
        let Some(challenge) = &mut self.challenge else {
            self.fill_block(now, input, elapsed, least);
            if self.may_suspect(now) {
                self.challenge = self.suspicion(now);
            }
            if self.challenge.is_some() && self.progress.has_retreated {
                self.learn_from_retreat(now, self.quickest_change);
            }
            return Ok(());
        };
        match challenge.observe(now, &self.model, self.anchor.0 + self.hidden, least, elapsed) {
            Verdict::Pending => return Ok(()),
            Verdict::Answered { holding_input } => {
                self.challenge = None;
                self.patience = self.patience.saturating_mul(4);
                (self.last_output, self.resting_output) = (now.output, now.output);
                self.believe_load(now, holding_input - now.feed_forward);
                return Ok(());
            }
            Verdict::Unanswered => {}
        }
        self.resting_output = now.output;
        let is_stuck = now.unchanged >= challenge.age();
        Err(if is_stuck { Failure::SensorStuck } else { Failure::Runaway })
    }

    fn believe_load(&mut self, now: &Situation<'_>, holding_input: f32) {
        (self.felt_input, self.holding_input) = (now.input - now.feed_forward, holding_input);
        (self.open, self.progress, self.still_blocks) = (EMPTY, NO_PROGRESS, 0);
        self.trust(now.output);
    }

    fn trust(&mut self, output: f32) {
        (self.anchor, self.hidden, self.quickest_change) = ((output, self.holding_input), 0.0, 0.0);
    }

    fn run_model(&mut self, now: &Situation<'_>, input: f32, elapsed: f32) {
        let Reaction { slope, leak, .. } = self.model;
        let mut push = input - self.anchor.1;
        if now.setup.is_two_sided() {
            let friction = FRICTION * (now.extreme(push) - now.setup.safe_input).abs();
            push -= limited(push, -friction, friction);
        }
        self.hidden = (self.hidden + slope * push * elapsed) / (1.0 + leak * elapsed);
    }

    fn fill_block(&mut self, now: &Situation<'_>, input: f32, elapsed: f32, least_answer: f32) {
        self.open.time += elapsed;
        self.open.input += input * elapsed;
        self.open.output += (now.output - self.last_output) * elapsed;
        let Block { time, input, output } = self.open;
        if time < 0.5 * self.model.delay {
            return;
        }
        let (input, change) = (input / time, output / time);
        self.open = EMPTY;
        self.last_output += change;
        let Reaction { slope, leak, .. } = self.model;
        self.felt_input += 0.4 * (input - self.felt_input);
        let is_alive = (self.last_output - self.resting_output).abs() > now.movement;
        self.still_blocks = if is_alive { 0 } else { self.still_blocks.saturating_add(1) };
        if is_alive {
            self.resting_output = self.last_output;
        }
        let is_sound = if now.is_near() {
            self.on_arrival(now);
            is_alive
        } else {
            let drift = leak * (self.last_output - self.anchor.0);
            let expected = (slope * (self.felt_input - self.anchor.1) - drift) * time;
            self.is_progressing(now, input, [change, expected], time, least_answer)
        };
        if is_sound {
            self.trust(now.output);
        }
        // Or a loose sensor's slowness would pass for a load.
        if !self.progress.is_on_credit {
            let holding_input = self.felt_input - change / (time * slope);
            self.holding_input += 0.3 * (holding_input - self.holding_input);
        }
    }

    /// An approach that arrived was real, so it shows how fast the plant is.
    fn on_arrival(&mut self, now: &Situation<'_>) {
        let (seen, guessed) = (self.progress.best_slope, self.model.slope);
        if self.is_guess && seen > 0.0 {
            let least = if self.has_learnt {
                guessed.abs()
            } else {
                self.guessed_slope * self.progress.least_share(now)
            };
            (self.model.slope, self.has_learnt) = (larger(seen, least).copysign(guessed), true);
        }
        self.progress = NO_PROGRESS;
        if now.effort(now.input) < 0.5 || now.error().abs() < now.movement {
            self.patience = FIRST_PATIENCE;
        }
    }

    /// Takes a block's mean input, and the output's change as seen and as expected.
    fn is_progressing(
        &mut self,
        now: &Situation<'_>,
        input: f32,
        [change, expected]: [f32; 2],
        time: f32,
        least_answer: f32,
    ) -> bool {
        let (heading, progress) = (1f32.copysign(now.error()), &mut self.progress);
        let push = (input - now.setup.safe_input) * self.model.slope * heading;
        if push <= 0.0 {
            // Nothing drives it toward the set point, so nothing hides there.
            *progress = NO_PROGRESS;
            return self.still_blocks == 0;
        }
        progress.seen = FADING * progress.seen + change * heading;
        progress.expected = FADING * progress.expected + expected * heading;
        if progress.seen <= 0.0 || change * heading < -now.movement {
            progress.has_retreated |= change * heading < -2.0 * now.movement;
            (progress.seen, progress.expected) = (0.0, 0.0);
        }
        let is_clear = progress.seen > now.movement;
        let is_hard = now.effort(input + now.feed_forward) >= 0.75;
        progress.hardest = larger(progress.hardest, (input - now.setup.safe_input).abs());
        // One block's change is the fresher rate, where it stands out of the noise.
        let block_gain = if change * heading > now.movement {
            change * heading
        } else {
            progress.seen * (1.0 - FADING)
        };
        let slope = block_gain / (time * progress.hardest);
        if is_clear && !progress.has_retreated {
            progress.best_slope = larger(progress.best_slope, slope);
        }
        if progress.has_retreated {
            self.learn_from_retreat(now, -change * heading / time);
        }
        let progress = &mut self.progress;
        let is_untried = self.is_guess && !self.has_learnt && !progress.has_retreated;
        // A loose sensor soon levels off, where a slow plant keeps its pace.
        let is_steady = is_untried && (!is_hard || slope >= 0.85 * progress.best_slope);
        let is_prompt = !(self.is_guess && progress.has_retreated)
            && change * heading * PROMPT_ARRIVAL * self.model.delay > now.error().abs() * time;
        let least_change = least_answer * expected * heading;
        let has_faltered = least_change > now.movement && change * heading < least_change;
        let keeps_up = progress.seen >= least_answer * progress.expected && !has_faltered;
        progress.is_on_credit = is_untried && !keeps_up;
        progress.is_excused = is_clear && is_steady;
        let is_progressing = is_clear && (keeps_up || is_prompt);
        let waited = progress.blocks_at_full_effort.saturating_add(is_hard.into());
        progress.blocks_at_full_effort =
            if is_progressing || progress.is_excused { 0 } else { waited };
        is_progressing
    }

    /// No load is many times stronger than the actuator, so a quick retreat shows a quick plant.
    fn learn_from_retreat(&mut self, now: &Situation<'_>, rate: f32) {
        if self.is_guess {
            let (low, high) = now.setup.goals.input_range;
            let by_retreat = rate / ((high - low) * STRONGEST_LOAD.0);
            let most = if self.has_learnt { 1.0 } else { STRONGEST_LOAD.1 } * self.guessed_slope;
            self.model.slope = larger(self.model.slope.abs(), smaller(by_retreat, most))
                .copysign(self.model.slope);
        }
    }

    /// A quick look, which rules out a suspicion on most ticks.
    fn may_suspect(&self, now: &Situation<'_>) -> bool {
        let Setup { output_range: (floor, ceiling), guards, .. } = now.setup;
        let least_gap =
            FROZEN_GAP * ROOM.0 * (ceiling - floor) * smaller(guards.frozen, guards.runaway);
        let waited = larger(self.still_blocks, self.progress.blocks_at_full_effort);
        (self.anchor.0 + self.hidden - now.output).abs() > least_gap
            || waited >= FIRST_PATIENCE / 10
    }

    pub fn has_just_closed_block(&self) -> bool {
        self.open.time == 0.0 && self.has_begun && self.challenge.is_none()
    }

    fn suspicion(&self, now: &Situation<'_>) -> Option<Challenge> {
        let (guards, hidden) = (&now.setup.guards, self.anchor.0 + self.hidden);
        let heading = 1f32.copysign(if now.is_near() {
            (now.input - now.setup.safe_input) * self.model.slope
        } else {
            now.error()
        });
        let (gap, room) = ((hidden - now.output) * heading, now.room(heading));
        let push = heading * self.model.slope;
        // Going safe could not help an output that strays with no effort.
        if (now.input - now.setup.safe_input) * push <= 0.0 || self.progress.is_excused {
            return None;
        }
        if now.is_near() {
            // A coarse sensor leaves the holding input, and so the hidden output, less certain.
            let allowed = limited(12.0 * now.movement, FROZEN_GAP * room, HIDDEN_OVERSHOOT * room);
            let is_overdue = now.effort(now.input) >= 1.0
                && f32::from(self.still_blocks) > f32::from(self.patience) * guards.frozen;
            let is_frozen = is_overdue
                || (self.still_blocks >= 2
                    && gap > allowed * guards.frozen * if now.is_under_test { 2.0 } else { 1.0 });
            return is_frozen.then(|| Challenge::nudge(now, self.felt_input + now.feed_forward));
        }
        let allowed = HIDDEN_OVERSHOOT * room * guards.runaway;
        let is_overdue = f32::from(self.progress.blocks_at_full_effort)
            > f32::from(self.patience) * guards.runaway;
        // Even a sound sensor is a delay behind.
        let in_transit =
            larger(0.0, push * (now.input - now.feed_forward - self.anchor.1)) * self.model.delay;
        let is_hiding =
            (hidden - now.setup.setpoint) * heading > allowed && gap > allowed + in_transit;
        let holding_input = self.anchor.1 + now.feed_forward;
        (is_hiding || is_overdue).then(|| Challenge::toggle(now, heading, holding_input))
    }
}
