//! The solver: one state machine for the paper's Algorithms 1 to 4 and for the default method.
//!
//! B. Gebken and S. Peitz, "An efficient descent method for locally Lipschitz multiobjective
//! optimization problems". It requires locally Lipschitz functions and one subgradient at any point.
//! This file holds the state and its interface; each of the others holds one part of an iteration.

mod bisection;
mod certificate;
mod cross_check;
mod curvature;
mod descent;
mod direction;
mod driver;
mod error;
mod functions;
mod metric;
mod model;
mod phase;
mod settings;
mod solution;
mod space;
mod step_length;
mod subproblem;

pub use certificate::{Certificate, Term};
pub use error::Error;
pub(crate) use functions::Goal;
pub use phase::Request;
pub use settings::Settings;
pub use solution::{Counts, Point, Solution, Status};

use crate::Function;
use crate::bundle::Bundle;
use crate::numeric::Scalar;
use crate::wolfe::Corral;
use bisection::Bisection;
use direction::Search;
use functions::Functions;
use model::Model;
use phase::{Phase, SubgradientFor, ValueFor, Work};
use space::Space;
use step_length::Trial;

/// Lowers `K` objectives of `N` variables at once, under `M` constraints, in fixed memory.
///
/// `CAP` is how many subgradients it remembers. The least is `N + 2`, checked at compile time;
/// `2N + K + M + 4` is plenty.
///
/// Call [`solve`](Self::solve), or drive it yourself. Every call does bounded work:
///
/// ```
/// use paretune::{Request, Settings, Solver, Status};
///
/// let mut solver = Solver::<f32, 1, 1, 4>::new(Settings::default());
/// solver.start([5.0])?;
/// let status = loop {
///     match solver.ask() {
///         Request::Value(_, [x]) => solver.tell_value((x - 2.0).abs())?,
///         Request::Subgradient(_, [x]) => solver.tell_subgradient([(x - 2.0).signum()])?,
///         Request::Finished(status) => break status,
///         _ => {} // A good moment to do something else.
///     }
/// };
/// assert_eq!(status, Status::Critical);
/// # Ok::<(), paretune::Error>(())
/// ```
///
/// ```compile_fail
/// // Three variables need a capacity of five.
/// paretune::Solver::<f32, 3, 2, 4>::new(paretune::Settings::default());
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // Small fields first: they get short Thumb encodings.
pub struct Solver<T, const N: usize, const K: usize, const CAP: usize, const M: usize = 0> {
    phase: Phase,
    /// The open question has been handed out.
    asked: bool,
    /// The function that the open question is about.
    current: u8,
    /// Which of the settings' radii is in use.
    stage: u8,
    /// How many columns of the subproblem are built.
    built: u16,
    search: Search<T, N>,
    trial: Trial<T>,
    radius: T,
    /// The best point.
    x: [T; N],
    /// The point that the open question is about.
    query: [T; N],
    counts: Counts,
    bisection: Bisection<T>,
    model: Model<T, N>,
    functions: Functions<T, K, M>,
    settings: Settings<T>,
    space: Space<T, N>,
    corral: Corral<T, N, CAP>,
    bundle: Bundle<T, N, CAP>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// A solver at rest. The settings are checked when a run starts.
    pub const fn new(settings: Settings<T>) -> Self {
        const {
            assert!(N >= 1 && K >= 1, "a problem needs a variable and an objective");
            assert!(K + M <= 255, "there can be at most 255 objectives and constraints");
            assert!(CAP >= N + 2, "the bundle capacity must be at least N + 2");
            assert!(CAP <= 4096, "the bundle capacity must be at most 4096");
        }
        Self {
            phase: Phase::Finished(Status::NotStarted),
            asked: false,
            current: 0,
            stage: 0,
            built: 0,
            search: Search::NEW,
            trial: Trial::NEW,
            radius: T::ZERO,
            x: [T::ZERO; N],
            query: [T::ZERO; N],
            counts: Counts::ZERO,
            bisection: Bisection::NEW,
            model: Model::NEW,
            functions: Functions::new(),
            settings,
            space: Space::new(),
            corral: Corral::new(),
            bundle: Bundle::new(),
        }
    }

    /// Replaces the settings, if they are valid. A run in progress is stopped.
    pub fn set_settings(&mut self, settings: Settings<T>) -> Result<(), Error> {
        settings.validate(K + M)?;
        self.settings = settings;
        self.stop();
        Ok(())
    }

    /// No point outside these bounds is ever evaluated; a start outside is moved onto them.
    ///
    /// A bound may be infinite, and equal bounds fix a variable. A run in progress is stopped.
    pub fn set_bounds(&mut self, lower: [T; N], upper: [T; N]) -> Result<(), Error> {
        self.space.set_bounds(lower, upper).map(|()| self.stop())
    }

    /// A typical change in each variable; ε and δ apply to `x / scale`. A run in progress is stopped.
    pub fn set_scale(&mut self, scale: [T; N]) -> Result<(), Error> {
        self.space.set_scale(scale).map(|()| self.stop())
    }

    /// Begins a run from `x`.
    pub fn start(&mut self, x: [T; N]) -> Result<(), Error> {
        self.start_toward(x, Self::usual_goal)
    }

