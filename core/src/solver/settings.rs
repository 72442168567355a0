//! What the user chooses before a run.

use super::Error;
use crate::numeric::Scalar;

const MAX_RADII: usize = 8;

/// Whether a length or tolerance can be squared, and the square inverted, in `f32`.
pub(super) fn in_range<T: Scalar>(number: T) -> bool {
    number >= T::of(1e-15) && number <= T::of(1e15)
}

/// The method, its tolerances and its budgets.
///
/// Lengths are in units of each variable's scale, which is 1 unless
/// [`Solver::set_scale`](crate::Solver::set_scale) says otherwise.
///
/// ```
/// let mut settings = paretune::Settings::<f32>::default().with_radius(1e-2);
/// settings.max_evaluations = 200;
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Settings<T = f64> {
    /// δ: the norm below which a combination of subgradients counts as zero. Default 1e-3.
    pub tolerance: T,
    /// c: the share of the predicted decrease that a step of the paper's must reach, between
    /// 0 and 1. Default 0.25.
    pub armijo: T,
    /// t₀: where the paper's backtracking starts. The default, `None`, is `max(1/‖v‖, 1)`.
    pub initial_step: Option<T>,
    /// The most iterations in a run. Default 100,000.
    pub max_iterations: u32,
    /// The most values and subgradients, together, in a run. Default 1,000,000.
    pub max_evaluations: u32,
    /// The most subgradients in one bisection. Default 40.
    pub max_bisections: u8,
    /// Whether to test the certificate's subgradients against values before saying `Critical`.
    /// It catches most wrong derivatives for at most a few evaluations. Default `true`.
    pub cross_check: bool,
    /// How far above its limit a constraint may be, in its own units. An equality, written as `h` and
    /// `-h` or as `|h|`, needs some: it is then met to within this. Default 0.
    pub constraint_tolerance: T,
    uses_model: bool,
    radius_count: u8,
    radii: [T; MAX_RADII],
}

impl<T: Scalar> Settings<T> {
    /// The same as `default()`, for a `static`: the best method we have, ending at ε = δ = 1e-3.
    pub const fn new() -> Self {
        Self { uses_model: true, ..Self::fixed_radius(T::THOUSANDTH) }
    }

    /// Algorithm 3 of Gebken and Peitz with this ε, and the parameters of their section 4.2.
    pub const fn fixed_radius(radius: T) -> Self {
        Self {
            tolerance: T::THOUSANDTH,
            armijo: T::QUARTER,
            initial_step: None,
            max_iterations: 100_000,
            max_evaluations: 1_000_000,
            max_bisections: 40,
            cross_check: true,
            constraint_tolerance: T::ZERO,
            uses_model: false,
            radius_count: 1,
            radii: [radius; MAX_RADII],
        }
    }

    /// Algorithm 4: Algorithm 3 with each ε in turn. It takes one to eight, in falling order.
    pub const fn shrinking_radius(radii: &[T]) -> Self {
        let mut settings = Self::fixed_radius(T::NAN);
        settings.radius_count = if radii.len() <= MAX_RADII { radii.len() as u8 } else { 0 };
        let mut stage = 0;
        while stage < radii.len() && stage < MAX_RADII {
            settings.radii[stage] = radii[stage];
            stage += 1;
        }
        settings
    }

    /// The same method with this one ε.
    #[must_use]
    pub const fn with_radius(self, radius: T) -> Self {
        Self { radius_count: 1, radii: [radius; MAX_RADII], ..self }
    }

    pub(super) fn uses_model(&self) -> bool {
        self.uses_model
    }

    pub(super) fn radii(&self) -> &[T] {
        self.radii.get(..usize::from(self.radius_count)).unwrap_or(&[])
    }

    pub(super) fn last_radius(&self) -> T {
        self.radii().last().copied().unwrap_or(T::NAN)
    }

    /// Every comparison is written so that NaN fails it.
    pub(super) fn validate(&self, function_count: usize) -> Result<(), Error> {
        let require = |holds: bool, error: Error| if holds { Ok(()) } else { Err(error) };
        require(self.radius_count > 0, Error::Radius)?;
        let mut previous = T::INFINITY;
        for &radius in self.radii() {
            require(in_range(radius) && radius <= previous, Error::Radius)?;
            previous = radius;
        }
        require(in_range(self.tolerance), Error::Tolerance)?;
        require(
            self.constraint_tolerance == T::ZERO || in_range(self.constraint_tolerance),
            Error::Tolerance,
        )?;
        require(self.armijo > T::ZERO && self.armijo < T::ONE, Error::Armijo)?;
        require(self.initial_step.is_none_or(in_range), Error::InitialStep)?;
        let covers_start = self.max_evaluations as usize >= function_count;
        require(self.max_iterations > 0 && self.max_bisections > 0 && covers_start, Error::Budget)
    }
}

impl<T: Scalar> Default for Settings<T> {
    fn default() -> Self {
        Self::new()
    }
}
