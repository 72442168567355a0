//! The objectives of a control loop, computed in slices.

mod curve;
mod response;
mod sensitivity;
mod simulation;

use core::task::{Poll, ready};

use heapless::Vec;

pub(super) use curve::Curve;
pub(super) use response::bandwidth;
pub use response::{Excitation, Sample, simulate};
pub use simulation::{ModelSimulation, Simulation};

use super::slice::Slice;
use super::{Failure, Field, Gains, Goals, Model, Pid, Profile};
use crate::numeric::{larger, smaller};
use response::Response;
use sensitivity::{FrequencySweep, Peak};

/// How a loop does. Lower is better in each; an unstable loop scores infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Scores {
    /// The peak of the sensitivity function, Ms, on the worst of the models. The other scores are
    /// on the first.
    pub sensitivity: f32,
    /// How far sensor noise moves the input, in its units per second.
    pub travel: f32,
    /// The integral of the absolute error after a load step at the input, per unit of load.
    pub load_iae: f32,
    /// The same after a set-point step, per unit of step: seconds.
    pub tracking_iae: f32,
    /// The set-point overshoot, as a share of the step.
    pub overshoot: f32,
    /// Seconds until the load response had died away; not an objective.
    pub(super) load_duration: f32,
    /// Where the sensitivity peaks, in radians a second.
    pub(super) peak_frequency: f32,
}

impl Scores {
    pub(super) const UNSTABLE: Self = Self {
        sensitivity: f32::INFINITY,
        travel: f32::INFINITY,
        load_iae: f32::INFINITY,
        tracking_iae: f32::INFINITY,
        overshoot: f32::INFINITY,
        load_duration: 0.0,
        peak_frequency: 0.0,
    };
}

/// An objective that a [`Simulation`] can replace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is documented in `Scores`")]
pub enum Objective {
    Travel,
    LoadIae,
    TrackingIae,
    Overshoot,
}

/// One computation. The set-point test gives two results, tracking IAE and overshoot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Test {
    /// The signed distance of the Nyquist curve from -1: `1/Ms`, and negative if unstable.
    Margin,
    Travel,
    Load,
    Setpoint,
}

/// The plant and circumstances that gains are scored in.
#[derive(Clone, Debug)]
pub(super) struct Loop {
    pub model: Model,
    pub goals: Goals,
    /// Five times the time steps: for one-off scores, and for loops near instability.
    pub is_fine: bool,
    /// The margin must hold on these too.
    others: Vec<Model, { MAX_MODELS - 1 }>,
}

/// The most models that one tuning can hold its margin on.
pub const MAX_MODELS: usize = 6;

impl Loop {
    pub const fn new(model: &Model, goals: &Goals, is_fine: bool) -> Self {
        Self { model: *model, goals: *goals, is_fine, others: Vec::new() }
    }

    pub fn set(
        &mut self,
        models: &mut dyn Iterator<Item = Model>,
        goals: &Goals,
        is_fine: bool,
    ) -> Result<(), Failure> {
        self.model = models.next().ok_or(Failure::Invalid(Field::Models))?;
        (self.goals, self.is_fine) = (*goals, is_fine);
        self.others.clear();
        for other in models {
            Field::Models.require(
                other.direction() == self.model.direction() && self.others.push(other).is_ok(),
            )?;
        }
        if let (Some(slowest), true) =
            (self.model.at_its_slowest(), self.others.is_empty() && !is_fine)
        {
            let _ = self.others.push(slowest);
        }
        Ok(())
    }

    /// One over the longest lag of the other models, which is zero if one of them integrates.
    pub fn least_leak(&self) -> f32 {
        let leaks = self.others.iter().map(|model| model.reduced(self.goals.sample_time).leak);
        leaks.fold(f32::MAX, smaller)
    }

    fn nth_model(&self, index: u8) -> Option<&Model> {
        if index == 0 { Some(&self.model) } else { self.others.get(usize::from(index) - 1) }
    }
}

#[derive(Clone, Debug)]
enum Running {
    Nothing,
    Sweep(FrequencySweep),
    Response(Response),
}

