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
        let code = |failure: Option<Failure>| encode(failure.map_or(Stage::Idle, Stage::Failed));
        let bytes = [encode(stage), code(fault), code(refusal), taken];
        self.status.store(u32::from_le_bytes(bytes), Ordering::Release);
        self.run.store(run, Ordering::Release);
    }

    pub fn read(&self) -> (Status, u32) {
        let run = self.run.load(Ordering::Acquire);
        let [stage, fault, refusal, taken] = self.status.load(Ordering::Acquire).to_le_bytes();
        let failure = |code| if let Stage::Failed(it) = decode(code) { Some(it) } else { None };
        let (stage, fault, refusal) = (decode(stage), failure(fault), failure(refusal));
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
macro_rules! stage_codes {
    (stages: $($stage:ident)*; fields: $($field:ident)*; failures: $($failure:ident)*;) => {
        fn encode(stage: Stage) -> u8 {
            enum Code { $($stage,)* $($field,)* $($failure,)* }
            (match stage {
                $(Stage::$stage => Code::$stage,)*
                $(Stage::Failed(Failure::Invalid(Field::$field)) => Code::$field,)*
                $(Stage::Failed(Failure::$failure) => Code::$failure,)*
            }) as u8
        }

        fn decode(code: u8) -> Stage {
            const STAGES: &[Stage] = &[
                $(Stage::$stage,)*
                $(Stage::Failed(Failure::Invalid(Field::$field)),)*
                $(Stage::Failed(Failure::$failure),)*
            ];
            STAGES.get(usize::from(code)).copied().unwrap_or(Stage::Idle)
        }
    };
}

stage_codes! {
    stages: Idle Experimenting Identifying Tuning Trying Tuned;
    fields: Gains Gain Lags Delay SampleTime MaxSensitivity MaxOvershoot MaxChatter Noise InputRange
        Steps Setpoint OutputRange SafeInput TestInputs Duration Sample Input Guards Notch Reaction
        Resonance Zero UnstablePole Models;
    failures: NotStarted Cancelled Timeout NoResponse TargetOutOfReach OutputLimit SensorLost
        SensorStuck TooShort NoExcitation WeakSignal PoorFit NoStableGains TrialFailed Runaway Busy
        NothingBetter ActuatorStuck Ambiguous;
}
