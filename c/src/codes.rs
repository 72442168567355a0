//! Codes and their names. They are fixed-width integers, since compilers differ on an enum's size.

use core::ffi::c_char;

use paretune::tune::{Failure, Field, RecordError, Stage};
use paretune::{Error, Finding, Status};

/// Success, a refusal, or a failure of the plant or of a run.
pub type paretune_status = i32;
pub const PARETUNE_OK: paretune_status = 0;
pub const PARETUNE_NULL_POINTER: paretune_status = 1;
/// The state was never initialized, was refused by its init function, or has been split.
pub const PARETUNE_BAD_STATE: paretune_status = 2;
pub const PARETUNE_INVALID_ARGUMENT: paretune_status = 3;
/// The gains, their notch, their reaction or their output at rest.
pub const PARETUNE_INVALID_GAINS: paretune_status = 4;
pub const PARETUNE_INVALID_SAMPLE_TIME: paretune_status = 5;
/// The input range, the safe input or the test inputs.
pub const PARETUNE_INVALID_INPUT_RANGE: paretune_status = 6;
pub const PARETUNE_INVALID_OUTPUT_RANGE: paretune_status = 7;
/// It must lie inside the output range.
pub const PARETUNE_INVALID_SETPOINT: paretune_status = 8;
/// max_duration or response_time.
pub const PARETUNE_INVALID_DURATION: paretune_status = 9;
pub const PARETUNE_NO_GAINS: paretune_status = 10;
/// The bytes are blank, torn, or not a record.
pub const PARETUNE_DAMAGED_RECORD: paretune_status = 11;
/// The record is from a later release.
pub const PARETUNE_NEWER_RECORD: paretune_status = 12;
pub const PARETUNE_UNASKED_ANSWER: paretune_status = 13;
/// A function is not finite at the start. The question stays open.
pub const PARETUNE_START_NOT_FINITE: paretune_status = 14;
/// The run was cancelled.
pub const PARETUNE_CANCELLED: paretune_status = 15;
/// The experiment ran out of time.
pub const PARETUNE_TIMEOUT: paretune_status = 16;
/// The output did not respond to the input.
pub const PARETUNE_NO_RESPONSE: paretune_status = 17;
/// The output is levelling off short of the set point.
pub const PARETUNE_TARGET_OUT_OF_REACH: paretune_status = 18;
/// The output left its allowed range.
pub const PARETUNE_OUTPUT_LIMIT: paretune_status = 19;
/// The sensor stopped giving readings.
pub const PARETUNE_SENSOR_LOST: paretune_status = 20;
/// The sensor's reading is stuck.
pub const PARETUNE_SENSOR_STUCK: paretune_status = 21;
/// The output does not answer the input. It stays until it is cleared.
pub const PARETUNE_RUNAWAY: paretune_status = 22;
/// The recording is too short.
pub const PARETUNE_TOO_SHORT: paretune_status = 23;
/// The input never moved.
pub const PARETUNE_NO_EXCITATION: paretune_status = 24;
/// The input's effect is lost in noise or drift.
pub const PARETUNE_WEAK_SIGNAL: paretune_status = 25;
/// No model explains the output.
pub const PARETUNE_POOR_FIT: paretune_status = 26;
/// No stable gains were found within the limits.
pub const PARETUNE_NO_STABLE_GAINS: paretune_status = 27;
/// The real loop did worse than predicted.
pub const PARETUNE_TRIAL_FAILED: paretune_status = 28;
/// Nothing beats the present gains.
pub const PARETUNE_NOTHING_BETTER: paretune_status = 29;
/// Too many commands are waiting.
pub const PARETUNE_BUSY: paretune_status = 30;
/// Nothing has been started.
pub const PARETUNE_NOT_STARTED: paretune_status = 31;
/// The output runs on with the input safe: cut the power by other means. It stays until it is cleared.
pub const PARETUNE_ACTUATOR_STUCK: paretune_status = 32;

