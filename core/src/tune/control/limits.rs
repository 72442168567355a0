//! What the actuator may do while the output is outside its range.
//!
//! A reading that leaps out of the range, or starts below it, may be a broken sensor, so the input
//! goes safe. One that creeps out is believed, and the input may only push it back.

use super::Setup;
use crate::numeric::{larger, smaller};

/// The inputs that are allowed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Permit {
    Only(f32),
    Between(f32, f32),
}

#[derive(Clone, Debug)]
pub(super) struct Fence {
    /// 1 above the range, -1 below it, 0 within.
    side: i8,
    /// One reading outside may be a spike that came too early to be known for one.
    is_confirmed: bool,
    is_believed: bool,
    is_waived: bool,
    has_read: bool,
}

impl Fence {
    pub const NEW: Self = Self {
        side: 0,
        is_confirmed: false,
        is_believed: false,
        is_waived: false,
        has_read: false,
    };

    pub fn observe(&mut self, setup: &Setup, output: f32, has_jumped: bool) {
        let (floor, ceiling) = setup.output_range;
        let side = i8::from(output > ceiling) - i8::from(output < floor);
        let side = if setup.guards.output_range { side } else { 0 };
        if side != self.side {
            let starts_high = !self.has_read && side > 0;
            (self.is_believed, self.is_waived) = (!has_jumped || starts_high, false);
        }
        self.is_confirmed = side == self.side || !has_jumped;
        (self.side, self.has_read) = (side, true);
    }

    pub fn is_outside(&self) -> bool {
        self.side != 0
    }

    pub fn is_breached(&self) -> bool {
        self.side != 0 && self.is_confirmed && !self.is_waived
    }

    /// The user says that the reading is true.
    pub fn waive(&mut self) {
        (self.is_believed, self.is_waived) = (true, true);
    }

    /// While outside. `direction` is the sign of the plant's gain, or zero if that is not known.
    pub fn permit(&self, setup: &Setup, direction: f32, can_regulate: bool) -> Permit {
        let ((low, high), safe) = (setup.goals.input_range, setup.safe_input);
        if self.is_waived && direction == 0.0 {
            return Permit::Between(low, high);
        }
        if !self.is_believed || direction == 0.0 {
            return Permit::Only(safe);
        }
        let more_is_inward = (direction > 0.0) == (self.side < 0);
        if can_regulate || self.is_waived {
            return if more_is_inward {
                Permit::Between(safe, high)
            } else {
                Permit::Between(low, safe)
            };
        }
        // With nothing to regulate it, a motor stops and a heater stays off, but a cooler runs.
        let is_at_rest = setup.is_two_sided() && safe == 0.0;
        let (least, most) = setup.test_inputs;
        Permit::Only(match more_is_inward {
            _ if is_at_rest || self.side < 0 => safe,
            true => larger(safe, most),
            false => smaller(safe, least),
        })
    }
}
