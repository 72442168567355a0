//! Wolfe's active-set method, one bounded step at a time.
//!
//! It minimizes `½‖Σ wⱼvⱼ‖² + Σ wⱼcⱼ` over weights `w ≥ 0` whose sum over the points is one.
//! Rays are columns outside that sum. With no rays and no costs this is the min-norm point
//! (P. Wolfe, "Finding the nearest point in a polytope", 1976).

use heapless::Vec;

use super::factor::Factor;
use crate::numeric::vector::{difference, dot, norm_squared};
use crate::numeric::{Scalar, larger};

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
    fn ray_count(&self) -> usize;
    fn ray(&self, index: usize) -> Column<T, N>;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member<T> {
    pub index: usize,
    pub weight: T,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Minor,
    Major,
    Solved,
}

/// The columns that carry weight. `CAP` must hold `N + 2` of them, or all there are.
#[derive(Clone, Debug)]
pub(crate) struct Corral<T, const N: usize, const CAP: usize> {
    /// The first is a point, the base. The others are factored relative to it, in order.
    members: Vec<Member<T>, CAP>,
    factor: Factor<T, N>,
    point: [T; N],
    stage: Stage,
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
            stage: Stage::Solved,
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

    pub fn contains(&self, index: usize) -> bool {
        self.members.iter().any(|member| member.index == index)
    }

    pub fn clear(&mut self) {
        self.members.clear();
    }

    /// Starts a solve from the present members, whose columns must be unchanged.
    pub fn resume(&mut self) {
        self.stage = Stage::Major;
        self.major_cycles_left = Self::MAX_MAJOR_CYCLES;
    }

    /// The same when the members' costs have changed, though not their vectors.
    pub fn resume_with_new_costs(&mut self) {
        self.resume();
        self.stage = Stage::Minor;
    }

    /// One pricing, or one factor update and minor cycle. Returns whether the solve is over.
    pub fn step(&mut self, columns: &impl Columns<T, N>) -> bool {
        match self.members.first() {
            None => self.seed(columns.points()),
            Some(base) => {
                let base = Self::column(columns, base.index);
                match self.stage {
                    Stage::Major => self.admit_most_violated(columns, &base),
                    Stage::Minor => self.minor_cycle(columns, &base),
                    Stage::Solved => {}
                }
            }
        }
        self.stage == Stage::Solved
    }

    fn column(columns: &impl Columns<T, N>, index: usize) -> Column<T, N> {
        match columns.points().get(index) {
            Some(point) => *point,
            None => columns.ray(index.wrapping_sub(CAP)),
        }
    }

    /// Starts from the best single point. With none, the solve ends with no members.
    fn seed(&mut self, points: &[Column<T, N>]) {
        let mut lowest = T::INFINITY;
        self.factor.clear();
        self.stage = Stage::Solved;
        for (index, column) in points.iter().enumerate() {
            let objective = T::of(0.5) * norm_squared(&column.vector) + column.cost;
            if objective < lowest {
                lowest = objective;
                self.members.clear();
                let _ = self.members.push(Member { index, weight: T::ONE });
                self.point = column.vector;
                self.stage = Stage::Major;
            }
        }
    }

    fn admit_most_violated(&mut self, columns: &impl Columns<T, N>, base: &Column<T, N>) {
        let level = dot(&base.vector, &self.point) + base.cost;
        let (mut worst, mut entering) = (T::ZERO, None);
        let points = columns.points().len();
        for position in 0..points + columns.ray_count() {
            let (index, opposite, level) = match position.checked_sub(points) {
                None => (position, position, level),
                Some(ray) => (CAP + ray, CAP + (ray ^ 1), T::ZERO),
            };
            let column = Self::column(columns, index);
            let violation = level - dot(&column.vector, &self.point) - column.cost;
            if violation > worst
                && violation > self.rounding(&column, base)
                && self
                    .members
                    .iter()
                    .all(|member| member.index != index && member.index != opposite)
            {
                (worst, entering) = (violation, Some(index));
            }
        }
        self.stage = Stage::Solved;
        if let (Some(index), Some(left)) = (entering, self.major_cycles_left.checked_sub(1))
            && self.members.push(Member { index, weight: T::ZERO }).is_ok()
        {
            self.major_cycles_left = left;
            self.newcomer = index;
            self.stage = Stage::Minor;
        }
    }

