//! Table 2 of Gebken and Peitz, and our runs of the same 1,800 starts.

use paretune::problems::TestProblem;
use paretune::{Function, Settings, Solver, Status};

use crate::by_hand;
use crate::check::{Claim, Spy, Widen, widen};
use crate::faces::{distance, norm};

/// For each problem: MPB, Algorithm 3, Algorithm 4. For each of those: values, subgradients, iterations.
const PUBLISHED: [[[u32; 3]; 3]; 18] = [
    [[1780, 1780, 761], [6924, 1102, 492], [7801, 1751, 695]],
    [[2522, 2522, 1151], [14688, 1906, 842], [12263, 2351, 914]],
    [[880, 880, 340], [5625, 921, 448], [6447, 1534, 662]],
    [[4416, 4416, 1832], [103826, 11774, 4644], [17664, 3415, 1242]],
    [[2956, 2956, 1377], [30457, 3479, 1616], [16877, 3037, 1161]],
    [[1640, 1640, 706], [8357, 1209, 552], [8684, 1802, 736]],
    [[1702, 1702, 723], [8736, 1307, 595], [8483, 1832, 739]],
    [[4226, 4226, 1204], [8283, 1318, 582], [8620, 1914, 759]],
    [[1828, 1828, 793], [8201, 1194, 536], [8794, 1805, 732]],
    [[1782, 1782, 684], [6799, 1101, 543], [7201, 1722, 733]],
    [[4426, 4426, 1964], [52096, 6311, 2442], [17594, 3189, 1206]],
    [[2482, 2482, 1140], [15146, 1992, 967], [12446, 2401, 1010]],
    [[2662, 2662, 1221], [36570, 4958, 1692], [9513, 2247, 787]],
    [[4264, 4264, 1774], [95303, 9524, 4379], [12227, 2571, 921]],
    [[3594, 3594, 1444], [85936, 9329, 3963], [15669, 3124, 1125]],
    [[2206, 2206, 884], [20372, 2596, 1194], [11094, 2400, 947]],
    [[2388, 2388, 868], [7920, 1272, 626], [5852, 1556, 706]],
    [[11430, 11430, 2789], [166707, 16676, 8291], [31528, 6902, 2412]],
];

#[derive(Clone, Copy)]
pub enum Published {
    Mpb,
    Algorithm3,
    Algorithm4,
}

/// Totals over the 100 starts of one problem.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub values: f64,
    pub subgradients: f64,
    pub iterations: f64,
    /// The statuses of the runs that did not end `Critical`.
    pub uncertified: Vec<Status>,
}

pub fn published(method: Published) -> Vec<Totals> {
    let totals = |[values, subgradients, iterations]: [f64; 3]| Totals {
        values,
        subgradients,
        iterations,
        uncertified: Vec::new(),
    };
    PUBLISHED.iter().map(|row| totals(row[method as usize].map(f64::from))).collect()
}

pub fn mean(rows: &[Totals], field: impl Fn(&Totals) -> f64) -> f64 {
    rows.iter().map(field).sum::<f64>() / rows.len() as f64
}

/// The radii of the paper's Algorithm 4.
pub fn algorithm_4<T: Widen>() -> Settings<T> {
    Settings::shrinking_radius(&[1e-1, 1e-2, 1e-3].map(T::of))
}

/// Runs every start, counting evaluations from outside.
///
/// Panics if a point gets worse or a certificate fails against the hand-derived gradients.
pub fn measure<T: Widen, const CAP: usize>(settings: Settings<T>) -> Vec<Totals> {
    let rounding = if size_of::<T>() == 4 { 2e-5 } else { 1e-12 };
    let mut solver = Solver::<T, 2, 2, CAP>::new(settings);
    let mut run_all = |problem: TestProblem| {
        let mut totals = Totals::default();
        for start in problem.starts::<T>() {
            let mut spy = Spy::new(problem);
            let solution = solver.solve(&mut spy, start).unwrap();
            let context = format!("problem {} from {start:?}", problem.number());
            assert_eq!(solution.counts.values as usize, spy.values.len(), "{context}");
            assert_eq!(solution.counts.subgradients as usize, spy.subgradients.len(), "{context}");
            totals.values += spy.values.len() as f64;
            totals.subgradients += spy.subgradients.len() as f64;
            totals.iterations += f64::from(solution.counts.iterations);
            for name in problem.names() {
                let [before, after] = [start, solution.x].map(|x| by_hand::value(name, widen(x)));
                assert!(after <= before + rounding * before.abs(), "{context}: {name} rose");
            }
            if solution.status != Status::Critical {
                totals.uncertified.push(solution.status);
                continue;
            }
            let verdict = Claim::default().check_with(&solution, |function, point, claimed| {
                let Function::Objective(i) = function else { return false };
                let gradients =
                    by_hand::active_gradients(problem.names()[i], widen(*point), rounding);
                gradients
                    .iter()
                    .any(|g| distance(g, &widen(*claimed)) <= rounding * (1.0 + norm(g)))
            });
            assert_eq!(verdict, Ok(()), "{context}");
        }
        totals
    };
    TestProblem::all().map(&mut run_all).collect()
}
