//! Problems of three variables and three objectives, chosen to strain the solver.

use paretune::{Differentiable, Dual, Problem, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Bowls,
    /// Many kinks meet at the solution.
    Polyhedral,
    /// Three copies of one objective.
    Duplicates,
    /// Every subgradient lies on one line.
    Collinear,
    UnevenUnits,
    CurvedValley,
    Rippled,
    Unbounded,
    /// NaN over half of the space.
    Fenced,
    WrongSubgradients,
    /// An adversary, with its count of answers: nothing descends and every subgradient is needed,
    /// which fills the bundle with one objective's cuts.
    Crowding(u16),
}

pub const CASES: [Case; 11] = [
    Case::Bowls,
    Case::Polyhedral,
    Case::Duplicates,
    Case::Collinear,
    Case::UnevenUnits,
    Case::CurvedValley,
    Case::Rippled,
    Case::Unbounded,
    Case::Fenced,
    Case::WrongSubgradients,
    Case::Crowding(0),
];

impl Differentiable<f32, 3, 3> for Case {
    fn objective<R: Real<f32>>(&mut self, objective: usize, x: &[R; 3]) -> R {
        let [a, b, c] = [0, 1, 2].map(|i| x[(i + objective) % 3]);
        let bowl = (a - 1.0).squared() + b * b * 2.0 + c * c * 0.3;
        match self {
            Self::Bowls | Self::WrongSubgradients => bowl,
            Self::Crowding(answers) => R::from(f32::from(*answers)),
            Self::Polyhedral => {
                (a.abs() + (b - c).abs() * 3.0).max((a + b + c).abs() * 2.0) + a * 0.1
            }
            Self::Duplicates => x[0].abs() + (x[1] - x[0] * x[0]).abs() * 5.0 + x[2].abs(),
            Self::Collinear => (x[0] + x[1] + x[2] - objective as f32).abs(),
            Self::UnevenUnits => (bowl + b.abs()) * [1e3, 1.0, 1e-3][objective],
            Self::CurvedValley => {
                (a * a + b * b + c * c - 1.0).max(R::from(0.0)) * 20.0 - a - x[0] * 2.0
            }
            Self::Rippled => (a * 3.0).sin() + (b * c - 0.5).abs() + bowl * 0.1,
            Self::Unbounded => b.abs() * 0.1 - x[0],
            Self::Fenced => bowl - (x[0] + 3.0).sqrt().ln() + (x[1] + 2.1).sqrt() * 0.0,
        }
    }
}

impl Problem<f32, 3, 3> for Case {
    fn value(&mut self, objective: usize, x: &[f32; 3]) -> f32 {
        self.objective(objective, x)
    }

    fn subgradient(&mut self, objective: usize, x: &[f32; 3]) -> [f32; 3] {
        if let Self::Crowding(answers) = self {
            *answers += 1;
            let size = 1e17 * Real::powi(0.24, i32::from(*answers % 32));
            return [37, 59, 0]
                .map(|stride| size * (1.0 + f32::from(*answers % 101 * stride % 101) * 0.01));
        }
        let gradient = self.objective(objective, &Dual::variables(x)).gradient();
        if *self == Self::WrongSubgradients {
            [gradient[1], -gradient[0], gradient[2]]
        } else {
            gradient
        }
    }
}
