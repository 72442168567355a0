//! PID tuning, from an experiment on the plant to gains in flash.
//!
//! - [`Autotuner`] does it all on the device: call `tick` in the control loop and `poll` in spare time.
//! - [`Controller`] is its PID and guards alone, for firmware that only runs stored gains.
//! - [`Tuner`] is its middle: a [`Recording`] to a [`Model`], and a model to [`Gains`].
//! - [`Pid`] is the controller, both in the tuner's simulations and in the loop.
//!
//! Everything is `f32`, in seconds and the plant's own units. The *input* is what the actuator is
//! told and the *output* is what the sensor reads.

mod approach;
mod autotune;
mod biquad;
mod control;
mod failure;
mod gains;
mod goals;
mod grain;
#[cfg(feature = "embedded-hal")]
mod hal;
mod identify;
mod lag;
mod model;
mod phasor;
mod pid;
mod profile;
mod record;
mod recording;
mod rules;
mod score;
mod search;
mod slice;
mod stopwatch;
#[cfg(feature = "embedded-storage")]
mod store;
mod tuner;

// heapless has its queues only where loads and stores are atomic.
#[cfg(any(target_has_atomic = "ptr", target_arch = "arm"))]
pub use autotune::split::{ControlHalf, Link, WorkerHalf};
pub use autotune::{Autotuner, Command, Stage};
pub use control::{Controller, Guards, Method, Mode, Setup};
pub use failure::{Failure, Field};
pub use gains::Gains;
pub use goals::{Choice, Goals, Preference, Tuning};
#[cfg(feature = "embedded-hal")]
pub use hal::{Sensor, drive};
pub use identify::{Fit, Prior};
pub use model::Model;
pub use pid::Pid;
pub use profile::{Notch, Profile, Reaction};
pub use record::RecordError;
pub use recording::Recording;
pub use score::{
    Excitation, MAX_MODELS, ModelSimulation, Objective, Sample, Scores, Simulation, simulate,
};
#[cfg(feature = "embedded-storage-async")]
pub use store::AsyncStore;
#[cfg(feature = "embedded-storage")]
pub use store::{Store, StoreError};
pub use tuner::Tuner;

/// Variables and functions of the one solver that every descent uses, so that its code is in flash
/// once. Each fixes the variables and ignores the functions that it does not need.
const VARIABLES: usize = 5;
const FUNCTIONS: usize = 5;
type Engine = crate::Solver<f32, VARIABLES, FUNCTIONS, 10>;
type Variables = [f32; VARIABLES];
