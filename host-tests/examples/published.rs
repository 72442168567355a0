//! Accuracy and evaluations on published problems. The `instructions` benchmark counts their cost.

use paretune::Solution;
use paretune_host_tests::batch::quantile;
use paretune_host_tests::published::fronts::Front;
use paretune_host_tests::published::{chained, single};

fn print_chained<const N: usize>(solve: fn(f64, f64) -> Solution<f64, N, 1>) {
    for radius in [1e-3, 1e-6] {
        let runs: Vec<_> = (0..9).map(|shift| solve(radius, shift.into())).collect();
        let of = |share| quantile(runs.iter().map(|run| f64::from(run.counts.subgradients)), share);
        let gap = quantile(runs.iter().map(|run| run.values[0] - chained::optimum(N)), 1.0);
        let critical = runs.iter().filter(|run| run.certificate.is_some()).count();
        println!(
            "chained LQ, {N} variables, ε = {radius:e}: {critical} of 9 critical, subgradients {} (worst {}), worst gap {gap:.1e}",
            of(0.5),
            of(1.0)
        );
    }
}

fn main() {
    let wants = |part: &str| std::env::args().nth(1).is_none_or(|wanted| wanted == part);
    if wants("single") {
        println!("problem       at 1e-3: gap  values  subgradients | at 1e-6");
        for pair in single::solve_all(1e-3).iter().zip(single::solve_all(1e-6)) {
            let cells = [pair.0, &pair.1].map(|one| {
                format!(
                    "{:>9.1e} {:>5} {:>5} {:<9?}",
                    one.gap, one.counts.values, one.counts.subgradients, one.status
                )
            });
            println!("{:<12} {}", pair.0.name, cells.join(" | "));
        }
    }
    if wants("chained") {
        print_chained(chained::solve::<10, 1, 25>);
        print_chained(chained::solve::<20, 1, 45>);
        print_chained(chained::solve::<50, 1, 105>);
        for jitter in [0.0, 0.01, 0.2] {
            let runs = (0..9).map(|seed| chained::solve_brown::<50, 105>(jitter, seed));
            let counts: Vec<_> = runs.map(|run| f64::from(run.counts.subgradients)).collect();
            let [median, worst] = [0.5, 1.0].map(|share| quantile(counts.clone(), share));
            println!(
                "Brown 2, 50 variables, start moved by {jitter}: subgradients {median} (worst {worst})"
            );
        }
    }
    if wants("fronts") {
        println!(
            "front       share of the hypervolume: median, worst; median evaluations; in f64 | f32"
        );
        for front in Front::ALL {
            let cells = [front.sweep::<f64>(100..121), front.sweep::<f32>(100..121)].map(|runs| {
                let of = |share| 100.0 * quantile(runs.iter().map(|run| run.0), share);
                format!(
                    "{:>5.1} % {:>5.1} % {:>6}",
                    of(0.5),
                    of(0.0),
                    quantile(runs.iter().map(|run| run.1.into()), 0.5)
                )
            });
            println!("{:<10} {}", format!("{front:?}"), cells.join(" | "));
        }
    }
}
