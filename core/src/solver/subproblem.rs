//! The bundle and the bounds as columns, and Wolfe's routine on them, a slice at a time.

use heapless::Vec;

use super::space::Space;
use crate::bundle::Cut;
use crate::numeric::vector::scaled;
use crate::numeric::{Scalar, smaller};
use crate::wolfe::{Column, Columns, Corral, Member};

/// The multiplications that a slice may spend on columns. A column costs about `N² + N`.
const BUILDING_EFFORT: usize = 60;
/// Up to two variables, one of Wolfe's steps costs less than returning to the caller.
const TINY_STEPS_PER_SLICE: usize = 6;
/// In fewer variables, a solve from nothing is as quick as one from the last solution.
pub(super) const WARM_FROM: usize = 6;

/// The model is only a guess, so a step that keeps all but this share of its promise on every cut will do.
/// That favours one objective a little, and saves too little in few variables to be worth it.
const MODEL_SLACK: f64 = 0.1;

struct WithBounds<'a, T, const N: usize> {
    cuts: &'a [Column<T, N>],
    space: &'a Space<T, N>,
    x: &'a [T; N],
    ray_count: usize,
    bounds: BoundRule<'a, T, N>,
}

pub(super) enum BoundRule<'a, T, const N: usize> {
    /// A bound within the radius blocks its direction; the others do not count.
    Ball { radius: T },
    /// Every bound stops the step where it lies.
    Model { factor: Option<&'a [[T; N]; N]>, stiffness: T },
}

impl<T: Scalar, const N: usize> Columns<T, N> for WithBounds<'_, T, N> {
    fn points(&self) -> &[Column<T, N>] {
        self.cuts
    }

    fn slack(&self) -> T {
        match self.bounds {
            BoundRule::Model { .. } if N >= WARM_FROM => T::of(MODEL_SLACK),
            _ => T::ZERO,
        }
    }

    fn ray_count(&self) -> usize {
        self.ray_count
    }

    fn ray(&self, index: usize) -> Column<T, N> {
        let (i, upper) = (index / 2, index % 2 == 1);
        let gap = self.space.gap(self.x, i, upper);
        let sign = if upper { T::ONE } else { -T::ONE };
        let mut column = Column::ABSENT;
        match self.bounds {
            _ if i >= N => {}
            BoundRule::Ball { radius } if gap <= radius => {
                (column.vector[i], column.cost) = (sign, T::ZERO);
            }
            BoundRule::Ball { .. } => {}
            BoundRule::Model { factor, stiffness } => {
                (column.vector[i], column.cost) = (sign, stiffness * gap);
                if let Some(factor) = factor {
                    column.vector = scaled(sign, &factor[i]);
                }
            }
        }
        column
    }
}

#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Subproblem<T, const N: usize, const CAP: usize> {
    /// How many columns are built, while they are being built.
    built: u16,
    /// The corral's members belong to columns that have changed, and serve only as a guess.
    is_stale: bool,
    corral: Corral<T, N, CAP>,
    /// One for each slot of the bundle.
    columns: Vec<Column<T, N>, CAP>,
}

impl<T: Scalar, const N: usize, const CAP: usize> Subproblem<T, N, CAP> {
    #[inline(always)] // Built in place, not copied.
    pub const fn new() -> Self {
        Self { built: 0, is_stale: false, corral: Corral::new(), columns: Vec::new() }
    }

    /// `Σ wⱼvⱼ`, once solved.
    pub fn point(&self) -> &[T; N] {
        self.corral.point()
    }

    pub fn members(&self) -> &[Member<T>] {
        if self.is_stale { &[] } else { self.corral.members() }
    }

    pub fn is_building(&self) -> bool {
        self.built > 0
    }

    /// The next solve starts from nothing.
    pub fn clear(&mut self) {
        (self.built, self.is_stale) = (0, false);
        self.corral.clear();
    }

    /// All columns are about to change, though the solution may not by much.
    pub fn outdate(&mut self) {
        if N >= WARM_FROM { (self.built, self.is_stale) = (0, true) } else { self.clear() }
    }

    /// Turns a few more cuts into columns. Returns whether all are done.
    pub fn build(
        &mut self,
        cuts: &[Cut<T, N>],
        has_new_costs: bool,
        column_of: impl Fn(&Cut<T, N>) -> Column<T, N>,
    ) -> bool {
        let first = usize::from(self.built);
        let end = smaller(first + 1 + BUILDING_EFFORT / (N * N + N), cuts.len());
        for (slot, cut) in (first..).zip(cuts.get(first..end).unwrap_or(&[])) {
            self.put(slot, column_of(cut));
        }
        if end < cuts.len() {
            self.built = end as u16;
            return false;
        }
        self.built = 0;
        self.columns.truncate(end);
        if N >= WARM_FROM && core::mem::take(&mut self.is_stale) {
            self.corral.restart(&self.columns);
        } else {
            self.corral.resume(has_new_costs);
        }
        true
    }

    #[inline(always)] // A long column is then built in place.
    fn put(&mut self, slot: usize, column: Column<T, N>) {
        match self.columns.get_mut(slot) {
            Some(old) => *old = column,
            None => _ = self.columns.push(column),
        }
    }

    /// One column outside the solution is new, and the others' costs have grown by `factor`. The next
    /// solve goes on from the last, with its factorization.
    pub fn amend(&mut self, slot: usize, column: Column<T, N>, factor: T) {
        self.columns.iter_mut().for_each(|column| column.cost *= factor);
        self.put(slot, column);
        self.corral.resume(factor != T::ONE);
    }

    /// A slice of Wolfe's routine. Returns whether it is solved.
    pub fn advance(
        &mut self,
        space: &Space<T, N>,
        x: &[T; N],
        bounds: BoundRule<'_, T, N>,
    ) -> bool {
        let cuts = &self.columns;
        let ray_count = if space.is_bounded() { 2 * N } else { 0 };
        let columns = WithBounds { cuts, space, x, ray_count, bounds };
        (0..if N <= 2 { TINY_STEPS_PER_SLICE } else { 1 }).any(|_| self.corral.step(&columns))
    }
}
