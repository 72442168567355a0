//! The approach: on a large move, drive flat out until what is already on its way will complete it,
//! and then let the PID carry on from the holding input.
//!
//! A two-sided actuator can brake, so the PID takes over at once. A one-sided one cannot, so it
//! first coasts near the holding input while the rest of the move arrives.

mod predictor;

use super::Reaction;
use crate::numeric::{larger, smaller};
pub(super) use predictor::Plant;
use predictor::Predictor;

/// A move is large if, beyond what is on its way, it takes this many delays flat out.
/// One that ends by braking takes twice that, as the hand-over assumes a steady speed.
const LARGE_MOVE: f32 = 0.75;
/// The model is plainly wrong if the reading shows this share of full drive more or less than it.
const WRONG_DRIVE: f32 = 0.4;
/// A load has gone when the reading is within this share of it, which a changed supply may be.
const LOAD_GONE: f32 = 0.2;
/// The length of the coast, and the time in which it makes good an error that it foresees, in delays.
const COAST: f32 = 4.0;
const CORRECTION: f32 = 2.0;
/// The error that is left at the switch adds up as if it stood for this many delays.
const ARRIVAL: f32 = 0.75;

/// One tick of automatic control. Pushes count from the safe input.
pub(super) struct Moment {
    pub elapsed: f32,
    pub setpoint: f32,
    /// The least change of the output that is more than noise.
    pub movement: f32,
    /// The least and the most push allowed.
    pub pushes: (f32, f32),
    /// The PID asks for all that the actuator has. No push at all, or a guard's cap, is not that.
    pub is_flat_out: bool,
    pub can_brake: bool,
}

pub(super) enum Advice {
    /// Leave it to the PID.
    None,
    Push(f32),
    /// This push, from which the PID may have to carry on.
    Hold(f32),
    /// The PID's integral is to be `holding` once it has added up this much more error times time.
    HandOver {
        holding: f32,
        error_to_come: f32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Watching,
    /// A move has begun, which may be large.
    Called,
    Driving,
    Coasting {
        time: f32,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Approach {
    phase: Phase,
    predictor: Predictor,
    /// The set point at its last clear change, and the seconds since.
    target: f32,
    steady_time: f32,
    /// 1 if the move is upward, else -1.
    side: f32,
}

impl Approach {
    pub const NEW: Self = Self {
        phase: Phase::Watching,
        predictor: Predictor::NEW,
        target: f32::MAX,
        steady_time: 0.0,
        side: 0.0,
    };

    /// Takes each reading, whoever drives, with the push since the last.
    pub fn observe(&mut self, plant: &Plant, elapsed: f32, push: f32, reading: f32) {
        self.predictor.observe(plant, elapsed, push, reading);
    }

    /// The next tick that it advises on begins a move, as if the set point had jumped.
    pub fn start_afresh(&mut self) {
        self.target = f32::MAX;
    }

    pub fn give_way(&mut self) {
        (self.phase, self.target) = (Phase::Watching, f32::MAX);
    }

    pub fn advise(&mut self, plant: &Plant, now: &Moment) -> Advice {
        let (Reaction { slope, leak, delay }, rest) = *plant;
        let error = now.setpoint - self.predictor.reading;
        let flat_out = if error * slope > 0.0 { now.pushes.1 } else { now.pushes.0 };
        let spare_drive = (slope * flat_out - leak * (now.setpoint - rest)).abs();
        let delays = if now.can_brake { 2.0 * LARGE_MOVE } else { LARGE_MOVE };
        let large = delays * delay * spare_drive + now.movement;
        let full_drive = slope.abs() * larger(-now.pushes.0, now.pushes.1);
        let misfit = self.predictor.surplus.abs() / full_drive;
        let is_upset = now.is_flat_out && misfit < LOAD_GONE && self.steady_time > delay;
        self.notice_move(now, error, large, is_upset);
        let phase = core::mem::replace(&mut self.phase, Phase::Watching);
        match phase {
            Phase::Watching => return Advice::None,
            Phase::Called => self.side = 1f32.copysign(error),
            _ => {}
        }
        let ahead = self.predictor.predict(plant, now.setpoint, full_drive);
        let (to_go, holding) = (now.setpoint - ahead.output, ahead.holding);
        let arriving_within = |seconds: f32| holding + to_go / (ahead.slope * seconds);
        let fits = misfit < WRONG_DRIVE + now.movement / (delay * full_drive);
        if let Phase::Coasting { time } = phase {
            if time < COAST * delay && fits && self.side * error > 0.0 {
                self.phase = Phase::Coasting { time: time + now.elapsed };
            }
            return Advice::Hold(arriving_within(CORRECTION * delay));
        }
        let is_within_reach = |push: f32| self.side * slope * (push - flat_out) < 0.0;
        let is_large = phase == Phase::Driving || smaller(self.side * to_go, error.abs()) > large;
        let landing = arriving_within(now.elapsed);
        if !(fits && is_large && is_within_reach(holding)) {
            Advice::None
        } else if !is_within_reach(landing) {
            self.phase = Phase::Driving;
            Advice::Push(flat_out)
        } else if now.can_brake {
            Advice::HandOver { holding, error_to_come: ARRIVAL * delay * error }
        } else {
            self.phase = Phase::Coasting { time: 0.0 };
            Advice::Push(if self.side * to_go > 0.0 { landing } else { holding })
        }
    }

    /// A move begins when the set point jumps, or when a load that has gone left the PID flat out. One that changes
    /// in small steps is a ramp, and the PID's to follow once any move under way is over.
    fn notice_move(&mut self, now: &Moment, error: f32, large: f32, is_upset: bool) {
        let shift = (now.setpoint - self.target).abs();
        self.steady_time += now.elapsed;
        if shift > now.movement {
            (self.target, self.steady_time) = (now.setpoint, 0.0);
        }
        let is_under_way = self.phase == Phase::Driving && self.side * error > 0.0;
        let is_upset = is_upset && self.phase == Phase::Watching;
        if (shift > large && !is_under_way) || is_upset {
            self.phase = Phase::Called;
            self.predictor.begin_move(is_upset);
        }
    }
}
