//! The control half's state as a latest value, which the worker may read at any time.
//!
//! It needs only atomic loads and stores of a word, which is all that a Cortex-M0 has.

use core::sync::atomic::{AtomicU32, Ordering};

use super::Stage;
use crate::tune::{Failure, Field};

/// What must be read together, and so shares one word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Status {
    pub stage: Stage,
    pub fault: Option<Failure>,
    pub refusal: Option<Failure>,
    /// How many commands the control half has taken, wrapping.
    pub taken: u8,
}

pub(super) struct SharedStatus {
    status: AtomicU32,
    run: AtomicU32,
    progress: AtomicU32,
}

impl SharedStatus {
    pub const fn new() -> Self {
        Self { status: AtomicU32::new(0), run: AtomicU32::new(0), progress: AtomicU32::new(0) }
    }

    /// The status that is read with a run's number is never older than that number.
    pub fn publish(&self, Status { stage, fault, refusal, taken }: Status, run: u32) {
        let bytes = [encode_stage(stage), encode(fault), encode(refusal), taken];
        self.status.store(u32::from_le_bytes(bytes), Ordering::Release);
        self.run.store(run, Ordering::Release);
    }

    pub fn read(&self) -> (Status, u32) {
        let run = self.run.load(Ordering::Acquire);
        let [stage, fault, refusal, taken] = self.status.load(Ordering::Acquire).to_le_bytes();
        let (stage, fault, refusal) = (decode_stage(stage), decode(fault), decode(refusal));
        (Status { stage, fault, refusal, taken }, run)
    }

    pub fn publish_progress(&self, share: f32) {
        self.progress.store(share.to_bits(), Ordering::Relaxed);
    }

    pub fn progress(&self) -> f32 {
        f32::from_bits(self.progress.load(Ordering::Relaxed))
    }
}

/// One list gives both directions, and the compiler refuses a list that lacks a variant.
macro_rules! failure_codes {
    (fields: $($field:ident)*; failures: $($failure:ident)*;) => {
        enum Code {
            $($field,)*
            $($failure,)*
            None,
        }

        fn encode(failure: Option<Failure>) -> u8 {
            (match failure {
                $(Some(Failure::Invalid(Field::$field)) => Code::$field,)*
                $(Some(Failure::$failure) => Code::$failure,)*
                None => Code::None,
            }) as u8
        }

        fn decode(code: u8) -> Option<Failure> {
            [$(Failure::Invalid(Field::$field),)* $(Failure::$failure,)*].get(usize::from(code)).copied()
        }
    };
}

failure_codes! {
    fields: Gains Gain Lags Delay SampleTime MaxSensitivity MaxOvershoot MaxChatter Noise InputRange
        Steps Setpoint OutputRange SafeInput TestInputs Duration Sample Input Guards Notch Reaction
        Resonance Zero UnstablePole Models;
    failures: NotStarted Cancelled Timeout NoResponse TargetOutOfReach OutputLimit SensorLost
        SensorStuck TooShort NoExcitation WeakSignal PoorFit NoStableGains TrialFailed Runaway Busy
        NothingBetter ActuatorStuck Ambiguous;
}

/// A failed stage has its failure's code, and the others follow those.
const IDLE: u8 = Code::None as u8;
const EXPERIMENTING: u8 = IDLE + 1;
const IDENTIFYING: u8 = IDLE + 2;
const TUNING: u8 = IDLE + 3;
const TRYING: u8 = IDLE + 4;
const TUNED: u8 = IDLE + 5;

fn encode_stage(stage: Stage) -> u8 {
    match stage {
        Stage::Idle => IDLE,
        Stage::Experimenting => EXPERIMENTING,
        Stage::Identifying => IDENTIFYING,
        Stage::Tuning => TUNING,
        Stage::Trying => TRYING,
        Stage::Tuned => TUNED,
        Stage::Failed(failure) => encode(Some(failure)),
    }
}

fn decode_stage(code: u8) -> Stage {
    match code {
        EXPERIMENTING => Stage::Experimenting,
        IDENTIFYING => Stage::Identifying,
        TUNING => Stage::Tuning,
        TRYING => Stage::Trying,
        TUNED => Stage::Tuned,
        _ => decode(code).map_or(Stage::Idle, Stage::Failed),
    }
}
