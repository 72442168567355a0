//! Problems with known fronts, and how much of each a 32-point sweep covers.
//!
//! ZDT: Zitzler, Deb and Thiele (2000). DTLZ2: Deb, Thiele, Laumanns and Zitzler (2002). The others
//! are as in Deb's "Multi-Objective Optimization using Evolutionary Algorithms" (2001).

use std::f64::consts::{FRAC_PI_2, PI};

use paretune::front::{Coverage, Sweep};
use paretune::{AutoDiff, Differentiable, Real, Settings, Solver};

use crate::check::{Widen, widen};
use crate::population::over_seeds;
use crate::random::Random;

/// With each objective scaled to span the true front from 0 to 1, volumes are measured up to this.
const CORNER: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Front {
    Zdt1,
    Zdt2,
    Zdt3,
    Fonseca,
    Kursawe,
    Tnk,
    Osy,
    Dtlz2,
    /// DTLZ2 with five objectives.
    Dtlz2Five,
    /// `(a, b, −a − b)` on the unit square.
    Plane,
}
use Front::*;

impl Front {
    pub const ALL: [Self; 10] =
        [Zdt1, Zdt2, Zdt3, Fonseca, Kursawe, Tnk, Osy, Dtlz2, Dtlz2Five, Plane];

    /// An objective of `count`, or a constraint after them.
    fn function<T: Widen, R: Real<T>>(self, index: usize, count: usize, x: &[R]) -> R {
        let (n, sq) = (|number: f64| R::from(T::of(number)), R::squared);
        let sum = |terms: &mut dyn Iterator<Item = R>| terms.fold(n(0.0), |sum, term| sum + term);
        let (a, b) = (x[0], x[1]);
        match (self, index) {
            (Zdt1 | Zdt2 | Zdt3 | Tnk | Plane, 0) => a,
            (Zdt1 | Zdt2 | Zdt3, _) => {
                let g = n(1.0) + sum(&mut x[1..].iter().copied()) * n(9.0 / (x.len() - 1) as f64);
                let ripple = if self == Zdt3 { a * (a * n(10.0 * PI)).sin() } else { n(0.0) };
                g - ripple - if self == Zdt2 { sq(a) / g } else { (a * g).sqrt() }
            }
            (Fonseca, _) => {
                let centre = n([1.0, -1.0][index] / (x.len() as f64).sqrt());
                n(1.0) - (-sum(&mut x.iter().map(|x| sq(*x - centre)))).exp()
            }
            (Kursawe, 0) => sum(&mut x
                .windows(2)
                .map(|pair| n(-10.0) * (n(-0.2) * (sq(pair[0]) + sq(pair[1])).sqrt()).exp())),
            (Kursawe, _) => {
                sum(&mut x.iter().map(|x| x.abs().powf(T::of(0.8)) + n(5.0) * x.powi(3).sin()))
            }
            (Tnk | Plane, 1) => b,
            (Plane, _) => -a - b,
            (Tnk, 2) => n(1.0) + n(0.1) * (n(16.0) * a.atan2(b)).cos() - sq(a) - sq(b),
            (Tnk, _) => sq(a - n(0.5)) + sq(b - n(0.5)) - n(0.5),
            (Osy, 0) => {
                -n(24.0) * sq(a - n(2.0))
                    - sum(&mut x
                        .iter()
                        .zip([2.0, 2.0, 1.0, 4.0, 1.0])
                        .map(|(x, centre)| sq(*x - n(centre))))
            }
            (Osy, 1) => sum(&mut x.iter().copied().map(sq)),
            (Osy, _) => [
                n(2.0) - a - b,
                a + b - n(6.0),
                b - a - n(2.0),
                a - n(3.0) * b - n(2.0),
                sq(x[2] - n(3.0)) + x[3] - n(4.0),
                n(4.0) - sq(x[4] - n(3.0)) - x[5],
            ][index - 2],
            (Dtlz2 | Dtlz2Five, _) => {
                let radius = n(1.0) + sum(&mut x[count - 1..].iter().map(|x| sq(*x - n(0.5))));
                let (cosines, angle) = (count - 1 - index, |x: &R| *x * n(FRAC_PI_2));
                let sine = if index > 0 { angle(&x[cosines]).sin() } else { n(1.0) };
                x[..cosines].iter().fold(radius * sine, |product, x| product * angle(x).cos())
            }
        }
    }

    /// The objectives at many points that include the front, from its known form or from a grid.
    fn reference(self, objectives: usize) -> Vec<Vec<f64>> {
        let steps = |count: u32| (0..=count).map(move |i| f64::from(i) / f64::from(count));
        let pairs = |count: u32| steps(count).flat_map(move |s| steps(count).map(move |t| (s, t)));
        let points: Vec<Vec<f64>> = match self {
            Zdt1 | Zdt2 | Zdt3 => steps(5000).map(|t| vec![t, 0.0]).collect(),
            Fonseca => steps(5000).map(|t| vec![(2.0 * t - 1.0) / 3f64.sqrt(); 3]).collect(),
            Kursawe => pairs(100)
                .flat_map(|(s, t)| steps(100).map(move |u| vec![-1.2 * s, -1.2 * t, -1.2 * u]))
                .collect(),
            Tnk => steps(5000)
                .map(|t| t * FRAC_PI_2)
                .map(|angle| {
                    [angle.sin(), angle.cos()]
                        .map(|part| part * (1.0 + 0.1 * (16.0 * angle).cos()).sqrt())
                        .to_vec()
                })
                .filter(|x| self.function(3, 2, x) <= 0.0)
                .collect(),
            Osy => steps(2000)
                .flat_map(|t| {
                    [
                        [5.0, 1.0, 1.0 + 4.0 * t, 5.0],
                        [5.0, 1.0, 1.0 + 4.0 * t, 1.0],
                        [2.0 + 3.0 * t, t, 1.0, 1.0],
                        [0.0, 2.0, 1.0 + 4.0 * t, 1.0],
                        [t, 2.0 - t, 1.0, 1.0],
                    ]
                })
                .map(|[a, b, c, e]| vec![a, b, c, 0.0, e, 0.0])
                .collect(),
            Plane => pairs(60).map(|(s, t)| vec![s, t]).collect(),
            Dtlz2 | Dtlz2Five => unreachable!("its volume is known"),
        };
        let mut values: Vec<Vec<f64>> = points
            .iter()
            .map(|x| (0..objectives).map(|i| self.function(i, objectives, x)).collect())
            .collect();
        if objectives == 2 {
            values.sort_by(|a, b| a.partial_cmp(b).unwrap());
            let mut lowest = f64::INFINITY;
            values.retain(|value| {
                value[1] < lowest && {
                    lowest = value[1];
                    true
                }
            });
        }
        values
    }

