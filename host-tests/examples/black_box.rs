//! The gap that `BlackBox` leaves on the noisy suite.
//!
//! With `serve` it answers `cobyqa.py`, a line for a line, so that both meet the same problems:
//! `problem SEED` gives the number of scores and the start, `run X..` noisy scores, `gap X..` the gap.

use paretune_host_tests::noisy::Noisy;
use paretune_host_tests::random::Random;

fn serve() {
    let (mut problem, mut random) = (Noisy::new(0), Random::new(0));
    for line in std::io::stdin().lines().map_while(Result::ok) {
        let (verb, rest) = line.split_once(' ').expect("a verb and numbers");
        let numbers: Vec<f64> =
            rest.split(' ').map(|word| word.parse().expect("a number")).collect();
        let answer = match verb {
            "problem" => {
                (problem, random) = (Noisy::new(numbers[0] as u64), Random::new(numbers[0] as u64));
                [&[problem.objectives() as f64], problem.start()].concat()
            }
            "run" => problem.run(&numbers, &mut random),
            _ => vec![problem.gap(&numbers)],
        };
        println!("{}", answer.iter().map(f64::to_string).collect::<Vec<_>>().join(" "));
    }
}

fn main() {
    let argument = std::env::args().nth(1);
    if argument.as_deref() == Some("serve") {
        return serve();
    }
    // Seeds below 1,000 were in view while the method's constants were chosen.
    let first = argument.map_or(3000, |seed| seed.parse().expect("the first seed"));
    let mut gaps = [[(); 3]; 2].map(|row| row.map(|()| Vec::new()));
    for seed in first..first + 300 {
        let problem = Noisy::new(seed);
        let gap = problem.gap(&problem.search(&mut Random::new(seed)));
        gaps[usize::from(problem.is_kinked)][problem.objectives() - 1].push(gap);
    }
    let print = |name: String, gaps: &[f64]| {
        let mean = (gaps.iter().map(|gap| gap.ln()).sum::<f64>() / gaps.len() as f64).exp();
        println!("{name:<18} gap={mean:.5} worst={:.3}", gaps.iter().copied().fold(0.0, f64::max));
    };
    for (kind, row) in ["smooth", "kinked"].iter().zip(&gaps) {
        row.iter()
            .zip(1..)
            .for_each(|(gaps, count)| print(format!("{kind}, {count} scores"), gaps));
    }
    print("all".into(), &gaps.as_flattened().concat());
}
