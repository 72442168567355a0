//! The tuner on the Åström–Hägglund batch, beside three rules. `--each` lists every plant.

use paretune::tune::Stage;
use paretune_host_tests::batch::{Entry, load, quantile};
use paretune_host_tests::judge::{Verdict, judge};

/// A plant, and our three preferences and the three rules on it.
type Row<'a> = (&'a Entry, [Verdict; 6]);

fn main() {
    let (batch, each) = (load(), std::env::args().any(|argument| argument == "--each"));
    let exact: Vec<_> = batch
        .iter()
        .filter(|entry| entry.plant.delay > 0.0)
        .map(|entry| (entry, entry.tune_exact()))
        .collect();
    for (entry, (ratio, peak)) in exact.iter().filter(|_| each) {
        println!("{:<16} exact model: IAE / best {ratio:.3}, Ms {peak:.3}", entry.name);
    }
    println!(
        "Exact model, {} plants: IAE / optimizer's: median {:.3}, worst {:.3}; worst Ms {:.3}\n",
        exact.len(),
        quantile(exact.iter().map(|row| row.1.0), 0.5),
        quantile(exact.iter().map(|row| row.1.0), 1.0),
        quantile(exact.iter().map(|row| row.1.1), 1.0),
    );

    let (mut rows, mut passed) = (Vec::<Row<'_>>::new(), 0);
    for (seed, entry) in (0..).zip(&batch) {
        let (stage, ours) = entry.autotune(seed);
        passed += usize::from(stage == Stage::Tuned);
        if each || stage != Stage::Tuned {
            let figures = ours.map(|ours| ours.map(|v| (v.load_iae, v.sensitivity)));
            println!("{:<16} {stage:?}, IAE and Ms {figures:.2?}", entry.name);
        }
        let rules = [entry.amigo(), entry.simc(), entry.ziegler_nichols()];
        let [amigo, simc, zn] = rules.map(|gains| judge(&entry.plant, &gains, entry.sample_time()));
        rows.extend(ours.map(|[rejection, balanced, quiet]| {
            (entry, [rejection, balanced, quiet, amigo, simc, zn])
        }));
    }
    println!(
        "From a noisy experiment: {passed} of {} passed their trial. Medians unless marked:",
        batch.len()
    );
    println!(
        "| tuning | stable | IAE / AMIGO | lower IAE than AMIGO | Ms | Ms ≤ 1.8 | worst Ms | overshoot | travel / AMIGO |"
    );
    for (i, name) in
        ["rejection", "balanced", "quiet", "AMIGO", "SIMC PI", "Ziegler–Nichols"].iter().enumerate()
    {
        let stable: Vec<_> = rows.iter().filter(|row| row.1[i].load_iae.is_finite()).collect();
        let of = |share: f64, figure: &dyn Fn(&Row<'_>) -> f64| {
            quantile(stable.iter().map(|row| figure(row)), share)
        };
        println!(
            "| {name} | {} | {:.2} | {} | {:.2} | {} | {:.2} | {:.0} % | {:.2} |",
            stable.len(),
            of(0.5, &|row| row.1[i].load_iae / row.1[3].load_iae),
            stable.iter().filter(|row| row.1[i].load_iae < row.1[3].load_iae).count(),
            of(0.5, &|row| row.1[i].sensitivity),
            stable.iter().filter(|row| row.1[i].sensitivity <= 1.8).count(),
            of(1.0, &|row| row.1[i].sensitivity),
            100.0 * of(0.5, &|row| row.1[i].overshoot),
            of(0.5, &|row| row.1[i].travel / row.1[3].travel),
        );
    }
}
