//! A last look at the values before `Critical` is said.
//!
//! A certificate is only as true as its subgradients. For each function in it that the last steps
//! have not already vouched for, one value is taken inside the ball. By the mean value theorem some
//! subgradient on the way must account for the change; if bisection finds none, they are wrong.

use super::{Phase, Solver, Status, ValueFor};
use crate::numeric::vector::scaled;
use crate::numeric::{Scalar, larger, smaller};

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// A direction shorter than one that favours no axis or diagonal, and avoids the nearer bounds.
    pub(super) fn aim_off_axis(&mut self) {
        let mut size = T::of(0.6) / T::from_count(N as u32).rough_sqrt();
        for i in 0..N {
            let upward = self.space.gap(&self.x, i, true) >= self.space.gap(&self.x, i, false);
            self.search.direction[i] = if upward { size } else { -size };
            size *= T::of(0.93);
        }
    }

    pub(super) fn cross_check_next(&mut self) {
        let cuts = self.corral.members().iter().filter_map(|m| self.bundle.cuts().get(m.index));
        let mut unchecked = cuts.filter(|cut| !self.functions.get(cut.function).vouched);
        let (Some(cut), true) = (unchecked.next(), self.settings.cross_check) else {
            return self.finish(Status::Critical);
        };
        self.current = cut.function;
        self.functions.get_mut(self.current).vouched = true;
        self.aim_off_axis();
        self.search.probe_length = self.radius;
        self.place_query(self.radius);
        // Bounds and rounding may have bent the step.
        let taken = self.space.offset(&self.query, &self.x);
        self.search.direction = scaled(T::ONE / self.radius, &taken);
        self.phase = Phase::Value(ValueFor::CrossCheck);
    }

    pub(super) fn on_cross_check_value(&mut self, value: T) {
        let change = value - self.functions.get(self.current).value;
        let (mut least, mut most) = (T::INFINITY, T::NEG_INFINITY);
        for cut in self.bundle.cuts() {
            if cut.function == self.current && self.is_in_ball(&cut.point) {
                let predicted = self.change_over_probe(&cut.subgradient);
                (least, most) = (smaller(least, predicted), larger(most, predicted));
            }
        }
        let margin = T::of(0.1) * change.abs()
            + self.settings.tolerance * self.radius
            + self.rounding_noise();
        let rises = change > most;
        let (size, explained) = if rises { (change, most) } else { (-change, -least) };
        if size - margin > explained {
            self.bisect(size, size - margin - margin, Some(rises));
        } else {
            self.cross_check_next();
        }
    }
}
