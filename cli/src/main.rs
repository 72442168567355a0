//! Paretune's command line.

mod arguments;
mod front;
mod log;
mod plot;
mod render;
mod solve;
mod study;
mod text;
mod tune;
mod values;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use render::Rendered;

fn main() -> ExitCode {
    let report = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Front(arguments) => front::run(&arguments),
        Command::Tune(arguments) => tune::run(&arguments.with_defaults()),
    };
    let printed = report.and_then(|Rendered { report, plot }| {
        match writeln!(std::io::stdout(), "{}", report.trim_end()) {
            // A reader such as `head` has all it wants.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => plot,
        }
    });
    match printed {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
