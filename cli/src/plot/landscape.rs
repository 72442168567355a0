//! The contours and kinks of a test problem's objective.

use std::ops::Range;

use anyhow::{Result, anyhow};
use contour::ContourBuilder;
use paretune::Problem;
use paretune::problems::TestProblem;

use super::Curve;

const CELLS: usize = 110;
const LEVELS: usize = 9;

pub struct Landscape {
    pub problem: TestProblem,
    pub x: Range<f64>,
    pub y: Range<f64>,
}

impl Landscape {
    fn at(&self, column: f64, row: f64) -> [f64; 2] {
        let place = |range: &Range<f64>, cell: f64| {
            range.start + (range.end - range.start) * cell / CELLS as f64
        };
        [place(&self.x, column), place(&self.y, row)]
    }

    fn grid() -> impl Iterator<Item = (f64, f64)> {
        (0..=CELLS).flat_map(|row| (0..=CELLS).map(move |column| (column as f64, row as f64)))
    }

    /// At quantiles of the values, so that they spread evenly however steep the function.
    pub fn contours(&mut self, objective: usize) -> Result<Vec<Curve>> {
        let points: Vec<_> = Self::grid().map(|(column, row)| self.at(column, row)).collect();
        let values: Vec<f64> =
            points.iter().map(|point| self.problem.value(objective, point).min(1e300)).collect();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let levels: Vec<f64> =
            (1..=LEVELS).map(|i| sorted[sorted.len() * i * i / (LEVELS * LEVELS + 8)]).collect();
        let lines = ContourBuilder::new(CELLS + 1, CELLS + 1, true)
            .lines(&values, &levels)
            .map_err(|error| anyhow!("{error}"))?;
        // The builder puts samples at cell centres, and closes each ring outside the grid.
        let is_inside = |(column, row): &(f64, f64)| {
            [column, row].iter().all(|cell| (0.0..=CELLS as f64).contains(*cell))
        };
        let mut curves = Vec::new();
        for ring in lines.iter().flat_map(|line| line.geometry()) {
            let cells: Curve = ring.coords().map(|point| (point.x - 0.5, point.y - 0.5)).collect();
            for piece in cells.split(|cell| !is_inside(cell)).filter(|piece| piece.len() > 1) {
                curves.push(
                    piece.iter().map(|(column, row)| self.at(*column, *row).into()).collect(),
                );
            }
        }
        Ok(curves)
    }

    /// Points where the gradient jumps, found by bisecting each edge of the grid toward its turn.
    pub fn kinks(&mut self, objective: usize) -> Curve {
        let edges = Self::grid().flat_map(|(column, row)| {
            [[(column, row), (column + 1.0, row)], [(column, row), (column, row + 1.0)]]
        });
        let edges: Vec<_> = edges
            .filter(|[_, end]| end.0.max(end.1) <= CELLS as f64)
            .map(|ends| ends.map(|(c, r)| self.at(c, r)))
            .collect();
        let mut gradient = |point: [f64; 2]| self.problem.subgradient(objective, &point);
        let turn = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        let kink = |mut ends: [[f64; 2]; 2]| {
            let mut gradients = ends.map(&mut gradient);
            let whole = turn(gradients[0], gradients[1]);
            for _ in 0..8 {
                let middle = [0, 1].map(|i| 0.5 * (ends[0][i] + ends[1][i]));
                let there = gradient(middle);
                let dropped = usize::from(turn(gradients[0], there) > turn(there, gradients[1]));
                (ends[dropped], gradients[dropped]) = (middle, there);
            }
            (turn(gradients[0], gradients[1]) > 0.3 * whole + 1e-9).then_some(ends[0].into())
        };
        edges.into_iter().filter_map(kink).collect()
    }
}
