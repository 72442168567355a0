//! Algorithm 2: a direction from the subgradients within ε, enriched until a step of ε descends.

use super::functions::Role;
use super::step_length::TrialKind;
use super::{Phase, Solver, Status, SubgradientFor, Work};
use crate::numeric::vector::{dot, norm_squared, scaled};
use crate::numeric::{Scalar, smaller};
use crate::wolfe::Column;

/// How often the ε-step is halved to stay clear of NaN.
const MAX_RETREATS: u8 = 12;

/// The state of one iteration's search.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Search<T, const N: usize> {
    /// Algorithm 2 has taken over, and keeps control until it ends.
    pub in_ball: bool,
    pub has_tried_hull: bool,
    pub nudges: u8,
    pub retreats: u8,
    /// The function whose subgradient at the end of the ε-step is known not to help.
    pub cleared: Option<u8>,
    /// Rounds in a row that did not shorten `v`.
    stalls: u16,
    shortest: T,
    /// `‖v‖`
    pub steepness: T,
    /// The length of the ε-step.
    pub probe_length: T,
    pub direction: [T; N],
}

impl<T: Scalar, const N: usize> Search<T, N> {
    pub const NEW: Self = Self {
        in_ball: false,
        has_tried_hull: false,
        nudges: 0,
        retreats: 0,
        cleared: None,
        stalls: 0,
        shortest: T::INFINITY,
        steepness: T::ZERO,
        probe_length: T::ZERO,
        direction: [T::ZERO; N],
    };

    pub fn begin(&mut self, in_ball: bool) {
        (self.in_ball, self.retreats, self.stalls, self.shortest) = (in_ball, 0, 0, T::INFINITY);
        self.has_tried_hull = false;
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    pub(super) fn is_in_ball(&self, point: &[T; N]) -> bool {
        self.space.distance(point, &self.x) <= Self::just_inside(self.radius)
    }

    pub(super) fn place_query(&mut self, length: T) {
        self.query = self.space.displace(&self.x, length, &self.search.direction);
    }

    /// A cut as a point of the hull: it must lie in the ball, and a constraint must be active.
    pub(super) fn hull_column(
        &self,
        function: u8,
        point: &[T; N],
        subgradient: &[T; N],
    ) -> Column<T, N> {
        let track = self.functions.get(function);
        if track.role == Role::Ignore || !self.is_in_ball(point) {
            return Column::ABSENT;
        }
        let gradient = self.space.gradient(subgradient);
        // `TINY` keeps two squares that underflow from counting as equal.
        if track.is_held()
            && (track.slack() / self.radius).squared() + T::TINY > norm_squared(&gradient)
        {
            return Column::ABSENT;
        }
        Column { vector: scaled(T::ONE / track.unit(), &gradient), cost: T::ZERO }
    }

    pub(super) fn on_hull_solved(&mut self) {
        let length = norm_squared(self.corral.point());
        let weight = self.descent_weight();
        // Testing the scaled hull too keeps an objective in small units from looking flat.
        let limit = self.settings.tolerance * smaller(weight.scaled, weight.in_user_units);
        if length <= limit.squared() && self.is_certified() {
            return self.on_critical();
        }
        if !self.search.in_ball {
            self.phase = Phase::Work(Work::BuildModel);
            return;
        }
        self.search.stalls = self.search.stalls.saturating_add(1);
        if length < self.search.shortest {
            (self.search.shortest, self.search.stalls) = (length, 0);
        }
        if usize::from(self.search.stalls) > 2 * N + 8 {
            self.give_up(Status::PrecisionLimit);
        } else if self.corral.members().is_empty() {
            // A small bundle has spent every slot on the model.
            self.gather_from(0);
        } else if M > 0
            && weight.scaled < T::of(1e-5)
            && length <= self.settings.tolerance.squared()
        {
            self.give_up(Status::NoRoom);
        } else if length > T::TINY {
            self.search.steepness = length.close_sqrt();
            self.search.direction = scaled(-T::ONE / self.search.steepness, self.corral.point());
            self.probe();
        } else {
            self.give_up(Status::PrecisionLimit);
        }
    }

    /// Tries the ε-step along the direction.
    fn probe(&mut self) {
        // The default method samples the end of the step, which must round to inside the ball.
        let share = if self.settings.uses_model { T::of(0.9) } else { T::ONE };
        let halvings = T::from_count(1 << (self.search.retreats & 31));
        self.search.probe_length = share * self.radius / halvings;
        self.search.cleared = None;
        self.place_query(self.search.probe_length);
        match self.likeliest_to_rise() {
            Some(index) => {
                (self.current, self.phase) = (index, Phase::Subgradient(SubgradientFor::Suspect));
            }
            None => self.begin_trial(TrialKind::Probe, self.search.probe_length),
        }
    }

    /// Near a solution the model can name the missing subgradient, which saves the values.
    pub(super) fn on_suspect_cut(&mut self, subgradient: Option<&[T; N]>) {
        match subgradient {
            Some(subgradient) if self.improves_hull(subgradient) => {
                self.remember(subgradient, T::NAN);
                self.phase = Phase::Work(Work::BuildHull);
            }
            _ => {
                self.search.cleared = Some(self.current);
                self.begin_trial(TrialKind::Probe, self.search.probe_length);
            }
        }
    }

    /// Inequality (9): the cut is not in the hull, so adding it shortens `v`.
    pub(super) fn improves_hull(&self, subgradient: &[T; N]) -> bool {
        let column = self.hull_column(self.current, &self.query, subgradient);
        let slope = dot(&column.vector, &self.search.direction);
        column.cost == T::ZERO && slope > -self.settings.armijo * self.search.steepness
    }

    /// The ε-step met NaN.
    pub(super) fn retreat(&mut self) {
        if self.search.retreats >= MAX_RETREATS {
            return self.finish(Status::NotFinite);
        }
        self.search.retreats += 1;
        self.probe();
    }

    /// Ends the search, which may have met the user's tolerance if not the stricter scaled one.
    pub(super) fn give_up(&mut self, status: Status) {
        if self.is_certified() {
            self.on_critical();
        } else if self.search.retreats > 0 {
            self.finish(Status::NotFinite);
        } else if status == Status::NoRoom && !self.functions.is_feasible() {
            self.finish(Status::Infeasible);
        } else {
            self.finish(status);
        }
    }
}
