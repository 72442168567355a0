//! Prints our Table 2 beside the paper's: totals over 100 starts, as ours/theirs.

use paretune::Settings;
use paretune_host_tests::table::{Published, Totals, algorithm_4, mean, measure, published};

fn print(title: &str, ours: &[Totals], theirs: &[Totals]) {
    println!(
        "\n{title}\n{:>7} {:>16} {:>16} {:>16}  certified",
        "problem", "values", "subgradients", "iterations"
    );
    let row = |label: String, ours: &[Totals], theirs: &[Totals]| {
        let fields: [fn(&Totals) -> f64; 3] = [|t| t.values, |t| t.subgradients, |t| t.iterations];
        let cells =
            fields.map(|field| format!("{:>9.0}/{:<6.0}", mean(ours, field), mean(theirs, field)));
        let missed: Vec<_> = ours.iter().flat_map(|totals| &totals.uncertified).collect();
        let runs = 100 * ours.len();
        println!("{label:>7} {}  {} of {runs}", cells.join(" "), runs - missed.len());
    };
    for i in 0..ours.len() {
        row((i + 1).to_string(), &ours[i..=i], &theirs[i..=i]);
    }
    row("mean".into(), ours, theirs);
}

fn main() {
    let mpb = published(Published::Mpb);
    print(
        "Algorithm 3",
        &measure::<f64, 12>(Settings::fixed_radius(1e-3)),
        &published(Published::Algorithm3),
    );
    print("Algorithm 4", &measure::<f64, 12>(algorithm_4()), &published(Published::Algorithm4));
    print("Default method in f64, beside MPB", &measure::<f64, 12>(Settings::default()), &mpb);
    print("Default method in f32, beside MPB", &measure::<f32, 12>(Settings::default()), &mpb);
}
