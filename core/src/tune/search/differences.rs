//! Forward differences of an evaluation that comes in slices.
//!
//! The tuner differences its simulations, so that the controller simulated is the very `Pid` that
//! runs and a user's own simulation needs no derivatives.

use core::task::{Poll, ready};

use super::shape::SCALE;
use crate::tune::{Engine, FUNCTIONS, VARIABLES, Variables};
use crate::{Error, Function, Goal, Settings};

/// Each variable is a logarithm or a ratio near one, so one step suits all.
const STEP: f32 = 1.0 / 256.0;
/// Where differenced `f32` simulations stop being informative.
const PRECISION: f32 = 0.02;
/// Evaluations for a descent in the set-point weight alone, for any other, and for each function.
const BUDGETS: (u32, u32, u32) = (24, 60, 20);

pub(super) fn start_descent(
    engine: &mut Engine,
    is_weight_alone: bool,
    (lower, upper): (Variables, Variables),
    x: Variables,
    goals: [Goal<f32>; FUNCTIONS],
) -> Result<(), Error> {
    let functions = goals.iter().filter(|goal| **goal != Goal::Ignore).count() as u32;
    let budget = if is_weight_alone { BUDGETS.0 } else { BUDGETS.1 + BUDGETS.2 * functions };
    let mut settings = Settings::new().with_radius(PRECISION);
    (settings.tolerance, settings.max_evaluations) = (PRECISION, budget);
    (settings.max_bisections, settings.cross_check) = (2, false);
    engine.set_settings(settings)?;
    engine.set_bounds(lower, upper)?;
    engine.set_scale(SCALE)?;
    engine.start_toward(x, |function| match function {
        Function::Objective(i) => goals.get(i).copied().unwrap_or(Goal::Ignore),
        _ => Goal::Ignore,
    })
}

/// The gradients of two results that come from one evaluation.
#[derive(Clone, Debug)]
pub(super) struct Differences {
    column: usize,
    pub gradients: [Variables; 2],
}

impl Differences {
    pub const NEW: Self = Self { column: 0, gradients: [[0.0; VARIABLES]; 2] };

    /// Evaluates beside `x`, where the results are `base`. Only the first `used` variables matter.
    pub fn advance(
        &mut self,
        engine: &Engine,
        (x, base): (&Variables, [f32; 2]),
        used: usize,
        evaluate: impl FnOnce(&Variables) -> Poll<[f32; 2]>,
    ) -> Poll<()> {
        let (lower, upper) = engine.bounds();
        let free = (self.column..VARIABLES).find(|i| *i < used && lower[*i] < upper[*i]);
        let Some(i) = free.filter(|i| *i < VARIABLES) else { return Poll::Ready(()) };
        let step = if x[i] + STEP > upper[i] { -STEP } else { STEP };
        let mut moved = *x;
        moved[i] += step;
        let results = ready!(evaluate(&moved));
        for ((gradient, result), base) in self.gradients.iter_mut().zip(results).zip(base) {
            gradient[i] = (result - base) / step;
        }
        self.column = i + 1;
        Poll::Pending
    }
}
