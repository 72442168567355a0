use paretune_host_tests::by_hand;
use paretune_host_tests::faces::{distance, min_norm};
use serde_json::Value;

use crate::{number, plot_texts, run};

fn pair(json: &Value) -> [f64; 2] {
    [number(json, "/0"), number(json, "/1")]
}

#[test]
fn solve_prints_a_certificate_that_holds() {
    for method in ["default", "fixed-radius", "shrinking-radius"] {
        let result =
            run(&format!("solve --problem 16 --start -1,-0.2 --method {method} --json")).json();
        let (x, names) = (pair(&result["x"]), ["Crescent", "Mifflin 2"]);
        assert_eq!(result["status"], "Critical");
        assert!(
            distance(&pair(&result["values"]), &names.map(|name| by_hand::value(name, x))) < 1e-12
        );
        let mut gradients = Vec::new();
        for term in result["certificate"]["terms"].as_array().unwrap() {
            assert!(distance(&pair(&term["point"]), &x) <= 1e-3);
            gradients.extend(by_hand::active_gradients(
                names[number(term, "/objective") as usize],
                pair(&term["point"]),
                1e-12,
            ));
        }
        assert!(min_norm(&gradients) <= 1e-3);
    }
    assert!(run("solve --problem 16 --start 0.6,1.0").stdout.contains("Critical"));
}

#[test]
fn front_lists_true_values_that_trade_off() {
    let run = run("front --problem 6 --levels 6 --json");
    let result = run.json();
    let front = result["front"].as_array().unwrap();
    assert!(front.len() > 100 && result["level"] == 6 && run.stderr.is_empty());
    for point in front {
        assert!(
            distance(
                &pair(&point["values"]),
                &["DEM", "QL"].map(|name| by_hand::value(name, pair(&point["x"])))
            ) < 1e-12
        );
    }
    assert!(
        front.windows(2).all(|two| number(&two[0], "/values/1") > number(&two[1], "/values/1"))
    );
}

#[test]
fn plots_have_labelled_axes() {
    let descent = plot_texts(&["solve", "--problem", "17", "--start", "1,2"], b"");
    let front = plot_texts(&["front", "--problem", "12", "--levels", "4"], b"");
    for (texts, labels) in [
        (descent, ["x1", "x2", "descent path", "WF: kinks"]),
        (front, ["x1", "boxes", "f1: QL", "f2: Wolfe"]),
    ] {
        assert!(labels.iter().all(|label| texts.iter().any(|text| text == label)), "{texts:?}");
    }
}
