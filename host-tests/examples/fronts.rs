//! Subdivisions and sweeps against brute-force fronts.

use paretune::Settings;
use paretune::problems::TestProblem;
use paretune_host_tests::fronts::{Reference, as_in_the_paper, sweep_quality};

fn main() {
    for problem in [6, 12, 16].into_iter().filter_map(TestProblem::new) {
        let reference = Reference::of_test_problem(problem);
        println!("problem {}", problem.number());
        for (name, settings) in
            [("Algorithm 3", Settings::fixed_radius(1e-3)), ("default", Settings::default())]
        {
            let (cover, front) = as_in_the_paper(problem, settings, &reference);
            println!(
                "  subdivision, {name}: {} boxes, widest hole {:.2} %, furthest behind {:.3} %, {} values",
                cover.boxes().count(),
                100.0 * reference.widest_hole(&front),
                100.0 * reference.furthest_behind(&front),
                cover.counts().values,
            );
        }
        let sweeps: Vec<_> =
            problem.starts().map(|start| sweep_quality(problem, start, &reference)).collect();
        println!(
            "  16-point sweep, worst of 100 starts: {:.1} % of the hypervolume, {} values",
            100.0 * sweeps.iter().map(|sweep| sweep.0).fold(f64::INFINITY, f64::min),
            sweeps.iter().map(|sweep| sweep.1).max().unwrap_or(0),
        );
    }
}
