//! `paretune tune`

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::arguments::TuneArguments;
use crate::render::{self, Rendered};
use crate::study::{Measurement, Study, interpret};
use crate::{log, plot};

const MAX_LOGS: usize = 3;

pub fn run(arguments: &TuneArguments) -> Result<Rendered> {
    let plot_file = arguments.output.plot.as_deref();
    let is_plot = |log: &Path| {
        log.canonicalize().is_ok_and(|log| {
            plot_file.is_some_and(|plot| plot.canonicalize().is_ok_and(|plot| plot == log))
        })
    };
    ensure!(!arguments.log.iter().any(|log| is_plot(log)), "--plot would overwrite the log");
    ensure!(arguments.log.len() <= MAX_LOGS, "too many logs: the limit is {MAX_LOGS}");
    let measurements =
        arguments.log.iter().map(|path| measure(path, arguments)).collect::<Result<Vec<_>>>()?;
    let study = if measurements.is_empty() {
        Study::of_model(arguments.model.model()?, &arguments.options)?
    } else {
        Study::of_logs(measurements, &arguments.options)?
    };
    study.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(Rendered {
        report: if arguments.output.json { render::json(&study) } else { render::report(&study) },
        plot: plot_file.map_or(Ok(()), |file| plot::tuning(file, &study)),
    })
}

fn measure(path: &Path, arguments: &TuneArguments) -> Result<Measurement> {
    let log = log::open(path, &arguments.log_options, arguments.options.sample_time)?;
    let measured =
        interpret(log, &arguments.fit_options, arguments.options.input_range).map_err(|refusal| {
            refusal.log.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            if let Some(Err(error)) =
                arguments.output.plot.as_ref().map(|file| plot::refusal(file, &refusal))
            {
                eprintln!("error: {error:#}");
            }
            refusal.reason
        });
    if arguments.log.len() > 1 {
        measured.with_context(|| path.display().to_string())
    } else {
        measured
    }
}
