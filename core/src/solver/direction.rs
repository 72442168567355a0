//! Algorithm 2: a direction from the subgradients within ε, enriched until a step of ε descends.

use super::certificate::Combination;
use super::request::Ray;
use super::{Settings, Status, patience};
use crate::numeric::vector::{norm_squared, scaled};
use crate::numeric::{Scalar, larger, smaller};

/// How often the ε-step is halved to stay clear of NaN.
const MAX_RETREATS: u8 = 12;
/// The default method samples the end of the ε-step, which must round to inside the ball.
const SAMPLED_PROBE_SHARE: f64 = 0.9;
/// With less of the weight on the functions to lower, the limits cancel among themselves.
const LEAST_DESCENT_WEIGHT: f64 = 1e-5;

/// A point this many scales long is still of ordinary size.
const USUAL_SIZE: f64 = 4.0;

/// What the min-norm point of the hull calls for.
pub(super) enum Verdict {
    Critical,
    /// It was only a look on the model's behalf, and found no certificate.
    BackToModel,
    /// A small bundle has spent every slot on the model.
    GatherAgain,
    /// Try the ε-step along the ray.
    Probe,
    Stuck(Status),
}

/// One iteration's search.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Search<T> {
    /// Algorithm 2 has taken over, and keeps control until it ends.
    is_in_charge: bool,
    has_tried_hull: bool,
    retreats: u8,
    /// The function whose subgradient at the end of the ε-step is known not to help.
    cleared: Option<u8>,
    /// Rounds in a row that did not shorten `v`.
    stalls: u16,
    shortest: T,
}

impl<T: Scalar> Search<T> {
    pub const fn new(is_in_charge: bool) -> Self {
        Self {
            is_in_charge,
            has_tried_hull: false,
            retreats: 0,
            cleared: None,
            stalls: 0,
            shortest: T::INFINITY,
        }
    }

    pub fn is_in_charge(&self) -> bool {
        self.is_in_charge
    }

    pub fn has_tried_hull(&self) -> bool {
        self.has_tried_hull
    }

    pub fn has_met_nan(&self) -> bool {
        self.retreats > 0
    }

    /// The model hands over, for good or for one look at the hull.
    pub fn take_over(&mut self, for_good: bool) {
        (self.is_in_charge, self.has_tried_hull) = (for_good, true);
    }

    /// Steps 2 and 3. For `Probe`, it aims the ray.
    pub fn judge<const N: usize, const K: usize, const M: usize>(
        &mut self,
        hull: &Combination<'_, T, N, K, M>,
        point: &[T; N],
        settings: &Settings<T>,
        ray: &mut Ray<T, N>,
    ) -> Verdict {
        let (length, weight, tolerance) =
            (norm_squared(point), hull.descent_weight(), settings.tolerance);
        // Testing the scaled hull too keeps an objective in small units from looking flat.
        // Large variables have far to go, and a gentle slope then adds up.
        let reach = larger(T::ONE, hull.site.size() / T::of(USUAL_SIZE));
        let relative = if settings.uses_model() { weight.scaled / reach } else { weight.scaled };
        let limit = tolerance * smaller(relative, weight.in_user_units);
        // The stiffest direction sets a function's scale, beside which a soft one looks flat. So `v`
        // must be short because its members cancel, and not merely because they are short.
        let cancels =
            || length <= tolerance.squared() * larger(hull.longest(), tolerance.squared());
        if length <= limit.squared()
            && (!settings.uses_model() || cancels())
            && hull.is_within_as_given(tolerance)
        {
            return Verdict::Critical;
        }
        if !self.is_in_charge {
            return Verdict::BackToModel;
        }
        self.stalls = self.stalls.saturating_add(1);
        if length < self.shortest {
            (self.shortest, self.stalls) = (length, 0);
        }
        if usize::from(self.stalls) > patience(N) {
            Verdict::Stuck(Status::PrecisionLimit)
        } else if hull.is_empty() {
            Verdict::GatherAgain
        } else if weight.scaled < T::of(LEAST_DESCENT_WEIGHT) && length <= tolerance.squared() {
            Verdict::Stuck(Status::NoRoom)
        } else if length > T::TINY {
            ray.steepness = length.close_sqrt();
            ray.direction = scaled(-T::ONE / ray.steepness, point);
            Verdict::Probe
        } else {
            Verdict::Stuck(Status::PrecisionLimit)
        }
    }

    /// Returns the length of the ε-step.
    pub fn begin_probe(&mut self, radius: T, settings: &Settings<T>) -> T {
        self.cleared = None;
        let share = if settings.uses_model() { T::of(SAMPLED_PROBE_SHARE) } else { T::ONE };
        share * radius / T::from_count(1 << (self.retreats % u32::BITS as u8))
    }

    /// This function's subgradient at the end of the ε-step did not help.
    pub fn clear(&mut self, function: u8) {
        self.cleared = Some(function);
    }

    pub fn has_cleared(&self, function: u8) -> bool {
        self.cleared == Some(function)
    }

    /// The ε-step met NaN. Returns whether a shorter one may be tried.
    pub fn retreat(&mut self) -> bool {
        let may = self.retreats < MAX_RETREATS;
        self.retreats += u8::from(may);
        may
    }
}
