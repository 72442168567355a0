//! Tells a lying sensor from a heavy load, by moving the input and seeing whether the output follows.
//!
//! A load shifts the output's rate but not how that rate depends on the input. Both challenges
//! begin by driving less, so a false suspicion costs a dip and a true one no further heat.

use super::situation::Situation;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Reaction;

// In delays.
/// A nudge takes this long to reach the end of its ramp, so it is no larger than it must be.
const RAMP: f32 = 6.0;
/// How long a change of the input gets to show.
const SETTLING: f32 = 1.5;
/// The shortest and longest time over which a level is averaged.
const WINDOW: (f32, f32) = (0.75, 12.0);

/// How many clear movements a sound sensor would have shown before silence is believed.
const SILENCE: f32 = 20.0;
/// A load that starts or stops spoils one comparison, so one failure proves nothing.
const MAX_FAILURES: u8 = 3;

pub(super) enum Verdict {
    Pending,
    Answered { holding_input: f32 },
    Unanswered,
}

#[derive(Clone, Debug)]
pub(super) struct Challenge {
    input: f32,
    /// The input that held the output before the suspicion.
    holding_input: f32,
    first_output: f32,
    age: f32,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    /// For a still reading near the set point: eases off until it moves.
    Nudge {
        expected: f32,
    },
    Toggle(Toggle),
}

/// For a reading far from the set point: rests and drives in turn, and compares the rates. A load
/// that fades favours changes one way, so two in a row must answer.
#[derive(Clone, Debug)]
struct Toggle {
    heading: f32,
    time: f32,
    /// The time in, and the output's integral over, each of this phase's two windows.
    windows: [(f32, f32); 2],
    /// The last phase's input, and its rate with the leak added back.
    last: Option<(f32, f32)>,
    has_answered: bool,
    failures: u8,
}

impl Challenge {
    pub fn nudge(now: &Situation<'_>, holding_input: f32) -> Self {
        let kind = Kind::Nudge { expected: 0.0 };
        Self { input: holding_input, holding_input, first_output: now.output, age: 0.0, kind }
    }

    pub fn toggle(now: &Situation<'_>, heading: f32, holding_input: f32) -> Self {
        let windows = [(0.0, 0.0); 2];
        let toggle =
            Toggle { heading, time: 0.0, windows, last: None, has_answered: false, failures: 0 };
        let kind = Kind::Toggle(toggle);
        Self { input: now.setup.safe_input, kind, ..Self::nudge(now, holding_input) }
    }

    pub fn input(&self) -> f32 {
        self.input
    }

    /// In seconds.
    pub fn age(&self) -> f32 {
        self.age
    }

    /// `hidden` is where the output is if the sensor lies.
    pub fn observe(
        &mut self,
        now: &Situation<'_>,
        model: &Reaction,
        hidden: f32,
        least_answer: f32,
        elapsed: f32,
    ) -> Verdict {
        self.age += elapsed;
        let (safe, moved) = (now.setup.safe_input, now.output - self.first_output);
        let toggle = match &mut self.kind {
            Kind::Toggle(_) if now.is_near() && moved.abs() > now.movement => {
                return Verdict::Answered { holding_input: self.holding_input };
            }
            Kind::Toggle(toggle) => toggle,
            Kind::Nudge { .. } if moved.abs() > 1.5 * now.movement => {
                return Verdict::Answered { holding_input: self.holding_input };
            }
            Kind::Nudge { expected } => {
                // Friction may hold a motor at its safe input, so the ramp goes on past that.
                let end = now.extreme(safe - self.holding_input);
                let end = if now.setup.is_two_sided() { end } else { safe };
                let share = self.age / (RAMP * model.delay);
                self.input = self.holding_input + smaller(1.0, share) * (end - self.holding_input);
                *expected += (model.slope * (self.input - self.holding_input)).abs() * elapsed;
                let is_over = share > 1.0 && *expected > SILENCE * now.movement;
                return if is_over { Verdict::Unanswered } else { Verdict::Pending };
            }
        };
        let extreme = now.extreme(toggle.heading * model.slope);
        let full_rate = (model.slope * (extreme - safe)).abs();
        let (shortest, longest) = (WINDOW.0 * model.delay, WINDOW.1 * model.delay);
        let window = limited(0.5 * SILENCE * now.movement / full_rate, shortest, longest);
        let Some((rate, level)) = toggle.measure(moved, SETTLING * model.delay, window, elapsed)
        else {
            return Verdict::Pending;
        };
        let phase = (self.input, rate + model.leak * level);
        if let Some((last_input, last_rate)) = toggle.last.replace(phase) {
            let answers = (phase.1 - last_rate) / (model.slope * (phase.0 - last_input));
            let answers = answers >= least_answer;
            if core::mem::replace(&mut toggle.has_answered, answers) && answers {
                return Verdict::Answered { holding_input: self.input - rate / model.slope };
            }
            toggle.failures += u8::from(!answers);
            if toggle.failures >= MAX_FAILURES {
                return Verdict::Unanswered;
            }
        }
        self.input = if self.input == safe {
            let to_go = |output: f32| (now.setup.setpoint - output) * toggle.heading;
            let room = now.room(toggle.heading) + smaller(to_go(hidden), to_go(now.output));
            let affordable = 0.5 * room / (SETTLING * model.delay + 2.0 * window) / full_rate;
            let holding_share = (self.holding_input - safe) / (extreme - safe);
            safe + limited(larger(0.0, holding_share) + affordable, 0.25, 1.0) * (extreme - safe)
        } else {
            safe
        };
        Verdict::Pending
    }
}

impl Toggle {
    /// At the end of a phase, the output's rate and level over its two windows.
    fn measure(&mut self, output: f32, wait: f32, window: f32, elapsed: f32) -> Option<(f32, f32)> {
        self.time += elapsed;
        if self.time > wait {
            let [first, second] = &mut self.windows;
            let (time, sum) = if first.0 < window { first } else { second };
            (*time, *sum) = (*time + elapsed, *sum + output * elapsed);
        }
        let [(early_time, early), (late_time, late)] = self.windows;
        if late_time < window {
            return None;
        }
        (self.time, self.windows) = (0.0, [(0.0, 0.0); 2]);
        let (early, late) = (early / early_time, late / late_time);
        Some((2.0 * (late - early) / (early_time + late_time), 0.5 * (early + late)))
    }
}
