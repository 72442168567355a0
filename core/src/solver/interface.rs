//! The solver as its caller sees it: setting up, asking and telling, and the result.

use super::functions::Functions;
use super::phase::Phase;
use super::route::Route;
use super::{Counts, Error, Goal, Point, Request, Settings, Solution, Status};
use crate::Function;
use crate::numeric::Scalar;

/// With one or two variables the steps of work are so small that a slice holds several.
const TINY_STEPS_PER_SLICE: usize = 3;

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
#[repr(C)]
pub struct Solver<T, const N: usize, const K: usize, const CAP: usize, const M: usize = 0> {
    phase: Phase,
    /// The open question has been handed out.
    asked: bool,
    route: Route<T, N, K, CAP, M>,
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// A solver at rest. The settings are checked when a run starts.
    #[inline(always)] // Built in place, not copied.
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
            route: Route::new(settings),
        }
    }

    /// Replaces the settings, if they are valid. A run in progress is stopped.
    pub fn set_settings(&mut self, settings: Settings<T>) -> Result<(), Error> {
        settings.validate(K + M)?;
        self.route.settings = settings;
        self.stop();
        Ok(())
    }

    /// No point outside these bounds is ever evaluated; a start outside is moved onto them.
    ///
    /// A bound may be infinite, and equal bounds fix a variable. A run in progress is stopped.
    pub fn set_bounds(&mut self, lower: [T; N], upper: [T; N]) -> Result<(), Error> {
        self.route.site.space_mut().set_bounds(lower, upper).map(|()| self.stop())
    }

    /// The lower and the upper bounds.
    pub fn bounds(&self) -> (&[T; N], &[T; N]) {
        self.route.site.space().bounds()
    }

    /// A typical change in each variable; ε and δ apply to `x / scale`. A run in progress is stopped.
    ///
    /// Until this is called the scale is one, or the distance between bounds that are closer than 0.1.
    pub fn set_scale(&mut self, scale: [T; N]) -> Result<(), Error> {
        self.route.site.space_mut().set_scale(scale).map(|()| self.stop())
    }

    /// The scale in use for each variable; zero for a fixed one.
    pub fn scale(&self) -> [T; N] {
        core::array::from_fn(|i| self.route.site.space().scale(i))
    }

    /// Begins a run from `x`.
    pub fn start(&mut self, x: [T; N]) -> Result<(), Error> {
        self.start_toward(x, Goal::usual)
    }

    /// Begins a run in which each function is minimized, held under a limit, or ignored.
    ///
    /// A limit must be finite, and some function must be minimized.
    ///
    /// ```
    /// use paretune::{FiniteDifference, Function, Goal, Settings, Solver};
    ///
    /// let mut problem = FiniteDifference::new(|i, &[x]: &[f64; 1]| (x - 2.0 * i as f64).powi(2));
    /// let mut solver = Solver::<f64, 1, 2, 6>::new(Settings::default());
    /// solver.start_toward([5.0], |function| match function {
    ///     Function::Objective(0) => Goal::Minimize,
    ///     _ => Goal::AtMost(1.0),
    /// })?;
    /// assert!((solver.run(&mut problem)?.x[0] - 1.0).abs() < 2e-3);
    /// # Ok::<(), paretune::Error>(())
    /// ```
    pub fn start_toward(
        &mut self,
        x: [T; N],
        goal_of: impl Fn(Function) -> Goal<T>,
    ) -> Result<(), Error> {
        self.check_start(&x)?;
        Functions::<T, K, M>::check(&goal_of)?;
        self.route.site.functions_mut().reset(goal_of);
        (self.phase, self.asked) = (self.route.begin(x, false), false);
        Ok(())
    }

    /// Goes on from where the last run stuck, to lower what can still fall.
    ///
    /// A run ends as soon as some of its objectives cannot fall together, as when one reaches its
    /// least value on a bound. This holds those, keeps every limit, and takes `goal_of` for the other
    /// functions. Each held one may rise by what two steps of ε would change it, which leaves room
    /// to move. Returns `false`, and begins nothing, if there is nothing left to minimize.
    ///
    /// ```
    /// use paretune::{FiniteDifference, Goal, Settings, Solver};
    ///
    /// let mut problem = FiniteDifference::new(|i, x: &[f64; 2]| x[i]);
    /// let mut solver = Solver::<f64, 2, 2, 10>::new(Settings::default());
    /// solver.set_bounds([0.0; 2], [9.0; 2])?;
    /// assert_eq!(solver.solve(&mut problem, [0.0, 5.0])?.x, [0.0, 5.0]);
    /// while solver.start_on_the_rest(Goal::usual)? {
    ///     solver.run(&mut problem)?;
    /// }
    /// assert!(solver.best().x.iter().all(|x| *x < 3e-3));
    /// # Ok::<(), paretune::Error>(())
    /// ```
    pub fn start_on_the_rest(
        &mut self,
        goal_of: impl Fn(Function) -> Goal<T>,
    ) -> Result<bool, Error> {
        if self.phase == Phase::Finished(Status::NotStarted) {
            return Err(Error::NotStarted);
        }
        let (hull, tolerance) = (self.route.hull(), self.route.settings.tolerance);
        let limit = |index: usize| hull.holding_limit(index as u8, tolerance);
        let limits: ([_; K], [_; M]) =
            (core::array::from_fn(limit), core::array::from_fn(|i| limit(K + i)));
        let goal = |function| {
            let limit = match function {
                Function::Objective(i) => limits.0.get(i),
                Function::Constraint(i) => limits.1.get(i),
            };
            limit.copied().flatten().map_or_else(|| goal_of(function), Goal::AtMost)
        };
        if !self.is_feasible()
            || !(0..Functions::<T, K, M>::COUNT)
                .any(|index| goal(Functions::<T, K, M>::name(index)) == Goal::Minimize)
        {
            return Ok(false);
        }
        self.start_toward(self.best().x, goal).map(|()| true)
    }

    /// Begins a run from the best point, for a problem that has drifted since the last run.
    ///
    /// It keeps the goals and what it has learnt of slopes and curvature, but no value or subgradient.
    pub fn restart(&mut self) -> Result<(), Error> {
        self.restart_from(*self.route.site.x())
    }

    /// The same as [`restart`](Self::restart), from another point that is near a solution.
    pub fn restart_from(&mut self, x: [T; N]) -> Result<(), Error> {
        if self.phase == Phase::Finished(Status::NotStarted) {
            return Err(Error::NotStarted);
        }
        self.check_start(&x)?;
        (self.phase, self.asked) = (self.route.begin(x, true), false);
        Ok(())
    }

    fn check_start(&self, x: &[T; N]) -> Result<(), Error> {
        self.route.settings.validate(K + M)?;
        x.iter().position(|entry| !entry.is_finite()).map_or(Ok(()), |i| Err(Error::Start(i)))
    }

    /// Ends a run in progress with [`Status::Stopped`].
    pub fn stop(&mut self) {
        if self.phase != Phase::Finished(Status::NotStarted) {
            self.phase = Phase::Finished(Status::Stopped);
        }
    }

    /// Does at most one slice of work and says what is needed. An open question is repeated.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn ask(&mut self) -> Request<T, N> {
        if matches!(self.phase, Phase::Work(_)) {
            self.work();
        }
        let Route { counts, query, settings, .. } = &self.route;
        let function = Functions::<T, K, M>::name(query.function);
        let request = match self.phase {
            Phase::Work(_) => return Request::Busy,
            Phase::Finished(status) => return Request::Finished(status),
            _ if counts.values.saturating_add(counts.subgradients) >= settings.max_evaluations => {
                self.phase = Phase::Finished(Status::EvaluationLimit);
                return Request::Finished(Status::EvaluationLimit);
            }
            Phase::Value(_) => Request::Value(function, query.point),
            Phase::Subgradient(_) => Request::Subgradient(function, query.point),
        };
        self.asked = true;
        request
    }

    #[cfg_attr(not(target_os = "none"), inline(never))] // Its set-up would burden every `ask`.
    fn work(&mut self) {
        for _ in 0..if N <= 2 { TINY_STEPS_PER_SLICE } else { 1 } {
            let Phase::Work(work) = self.phase else { return };
            self.phase = self.route.work(work);
        }
    }

    /// Answers a [`Request::Value`]. NaN or infinity rejects the point, except at the start.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn tell_value(&mut self, value: T) -> Result<(), Error> {
        let (Phase::Value(purpose), true) = (self.phase, self.asked) else {
            return Err(Error::UnaskedAnswer);
        };
        if self.route.counts.iterations == 0 && !value.is_finite() {
            return Err(Error::StartValue(Functions::<T, K, M>::name(self.route.query.function)));
        }
        (self.phase, self.asked) = (self.route.on_value(purpose, value), false);
        Ok(())
    }

    /// Answers a [`Request::Subgradient`]. One that is not finite is passed over.
    #[inline(never)] // Inlined into a caller, it grows.
    pub fn tell_subgradient(&mut self, subgradient: [T; N]) -> Result<(), Error> {
        let (Phase::Subgradient(purpose), true) = (self.phase, self.asked) else {
            return Err(Error::UnaskedAnswer);
        };
        (self.phase, self.asked) = (self.route.on_subgradient(purpose, subgradient), false);
        Ok(())
    }

    /// The same for a subgradient whose entries may each be off by `error`. Where that leaves more
    /// doubt than δ, the run ends [`Status::Noisy`].
    pub fn tell_inexact_subgradient(
        &mut self,
        subgradient: [T; N],
        error: [T; N],
    ) -> Result<(), Error> {
        if matches!(self.phase, Phase::Subgradient(_)) && self.asked {
            self.route.site.take_slope_error(self.route.query.function, &error);
        }
        self.tell_subgradient(subgradient)
    }

    /// The best point so far, at any time. Values not yet evaluated are NaN.
    pub fn best(&self) -> Point<T, N, K> {
        Point { x: *self.route.site.x(), values: self.route.site.functions().objective_values() }
    }

    /// One function at the best point; NaN if it is not evaluated, or there is no such function.
    pub fn value_of(&self, function: Function) -> T {
        self.route.site.functions().by_name(function).map_or(T::NAN, |track| track.value())
    }

    /// Whether the best point is known to meet every limit.
    pub fn is_feasible(&self) -> bool {
        self.route.site.functions().is_feasible()
    }

    /// The work done so far in this run.
    pub fn counts(&self) -> Counts {
        self.route.counts
    }

    /// The result, once a run has ended.
    pub fn solution(&self) -> Option<Solution<T, N, K, M>> {
        match self.phase {
            Phase::Finished(Status::NotStarted) => None,
            Phase::Finished(status) => Some(self.solution_with(status)),
            _ => None,
        }
    }

    pub(super) fn solution_with(&self, status: Status) -> Solution<T, N, K, M> {
        let Point { x, values } = self.best();
        Solution {
            x,
            values,
            constraints: self.route.site.functions().constraint_values(),
            status,
            counts: self.counts(),
            certificate: (status == Status::Critical).then(|| self.route.hull().certificate()),
        }
    }

    pub(super) fn is_evaluating_start(&self) -> bool {
        self.phase == Phase::Value(super::phase::ValueFor::Start)
    }
}