    /// Begins a run from the best point, for a problem that has drifted since the last run.
    ///
    /// It keeps what it has learnt of slopes and curvature, but no value or subgradient.
    pub fn restart(&mut self) -> Result<(), Error> {
        if self.phase == Phase::Finished(Status::NotStarted) {
            return Err(Error::NotStarted);
        }
        self.start_nearby(self.x)
    }

    /// Does at most one slice of work and says what is needed. An open question is repeated.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn ask(&mut self) -> Request<T, N> {
        if matches!(self.phase, Phase::Work(_)) {
            self.work();
        }
        let spent = self.counts.values.saturating_add(self.counts.subgradients);
        let function = Self::function(self.current);
        let request = match self.phase {
            Phase::Work(_) => return Request::Busy,
            Phase::Finished(status) => return Request::Finished(status),
            _ if spent >= self.settings.max_evaluations => {
                self.finish(Status::EvaluationLimit);
                return Request::Finished(Status::EvaluationLimit);
            }
            Phase::Value(_) => Request::Value(function, self.query),
            Phase::Subgradient(_) => Request::Subgradient(function, self.query),
        };
        self.asked = true;
        request
    }

    /// Answers a [`Request::Value`]. NaN or infinity rejects the point, except at the start.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn tell_value(&mut self, value: T) -> Result<(), Error> {
        let (Phase::Value(purpose), true) = (self.phase, self.asked) else {
            return Err(Error::UnaskedAnswer);
        };
        if self.counts.iterations == 0 && !value.is_finite() {
            return Err(Error::StartValue(Self::function(self.current)));
        }
        self.asked = false;
        self.counts.values = self.counts.values.saturating_add(1);
        match purpose {
            ValueFor::Start => self.on_start_value(value),
            ValueFor::Trial => self.on_trial_value(value),
            ValueFor::Bisection => self.on_bisection_value(value),
            ValueFor::CrossCheck => self.on_cross_check_value(value),
        }
        Ok(())
    }

    /// Answers a [`Request::Subgradient`]. One that is not finite is passed over.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn tell_subgradient(&mut self, mut subgradient: [T; N]) -> Result<(), Error> {
        let (Phase::Subgradient(purpose), true) = (self.phase, self.asked) else {
            return Err(Error::UnaskedAnswer);
        };
        self.asked = false;
        self.counts.subgradients = self.counts.subgradients.saturating_add(1);
        let cut = self.vet(&mut subgradient).then_some(&subgradient);
        match purpose {
            SubgradientFor::BestPoint => self.on_best_point_cut(cut),
            SubgradientFor::RejectedTrial => self.on_rejected_trial_cut(cut),
            SubgradientFor::Suspect => self.on_suspect_cut(cut),
            SubgradientFor::Bisection => self.on_bisection_cut(cut),
        }
        Ok(())
    }

    /// The best point so far, at any time. Values not yet evaluated are NaN.
    pub fn best(&self) -> Point<T, N, K> {
        Point { x: self.x, values: self.functions.objectives.each_ref().map(|track| track.value) }
    }

    /// The work done so far in this run.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The result, once a run has ended.
    pub fn solution(&self) -> Option<Solution<T, N, K, M>> {
        match self.phase {
            Phase::Finished(Status::NotStarted) => None,
            Phase::Finished(status) => Some(self.solution_with(status)),
            _ => None,
        }
    }

    fn solution_with(&self, status: Status) -> Solution<T, N, K, M> {
        Solution {
            x: self.x,
            values: self.best().values,
            constraints: self.functions.constraints.each_ref().map(|track| track.value),
            status,
            counts: self.counts,
            certificate: (status == Status::Critical).then(|| self.certificate()),
        }
    }

    /// At the best point, by the numbering in which constraints follow objectives.
    #[cfg(feature = "tune")]
    pub(crate) fn value_of(&self, index: usize) -> T {
        self.functions.get(index as u8).value
    }

    pub(crate) fn is_feasible(&self) -> bool {
        self.functions.is_feasible()
    }

    pub(crate) fn bounds(&self) -> (&[T; N], &[T; N]) {
        (&self.space.lower, &self.space.upper)
    }

    pub(crate) fn stop(&mut self) {
        if self.phase != Phase::Finished(Status::NotStarted) {
            self.finish(Status::Stopped);
        }
    }

    /// One slice. With one or two variables the steps are so small that a slice holds several.
    #[cfg_attr(not(target_os = "none"), inline(never))] // Its set-up would burden every `ask`.
    fn work(&mut self) {
        for _ in 0..if N <= 2 { 3 } else { 1 } {
            let Phase::Work(work) = self.phase else { return };
            match work {
                Work::BuildHull | Work::BuildModel => {
                    self.build_subproblem(work == Work::BuildModel)
                }
                Work::SolveHull | Work::SolveModel => {
                    self.advance_subproblem(work == Work::SolveModel)
                }
                Work::UseHull => self.on_hull_solved(),
                Work::UseModel => self.on_model_solved(),
            }
        }
    }

    fn finish(&mut self, status: Status) {
        self.phase = Phase::Finished(status);
    }

    fn function(index: u8) -> Function {
        let index = usize::from(index);
        index.checked_sub(K).map_or(Function::Objective(index), Function::Constraint)
    }

    /// The square of `limit`, less enough that a check in higher precision agrees.
    fn just_inside(limit: T) -> T {
        limit * limit * (T::ONE - T::from_count(N as u32 + 8) * T::EPSILON)
    }
}
