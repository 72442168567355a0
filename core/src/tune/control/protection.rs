//! Sums ticks into blocks, shows each to the guards, and keeps their model and their fault.

use super::block::Block;
use super::holding::Holding;
use super::learning::Learning;
use super::probe::Probe;
use super::shadow::{Finding, Shadow};
use super::stuck::{Plateau, Stuck, Travel};
use super::watch::Watch;
use super::wrong_way::WrongWay;
use super::{Guards, Mode, Setup};
use crate::numeric::{larger, smaller};
use crate::tune::approach::Plant;
use crate::tune::{Failure, Profile, Reaction};

/// Blocks to a delay, or with no model to the first approach so far. Each has at least two ticks.
const BLOCKS: (f32, f32) = (8.0, 64.0);
/// A reading on probation must move within this many delays, or this share of `response_time`.
const PROBATION: (f32, f32) = (4.0, 0.25);
/// A reading that has been the same for this many delays is frozen, not loose.
const STILL_DELAYS: f32 = 6.0;
/// A distance of this share of the output range is far.
const FAR: f32 = 0.1;
/// A two-sided plant that crosses its range on less than this share of full drive is a position.
const POSITION: f32 = 0.4;

/// What the controller tells the guards of itself.
pub(super) struct Situation<'a> {
    pub setup: &'a Setup,
    pub watch: &'a Watch,
    pub mode: Mode,
    pub direction: f32,
    pub known_load: f32,
    pub is_blind: bool,
    pub is_on_probation: bool,
    /// An experiment has the input, and its own patience.
    pub is_experimenting: bool,
}

#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub(super) struct Protection {
    /// A fault that outlasts its tick.
    pub fault: Option<Failure>,
    is_model_new: bool,
    /// The most push for now, signed.
    pub cap: Option<f32>,
    /// Which way the command pointed before the fault.
    command: f32,
    /// The open block: its seconds, and the integrals of the push and of the reading less `output`.
    sums: (f32, f32, f32),
    block_time: f32,
    output: f32,
    shadow: Option<Shadow>,
    stuck: (Stuck, Travel, Plateau),
    wrong_way: WrongWay,
    /// The profile's reaction and output at rest.
    given: (Option<Reaction>, Option<f32>),
    learning: Learning,
    holding: Holding,
}

const NOT_STUCK: (Stuck, Travel, Plateau) = (Stuck::NEW, Travel::NEW, Plateau::NEW);

impl Protection {
    pub const NEW: Self = Self {
        fault: None,
        is_model_new: false,
        cap: None,
        command: 0.0,
        sums: (0.0, 0.0, 0.0),
        block_time: 0.0,
        output: f32::NAN,
        shadow: None,
        stuck: NOT_STUCK,
        wrong_way: WrongWay::NEW,
        given: (None, None),
        learning: Learning::NEW,
        holding: Holding::UNKNOWN,
    };

    /// A profile with no reaction leaves the model that there is, until an approach teaches another.
    pub fn expect(&mut self, profile: &Profile) {
        let is_sound = |reaction: &Reaction| reaction.slope * profile.gains.direction() >= 0.0;
        let given = (profile.reaction.filter(is_sound), profile.rest_output);
        self.is_model_new |= core::mem::replace(&mut self.given, given) != given;
    }

    /// The profile's reaction and output at rest. One that was only learnt is not given out.
    pub fn model(&self) -> Option<Plant> {
        self.given.0.and(self.shadow.as_ref()).map(|shadow| (shadow.plant, shadow.rest))
    }

    /// Ends the fault. The shadow remembers how far the plant may have gone.
    pub fn release(&mut self) {
        if self.fault.take().is_some() {
            (self.stuck, self.wrong_way) = (NOT_STUCK, WrongWay::NEW);
            self.shadow.iter_mut().for_each(|shadow| shadow.probe = Probe::IDLE);
        }
    }

    pub fn is_probing(&self) -> bool {
        matches!(&self.shadow, Some(shadow) if shadow.probe.is_running())
    }

    pub fn has_just_judged(&self) -> bool {
        self.sums.0 == 0.0
    }

    /// Takes a tick, with NaN for a reading in doubt. Returns whether it completes a block, which must then be judged.
    pub fn add(&mut self, elapsed: f32, push: f32, output: f32) -> bool {
        if self.output.is_nan() {
            self.output = output;
            return output.is_finite();
        }
        let (time, pushed, change) = self.sums;
        let step = if output.is_nan() { 0.0 } else { output - self.output };
        self.sums = (time + elapsed, pushed + push * elapsed, change + step * elapsed);
        time > 0.0 && self.sums.0 >= self.block_time
    }

    pub fn judge(&mut self, state: &Situation<'_>) {
        let now = self.close_block(state);
        if !now.is_blind {
            self.update_model(&now);
        }
        let verdict = self.verdict(&now, state);
        let command = match state.mode {
            Mode::Manual(input) => (input - now.setup.safe_input) * now.direction,
            Mode::Automatic if now.error.abs() > now.movement => now.error,
            _ => 0.0,
        };
        // A loose sensor that cools must not win a failed probation back.
        let has_moved = self.stuck.0.has_moved(&now) && !state.is_on_probation;
        match (self.fault, verdict) {
            (None, _) => (self.fault, self.command) = (verdict, command),
            (_, Some(Failure::ActuatorStuck)) => self.fault = verdict,
            (Some(Failure::SensorStuck), _) if has_moved || command * self.command < 0.0 => {
                (self.fault, self.stuck) = (None, NOT_STUCK);
            }
            _ => {}
        }
    }