#[derive(Clone, Debug)]
pub(super) struct Scorer {
    running: Running,
    profile: Profile,
    /// What the last ordinary run of each test chose. Runs for a difference repeat those choices,
    /// so that they stay on the same smooth piece.
    peak: Peak,
    steps: [u16; 2],
    load_duration: f32,
}

impl Scorer {
    pub const NEW: Self = Self {
        running: Running::Nothing,
        profile: Profile::new(Gains::ZERO),
        peak: Peak::NONE,
        steps: [0; 2],
        load_duration: 0.0,
    };

    /// One slice of a test. Call it with the same arguments until it gives the results.
    pub fn advance(
        &mut self,
        test: Test,
        for_difference: bool,
        profile: &dyn Fn() -> Profile,
        control_loop: &Loop,
        simulation: &mut impl Simulation,
        slice: &mut Slice,
    ) -> Poll<[f32; 2]> {
        if matches!(self.running, Running::Nothing) {
            self.profile = profile();
        }
        let (profile, gains) = (&self.profile, &self.profile.gains);
        let steps = &mut self.steps[usize::from(test == Test::Setpoint)];
        let results = match (&mut self.running, test) {
            (Running::Nothing, Test::Travel) => {
                let Goals { sample_time, noise, input_range, .. } = control_loop.goals;
                let noise = if noise > 0.0 { noise } else { 1.0 };
                let travel = Pid::unchecked(*gains, sample_time, input_range).chatter() * noise
                    / sample_time;
                [simulation.objective(Objective::Travel, gains, travel), 0.0]
            }
            (Running::Nothing, Test::Margin) if for_difference => {
                [self.peak.margin(profile, control_loop), 0.0]
            }
            (Running::Nothing, Test::Margin) => {
                self.running = Running::Sweep(FrequencySweep::NEW);
                return Poll::Pending;
            }
            (Running::Nothing, _) => {
                let excitation =
                    if test == Test::Load { Excitation::Load } else { Excitation::Setpoint };
                let fixed_steps = for_difference.then_some(*steps);
                self.running = Running::Response(Response::new(
                    excitation,
                    fixed_steps,
                    profile,
                    control_loop,
                    simulation,
                ));
                return Poll::Pending;
            }
            (Running::Sweep(sweep), _) => {
                let (peak, margin) = ready!(sweep.advance(profile, control_loop, slice));
                self.peak = peak;
                [margin, 0.0]
            }
            (Running::Response(response), _) => {
                let outcome = ready!(response.advance(&control_loop.model, simulation, slice));
                *steps = outcome.steps;
                if test == Test::Load {
                    self.load_duration = outcome.duration;
                    [simulation.objective(Objective::LoadIae, gains, outcome.iae), 0.0]
                } else {
                    let tracking = simulation.objective(Objective::TrackingIae, gains, outcome.iae);
                    [tracking, simulation.objective(Objective::Overshoot, gains, outcome.overshoot)]
                }
            }
        };
        self.running = Running::Nothing;
        Poll::Ready(results)
    }

    /// Enters a test's results in `scores`. Returns the next test, or `None` when all are done or
    /// the loop is unstable.
    pub fn record(
        &self,
        test: Test,
        [first, second]: [f32; 2],
        scores: &mut Scores,
    ) -> Option<Test> {
        if !(first > 0.0 || test == Test::Travel) || (test == Test::Margin && first.is_infinite()) {
            *scores = Scores::UNSTABLE;
            return None;
        }
        match test {
            Test::Margin => {
                (scores.sensitivity, scores.peak_frequency) = (1.0 / first, self.peak.frequency)
            }
            Test::Travel => scores.travel = first,
            Test::Load => (scores.load_iae, scores.load_duration) = (first, self.load_duration),
            Test::Setpoint => {
                (scores.tracking_iae, scores.overshoot) = (first, larger(0.0, second))
            }
        }
        [Test::Travel, Test::Load, Test::Setpoint].get(test as usize).copied()
    }
}
