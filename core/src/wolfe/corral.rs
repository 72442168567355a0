//! Wolfe's active-set method, one bounded step at a time.
//!
//! It minimizes `½‖Σ wⱼvⱼ‖² + Σ wⱼcⱼ` over weights `w ≥ 0` whose sum over the points is one.
//! Rays are columns outside that sum. With no rays and no costs this is the min-norm point
//! (P. Wolfe, "Finding the nearest point in a polytope", 1976).

use heapless::Vec;

use super::factor::Factor;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Scalar, VALUE_ROUNDINGS, larger};

/// Differences from a base whose square is this many times a point's would drown that point.
const LONG_BASE: f64 = 256.0;

/// A point of the hull or a ray of the cone, with its linear cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column<T, const N: usize> {
    pub vector: [T; N],
    pub cost: T,
}

impl<T: Scalar, const N: usize> Column<T, N> {
    /// An infinite cost keeps a column out of the problem.
    pub const ABSENT: Self = Self { vector: [T::ZERO; N], cost: T::INFINITY };
}

/// The columns of a problem. Points are numbered from zero and rays from the corral's `CAP`.
/// Rays `2i` and `2i + 1` point opposite ways.
pub(crate) trait Columns<T, const N: usize> {
    fn points(&self) -> &[Column<T, N>];
    /// A violation below this share of the members' common level is let pass.
    fn slack(&self) -> T;
    fn ray_count(&self) -> usize;
    fn ray(&self, index: usize) -> Column<T, N>;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member<T> {
    index: u32,
    pub weight: T,
}

impl<T> Member<T> {
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index as usize
    }
}

/// The columns that carry weight. `CAP` must hold `N + 2` of them, or all there are.
#[derive(Clone, Debug)]
pub(crate) struct Corral<T, const N: usize, const CAP: usize> {
    /// The first is a point, the base. The others are factored relative to it, in order.
    members: Vec<Member<T>, CAP>,
    factor: Factor<T, N>,
    point: [T; N],
    is_in_minor_cycles: bool,
    newcomer: usize,
    major_cycles_left: u16,
}

impl<T: Scalar, const N: usize, const CAP: usize> Corral<T, N, CAP> {
    const MAX_MAJOR_CYCLES: u16 = if N < 10_000 { 6 * N as u16 + 12 } else { u16::MAX };

    pub const fn new() -> Self {
        Self {
            members: Vec::new(),
            factor: Factor::new(),
            point: [T::ZERO; N],
            is_in_minor_cycles: false,
            newcomer: 0,
            major_cycles_left: 0,
        }
    }

    /// `Σ wⱼvⱼ`, once solved.
    pub fn point(&self) -> &[T; N] {
        &self.point
    }

    pub fn members(&self) -> &[Member<T>] {
        &self.members
    }

    fn contains(&self, index: usize) -> bool {
        self.members.iter().any(|member| member.index() == index)
    }

    pub fn clear(&mut self) {
        self.members.clear();
    }

    /// Starts a solve from the present members, whose vectors must be unchanged.
    pub fn resume(&mut self, has_new_costs: bool) {
        self.is_in_minor_cycles = has_new_costs;
        self.major_cycles_left = Self::MAX_MAJOR_CYCLES;
    }

    /// Starts a solve from the present members though all columns have changed. Factoring them anew
    /// costs far less than finding them again.
    pub fn restart(&mut self, points: &[Column<T, N>]) {
        let is_absent = |member: &Member<T>| {
            member.index() < CAP
                && !points.get(member.index()).is_some_and(|point| point.cost.is_finite())
        };
        if self.members.iter().any(is_absent) {
            self.members.clear();
        }
        self.factor.clear();
        self.newcomer = usize::MAX;
        self.resume(true);
    }

