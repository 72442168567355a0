//! Forward differences of a computation that comes in slices.
//!
//! The tuner differences its simulations, so that the controller simulated is the very `Pid` that
//! runs and a user's own simulation needs no derivatives.

use super::{Engine, VARIABLES, Variables};
use crate::Settings;

/// Solver settings that stop where differenced `f32` simulations stop being informative.
pub(super) const fn settings(radius: f32, tolerance: f32, max_evaluations: u32) -> Settings<f32> {
    let mut settings = Settings::new().with_radius(radius);
    (settings.tolerance, settings.max_evaluations) = (tolerance, max_evaluations);
    (settings.max_bisections, settings.cross_check) = (2, false);
    settings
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
