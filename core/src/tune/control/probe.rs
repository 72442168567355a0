//! Tells a load from a loose sensor, by easing the input and giving it back.
//!
//! A load shifts the output's rate, but the rate still changes with the input as the model says. A
//! loose sensor scales that change. A drifting load favours one edge, so those in a row must agree.

use crate::numeric::{larger, limited, smaller};

/// The share of the expected change that a sound sensor shows.
const LEAST_ANSWER: f32 = 0.85;
/// More than this may be the plunge of a sensor that falls out, which can mimic two edges but not four.
const MOST_ANSWER: f32 = 1.5;
/// Two answers agree if the lesser is this share of the greater.
const AGREEMENT: f32 = 0.7;
/// What the answers may lack in all before that is a fault, and the least and most that one counts.
const MOST_SHORTFALL: f32 = 2.0;
const SHORTFALL_OF_ONE: (f32, f32) = (-0.5, 0.5);
/// A quick plant is capped before it can show a heavy load, so that gets this much longer to pass.
const QUICK_PATIENCE: f32 = 8.0;
/// The first easing as a share of the drive, and how much it grows with the shortfall.
const EASING: (f32, f32) = (0.2, 6.0);
/// The length of a phase, in settling times.
const PHASE: f32 = 1.5;

/// What the shadow knows, in its units of drive.
pub(super) struct Evidence {
    /// The drive that the model has felt, and the one that the reading shows, give or take `noise`.
    pub expected: f32,
    pub seen: f32,
    pub noise: f32,
    /// The drive to ease from.
    pub holding: f32,
    /// Seconds until a change of the input shows in those.
    pub settling: f32,
    pub disagrees: bool,
    pub is_capped: bool,
    /// The plant settles within a few delays.
    pub is_quick: bool,
    /// If it is a load, the actuator cannot bear it. A sensor on its way out looks just so.
    pub is_overloaded: bool,
}

pub(super) enum Verdict {
    Pending,
    Answered,
    Unanswered,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Waiting,
    Eased { drive: f32 },
    Restored,
}

#[derive(Clone, Debug)]
pub(super) struct Probe {
    phase: Phase,
    /// Answers in a row that agreed with the one before.
    agreed: u8,
    time: f32,
    /// The expected and the seen drive when this phase began.
    before: (f32, f32),
    answer: f32,
    shortfall: f32,
}

impl Probe {
    pub const IDLE: Self = Self {
        phase: Phase::Waiting,
        agreed: 0,
        time: 0.0,
        before: (0.0, 0.0),
        answer: 0.0,
        shortfall: 0.0,
    };

    pub fn is_running(&self) -> bool {
        !matches!(self.phase, Phase::Waiting)
    }

    pub fn most_drive(&self) -> f32 {
        if let Phase::Eased { drive } = self.phase { drive } else { f32::INFINITY }
    }

    pub fn observe(&mut self, now: &Evidence, elapsed: f32) -> Verdict {
        // The first phase is a wait, so that no edge is mixed up with the onset of a load.
        let is_running = self.is_running();
        self.time += elapsed;
        if !is_running && !now.disagrees {
            (self.time, self.shortfall) = (0.0, 0.0);
        }
        if self.time < PHASE * now.settling || !(is_running || now.is_capped) {
            return Verdict::Pending;
        }
        let step = larger(2.0 * now.noise, EASING.0 * now.holding);
        let next = match self.phase {
            Phase::Eased { .. } => Phase::Restored,
            _ => Phase::Eased { drive: now.holding - step * (1.0 + EASING.1 * self.shortfall) },
        };
        let (expected, seen) = core::mem::replace(&mut self.before, (now.expected, now.seen));
        let change = now.expected - expected;
        (self.phase, self.time) = (next, 0.0);
        if !is_running {
            (self.answer, self.agreed) = (0.0, 0);
        } else if !now.disagrees || 4.0 * change.abs() < smaller(now.noise, EASING.0 * now.holding)
        {
            // There is nothing left to ask, or the controller itself wants no more than the eased input.
            self.phase = Phase::Waiting;
        } else {
            return self.weigh((now.seen - seen) / change, now);
        }
        Verdict::Pending
    }

    fn weigh(&mut self, answer: f32, now: &Evidence) -> Verdict {
        let last = core::mem::replace(&mut self.answer, answer);
        let agrees =
            smaller(answer, last) >= larger(LEAST_ANSWER, AGREEMENT * larger(answer, last));
        self.agreed = if agrees { self.agreed + 1 } else { 0 };
        let lack = limited(LEAST_ANSWER - answer, SHORTFALL_OF_ONE.0, SHORTFALL_OF_ONE.1);
        self.shortfall = larger(0.0, self.shortfall + lack);
        let is_suspect = now.is_overloaded || larger(answer, last) > MOST_ANSWER;
        let is_answered = self.agreed >= if is_suspect { 3 } else { 1 };
        if !is_answered
            && self.shortfall < MOST_SHORTFALL * if now.is_quick { QUICK_PATIENCE } else { 1.0 }
        {
            return Verdict::Pending;
        }
        *self = Self::IDLE;
        if is_answered { Verdict::Answered } else { Verdict::Unanswered }
    }
}