    /// At most one pricing, one factor update and one minor cycle. Returns whether the solve is over.
    pub fn step(&mut self, columns: &impl Columns<T, N>) -> bool {
        if self.members.is_empty() {
            self.seed(columns.points());
        }
        // The base is always a point.
        let Some(base) = self.members.first().and_then(|base| columns.points().get(base.index()))
        else {
            return true;
        };
        if !self.is_in_minor_cycles && !self.admit_most_violated(columns, base) {
            return true;
        }
        self.minor_cycle(columns, base);
        false
    }

    fn column(columns: &impl Columns<T, N>, index: usize) -> Column<T, N> {
        match columns.points().get(index) {
            Some(point) => *point,
            None => columns.ray(index.wrapping_sub(CAP)),
        }
    }

    /// Starts from the best single point. With none, the solve ends with no members.
    fn seed(&mut self, points: &[Column<T, N>]) {
        let (mut lowest, mut best) = (T::INFINITY, None);
        for (index, column) in points.iter().enumerate() {
            let objective = T::HALF * norm_squared(&column.vector) + column.cost;
            if objective < lowest {
                (lowest, best) = (objective, Some((index, column)));
            }
        }
        if let Some((index, column)) = best {
            let _ = self.members.push(Member { index: index as u32, weight: T::ONE });
            (self.point, self.is_in_minor_cycles) = (column.vector, false);
            self.factor.clear();
        }
    }

    /// Returns whether there was one.
    fn admit_most_violated(&mut self, columns: &impl Columns<T, N>, base: &Column<T, N>) -> bool {
        let level = dot(&base.vector, &self.point) + base.cost;
        let (mut worst, mut entering) = (columns.slack() * larger(T::ZERO, level), None);
        for (index, column) in columns.points().iter().enumerate() {
            let violation = level - dot(&column.vector, &self.point) - column.cost;
            if violation > worst && self.may_enter(index, violation, column, base) {
                (worst, entering) = (violation, Some(index));
            }
        }
        // A ray has no slack: it is a bound.
        worst = if entering.is_some() { worst } else { T::ZERO };
        for ray in 0..columns.ray_count() {
            let column = columns.ray(ray);
            let violation = -dot(&column.vector, &self.point) - column.cost;
            if violation > worst
                && !self.contains(CAP + (ray ^ 1))
                && self.may_enter(CAP + ray, violation, &column, base)
            {
                (worst, entering) = (violation, Some(CAP + ray));
            }
        }
        let (Some(index), Some(left)) = (entering, self.major_cycles_left.checked_sub(1)) else {
            return false;
        };
        (self.newcomer, self.major_cycles_left) = (index, left);
        self.is_in_minor_cycles =
            self.members.push(Member { index: index as u32, weight: T::ZERO }).is_ok();
        self.is_in_minor_cycles
    }

    /// Whether a column is no member, and its violation more than rounding alone could show.
    #[inline(never)] // Inlined, it would be worked out for every column.
    fn may_enter(
        &self,
        index: usize,
        violation: T,
        column: &Column<T, N>,
        base: &Column<T, N>,
    ) -> bool {
        if self.contains(index) {
            return false;
        }
        let mut magnitude = column.cost.abs() + base.cost.abs();
        for i in 0..N {
            magnitude += (column.vector[i].abs() + base.vector[i].abs()) * self.point[i].abs();
        }
        violation > T::of(VALUE_ROUNDINGS) * T::EPSILON * magnitude
    }

