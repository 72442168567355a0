//! The proof of criticality.

use super::functions::{Functions, Role};
use super::site::{Site, just_inside};
use super::space::Space;
use crate::Function;
use crate::bundle::Cut;
use crate::numeric::vector::{add_scaled, norm_squared};
use crate::numeric::{Scalar, larger, smaller};
use crate::wolfe::Member;

/// A function with less of the weight than this plays no real part in a proof.
const STUCK_SHARE: f64 = 1e-3;
/// A limit within one radius is active, and would leave no room beside a bound that opposes it.
const HOLDING_RADII: f64 = 2.0;

/// A constraint within ε of its limit can hide a fall of its multiplier times ε. Together they may
/// hide this many of the settings' ε.
const MOST_HIDDEN_RADII: f64 = 5.0;

/// One subgradient of a [`Certificate`], as the problem gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Term<T, const N: usize> {
    /// Whose subgradient it is.
    pub function: Function,
    /// Where it was evaluated.
    pub point: [T; N],
    /// The subgradient.
    pub subgradient: [T; N],
    /// Not negative. The weights of the objectives' terms sum to one.
    pub weight: T,
}

/// Subgradients from within ε of the solution whose weighted sum is within δ of zero.
///
/// To check it, with each coordinate of a distance divided by the variable's scale and each
/// coordinate of a subgradient multiplied by it:
///
/// 1. every term's point is within [`radius`](Self::radius) of `x`;
/// 2. a constraint's term is active to first order: `g(x) + ε‖subgradient‖ ≥ 0`;
/// 3. a bound multiplier is positive only within ε of an upper bound, negative only of a lower;
/// 4. [`residual`](Self::residual) has a norm of at most δ, fixed variables left out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Certificate<T, const N: usize> {
    // Room for N + 1, which stable Rust cannot write as one array.
    first: Option<Term<T, N>>,
    others: [Option<Term<T, N>>; N],
    bound_multipliers: [T; N],
    radius: T,
}

impl<T: Scalar, const N: usize> Certificate<T, N> {
    /// At most `N + 1` terms.
    pub fn terms(&self) -> impl Iterator<Item = &Term<T, N>> {
        core::iter::once(&self.first).chain(&self.others).flatten()
    }

    /// What the active bounds add to each coordinate of the sum.
    pub fn bound_multipliers(&self) -> [T; N] {
        self.bound_multipliers
    }

    /// ε.
    pub fn radius(&self) -> T {
        self.radius
    }

    /// The weighted sum of the subgradients, plus the bound multipliers.
    pub fn residual(&self) -> [T; N] {
        let mut sum = self.bound_multipliers;
        for term in self.terms() {
            add_scaled(&mut sum, term.weight, &term.subgradient);
        }
        sum
    }
}

/// The weight that Wolfe's solution puts on the functions being lowered.
pub(super) struct DescentWeight<T> {
    pub scaled: T,
    pub in_user_units: T,
}

/// Wolfe's solution for the hull, as a sum of the user's own subgradients.
pub(super) struct Combination<'a, T, const N: usize, const K: usize, const M: usize> {
    pub site: &'a Site<T, N, K, M>,
    pub cuts: &'a [Cut<T, N>],
    pub members: &'a [Member<T>],
}