    fn close_block<'a>(&mut self, state: &Situation<'a>) -> Block<'a> {
        let (setup, (time, pushed, change)) = (state.setup, core::mem::take(&mut self.sums));
        let per_second = if time > 0.0 { 1.0 / time } else { 0.0 };
        let (push, direction) = (pushed * per_second, state.direction);
        self.output += change * per_second;
        Block {
            setup,
            time,
            push,
            effort: if push == 0.0 { 0.0 } else { push / setup.full_push(push) },
            known_load: state.known_load,
            output: self.output,
            error: setup.setpoint - self.output,
            is_blind: state.is_blind,
            movement: state.watch.movement(setup),
            far: FAR * setup.span(),
            still_time: if state.is_experimenting { 0.0 } else { self.stuck.0.still_time },
            is_manual: matches!(state.mode, Mode::Manual(_)),
            unchanged: state.watch.unchanged.seconds,
            refresh: state.watch.estimator.estimate().refresh,
            direction,
            heading: if setup.full_push(1.0) > -setup.full_push(-1.0) {
                direction
            } else {
                -direction
            },
            is_two_sided: setup.is_two_sided(),
        }
    }

    fn update_model(&mut self, now: &Block<'_>) {
        // Gains of the other sign mean that the actuator has been changed over.
        self.shadow.take_if(|shadow| shadow.plant.slope * now.direction < 0.0);
        match self.given {
            (Some(plant), rest) if core::mem::take(&mut self.is_model_new) => {
                let new = Shadow::given(plant, rest, now);
                match &mut self.shadow {
                    Some(old) => old.adopt(&new),
                    None => self.shadow = Some(new),
                }
            }
            (None, _) => {
                if let Some(shadow) = self.learning.observe(now) {
                    self.shadow = Some(shadow);
                }
            }
            _ => {}
        }
        self.block_time = match &self.shadow {
            Some(shadow) => shadow.plant.delay / BLOCKS.0,
            None => smaller(self.learning.time, now.setup.response_time) / BLOCKS.1,
        };
    }

    /// Every guard sees every block. The first fault in this order stands.
    fn verdict(&mut self, now: &Block<'_>, state: &Situation<'_>) -> Option<Failure> {
        let is_capped = self.cap.is_some_and(|cap| now.reaches(cap));
        let finding = match &mut self.shadow {
            // Friction would carry the shadow of a position off for ever.
            Some(shadow) if shadow.plant.leak > 0.0 || !now.is_two_sided => shadow.observe(now),
            None if !now.is_two_sided => {
                Finding { cap: self.holding.cap(now, state.is_experimenting), ..Finding::default() }
            }
            _ => Finding::default(),
        };
        // Less effort may only be crossing a dead zone. A run or the stuck guard needs the drive that it times.
        let is_timed = state.is_experimenting || self.stuck.0.is_timing();
        let is_futile = (is_capped || now.is_flat_out()) && !is_timed;
        self.cap = finding.cap.or(finding.leash.filter(|_| is_futile));
        let delay = self.shadow.as_ref().map_or(0.0, |shadow| shadow.plant.delay);
        let silent = silence(now, 0.5 * now.setup.response_time);
        let is_shadowed = self.given.0.is_some() || finding.is_dangerous;
        if finding.is_unanswered {
            Some(silence(now, STILL_DELAYS * delay))
        } else if self.wrong_way.is_stuck_on(now, finding.surplus, delay) {
            Some(Failure::ActuatorStuck)
        } else if now.is_blind {
            None
        } else if self.wrong_way.is_reversed(now) {
            Some(Failure::Runaway)
        } else if self.is_stuck(now, state, &finding, is_capped) {
            // A heater's sensor that still flickers has fallen out, and a draught must not clear that.
            let may_be_loose = !now.is_two_sided && !state.is_on_probation;
            Some(if may_be_loose { silent } else { Failure::SensorStuck })
        } else if is_shadowed || now.is_two_sided || !self.stuck.2.is_far_short(now, is_capped) {
            None
        } else if state.is_experimenting {
            now.setup.guards.reach.then_some(Failure::TargetOutOfReach)
        } else {
            Some(silent)
        }
    }

    fn is_stuck(
        &mut self,
        now: &Block<'_>,
        state: &Situation<'_>,
        finding: &Finding,
        is_capped: bool,
    ) -> bool {
        let (setup, (stuck, travel, _)) = (now.setup, &mut self.stuck);
        let is_frozen = now.unchanged > 4.0 * now.time;
        let mut patience = PROBATION.1 * setup.response_time;
        let mut is_suspect = is_frozen || (now.is_two_sided && now.error.abs() > now.far);
        if let Some(Shadow { plant, .. }) = &self.shadow {
            let full = (plant.slope * setup.full_push(now.push)).abs();
            patience = PROBATION.0 * (plant.delay + now.movement / full);
            if !now.is_two_sided || plant.leak * setup.span() > POSITION * full {
                is_suspect = finding.is_far_short;
            } else if travel.is_too_far(now, plant) {
                return true;
            }
        } else if is_capped && now.unchanged > 2.0 * setup.response_time * setup.guards.frozen {
            return true;
        }
        if state.is_on_probation {
            return stuck.is_overdue(now, patience * setup.guards.frozen);
        }
        let is_driven = now.error.abs() > now.movement && stuck.is_driven_hard(now, is_suspect);
        // What may end in `Runaway` is loosened by that factor too.
        let Guards { frozen, runaway, .. } = setup.guards;
        let leniency = if is_frozen || now.is_two_sided { frozen } else { larger(frozen, runaway) };
        is_driven
            && !state.is_experimenting
            && stuck.is_overdue(now, leniency * setup.response_time)
    }
}

/// The name for a reading that does not answer, by whether it has been the same for this long.
fn silence(now: &Block<'_>, seconds: f32) -> Failure {
    if now.unchanged > seconds { Failure::SensorStuck } else { Failure::Runaway }
}