    /// The share of the true front's hypervolume, and the evaluations, from each of `starts` random starts.
    pub fn sweep<T: Widen>(self, starts: std::ops::Range<u64>) -> Vec<(f64, u32, Coverage)> {
        match self {
            Zdt1 | Zdt2 | Zdt3 => self.sweep_within::<T, 10, 2, 0>(starts, [0.0; 10], [1.0; 10]),
            Fonseca => self.sweep_within::<T, 3, 2, 0>(starts, [-4.0; 3], [4.0; 3]),
            Kursawe => self.sweep_within::<T, 3, 2, 0>(starts, [-5.0; 3], [5.0; 3]),
            Tnk => self.sweep_within::<T, 2, 2, 2>(starts, [0.0; 2], [PI; 2]),
            Osy => self.sweep_within::<T, 6, 2, 6>(
                starts,
                [0.0, 0.0, 1.0, 0.0, 1.0, 0.0],
                [10.0, 10.0, 5.0, 6.0, 5.0, 10.0],
            ),
            Dtlz2 => self.sweep_within::<T, 7, 3, 0>(starts, [0.0; 7], [1.0; 7]),
            Dtlz2Five => self.sweep_within::<T, 9, 5, 0>(starts, [0.0; 9], [1.0; 9]),
            Plane => self.sweep_within::<T, 2, 3, 0>(starts, [0.0; 2], [1.0; 2]),
        }
    }

    fn sweep_within<T: Widen, const N: usize, const K: usize, const M: usize>(
        self,
        starts: std::ops::Range<u64>,
        lower: [f64; N],
        upper: [f64; N],
    ) -> Vec<(f64, u32, Coverage)> {
        let is_sphere = matches!(self, Dtlz2 | Dtlz2Five);
        let reference =
            if is_sphere { vec![vec![0.0; K], vec![1.0; K]] } else { self.reference(K) };
        let ends: [_; K] = std::array::from_fn(|i| {
            reference.iter().fold((f64::MAX, f64::MIN), |(low, high), value| {
                (low.min(value[i]), high.max(value[i]))
            })
        });
        let scaled = |value: &[f64]| {
            value
                .iter()
                .zip(ends)
                .map(|(value, (low, high))| (value - low) / (high - low))
                .collect()
        };
        let whole = match self {
            Dtlz2 => CORNER.powi(3) - PI / 6.0,
            Dtlz2Five => CORNER.powi(5) - PI * PI / 60.0,
            _ => hypervolume(reference.iter().map(|value| scaled(value)).collect()),
        };
        over_seeds(starts, |seed| {
            let mut random = Random::new(seed);
            let mut solver = Solver::<T, N, K, 28, M>::new(Settings::default());
            solver.set_bounds(lower.map(T::of), upper.map(T::of)).unwrap();
            let mut sweep = Sweep::<T, N, K, 32>::new(std::array::from_fn(|i| {
                T::of(random.uniform(lower[i], upper[i]))
            }));
            while !sweep.step(&mut solver, &mut AutoDiff(self)).unwrap() {}
            let found =
                sweep.archive().points().iter().map(|point| scaled(&widen(point.values))).collect();
            (
                hypervolume(found) / whole,
                sweep.counts().values + sweep.counts().subgradients,
                sweep.coverage().unwrap(),
            )
        })
    }
}

impl<T: Widen, const N: usize, const K: usize, const M: usize> Differentiable<T, N, K, M>
    for Front
{
    fn objective<R: Real<T>>(&mut self, objective: usize, x: &[R; N]) -> R {
        self.function(objective, K, x)
    }

    fn constraint<R: Real<T>>(&mut self, constraint: usize, x: &[R; N]) -> R {
        self.function(K + constraint, K, x)
    }
}

/// What the points dominate, in slices along their last objective.
fn hypervolume(mut points: Vec<Vec<f64>>) -> f64 {
    points.retain(|point| point.iter().all(|value| *value < CORNER));
    let Some(last) = points.first().map(|point| point.len() - 1) else { return 0.0 };
    points.sort_by(|a, b| a[last].total_cmp(&b[last]));
    let (mut volume, mut lowest) = (0.0, CORNER);
    for (index, point) in points.iter().enumerate() {
        let thickness = points.get(index + 1).map_or(CORNER, |next| next[last]) - point[last];
        lowest = lowest.min(point[0]);
        volume += match last {
            1 => thickness * (CORNER - lowest),
            _ if thickness > 1e-12 => {
                thickness
                    * hypervolume(
                        points[..=index].iter().map(|point| point[..last].to_vec()).collect(),
                    )
            }
            _ => 0.0,
        };
    }
    volume
}
