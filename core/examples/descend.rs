//! Two objectives, one with a kink, and subgradients written by hand.

use paretune::{Error, Problem, Settings, Solver, Status};

struct Mine;

impl Problem<f64, 2, 2> for Mine {
    fn value(&mut self, objective: usize, &[a, b]: &[f64; 2]) -> f64 {
        match objective {
            0 => (a - 1.0).powi(2) + (b - 1.0).powi(2),
            _ => a * a + b.abs(),
        }
    }

    fn subgradient(&mut self, objective: usize, &[a, b]: &[f64; 2]) -> [f64; 2] {
        match objective {
            0 => [2.0 * (a - 1.0), 2.0 * (b - 1.0)],
            _ => [2.0 * a, b.signum()],
        }
    }
}

fn main() -> Result<(), Error> {
    let mut solver = Solver::<f64, 2, 2, 12>::new(Settings::default());
    let solution = solver.solve(&mut Mine, [2.0, -0.3])?;
    assert_eq!(solution.status, Status::Critical);
    println!("{:?} after {} iterations", solution.x, solution.counts.iterations);
    Ok(())
}
