//! The study as text.

use paretune::tune::{Gains, Model};

use super::{Candidate, Measurement, Study};
use crate::text::{short, table};

pub fn render(study: &Study) -> String {
    let mut sections = Vec::new();
    sections.extend(study.measurement.as_ref().map(log_section));
    sections.extend([model_section(study), comparison(study), chosen_section(study)]);
    sections.join("\n")
}

fn log_section(measurement: &Measurement) -> String {
    let (log, fitted) = (&measurement.log, measurement.rows());
    let time = log
        .time
        .as_ref()
        .map_or("from --sample-time".to_owned(), |column| format!("{column}, {}", log.time_format));
    let duration = short(log.rows[log.rows.len() - 1].time);
    let mut text = format!(
        "Log: {} rows over {duration} s\n  time    {time}\n  input   {}\n  output  {}\n",
        log.rows.len(),
        log.input,
        log.output
    );
    if fitted.len() < log.rows.len() {
        let (from, to) = (short(fitted[0].time), short(fitted[fitted.len() - 1].time));
        text += &format!(
            "  fitted from {from} s to {to} s, to resolve dynamics far faster than the log is long\n"
        );
    }
    text
}

/// One line, for the plot's title too.
pub fn describe(model: &Model) -> String {
    let mut parts = vec![format!(
        "gain {}{}",
        short(model.gain()),
        if model.is_integrating() { " per s (integrating)" } else { "" }
    )];
    parts.extend(model.lags().iter().map(|lag| format!("lag {} s", short(*lag))));
    parts.push(format!("delay {} s", short(model.delay())));
    parts.join(", ")
}

fn model_section(study: &Study) -> String {
    let mut text = format!("Model: {}\n", describe(&study.model));
    if let Some(Measurement { fit, .. }) = &study.measurement {
        let (share, error, noise) = (100.0 * fit.explained, short(fit.error), short(fit.noise));
        text += &format!(
            "  The fit explains {share:.1} % of the movement: mean error {error}, sensor noise {noise}.\n"
        );
        if fit.started_moving() {
            text += "  The plant was not at rest at the start; the fit allows for that.\n";
        }
    }
    text
}

fn comparison(study: &Study) -> String {
    let row = |Candidate { name, gains, scores }: &Candidate| {
        let mark = if *name == study.chosen().name { '>' } else { ' ' };
        let mut cells =
            vec![format!("{mark} {name}"), short(gains.kp), short(gains.ki), short(gains.kd)];
        if scores.sensitivity.is_finite() {
            let overshoot = format!("{:.0} %", 100.0 * scores.overshoot);
            cells.extend([
                short(scores.load_iae),
                short(scores.tracking_iae),
                overshoot,
                short(scores.travel),
                format!("{:.2}", scores.sensitivity),
            ]);
        } else {
            cells.push("unstable".to_owned());
        }
        cells
    };
    let mut rows = vec![
        ["", "kp", "ki", "kd", "load IAE", "set-point IAE", "overshoot", "travel", "Ms"]
            .map(String::from)
            .to_vec(),
    ];
    rows.extend(study.front.iter().chain(&study.yardsticks).map(row));
    let noise =
        if study.goals.noise > 0.0 { "the sensor's noise" } else { "sensor noise of deviation 1" };
    let promise = if study.no_worse {
        "\nEach choice is no worse than --from in IAE, overshoot and travel."
    } else {
        ""
    };
    format!(
        "{}\nLower is better. IAE is the integrated error after a unit step. Travel is how far {noise}\nmoves the input each second. Ms is peak sensitivity, limited to {}.{promise}\n",
        table(&rows),
        short(study.goals.max_sensitivity),
    )
}

fn chosen_section(study: &Study) -> String {
    let (Candidate { name, gains, .. }, sample_time) = (study.chosen(), study.goals.sample_time);
    let Gains { kp, ki, kd, filter_time, setpoint_weight } = *gains;
    // Adding zero turns a negative zero into zero.
    let kd = kd + 0.0;
    let derivative = if kd == 0.0 {
        String::new()
    } else {
        format!(", Td = {} s, N = {}", short(kd / kp), short(kd / kp / filter_time))
    };
    format!(
        "Chosen: {name}, at a sample time of {} s
  Parallel form: kp + ki/s + kd·s/(1 + filter_time·s)
    kp = {} input/output, ki = {} input/(output·s), kd = {} input·s/output
    filter_time = {} s, setpoint_weight = {}
  Standard form: Kp·(1 + 1/(Ti·s) + Td·s/(1 + Td·s/N))
    Kp = {} input/output, Ti = {} s{derivative}

  const SAMPLE_TIME: f32 = {sample_time:?};
  const GAINS: paretune::tune::Gains = paretune::tune::Gains {{
      kp: {kp:?},
      ki: {ki:?},
      kd: {kd:?},
      filter_time: {filter_time:?},
      setpoint_weight: {setpoint_weight:?},
  }};
",
        short(sample_time),
        short(kp),
        short(ki),
        short(kd),
        short(filter_time),
        short(setpoint_weight),
        short(kp),
        short(kp / ki),
    )
}
