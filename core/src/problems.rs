//! The 18 test problems of Gebken and Peitz's Table 1, pairs of functions from Lukšan and Vlček's
//! collection of nonsmooth problems.

use crate::{Dual, Problem, Real, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum TestFunction {
    Cb3,
    Dem,
    Ql,
    Lq,
    Mifflin1,
    Mifflin2,
    Wolfe,
    Crescent,
    Wf,
    Spiral,
}
use TestFunction::{Cb3, Crescent, Dem, Lq, Mifflin1, Mifflin2, Ql, Spiral, Wf, Wolfe};

impl TestFunction {
    fn name(self) -> &'static str {
        match self {
            Cb3 => "CB3",
            Dem => "DEM",
            Ql => "QL",
            Lq => "LQ",
            Mifflin1 => "Mifflin 1",
            Mifflin2 => "Mifflin 2",
            Wolfe => "Wolfe",
            Crescent => "Crescent",
            Wf => "WF",
            Spiral => "SPIRAL",
        }
    }

    fn evaluate<T: Scalar, R: Real<T>>(self, &[a, b]: &[R; 2]) -> R {
        let (one, two) = (T::ONE, T::of(2.0));
        let s = a * a + b * b;
        match self {
            Cb3 => (a.powi(4) + b * b)
                .max((a - two).squared() + (b - two).squared())
                .max((b - a).exp() * two),
            Dem => (a * T::of(5.0) + b).max(b - a * T::of(5.0)).max(s + b * T::of(4.0)),
            Ql => s
                .max(s - (a * T::of(4.0) + b - T::of(4.0)) * T::of(10.0))
                .max(s - (a + b * two - T::of(6.0)) * T::of(10.0)),
            Lq => (-a - b).max(-a - b + s - one),
            Mifflin1 => (s - one).max(R::from(T::ZERO)) * T::of(20.0) - a,
            Mifflin2 => (s - one) * two - a + (s - one).abs() * T::of(1.75),
            Wolfe if a.value() > b.value().abs() => {
                (a * a * T::of(9.0) + b * b * T::of(16.0)).sqrt() * T::of(5.0)
            }
            Wolfe if a.value() > T::ZERO => a * T::of(9.0) + b.abs() * T::of(16.0),
            Wolfe => a * T::of(9.0) + b.abs() * T::of(16.0) - a.powi(9),
            Crescent => b + (a * a + (b - one).squared() - one).abs(),
            Wf => {
                let u = a * T::of(10.0) / (a + T::of(0.1));
                (a + u).max(u - a).max(a - u) * T::of(0.5) + b * b
            }
            Spiral => {
                let r = s.sqrt();
                (a - r * r.cos()).squared().max((b - r * r.sin()).squared()) + s * T::of(0.005)
            }
        }
    }
}

const PAIRS: [[TestFunction; 2]; 18] = [
    [Cb3, Dem],
    [Cb3, Ql],
    [Cb3, Lq],
    [Cb3, Mifflin1],
    [Cb3, Wolfe],
    [Dem, Ql],
    [Dem, Lq],
    [Dem, Mifflin1],
    [Dem, Wolfe],
    [Ql, Lq],
    [Ql, Mifflin1],
    [Ql, Wolfe],
    [Lq, Mifflin1],
    [Lq, Wolfe],
    [Mifflin1, Wolfe],
    [Crescent, Mifflin2],
    [Mifflin2, Wf],
    [Mifflin2, Spiral],
];

/// A problem of Table 1: two objectives of two variables.
///
/// ```
/// use paretune::{Settings, Solver, Status, problems::TestProblem};
///
/// let mut problem = TestProblem::new(16).unwrap();
/// let solution = Solver::<f64, 2, 2, 12>::new(Settings::default()).solve(&mut problem, [0.6, 1.0])?;
/// assert_eq!(solution.status, Status::Critical);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TestProblem {
    number: u8,
    functions: [TestFunction; 2],
}

impl TestProblem {
    /// The problem with this number, from 1 to 18.
    pub fn new(number: u8) -> Option<Self> {
        let functions = *PAIRS.get(usize::from(number).checked_sub(1)?)?;
        Some(Self { number, functions })
    }

    /// Every problem, in order.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..).map_while(Self::new)
    }

    /// Its number in the table.
    pub fn number(&self) -> u8 {
        self.number
    }

    /// The names of its objectives.
    pub fn names(&self) -> [&'static str; 2] {
        self.functions.map(TestFunction::name)
    }

    /// The lower and upper corner of the area that the paper draws its starts from.
    pub fn area<T: Scalar>(&self) -> ([T; 2], [T; 2]) {
        let (half, three_halves) = (T::of(0.5), T::of(1.5));
        match self.number {
            3 => ([half; 2], [three_halves; 2]),
            13 => ([half, -half], [three_halves, T::ONE]),
            16 => ([-half; 2], [three_halves; 2]),
            _ => ([T::of(-3.0); 2], [T::of(3.0); 2]),
        }
    }

    /// The paper's 100 starts: a 10 × 10 grid over the area, edges included.
    pub fn starts<T: Scalar>(&self) -> impl Iterator<Item = [T; 2]> + use<T> {
        let (lower, upper) = self.area::<T>();
        let place = move |i: usize, step: u32| {
            lower[i] + (upper[i] - lower[i]) * T::from_count(step) / T::of(9.0)
        };
        (0..100).map(move |start| [place(0, start / 10), place(1, start % 10)])
    }
}

impl<T: Scalar> Problem<T, 2, 2> for TestProblem {
    fn value(&mut self, objective: usize, x: &[T; 2]) -> T {
        self.functions.get(objective).map_or(T::NAN, |function| function.evaluate::<T, T>(x))
    }

    fn subgradient(&mut self, objective: usize, x: &[T; 2]) -> [T; 2] {
        let function = self.functions.get(objective);
        function.map_or([T::NAN; 2], |f| f.evaluate::<T, _>(&Dual::variables(x)).gradient())
    }
}