    fn minor_cycle(&mut self, columns: &impl Columns<T, N>, base: &Column<T, N>) {
        let factored = self.factor.len() + 1;
        if let Some(pending) = self.members.get(factored) {
            let mut vector = Self::column(columns, pending.index()).vector;
            if pending.index() < CAP {
                if norm_squared(&vector) * T::of(LONG_BASE) < norm_squared(&base.vector) {
                    return self.make_base(factored);
                }
                add_scaled(&mut vector, -T::ONE, &base.vector);
            }
            if let Err(combination) = self.factor.append(vector) {
                // The quadratic term is flat along this exchange, so go until a weight ends.
                return self.move_weights(columns.points(), &combination, T::ZERO);
            }
            if self.members.len() > factored + 1 {
                return;
            }
        }
        let mut costs = [T::ZERO; N];
        for (position, cost) in costs.iter_mut().enumerate() {
            let Some(member) = self.members.get(position + 1) else { break };
            *cost = match columns.points().get(member.index()) {
                Some(point) => point.cost - base.cost,
                None => columns.ray(member.index().wrapping_sub(CAP)).cost,
            };
        }
        self.point = base.vector;
        let negated_weights = self.factor.minimize(&mut self.point, costs);
        self.move_weights(columns.points(), &negated_weights, T::ONE);
    }

    /// Moves the weights toward a target until one reaches zero, and drops that member.
    ///
    /// The target gives the factored members `-negated`, and its points' weights sum to `total`.
    /// With a total of one it is the affine minimizer. With zero it is a direction, in which the
    /// pending member replaces its combination of the others.
    fn move_weights(&mut self, points: &[Column<T, N>], negated: &[T; N], total: T) {
        let pending = self.factor.len();
        let Some((base, others)) = self.members.split_first_mut() else { return };
        let (mut length, mut blocking) = (T::INFINITY, None);
        let mut consider = |position: usize, weight: T, target: T| {
            let fall = total * weight - target;
            if target < T::ZERO && weight < length * fall {
                (length, blocking) = (weight / fall, Some(position));
            }
        };
        let mut base_target = total;
        for (i, negated) in negated.iter().enumerate() {
            let Some(member) = others.get(i) else { break };
            consider(i + 1, member.weight, -*negated);
            if member.index() < CAP {
                base_target += *negated;
            }
        }
        if others.get(pending).is_some_and(|member| member.index() < CAP) {
            base_target -= T::ONE;
        }
        consider(0, base.weight, base_target);
        if blocking.is_none() {
            length = total;
        }
        let kept = T::ONE - total * length;
        base.weight = larger(T::ZERO, kept * base.weight + length * base_target);
        for (i, negated) in negated.iter().enumerate() {
            let Some(member) = others.get_mut(i) else { break };
            member.weight = larger(T::ZERO, kept * member.weight - length * *negated);
        }
        if let Some(member) = others.get_mut(pending) {
            member.weight += length;
        }
        match blocking {
            None if total > T::ZERO => self.is_in_minor_cycles = false,
            _ => self.drop_member(points, blocking.unwrap_or(pending + 1)),
        }
    }

    fn drop_member(&mut self, points: &[Column<T, N>], position: usize) {
        // `Vec::remove` would link 1.5 KiB of `memmove`.
        let Some(mut carried) = self.members.pop() else { return };
        for member in self.members.iter_mut().skip(position).rev() {
            core::mem::swap(member, &mut carried);
        }
        if carried.index() == self.newcomer {
            // Exact arithmetic never drops the newcomer, so rounding has the last word.
            self.major_cycles_left = self.major_cycles_left.min(2) / 2;
        }
        if let Some(column) = position.checked_sub(1) {
            return self.factor.remove(column);
        }
        let (mut shortest, mut base) = (T::INFINITY, None);
        for (position, member) in self.members.iter().enumerate() {
            let length = points.get(member.index()).map(|point| norm_squared(&point.vector));
            if let Some(length) = length.filter(|length| *length < shortest) {
                (shortest, base) = (length, Some(position));
            }
        }
        match base {
            Some(position) => self.make_base(position),
            None => {
                self.members.clear();
                self.major_cycles_left = 0;
            }
        }
    }

    fn make_base(&mut self, position: usize) {
        if let Some((first, others)) = self.members.split_first_mut()
            && let Some(other) = others.get_mut(position.wrapping_sub(1))
        {
            core::mem::swap(first, other);
        }
        self.factor.clear();
    }
}
