//! PID tuning, from an experiment on the plant to gains in flash.
//!
//! - [`Autotuner`] does it all on the device: call `tick` in the control loop and `poll` in spare time.
//! - [`Tuner`] is its middle: a [`Recording`] to a [`Model`], and a model to [`Gains`].
//! - [`Pid`] is the controller, both in the tuner's simulations and in the loop.
//!
//! Everything is `f32`, in seconds and the plant's own units. The *input* is what the actuator is
//! told and the *output* is what the sensor reads.

mod autotune;
mod differences;
mod failure;
mod gains;
mod goals;
mod identify;
mod lag;
mod model;
mod pid;
mod rules;
mod score;
mod search;
#[cfg(feature = "embedded-storage")]
mod store;
mod tuner;

#[cfg(feature = "embedded-hal")]
pub use autotune::hal::{Sensor, drive};
pub use autotune::{Autotuner, Setup, Stage};
pub use failure::{Failure, Field};
pub use gains::Gains;
pub use goals::{Choice, Goals, Preference, Tuning};
pub use identify::{Fit, Recording};
pub use model::Model;
pub use pid::Pid;
pub use score::{Excitation, ModelSimulation, Objective, Sample, Scores, Simulation, simulate};
#[cfg(feature = "embedded-storage")]
pub use store::{Store, StoreError};
pub use tuner::Tuner;

/// Variables and functions of the one solver that both fitting and tuning use, so that its code is
/// in flash once. Each job fixes the variables and ignores the functions that it does not need.
const VARIABLES: usize = 5;
const FUNCTIONS: usize = 5;
type Engine = crate::Solver<f32, VARIABLES, { FUNCTIONS - 1 }, 10, 1>;
type Variables = [f32; VARIABLES];
