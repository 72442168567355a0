//! Evaluations on the second suite, by number of variables: geometric means for one solve.

use paretune::Settings;
use paretune_host_tests::suite::measure;
use paretune_host_tests::table::algorithm_4;

fn main() {
    // Seeds below 48 were in view while the method's constants were chosen.
    let seeds = 100..148;
    println!(
        "variables  values  subgradients  worst  certified | Algorithm 4: values  certified  ratio"
    );
    let paper = measure(algorithm_4(), seeds.clone());
    for ((size, ours), (_, paper)) in measure(Settings::default(), seeds).into_iter().zip(paper) {
        println!(
            "{size:>9} {:>7.1} {:>13.1} {:>6} {:>6}/{} | {:>19.0} {:>6}/{} {:>6.3}",
            ours.values(),
            ours.subgradients(),
            ours.most_values,
            ours.runs - ours.uncertified,
            ours.runs,
            paper.values(),
            paper.runs - paper.uncertified,
            paper.runs,
            ours.values() / paper.values(),
        );
    }
}
