//! What the plot shows agrees with the report, and can be read.

use crate::{assert_near, csv, heater, number, paretune, plot, plot_texts, pulse, tune_log};

/// The numbers on the upright axis that has this title, which are drawn after it and the other axis's.
fn ticks(svg: &str, title: &str) -> Vec<f64> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    let is_upright = |node: &roxmltree::Node<'_, '_>| node.attribute("text-anchor") == Some("end");
    let after = texts.skip_while(|node| node.text().map(str::trim) != Some(title));
    let labels = after.skip_while(|node| !is_upright(node)).take_while(is_upright);
    labels.map(|node| node.text().unwrap().trim().parse().unwrap()).collect()
}

#[test]
fn the_mean_error_is_that_of_the_plotted_residual_and_a_drift_is_drawn() {
    let mut rows = crate::record(&heater(0.9), |time, _| 40.0 * ((time / 50.0).floor() % 2.0));
    let drift = |time: f64| 3.0 * (time / 80.0).sin();
    rows.iter_mut().for_each(|row| row[2] += drift(row[0]));
    let log = csv("t,u,y", &rows);
    let (fit, svg) = (&tune_log(&log, &[]).json()["fit"], plot(&["tune", "-"], log.as_bytes()));
    let (error, axis) = (number(fit, "/error_with_drift"), ticks(&svg, "residual"));
    let height = axis[axis.len() - 1] - axis[0];
    assert!(
        error > 10.0 * number(fit, "/error") && (0.1..1.0).contains(&(error / height)),
        "{fit} {axis:?}"
    );
    assert!(svg.contains("\nslow drift\n"));
    let report = paretune(&["tune", "-"], log.as_bytes()).stdout;
    let printed = report.split_once("mean error ").unwrap().1.split(',').next().unwrap();
    assert_near(printed.parse().unwrap(), error, 1e-3);
}

#[test]
fn the_residuals_axis_has_a_scale() {
    for step in 0..8 {
        let mut rows = pulse(&heater(0.9), 40.0);
        rows.iter_mut().for_each(|row| row[2] *= 10f64.powf(f64::from(step) / 8.0));
        let axis = ticks(&plot(&["tune", "-"], csv("t,u,y", &rows).as_bytes()), "residual");
        assert!(axis.len() >= 2, "{axis:?}");
    }
}

#[test]
fn a_narrow_trade_off_has_no_tick_twice() {
    let model = ["tune", "--numerator", "1", "--denominator", "1,0,-1", "--delay", "0.1"];
    let texts = plot_texts(&model, b"");
    let ratios: Vec<_> = texts.iter().filter(|text| text.starts_with('×')).collect();
    assert!(ratios.len() > 3 && ratios.windows(2).all(|pair| pair[0] != pair[1]), "{ratios:?}");
}

#[test]
fn unstable_gains_are_named_and_leave_the_responses_their_room() {
    let arguments = |from| {
        ["tune", "--gain", "2", "--lag", "50", "--delay", "4", "--allow-trade-offs", "--from", from]
    };
    let texts = plot_texts(&arguments("14,0.5,0"), b"");
    for label in ["--from is unstable", "before: --from, unstable"] {
        assert!(texts.iter().any(|text| text == label), "{label} is not in {texts:?}");
    }
    assert!(!texts.iter().any(|text| text.starts_with("--from, Ms")));
    let axis = ticks(&plot(&arguments("14,0.5,0"), b""), "change of output");
    assert!(axis.contains(&1.0) && axis.iter().all(|tick| tick.abs() <= 2.0), "{axis:?}");
}

#[test]
fn gains_that_only_a_second_log_shows_unstable_are_not_plotted_as_the_best() {
    let folder = tempfile::tempdir().unwrap();
    let [mild, strong] = [0.9, 9.0].map(|gain| {
        let file = folder.path().join(format!("{gain}.csv"));
        std::fs::write(&file, csv("t,u,y", &pulse(&heater(gain), 40.0))).unwrap();
        file.to_str().unwrap().to_owned()
    });
    let texts = plot_texts(&["tune", &mild, &strong, "--from", "8,0.2,60"], b"");
    assert!(texts.iter().any(|text| text == "--from is unstable"));
    assert!(!texts.iter().any(|text| text.contains("Ms inf")), "{texts:?}");
}
