//! What the caller tells a controller or an autotuner.

use paretune::tune::{Gains, Guards, Method, Mode, Preference, Setup};

use crate::codes::PARETUNE_INVALID_ARGUMENT;
use crate::profile::paretune_gains;
use crate::state::Outcome;

pub const PARETUNE_PREFER_REJECTION: u32 = 0;
pub const PARETUNE_PREFER_BALANCED: u32 = 1;
pub const PARETUNE_PREFER_QUIET: u32 = 2;

pub const PARETUNE_METHOD_AUTOMATIC: u32 = 0;
pub const PARETUNE_METHOD_RELAY: u32 = 1;
pub const PARETUNE_METHOD_CLOSED_LOOP: u32 = 2;

pub const PARETUNE_MODE_AUTOMATIC: u32 = 0;
pub const PARETUNE_MODE_MANUAL: u32 = 1;
pub const PARETUNE_MODE_OFF: u32 = 2;

/// A factor of 2 lets twice as much pass, and INFINITY switches that guard off.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct paretune_guards {
    pub runaway: f32,
    pub frozen: f32,
    pub spike: f32,
    /// Zero switches these off.
    pub output_range: u32,
    pub reach: u32,
}

/// Begin with paretune_setup_new. docs/autotuning.md explains the fields.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct paretune_setup {
    pub sample_time: f32,
    pub input_low: f32,
    pub input_high: f32,
    pub output_low: f32,
    pub output_high: f32,
    pub setpoint: f32,
    pub max_duration: f32,
    pub response_time: f32,
    pub safe_input: f32,
    pub test_input_low: f32,
    pub test_input_high: f32,
    pub max_sensitivity: f32,
    pub max_overshoot: f32,
    pub max_chatter: f32,
    /// Positive if more input raises the output, negative if it lowers it, zero if unknown.
    pub direction: i32,
    pub max_dropouts: u32,
    /// A PARETUNE_PREFER value.
    pub preference: u32,
    /// A PARETUNE_METHOD value.
    pub method: u32,
    /// Zero or not.
    pub derivative: u32,
    pub notch: u32,
    pub allow_trade_offs: u32,
    pub guards: paretune_guards,
    /// All zero for none.
    pub gains: paretune_gains,
}

pub const PARETUNE_SETUP_BYTES: usize = 124;
const _: () = assert!(size_of::<paretune_setup>() == PARETUNE_SETUP_BYTES);

/// The defaults, for a loop that ticks every `sample_time` seconds and has no gains yet.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_setup_new(
    sample_time: f32,
    input_low: f32,
    input_high: f32,
    output_low: f32,
    output_high: f32,
    setpoint: f32,
    max_duration: f32,
) -> paretune_setup {
    let Setup { response_time, safe_input, max_dropouts, guards, goals, .. } = Setup::new(
        sample_time,
        (input_low, input_high),
        (output_low, output_high),
        setpoint,
        max_duration,
    );
    paretune_setup {
        sample_time,
        input_low,
        input_high,
        output_low,
        output_high,
        setpoint,
        max_duration,
        response_time,
        safe_input,
        test_input_low: input_low,
        test_input_high: input_high,
        max_sensitivity: goals.max_sensitivity,
        max_overshoot: goals.max_overshoot,
        max_chatter: goals.max_chatter,
        direction: 0,
        max_dropouts: max_dropouts.into(),
        preference: PARETUNE_PREFER_BALANCED,
        method: PARETUNE_METHOD_AUTOMATIC,
        derivative: goals.derivative.into(),
        notch: goals.notch.into(),
        allow_trade_offs: goals.allow_trade_offs.into(),
        guards: paretune_guards {
            runaway: guards.runaway,
            frozen: guards.frozen,
            spike: guards.spike,
            output_range: guards.output_range.into(),
            reach: guards.reach.into(),
        },
        gains: Gains::ZERO.into(),
    }
}

impl From<paretune_guards> for Guards {
    fn from(given: paretune_guards) -> Self {
        let mut guards = Self::ON;
        (guards.runaway, guards.frozen, guards.spike) = (given.runaway, given.frozen, given.spike);
        (guards.output_range, guards.reach) = (given.output_range != 0, given.reach != 0);
        guards
    }
}

fn among<T: Copy>(choices: &[T], code: u32) -> Outcome<T> {
    choices.get(code as usize).copied().ok_or(PARETUNE_INVALID_ARGUMENT)
}

pub(crate) fn preference(code: u32) -> Outcome<Preference> {
    among(&[Preference::Rejection, Preference::Balanced, Preference::Quiet], code)
}

pub(crate) fn mode(code: u32, input: f32) -> Outcome<Mode> {
    among(&[Mode::Automatic, Mode::Manual(input), Mode::Off], code)
}

impl paretune_setup {
    pub(crate) fn convert(&self) -> Outcome<Setup> {
        let (inputs, outputs) =
            ((self.input_low, self.input_high), (self.output_low, self.output_high));
        let mut setup =
            Setup::new(self.sample_time, inputs, outputs, self.setpoint, self.max_duration);
        (setup.response_time, setup.safe_input) = (self.response_time, self.safe_input);
        setup.test_inputs = (self.test_input_low, self.test_input_high);
        setup.input_raises_output = (self.direction != 0).then_some(self.direction > 0);
        setup.max_dropouts = self.max_dropouts.try_into().unwrap_or(u16::MAX);
        (setup.preference, setup.guards) = (preference(self.preference)?, self.guards.into());
        setup.method = among(&[Method::Automatic, Method::Relay, Method::ClosedLoop], self.method)?;
        let (goals, paretune_gains { kp, ki, kd, .. }) = (&mut setup.goals, self.gains);
        (goals.max_sensitivity, goals.max_overshoot) = (self.max_sensitivity, self.max_overshoot);
        (goals.max_chatter, goals.allow_trade_offs) =
            (self.max_chatter, self.allow_trade_offs != 0);
        (goals.derivative, goals.notch) = (self.derivative != 0, self.notch != 0);
        goals.current = (kp != 0.0 || ki != 0.0 || kd != 0.0).then_some(self.gains.into());
        Ok(setup)
    }
}
