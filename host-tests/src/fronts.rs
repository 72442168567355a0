//! Pareto fronts by brute force, and measures of how well others match them.

use paretune::front::{Archive, Ending, Subdivision, Sweep};
use paretune::problems::TestProblem;
use paretune::{Problem, Settings, Solver};

use crate::faces::distance;

/// A front of two objectives, in rising order of the first.
pub struct Reference {
    pub points: Vec<[f64; 2]>,
    /// Scaled so that the front spans 0 to 1.
    pub values: Vec<[f64; 2]>,
    least: [f64; 2],
    width: [f64; 2],
}

impl Reference {
    /// Searches a grid over `[-3, 3]²`, then finer grids around the non-dominated points.
    fn of(mut objectives: impl FnMut([f64; 2]) -> [f64; 2]) -> Self {
        let mut step = 0.01;
        let mut grid: Vec<[i64; 2]> =
            (-300..=300).flat_map(|a| (-300..=300).map(move |b| [a, b])).collect();
        let mut front = Vec::new();
        for _ in 0..4 {
            let mut all: Vec<_> = grid
                .iter()
                .map(|cell| (*cell, objectives(cell.map(|c| c as f64 * step))))
                .collect();
            all.sort_unstable_by(|a, b| a.1.partial_cmp(&b.1).unwrap());
            let mut lowest = f64::INFINITY;
            all.retain(|(_, values)| {
                let improves = values[1] < lowest;
                lowest = lowest.min(values[1]);
                improves
            });
            front =
                all.iter().map(|(cell, values)| (cell.map(|c| c as f64 * step), *values)).collect();
            let around = |[a, b]: [i64; 2]| {
                (-6..=6).flat_map(move |i| (-6..=6).map(move |j| [3 * a + i, 3 * b + j]))
            };
            grid = all.iter().flat_map(|(cell, _)| around(*cell)).collect();
            grid.sort_unstable();
            grid.dedup();
            step /= 3.0;
        }
        let (points, values): (Vec<[f64; 2]>, Vec<[f64; 2]>) = front.into_iter().unzip();
        let (first, last) = (values[0], values[values.len() - 1]);
        let (least, width) = ([first[0], last[1]], [last[0] - first[0], first[1] - last[1]]);
        let mut reference = Self { points, values: Vec::new(), least, width };
        reference.values = reference.scaled(values);
        reference
    }

    pub fn of_test_problem(mut problem: TestProblem) -> Self {
        // `by_hand` vouches for these values in the solver's tests, and is far slower.
        Self::of(|x| [0, 1].map(|i| problem.value(i, &x)))
    }

    pub fn scaled(&self, values: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
        values.into_iter().map(|v| [0, 1].map(|i| (v[i] - self.least[i]) / self.width[i])).collect()
    }

    /// Twice the distance from the loneliest reference point to the nearest of `found`.
    pub fn widest_hole(&self, found: &[[f64; 2]]) -> f64 {
        let nearest =
            |v| found.iter().map(|other| distance(v, other)).fold(f64::INFINITY, f64::min);
        2.0 * self.values.iter().map(nearest).fold(0.0, f64::max)
    }

    /// The most by which a reference point beats one of `found` in both objectives.
    pub fn furthest_behind(&self, found: &[[f64; 2]]) -> f64 {
        let leads =
            found.iter().flat_map(|v| self.values.iter().map(|r| (v[0] - r[0]).min(v[1] - r[1])));
        leads.fold(0.0, f64::max)
    }

    /// `count` points at equal distances along the front.
    pub fn evenly_spread(&self, count: usize) -> Vec<[f64; 2]> {
        let mut lengths = vec![0.0];
        for pair in self.values.windows(2) {
            lengths.push(lengths[lengths.len() - 1] + distance(&pair[0], &pair[1]));
        }
        let spacing = lengths[lengths.len() - 1] / (count - 1) as f64;
        let at =
            |i: usize| lengths.partition_point(|l| *l < spacing * i as f64).min(lengths.len() - 1);
        (0..count).map(|i| self.values[at(i)]).collect()
    }
}

/// The area that scaled points dominate, up to the front's worst corner (1, 1).
pub fn hypervolume(values: &[[f64; 2]]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut area, mut ceiling) = (0.0, 1.0f64);
    for [first, second] in sorted {
        area += (1.0 - first).max(0.0) * (ceiling - second).max(0.0);
        ceiling = ceiling.min(second);
    }
    area
}

/// Runs a subdivision to its end.
pub fn subdivide<const N: usize, const BOXES: usize, const M: usize>(
    cover: &mut Subdivision<f64, N, BOXES>,
    solver: &mut Solver<f64, N, 2, 12, M>,
    problem: &mut impl Problem<f64, N, 2, M>,
) -> (Ending, Box<Archive<f64, N, 2, 512>>) {
    let mut archive = Box::new(Archive::new());
    loop {
        if let Some(ending) =
            cover.step(solver, problem, |point| _ = archive.insert(point)).unwrap()
        {
            return (ending, archive);
        }
    }
}

/// The paper's subdivision: 15 steps, `[-3.1, 3]²`, 9 levels. Returns the cover and the scaled front.
pub fn as_in_the_paper(
    mut problem: TestProblem,
    mut settings: Settings,
    reference: &Reference,
) -> (Subdivision<f64, 2, 2048>, Vec<[f64; 2]>) {
    settings.max_iterations = 15;
    let mut solver = Solver::new(settings);
    solver.set_bounds([-3.1; 2], [3.0; 2]).unwrap();
    let mut cover = Subdivision::new(9, 32);
    let (ending, archive) = subdivide(&mut cover, &mut solver, &mut problem);
    assert_eq!(ending, Ending::Complete);
    (cover, reference.scaled(archive.points().iter().map(|point| point.values)))
}

/// A 16-point sweep: its share of the hypervolume of 16 even points, and the values it took.
pub fn sweep_quality(
    mut problem: TestProblem,
    start: [f64; 2],
    reference: &Reference,
) -> (f64, u32) {
    let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::default());
    let mut sweep = Sweep::<f64, 2, 2, 16>::new(start);
    while !sweep.step(&mut solver, &mut problem).unwrap() {}
    let found = reference.scaled(sweep.archive().points().iter().map(|point| point.values));
    (hypervolume(&found) / hypervolume(&reference.evenly_spread(16)), sweep.counts().values)
}
