//! The bundle and the bounds, as columns for Wolfe's routine.

use super::space::Space;
use super::{Phase, Solver, Work};
use crate::numeric::Scalar;
use crate::numeric::vector::scaled;
use crate::wolfe::{Column, Columns};

struct Subproblem<'a, T, const N: usize> {
    cuts: &'a [Column<T, N>],
    space: &'a Space<T, N>,
    x: &'a [T; N],
    ray_count: usize,
    bounds: BoundRule<'a, T, N>,
}

enum BoundRule<'a, T, const N: usize> {
    /// A bound within the radius blocks its direction; the others do not count.
    Ball { radius: T },
    /// Every bound stops the step where it lies.
    Model { factor: &'a [[T; N]; N], stiffness: T },
}

impl<T: Scalar, const N: usize> Columns<T, N> for Subproblem<'_, T, N> {
    fn points(&self) -> &[Column<T, N>] {
        self.cuts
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
                column = Column { vector: scaled(sign, &factor[i]), cost: stiffness * gap };
            }
        }
        column
    }
}

impl<T: Scalar, const N: usize, const K: usize, const CAP: usize, const M: usize>
    Solver<T, N, K, CAP, M>
{
    /// A column costs about `N²`, so this keeps a slice's cost level.
    const COLUMNS_PER_SLICE: usize = 1 + 60 / (N * N + N);

    /// Turns a few more cuts into columns.
    pub(super) fn build_subproblem(&mut self, for_model: bool) {
        let is_repeat = for_model && M > 0 && self.model.is_repeating();
        if for_model && self.built == 0 {
            self.update_stiffness();
            if !is_repeat {
                self.corral.clear();
            }
        }
        for _ in 0..Self::COLUMNS_PER_SLICE {
            let slot = usize::from(self.built);
            let (Some(cut), true) = (self.bundle.cuts().get(slot), slot < CAP) else {
                self.built = 0;
                if is_repeat {
                    self.corral.resume_with_new_costs();
                } else {
                    self.corral.resume();
                }
                self.phase =
                    Phase::Work(if for_model { Work::SolveModel } else { Work::SolveHull });
                return;
            };
            self.bundle.columns[slot] = if for_model {
                self.model_column(cut)
            } else {
                self.hull_column(cut.function, &cut.point, &cut.subgradient)
            };
            self.built += 1;
        }
    }

    /// A slice of Wolfe's routine.
    pub(super) fn advance_subproblem(&mut self, for_model: bool) {
        let bounds = if for_model {
            BoundRule::Model { factor: self.model.metric.factor(), stiffness: self.model.stiffness }
        } else {
            BoundRule::Ball { radius: self.radius }
        };
        let subproblem = Subproblem {
            cuts: self.bundle.columns(),
            space: &self.space,
            x: &self.x,
            ray_count: if self.space.is_bounded { 2 * N } else { 0 },
            bounds,
        };
        // Up to two variables, a step costs less than returning to the caller.
        let steps = if N <= 2 { 6 } else { 1 };
        if (0..steps).any(|_| self.corral.step(&subproblem)) {
            self.phase = Phase::Work(if for_model { Work::UseModel } else { Work::UseHull });
        }
    }
}
