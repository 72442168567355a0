//! Why tuning did not give gains.

use core::fmt;

/// A named reason. The gains in use are never changed by a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Failure {
    /// This field is NaN or out of its range.
    Invalid(Field),
    /// The result was polled for, but the job was never started.
    NotStarted,
    /// The caller cancelled the run.
    Cancelled,
    /// The experiment was not done within `max_duration`.
    Timeout,
    /// The output did not move within `response_time`.
    NoResponse,
    /// With the input at its limit, the output is levelling off short of the set point.
    TargetOutOfReach,
    /// The output left `output_range`.
    OutputLimit,
    /// More readings in a row were missing than `max_dropouts`.
    SensorLost,
    /// The reading stopped changing while the input was driving it.
    SensorStuck,
    /// The recording has too few samples.
    TooShort,
    /// The recorded input never moves.
    NoExcitation,
    /// The input's effect on the output is lost in the noise or the drift.
    WeakSignal,
    /// No model explains half of the output's movement.
    PoorFit,
    /// No stable gains were found within the limits.
    NoStableGains,
    /// The real loop did worse than predicted, so the old gains are back.
    TrialFailed,
    /// The output does not answer the input: the sensor has come off, the actuator is dead, or the
    /// wires are reversed. The input stays safe until `clear_fault`.
    Runaway,
    /// The control half has not yet taken the earlier commands. Send this one again after a tick.
    Busy,
    /// Nothing found beats the gains in use without making some objective worse. They stay.
    NothingBetter,
    /// The output runs on toward its limit with the input safe, as when a relay has welded. Cut the
    /// power by other means. It stays until `clear_fault`.
    ActuatorStuck,
    /// Models that explain the recording about equally differ in sign, in stability or several
    /// times in gain. [`Tuner::rivals`](super::Tuner::rivals) gives two of them.
    Ambiguous,
}

/// What [`Failure::Invalid`] refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each names a field that is documented where it stands")]
pub enum Field {
    Gains,
    Gain,
    Lags,
    Delay,
    SampleTime,
    MaxSensitivity,
    MaxOvershoot,
    MaxChatter,
    Noise,
    InputRange,
    Steps,
    Setpoint,
    OutputRange,
    SafeInput,
    TestInputs,
    Duration,
    Sample,
    Input,
    Guards,
    Notch,
    Reaction,
    Resonance,
    Zero,
    UnstablePole,
    Models,
}

impl Field {
    pub(super) fn require(self, holds: bool) -> Result<(), Failure> {
        if holds { Ok(()) } else { Err(Failure::Invalid(self)) }
    }

    fn rule(self) -> &'static str {
        match self {
            Self::Gains => {
                "gains must be finite and of one sign, with filter_time and setpoint_weight not negative"
            }
            Self::Gain => "the plant's gain must be between 1e-12 and 1e12 in size",
            Self::Lags => "a model takes up to 8 lags, each from 0 to 1e9 s",
            Self::Delay => "the delay must be from 0 to 1e9 s",
            Self::SampleTime => "the sample time must be from 1e-9 to 1e9 s",
            Self::MaxSensitivity => "the sensitivity limit must be from 1.05 to 10",
            Self::MaxOvershoot => "the overshoot limit must be above zero",
            Self::MaxChatter => "the chatter limit must be above zero",
            Self::Noise => "the noise must be finite and not negative",
            Self::InputRange => {
                "the input range must run from low to high and hold the operating input"
            }
            Self::Steps => "the load and set-point steps must be finite and not zero",
            Self::Setpoint => "the set point must lie inside the output range",
            Self::OutputRange => "the output range must be finite and run from low to high",
            Self::SafeInput => "the safe input must lie in the input range",
            Self::TestInputs => {
                "the test inputs must be finite, run from low to high and lie in the input range"
            }
            Self::Duration => {
                "max_duration must be longer than a sample, and response_time above zero"
            }
            Self::Sample => "a sample must be finite, with time not running backwards",
            Self::Input => {
                "a manual input must lie in the input range, and a feed-forward be finite"
            }
            Self::Resonance => {
                "a resonance needs a frequency from 1e-9 to 1e10 and a damping from 0 to 1, and an antiresonance needs a resonance"
            }
            Self::Zero => "a model cannot have more zeros than poles, nor a zero beyond 1e9 s",
            Self::UnstablePole => "an unstable pole's rate must be from 1e-9 to 1e10",
            Self::Models => "give 1 to 6 models, whose gains call for a controller of one sign",
            Self::Guards => "a guard's factor must be at least 0.1",
            Self::Notch => "a notch needs a frequency above zero and dampings of at most 10",
            Self::Reaction => {
                "a reaction needs a slope, a delay, a leak that is not negative and a finite output at rest"
            }
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid(field) => field.rule(),
            Self::NotStarted => "the job was never started",
            Self::Cancelled => "cancelled",
            Self::Timeout => "the experiment ran out of time",
            Self::NoResponse => "the output did not respond to the input",
            Self::TargetOutOfReach => "the output is levelling off short of the set point",
            Self::OutputLimit => "the output left its allowed range",
            Self::SensorLost => "the sensor stopped giving readings",
            Self::SensorStuck => "the sensor's reading is stuck",
            Self::TooShort => "the recording is too short",
            Self::NoExcitation => "the input never moves",
            Self::WeakSignal => "the input's effect on the output is lost in noise or drift",
            Self::PoorFit => "poor fit: no model explains half of the output's movement",
            Self::NoStableGains => "no stable gains were found within the limits",
            Self::TrialFailed => "the real loop did worse than predicted",
            Self::Runaway => "the output does not answer the input",
            Self::NothingBetter => "nothing better than the present gains was found",
            Self::ActuatorStuck => "the actuator is stuck on",
            Self::Ambiguous => {
                "models that call for other gains explain the recording about equally"
            }
            Self::Busy => "too many commands are waiting",
        })
    }
}

impl core::error::Error for Failure {}
