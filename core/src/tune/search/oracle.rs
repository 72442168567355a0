//! Answers the solver's questions about a controller, a slice at a time.

use core::task::{Poll, ready};

use super::differences::Differences;
use super::shape::{SETPOINT_WEIGHT, Shape};
use crate::tune::score::{Loop, Scorer, Test};
use crate::tune::slice::Slice;
use crate::tune::{Engine, FUNCTIONS, Scores, Simulation, VARIABLES, Variables};
use crate::{Function, Request};

/// The solver's functions, cheapest first, since it stops at the first that rejects a trial.
pub(super) const SENSITIVITY: usize = 0;
pub(super) const TRAVEL: usize = 1;
pub(super) const LOAD: usize = 2;
pub(super) const TRACKING: usize = 3;
pub(super) const OVERSHOOT: usize = 4;

/// Scores as the solver sees them. Logarithms make its tolerance a relative one.
pub(super) fn as_functions(scores: &Scores) -> [f32; FUNCTIONS] {
    let [travel, load, tracking] =
        [scores.travel, scores.load_iae, scores.tracking_iae].map(libm::logf);
    [-1.0 / scores.sensitivity, travel, load, tracking, scores.overshoot]
}

#[derive(Clone, Debug)]
pub(super) struct Oracle {
    pub scorer: Scorer,
    /// The point that the results and differences below belong to.
    x: Variables,
    results: [Option<[f32; 2]>; 4],
    differenced: Option<Test>,
    differences: Differences,
}

impl Oracle {
    pub const NEW: Self = Self {
        scorer: Scorer::NEW,
        x: [f32::NAN; VARIABLES],
        results: [None; 4],
        differenced: None,
        differences: Differences::NEW,
    };

    /// One slice of the solver's work or of an answer. It is ready when the run is over.
    pub fn serve(
        &mut self,
        engine: &mut Engine,
        shape: &Shape,
        control_loop: &Loop,
        simulation: &mut impl Simulation,
        slice: &mut Slice,
    ) -> Poll<()> {
        let over = |is_over: bool| if is_over { Poll::Ready(()) } else { Poll::Pending };
        let request = engine.ask();
        let (Request::Value(function, x) | Request::Subgradient(function, x)) = request else {
            return over(!matches!(request, Request::Busy));
        };
        let (Function::Objective(function) | Function::Constraint(function)) = function;
        if x != self.x {
            (self.x, self.results, self.differenced) = (x, [None; 4], None);
        }
        let test =
            *[Test::Margin, Test::Travel, Test::Load].get(function).unwrap_or(&Test::Setpoint);
        let which = usize::from(function == OVERSHOOT);
        let mut evaluate = |x: &Variables, for_difference: bool| {
            let profile = || shape.profile(x);
            let results = self.scorer.advance(
                test,
                for_difference,
                &profile,
                control_loop,
                simulation,
                slice,
            );
            results.map(|[first, second]| {
                [if test == Test::Margin { -first } else { libm::logf(first) }, second]
            })
        };
        let Some(base) = self.results[test as usize] else {
            self.results[test as usize] = Some(ready!(evaluate(&x, false)));
            return Poll::Pending;
        };
        if matches!(request, Request::Value(..)) {
            return over(engine.tell_value(base[which]).is_err());
        }
        if self.differenced.replace(test) != Some(test) {
            self.differences = Differences::NEW;
        }
        let used =
            if test == Test::Setpoint || shape.tunes_notch() { VARIABLES } else { SETPOINT_WEIGHT };
        ready!(self.differences.advance(engine, (&x, base), used, |x| evaluate(x, true)));
        over(engine.tell_subgradient(self.differences.gradients[which]).is_err())
    }
}
