//! The range guard: outside `output_range` the input may only push back.
//!
//! A reading that creeps out is believed. One that leaps out may be a broken wire, so the input goes
//! safe. One that starts below the range may be either, and is on probation until it is inside.

use super::Setup;
use super::watch::Watch;

/// Probation ends if the reading goes further out by this share of the range.
const STRAYING: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    Believed,
    Distrusted,
    OnProbation,
}

#[derive(Clone, Debug)]
pub(super) struct Range {
    /// 1 above the range, -1 below it, 0 within.
    side: i8,
    standing: Standing,
    /// One reading outside may be a spike that came too early to be known for one.
    is_confirmed: bool,
    has_read: bool,
    /// The last reading that was not on probation, or else the first.
    start: f32,
}

impl Range {
    pub const NEW: Self = Self {
        side: 0,
        standing: Standing::Believed,
        is_confirmed: false,
        has_read: false,
        start: 0.0,
    };

    pub fn observe(&mut self, setup: &Setup, watch: &Watch) {
        let (floor, ceiling) = setup.output_range;
        // Or noise would carry a reading that has just come in straight out again.
        let margin = if self.is_on_probation() { watch.movement(setup) } else { 0.0 };
        let is_above = watch.output > ceiling - if self.side > 0 { margin } else { 0.0 };
        let is_below = watch.output < floor + if self.side < 0 { margin } else { 0.0 };
        let side =
            if setup.guards.output_range { i8::from(is_above) - i8::from(is_below) } else { 0 };
        if side != self.side {
            self.standing = match (self.has_read, side) {
                (false, -1) => Standing::OnProbation,
                (true, -1 | 1) if watch.has_jumped => Standing::Distrusted,
                _ => Standing::Believed,
            };
        }
        if !self.is_on_probation() || !self.has_read {
            self.start = watch.output;
        } else if f32::from(side) * (watch.output - self.start) > STRAYING * setup.span() {
            self.standing = Standing::Believed;
        }
        self.is_confirmed = side == self.side || !watch.has_jumped;
        (self.side, self.has_read) = (side, true);
    }

    pub fn is_on_probation(&self) -> bool {
        matches!(self.standing, Standing::OnProbation)
    }

    pub fn is_breached(&self) -> bool {
        self.side != 0 && self.is_confirmed && !self.is_on_probation()
    }

    /// Whether the other guards had better not see this reading.
    pub fn is_in_doubt(&self) -> bool {
        self.side != 0 && (!self.is_confirmed || self.standing == Standing::Distrusted)
    }

    /// The user says that the reading is true.
    pub fn waive(&mut self) {
        if self.is_breached() {
            self.standing = Standing::OnProbation;
        }
    }

    /// The least and most input allowed. `direction` is the sign of the plant's gain, or zero if
    /// that is not known.
    pub fn permit(&self, setup: &Setup, direction: f32) -> (f32, f32) {
        let ((low, high), safe) = (setup.goals.input_range, setup.safe_input);
        match self.standing {
            _ if self.side == 0 => (low, high),
            Standing::OnProbation if direction == 0.0 => (low, high),
            Standing::Distrusted => (safe, safe),
            _ if direction == 0.0 => (safe, safe),
            _ if (direction > 0.0) == (self.side < 0) => (safe, high),
            _ => (low, safe),
        }
    }
}