/// A few words, never null.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_status_name(code: paretune_status) -> *const c_char {
    match code {
        PARETUNE_OK => c"ok",
        PARETUNE_NULL_POINTER => c"null pointer",
        PARETUNE_BAD_STATE => c"bad state",
        PARETUNE_INVALID_ARGUMENT => c"invalid argument",
        PARETUNE_INVALID_GAINS => c"invalid gains",
        PARETUNE_INVALID_SAMPLE_TIME => c"invalid sample time",
        PARETUNE_INVALID_INPUT_RANGE => c"invalid input range",
        PARETUNE_INVALID_OUTPUT_RANGE => c"invalid output range",
        PARETUNE_INVALID_SETPOINT => c"invalid setpoint",
        PARETUNE_INVALID_DURATION => c"invalid duration",
        PARETUNE_NO_GAINS => c"no gains",
        PARETUNE_DAMAGED_RECORD => c"damaged record",
        PARETUNE_NEWER_RECORD => c"newer record",
        PARETUNE_UNASKED_ANSWER => c"unasked answer",
        PARETUNE_START_NOT_FINITE => c"start not finite",
        PARETUNE_CANCELLED => c"cancelled",
        PARETUNE_TIMEOUT => c"timeout",
        PARETUNE_NO_RESPONSE => c"no response",
        PARETUNE_TARGET_OUT_OF_REACH => c"target out of reach",
        PARETUNE_OUTPUT_LIMIT => c"output limit",
        PARETUNE_SENSOR_LOST => c"sensor lost",
        PARETUNE_SENSOR_STUCK => c"sensor stuck",
        PARETUNE_RUNAWAY => c"runaway",
        PARETUNE_TOO_SHORT => c"too short",
        PARETUNE_NO_EXCITATION => c"no excitation",
        PARETUNE_WEAK_SIGNAL => c"weak signal",
        PARETUNE_POOR_FIT => c"poor fit",
        PARETUNE_NO_STABLE_GAINS => c"no stable gains",
        PARETUNE_TRIAL_FAILED => c"trial failed",
        PARETUNE_NOTHING_BETTER => c"nothing better",
        PARETUNE_BUSY => c"busy",
        PARETUNE_NOT_STARTED => c"not started",
        PARETUNE_ACTUATOR_STUCK => c"actuator stuck",
        _ => c"unknown",
    }
    .as_ptr()
}

/// Where an autotuner is. A run is under way from EXPERIMENTING to TRYING.
pub type paretune_stage = i32;
pub const PARETUNE_STAGE_IDLE: paretune_stage = 0;
pub const PARETUNE_STAGE_EXPERIMENTING: paretune_stage = 1;
pub const PARETUNE_STAGE_IDENTIFYING: paretune_stage = 2;
pub const PARETUNE_STAGE_TUNING: paretune_stage = 3;
pub const PARETUNE_STAGE_TRYING: paretune_stage = 4;
pub const PARETUNE_STAGE_TUNED: paretune_stage = 5;
pub const PARETUNE_STAGE_FAILED: paretune_stage = 6;

/// A few words, never null.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_stage_name(code: paretune_stage) -> *const c_char {
    match code {
        PARETUNE_STAGE_IDLE => c"idle",
        PARETUNE_STAGE_EXPERIMENTING => c"experimenting",
        PARETUNE_STAGE_IDENTIFYING => c"identifying",
        PARETUNE_STAGE_TUNING => c"tuning",
        PARETUNE_STAGE_TRYING => c"trying",
        PARETUNE_STAGE_TUNED => c"tuned",
        PARETUNE_STAGE_FAILED => c"failed",
        _ => c"unknown",
    }
    .as_ptr()
}

