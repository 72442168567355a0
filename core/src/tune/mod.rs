//! PID tuning, from an experiment on the plant to gains in flash. It needs the feature `tune`.
//!
//! Everything is `f32`, in seconds and the plant's own units. The *input* is what the actuator is
//! told and the *output* is what the sensor reads.
//!
//! # To tune on the device
//!
//! Describe the loop in a [`Setup`] and give it to an [`Autotuner`]. Call `tick` in the control loop
//! and `poll` in spare time, and keep the [`Profile`] that it finds.
//!
//! ```
//! use paretune::tune::{Autotuner, Essentials, Setup, Stage};
//!
//! let mut autotuner = Autotuner::new(Setup::of(Essentials {
//!     sample_time: 1.0,
//!     input_range: (0.0, 255.0),
//!     output_range: (0.0, 90.0),
//!     setpoint: 50.0,
//!     max_duration: 3600.0,
//! }));
//! autotuner.start()?;
//! let (mut element, mut temperature) = (0.0, 20.0);
//! while autotuner.poll().is_running() {
//!     let power = autotuner.tick(temperature);
//!     // A stand-in for the heater.
//!     element += (power - element) / 15.0;
//!     temperature += (20.0 + 0.4 * element - temperature) / 140.0;
//! }
//! assert_eq!(autotuner.stage(), Stage::Tuned);
//! assert!(autotuner.take_new_profile().is_some());
//! # Ok::<(), paretune::tune::Failure>(())
//! ```
//!
//! A [`Command`] changes it as it runs. To tick in an interrupt, [split](Autotuner::split) it.
//!
//! # To run stored gains
//!
//! A [`Controller`] is the PID and its [`Guards`] alone, in a fifth of the flash. Give it the whole
//! profile rather than bare [`Gains`]: the guards and the warm-up use its model.
//!
//! ```
//! use paretune::tune::{Controller, Gains, Profile, Reaction, Setup};
//!
//! # let reaction = Reaction { slope: 0.0029, leak: 0.0071, delay: 15.0 };
//! # let tuned = Profile::new(Gains::new(20.0, 0.6, 150.0)).with_reaction(reaction);
//! # let stored = tuned.with_rest_output(20.0).to_bytes(0).unwrap();
//! # let setup = Setup::new(1.0, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
//! let (profile, _sequence) = Profile::from_bytes(&stored).unwrap();
//! let mut controller = Controller::new(setup);
//! controller.set_profile(profile)?;
//! assert_eq!((controller.tick(20.0), controller.fault()), (255.0, None));
//! # Ok::<(), paretune::tune::Failure>(())
//! ```
//!
//! # To tune from a model or a log
//!
//! A [`Tuner`] turns a [`Recording`] into a [`Model`], and a model into gains that meet your [`Goals`].
//!
//! ```
//! use paretune::tune::{Goals, Model, Pid, Preference, Tuner};
//!
//! // A gain of 0.4, lags of 140 s and 15 s, and a delay of 3 s.
//! let heater = Model::new(0.4, &[140.0, 15.0], 3.0)?;
//! let tuning = Tuner::new().tune(&heater, &Goals::new(1.0))?;
//! let choice = tuning.choice(Preference::Balanced);
//! assert!(choice.scores.sensitivity <= 1.6);
//! let unguarded = Pid::new(choice.gains, 1.0, (0.0, 255.0))?;
//! # Ok::<(), paretune::tune::Failure>(())
//! ```
//!
//! # With further features
//!
//! | feature | adds |
//! | --- | --- |
//! | `embedded-hal` | `Sensor`, `drive`, and a `control` method that ticks from a sensor to a PWM |
//! | `embedded-storage` | `Store`, which keeps a profile in flash through power cuts |
//! | `embedded-storage-async` | `AsyncStore`, the same for asynchronous drivers |

mod approach;
#[cfg_attr(
    not(any(target_has_atomic = "ptr", target_arch = "arm")),
    allow(dead_code, reason = "some of it serves only the halves")
)]
mod autotune;
mod biquad;
mod control;
mod failure;
mod gains;
mod goals;
#[cfg(feature = "embedded-hal")]
mod hal;
mod identify;
mod lag;
mod model;
mod noise;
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
pub use control::{Controller, Essentials, Guards, Method, Mode, Setup};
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