    /// How large a violation rounding alone could show.
    fn rounding(&self, column: &Column<T, N>, base: &Column<T, N>) -> T {
        let (mut size, mut magnitude) = (T::ZERO, column.cost.abs() + base.cost.abs());
        for i in 0..N {
            let entry = column.vector[i].abs() + base.vector[i].abs();
            size += entry;
            magnitude += entry * self.point[i].abs();
        }
        // The second term is what remains of the point when it has cancelled to nothing.
        T::of(4.0) * T::EPSILON * (magnitude + T::EPSILON * size * size)
    }

    fn minor_cycle(&mut self, columns: &impl Columns<T, N>, base: &Column<T, N>) {
        let relative = |member: &Member<T>| {
            let column = Self::column(columns, member.index);
            if member.index >= CAP {
                return column;
            }
            Column {
                vector: difference(&column.vector, &base.vector),
                cost: column.cost - base.cost,
            }
        };
        if let Some(pending) = self.members.get(self.factor.len() + 1) {
            let is_point = pending.index < CAP;
            let length = norm_squared(&Self::column(columns, pending.index).vector);
            // Differences from a long base would drown the short points.
            if is_point && length * T::of(256.0) < norm_squared(&base.vector) {
                return self.make_base(self.factor.len() + 1);
            }
            if let Err(combination) = self.factor.append(relative(pending).vector) {
                // The quadratic term is flat along this exchange, so go until a weight ends.
                return self.move_weights(columns.points(), &combination, T::ZERO);
            }
            if self.members.len() > self.factor.len() + 1 {
                return;
            }
        }
        let mut costs = [T::ZERO; N];
        for (cost, member) in costs.iter_mut().zip(self.members.iter().skip(1)) {
            *cost = relative(member).cost;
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
        let pending = self.factor.len() + 1;
        let target_of_other = |position: usize| match negated.get(position.wrapping_sub(1)) {
            Some(weight) if position < pending => -*weight,
            _ if position == pending => T::ONE,
            _ => T::ZERO,
        };
        let mut base_target = total;
        for (position, member) in self.members.iter().enumerate() {
            if member.index < CAP {
                base_target -= target_of_other(position);
            }
        }
        let target = |position| if position == 0 { base_target } else { target_of_other(position) };

        let (mut length, mut blocking) = (T::INFINITY, None);
        for (position, member) in self.members.iter().enumerate() {
            let fall = total * member.weight - target(position);
            if target(position) < T::ZERO && member.weight < length * fall {
                (length, blocking) = (member.weight / fall, Some(position));
            }
        }
        if blocking.is_none() {
            length = total;
        }
        for (position, member) in self.members.iter_mut().enumerate() {
            let kept = member.weight * (T::ONE - total * length);
            member.weight = larger(T::ZERO, kept + length * target(position));
        }
        match blocking {
            None if total > T::ZERO => self.stage = Stage::Major,
            _ => self.drop_member(points, blocking.unwrap_or(pending)),
        }
    }

    fn drop_member(&mut self, points: &[Column<T, N>], position: usize) {
        // `Vec::remove` would link 1.5 KiB of `memmove`.
        let Some(mut carried) = self.members.pop() else { return };
        for member in self.members.iter_mut().skip(position).rev() {
            core::mem::swap(member, &mut carried);
        }
        if carried.index == self.newcomer {
            // Exact arithmetic never drops the newcomer, so rounding has the last word.
            self.major_cycles_left = self.major_cycles_left.min(2) / 2;
        }
        if let Some(column) = position.checked_sub(1) {
            return self.factor.remove(column);
        }
        let (mut shortest, mut base) = (T::INFINITY, None);
        for (position, member) in self.members.iter().enumerate() {
            let length = points.get(member.index).map(|point| norm_squared(&point.vector));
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