/// Why a solver or a black box ended; docs/solver.md explains each.
pub type paretune_ending = i32;
/// It has not ended.
pub const PARETUNE_ENDING_NONE: paretune_ending = 0;
pub const PARETUNE_ENDING_CRITICAL: paretune_ending = 1;
pub const PARETUNE_ENDING_ITERATION_LIMIT: paretune_ending = 2;
pub const PARETUNE_ENDING_EVALUATION_LIMIT: paretune_ending = 3;
pub const PARETUNE_ENDING_STOPPED: paretune_ending = 4;
pub const PARETUNE_ENDING_UNBOUNDED: paretune_ending = 5;
pub const PARETUNE_ENDING_INCONSISTENT_SUBGRADIENT: paretune_ending = 6;
pub const PARETUNE_ENDING_PRECISION_LIMIT: paretune_ending = 7;
pub const PARETUNE_ENDING_NOT_FINITE: paretune_ending = 8;
pub const PARETUNE_ENDING_INFEASIBLE: paretune_ending = 9;
pub const PARETUNE_ENDING_NO_ROOM: paretune_ending = 10;
pub const PARETUNE_ENDING_NOISY: paretune_ending = 11;
pub const PARETUNE_ENDING_WITHIN_NOISE: paretune_ending = 12;
pub const PARETUNE_ENDING_NO_BETTER_STEP: paretune_ending = 13;
pub const PARETUNE_ENDING_RUN_LIMIT: paretune_ending = 14;
pub const PARETUNE_ENDING_BLOCKED: paretune_ending = 15;

/// A few words, never null.
#[unsafe(no_mangle)]
pub extern "C" fn paretune_ending_name(code: paretune_ending) -> *const c_char {
    match code {
        PARETUNE_ENDING_NONE => c"none",
        PARETUNE_ENDING_CRITICAL => c"critical",
        PARETUNE_ENDING_ITERATION_LIMIT => c"iteration limit",
        PARETUNE_ENDING_EVALUATION_LIMIT => c"evaluation limit",
        PARETUNE_ENDING_STOPPED => c"stopped",
        PARETUNE_ENDING_UNBOUNDED => c"unbounded",
        PARETUNE_ENDING_INCONSISTENT_SUBGRADIENT => c"inconsistent subgradient",
        PARETUNE_ENDING_PRECISION_LIMIT => c"precision limit",
        PARETUNE_ENDING_NOT_FINITE => c"not finite",
        PARETUNE_ENDING_INFEASIBLE => c"infeasible",
        PARETUNE_ENDING_NO_ROOM => c"no room",
        PARETUNE_ENDING_NOISY => c"noisy",
        PARETUNE_ENDING_WITHIN_NOISE => c"within noise",
        PARETUNE_ENDING_NO_BETTER_STEP => c"no better step",
        PARETUNE_ENDING_RUN_LIMIT => c"run limit",
        PARETUNE_ENDING_BLOCKED => c"blocked",
        _ => c"unknown",
    }
    .as_ptr()
}

pub(crate) fn of_failure(failure: Failure) -> paretune_status {
    match failure {
        Failure::Invalid(Field::Gains | Field::Notch | Field::Reaction) => PARETUNE_INVALID_GAINS,
        Failure::Invalid(Field::SampleTime) => PARETUNE_INVALID_SAMPLE_TIME,
        Failure::Invalid(Field::InputRange | Field::SafeInput | Field::TestInputs) => {
            PARETUNE_INVALID_INPUT_RANGE
        }
        Failure::Invalid(Field::OutputRange) => PARETUNE_INVALID_OUTPUT_RANGE,
        Failure::Invalid(Field::Setpoint) => PARETUNE_INVALID_SETPOINT,
        Failure::Invalid(Field::Duration) => PARETUNE_INVALID_DURATION,
        Failure::Cancelled => PARETUNE_CANCELLED,
        Failure::Timeout => PARETUNE_TIMEOUT,
        Failure::NoResponse => PARETUNE_NO_RESPONSE,
        Failure::TargetOutOfReach => PARETUNE_TARGET_OUT_OF_REACH,
        Failure::OutputLimit => PARETUNE_OUTPUT_LIMIT,
        Failure::SensorLost => PARETUNE_SENSOR_LOST,
        Failure::SensorStuck => PARETUNE_SENSOR_STUCK,
        Failure::Runaway => PARETUNE_RUNAWAY,
        Failure::TooShort => PARETUNE_TOO_SHORT,
        Failure::NoExcitation => PARETUNE_NO_EXCITATION,
        Failure::WeakSignal => PARETUNE_WEAK_SIGNAL,
        Failure::PoorFit => PARETUNE_POOR_FIT,
        Failure::NoStableGains => PARETUNE_NO_STABLE_GAINS,
        Failure::TrialFailed => PARETUNE_TRIAL_FAILED,
        Failure::NothingBetter => PARETUNE_NOTHING_BETTER,
        Failure::Busy => PARETUNE_BUSY,
        Failure::NotStarted => PARETUNE_NOT_STARTED,
        Failure::ActuatorStuck => PARETUNE_ACTUATOR_STUCK,
        _ => PARETUNE_INVALID_ARGUMENT,
    }
}

