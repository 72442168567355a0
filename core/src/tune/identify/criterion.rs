//! The one criterion that ranks fits: twice the log-likelihood, less a price for complexity.

use super::candidate::{Candidate, Kind};
use super::scales::Scales;
use crate::numeric::root;
use crate::tune::recording::Start;

/// Akaike's price, for each coefficient that is fitted.
const PER_PARAMETER: f32 = 2.0;
/// For each thing that changes the kind of plant, or excuses the data: three standard errors.
const PER_ASSUMPTION: f32 = 9.0;
/// However smooth a residual, it has about this many independent wiggles.
pub(super) const LEAST_INDEPENDENT: f32 = 8.0;
/// A residual is white if this share of its bins are independent.
const WHITE_SHARE: f32 = 0.35;
/// The noise is known only roughly, so a residual up to this many times as large may be noise.
const NOISE_ALLOWANCE: f32 = 1.4;

/// How well a candidate fits, with its linear parameters at their best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quality {
    /// The weighted sum of the squared residuals, over the number of bins.
    pub variance: f32,
    /// The logarithm of `variance`, and what a wandering load costs, per bin.
    pub misfit: f32,
    /// How many bins' worth of independent evidence there is: few if the residual is not noise.
    pub independent: f32,
    /// The part of the output that only the input explains, like `variance`.
    pub effect: f32,
    /// The delay's standard error, with the other parameters following it.
    pub delay_error: f32,
}

impl Quality {
    pub fn explained(&self) -> f32 {
        1.0 - root(self.variance / (self.effect + self.variance))
    }

    /// The input's effect in standard errors.
    pub fn significance(&self) -> f32 {
        root(self.effect * self.independent / self.variance)
    }

    /// The residual's deviation over what the sensor's noise alone would leave.
    pub fn residual_over_noise(&self, scales: &Scales) -> f32 {
        root(libm::expf(self.misfit) / scales.noise_variance)
    }

    /// Whether the residual is as small and as white as noise.
    pub fn is_noise(&self, scales: &Scales) -> bool {
        self.independent >= WHITE_SHARE * scales.duration()
            && self.residual_over_noise(scales) <= NOISE_ALLOWANCE
    }

    /// How much likelier it is than `old`. The better one's residual says what a bin is worth.
    pub fn likelihood_ratio(&self, old: &Self) -> f32 {
        (old.misfit - self.misfit) * if self.misfit < old.misfit { self } else { old }.independent
    }
}

/// A candidate and how well it fits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fitted {
    pub candidate: Candidate,
    pub quality: Quality,
}

impl Fitted {
    /// Any fit ranks above it.
    pub const NONE: Self = Self {
        candidate: Candidate::NONE,
        quality: Quality {
            variance: f32::INFINITY,
            misfit: f32::INFINITY,
            independent: LEAST_INDEPENDENT,
            effect: 0.0,
            delay_error: 0.0,
        },
    };

    pub fn exists(&self) -> bool {
        self.quality.misfit.is_finite()
    }

    /// Positive if it ranks above `old`.
    pub fn lead_over(&self, old: &Self) -> f32 {
        self.quality.likelihood_ratio(&old.quality) - price(&self.candidate) + price(&old.candidate)
    }
}

fn price(candidate: &Candidate) -> f32 {
    let assumptions = [
        // A load can stand in for a leak, so under one a leak need not be proved.
        candidate.integrators == 0 && !candidate.has_load(),
        candidate.integrators <= 1,
        matches!(candidate.kind, Kind::Ringing | Kind::Unstable),
        candidate.zeros > 0,
        candidate.start != Start::AtRest,
        candidate.start == Start::Moving,
        candidate.has_load(),
    ];
    PER_PARAMETER * candidate.free_parameters().count_ones() as f32
        + PER_ASSUMPTION * f32::from(assumptions.into_iter().map(u8::from).sum::<u8>())
}
