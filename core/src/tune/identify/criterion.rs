//! The one criterion that ranks fits: twice the log-likelihood, less a price for complexity.

use super::candidate::{Candidate, Start};
use super::pass::Quality;
use super::refinement::Fitted;

/// Akaike's price, for each coefficient that is fitted.
const PER_PARAMETER: f32 = 2.0;
/// For each thing that changes the kind of plant, or excuses the data: three standard errors.
const PER_ASSUMPTION: f32 = 9.0;
/// A gain is clear if it is this many standard errors.
pub(super) const CLEAR: f32 = 8.0;
/// Of what a load leaves of the movement, the input must explain this share.
const LEAST_LEFT: f32 = 0.2;

fn price(candidate: &Candidate) -> f32 {
    let dynamics = &candidate.dynamics;
    let assumptions = [
        // A load can stand in for a leak, so under one a leak need not be proved.
        dynamics.integrators == 0 && !candidate.has_load(),
        dynamics.integrators <= 1,
        dynamics.may_ring,
        dynamics.zeros > 0,
        dynamics.may_be_unstable,
        candidate.start != Start::AtRest,
        candidate.start == Start::Moving,
        candidate.has_load(),
    ];
    PER_PARAMETER * candidate.free_parameters().count_ones() as f32
        + PER_ASSUMPTION * f32::from(assumptions.into_iter().map(u8::from).sum::<u8>())
}

/// How much likelier `new` is than `old`. The better one's residual says what a bin is worth.
pub(super) fn likelihood_ratio(new: &Quality, old: &Quality) -> f32 {
    (old.misfit - new.misfit)
        * if new.misfit < old.misfit { new.independent } else { old.independent }
}

/// Positive if `new` ranks above `old`.
pub(super) fn lead(new: &Fitted, old: &Fitted) -> f32 {
    likelihood_ratio(&new.quality, &old.quality) - price(&new.candidate) + price(&old.candidate)
}

/// A quick enough load explains anything, and leaves the plant to be fitted to what is left.
pub(super) fn is_swallowed(fitted: &Fitted) -> bool {
    fitted.candidate.has_load()
        && (fitted.quality.significance() < CLEAR || fitted.quality.explained() < LEAST_LEFT)
}