pub(crate) fn of_record(error: RecordError) -> paretune_status {
    match error {
        RecordError::Version(_) => PARETUNE_NEWER_RECORD,
        RecordError::Profile => PARETUNE_INVALID_GAINS,
        _ => PARETUNE_DAMAGED_RECORD,
    }
}

pub(crate) fn of_error(error: Error) -> paretune_status {
    match error {
        Error::UnaskedAnswer => PARETUNE_UNASKED_ANSWER,
        Error::StartValue(_) => PARETUNE_START_NOT_FINITE,
        _ => PARETUNE_INVALID_ARGUMENT,
    }
}

pub(crate) fn of_stage(stage: Stage) -> paretune_stage {
    match stage {
        Stage::Idle => PARETUNE_STAGE_IDLE,
        Stage::Experimenting => PARETUNE_STAGE_EXPERIMENTING,
        Stage::Identifying => PARETUNE_STAGE_IDENTIFYING,
        Stage::Tuning => PARETUNE_STAGE_TUNING,
        Stage::Trying => PARETUNE_STAGE_TRYING,
        Stage::Tuned => PARETUNE_STAGE_TUNED,
        _ => PARETUNE_STAGE_FAILED,
    }
}

pub(crate) fn failure_in(stage: Stage) -> paretune_status {
    if let Stage::Failed(failure) = stage { of_failure(failure) } else { PARETUNE_OK }
}

pub(crate) fn of_fault(fault: Option<Failure>) -> paretune_status {
    fault.map_or(PARETUNE_OK, of_failure)
}

pub(crate) fn of_status(status: Status) -> paretune_ending {
    match status {
        Status::Critical => PARETUNE_ENDING_CRITICAL,
        Status::IterationLimit => PARETUNE_ENDING_ITERATION_LIMIT,
        Status::EvaluationLimit => PARETUNE_ENDING_EVALUATION_LIMIT,
        Status::Stopped => PARETUNE_ENDING_STOPPED,
        Status::Unbounded => PARETUNE_ENDING_UNBOUNDED,
        Status::InconsistentSubgradient => PARETUNE_ENDING_INCONSISTENT_SUBGRADIENT,
        Status::PrecisionLimit => PARETUNE_ENDING_PRECISION_LIMIT,
        Status::NotFinite => PARETUNE_ENDING_NOT_FINITE,
        Status::Infeasible => PARETUNE_ENDING_INFEASIBLE,
        Status::NoRoom => PARETUNE_ENDING_NO_ROOM,
        Status::Noisy => PARETUNE_ENDING_NOISY,
        _ => PARETUNE_ENDING_NONE,
    }
}

pub(crate) fn of_finding(finding: Finding) -> paretune_ending {
    match finding {
        Finding::WithinNoise => PARETUNE_ENDING_WITHIN_NOISE,
        Finding::NoBetterStep => PARETUNE_ENDING_NO_BETTER_STEP,
        Finding::RunLimit => PARETUNE_ENDING_RUN_LIMIT,
        Finding::Blocked => PARETUNE_ENDING_BLOCKED,
        Finding::Infeasible => PARETUNE_ENDING_INFEASIBLE,
        _ => PARETUNE_ENDING_STOPPED,
    }
}
