//! Forward differences of a computation that comes in slices.
//!
//! The tuner differences its simulations, so that the controller simulated is the very `Pid` that
//! runs and a user's own simulation needs no derivatives.

use super::{Engine, VARIABLES, Variables};
use crate::solver::Goal;
use crate::{Error, Settings};

/// Starts a descent that stops at `precision`, where differenced `f32` simulations stop being
/// informative, or after `budget` evaluations.
pub(super) fn start_descent(
    engine: &mut Engine,
    (precision, budget): (f32, u32),
    (lower, upper): (Variables, Variables),
    scale: Variables,
    x: Variables,
    goal: impl Fn(usize) -> Goal<f32>,
) -> Result<(), Error> {
    let mut settings = Settings::new().with_radius(precision);
    (settings.tolerance, settings.max_evaluations) = (precision, budget);
    (settings.max_bisections, settings.cross_check) = (2, false);
    engine.set_settings(settings)?;
    engine.set_bounds(lower, upper)?;
    engine.set_scale(scale)?;
    engine.start_toward(x, goal)
}

/// The gradients of two results that come from one computation.
#[derive(Clone, Debug)]
pub(super) struct Differences {
    column: usize,
    pub gradients: [Variables; 2],
}

impl Differences {
    pub const NEW: Self = Self { column: 0, gradients: [[0.0; VARIABLES]; 2] };

    /// Gives `evaluate` one turn at a point beside `x`, where the results are `base`.
    /// Only the first `used` variables matter; each is a logarithm or a ratio near one, so one `step`
    /// suits all. Returns whether the gradients are complete.
    pub fn advance(
        &mut self,
        engine: &Engine,
        (x, base): (&Variables, [f32; 2]),
        (used, step): (usize, f32),
        evaluate: impl FnOnce(&Variables) -> Option<[f32; 2]>,
    ) -> bool {
        let (lower, upper) = engine.bounds();
        let free = (self.column..VARIABLES).find(|i| *i < used && lower[*i] < upper[*i]);
        let Some(i) = free.filter(|i| *i < VARIABLES) else { return true };
        let step = if x[i] + step > upper[i] { -step } else { step };
        let mut moved = *x;
        moved[i] += step;
        if let Some(results) = evaluate(&moved) {
            for ((gradient, result), base) in self.gradients.iter_mut().zip(results).zip(base) {
                gradient[i] = (result - base) / step;
            }
            self.column = i + 1;
        }
        false
    }
}