impl<T: Scalar, const N: usize, const K: usize, const M: usize> Combination<'_, T, N, K, M> {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// Visits its cuts, with their weights in the user's units.
    fn for_each_member(&self, mut visit: impl FnMut(&Cut<T, N>, T)) {
        for member in self.members {
            if let Some(cut) = self.cuts.get(member.index()) {
                visit(cut, member.weight / self.site.track(cut.function).unit());
            }
        }
    }

    pub fn descent_weight(&self) -> DescentWeight<T> {
        let mut total = DescentWeight { scaled: T::ZERO, in_user_units: T::ZERO };
        self.for_each_member(|cut, weight| {
            let track = self.site.track(cut.function);
            if !track.is_held() {
                total.scaled += weight * track.unit();
                total.in_user_units += weight;
            }
        });
        total
    }

    /// Whether it is short mostly because constraints near their limits cancel each other.
    pub fn is_cramped(&self, asked_radius: T) -> bool {
        let (site, radius) = (self.site, self.site.radius());
        // Where even the asked ε is all but rounding, a limit hides only its real distance.
        let is_coarse =
            radius == asked_radius && !site.may_narrow() && site.functions().is_feasible();
        let least_distance = if is_coarse { T::EPSILON * site.size() } else { radius };
        let (mut hidden, mut aims) = (T::ZERO, T::ZERO);
        self.for_each_member(|cut, weight| {
            let track = site.track(cut.function);
            let slope = norm_squared(&site.space().gradient(&cut.subgradient)).rough_sqrt();
            let is_near = track.excess() < T::of(HOLDING_RADII) * radius * slope;
            if usize::from(cut.function) >= K && track.is_limited() && is_near {
                hidden += weight * larger(track.slack(), slope * least_distance);
            } else {
                aims += weight * larger(slope, track.scale());
            }
        });
        hidden > T::of(MOST_HIDDEN_RADII) * asked_radius * aims
    }

    /// Whether the errors in its subgradients could add up to more than `tolerance`.
    pub fn is_in_doubt(&self, tolerance: T) -> bool {
        let mut error = T::ZERO;
        self.for_each_member(|cut, weight| {
            error += larger(T::ZERO, weight * self.site.track(cut.function).slope_error())
        });
        error > tolerance * self.descent_weight().in_user_units
    }

    /// The square of its longest subgradient, scaled.
    pub fn longest(&self) -> T {
        let mut longest = T::ZERO;
        self.for_each_member(|cut, _| {
            let unit = self.site.track(cut.function).unit();
            longest = larger(
                longest,
                norm_squared(&self.site.space().gradient(&cut.subgradient)) / unit / unit,
            );
        });
        longest
    }

    /// The limit that a function keeps in a run that goes on from here: its own, or if it is stuck,
    /// one just above its value. With no proof of which are stuck, all that were falling are.
    pub fn holding_limit(&self, function: u8, tolerance: T) -> Option<T> {
        let track = self.site.track(function);
        if track.role() != Role::Descend || track.is_limited() {
            return self.site.functions().given_limit(function);
        }
        let (mut share, mut steepest) = (T::ZERO, (tolerance * track.scale()).squared());
        self.for_each_member(|cut, weight| {
            if cut.function == function {
                share += weight * track.unit();
                steepest =
                    larger(steepest, norm_squared(&self.site.space().gradient(&cut.subgradient)));
            }
        });
        let is_free =
            share < T::of(STUCK_SHARE) * self.descent_weight().scaled && self.is_within(tolerance);
        (!is_free).then(|| {
            track.value() + T::of(HOLDING_RADII) * self.site.radius() * steepest.rough_sqrt()
        })
    }

    /// A function in it whose subgradients the values have yet to bear out.
    pub fn unchecked_function(&self) -> Option<u8> {
        let cuts = self.members.iter().filter_map(|member| self.cuts.get(member.index()));
        cuts.map(|cut| cut.function).find(|function| !self.site.track(*function).is_vouched_for())
    }

    /// The part of one coordinate of the sum that an active bound can cancel.
    fn bound_multiplier(&self, i: usize, sum: T) -> T {
        let site = self.site;
        let reach = |upper| {
            if site.space().gap(site.x(), i, upper) <= site.radius() {
                T::INFINITY
            } else {
                T::ZERO
            }
        };
        smaller(larger(-sum, -reach(false)), reach(true))
    }

    /// Adds up the subgradients afresh, so that no error in Wolfe's routine can pass for proof.
    pub fn is_within(&self, tolerance: T) -> bool {
        self.is_short(tolerance, Space::scale)
    }

    /// The same without the scale that narrow bounds set, for a caller who checks it unscaled.
    pub fn is_within_as_given(&self, tolerance: T) -> bool {
        self.is_short(tolerance, Space::given_scale)
    }

    fn is_short(&self, tolerance: T, scale: fn(&Space<T, N>, usize) -> T) -> bool {
        let total = self.descent_weight().in_user_units;
        let (mut sum, mut magnitude, mut rounding) = ([T::ZERO; N], [T::ZERO; N], T::ZERO);
        self.for_each_member(|cut, weight| {
            let weight = weight / total;
            rounding += T::HALF * T::EPSILON;
            for i in 0..N {
                sum[i] += weight * cut.subgradient[i];
                magnitude[i] += (weight * cut.subgradient[i]).abs();
            }
        });
        let mut norm = T::ZERO;
        for i in 0..N {
            let left = sum[i] + self.bound_multiplier(i, sum[i]);
            norm +=
                ((left.abs() + rounding * magnitude[i]) * scale(self.site.space(), i)).squared();
        }
        total > T::ZERO && total.is_finite() && norm <= just_inside::<T, N>(tolerance)
    }

    pub fn certificate(&self) -> Certificate<T, N> {
        let total = self.descent_weight().in_user_units;
        let mut proof = Certificate {
            first: None,
            others: core::array::from_fn(|_| None),
            bound_multipliers: [T::ZERO; N],
            radius: self.site.radius(),
        };
        let Certificate { first, others, bound_multipliers: sum, .. } = &mut proof;
        let mut slots = core::iter::once(first).chain(others);
        self.for_each_member(|cut, weight| {
            let weight = weight / total;
            add_scaled(sum, weight, &cut.subgradient);
            if let Some(slot) = slots.next() {
                let function = Functions::<T, K, M>::name(cut.function);
                *slot =
                    Some(Term { function, point: cut.point, subgradient: cut.subgradient, weight });
            }
        });
        for (i, entry) in sum.iter_mut().enumerate() {
            *entry = self.bound_multiplier(i, *entry);
        }
        proof
    }
}
