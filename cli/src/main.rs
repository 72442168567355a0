//! Paretune's command line.

mod arguments;
mod front;
mod log;
mod plot;
mod solve;
mod text;
mod tune;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    let report = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Front(arguments) => front::run(&arguments),
        Command::Tune(arguments) => tune::run(&arguments),
    };
    let printed =
        report.and_then(|report| match writeln!(std::io::stdout(), "{}", report.trim_end()) {
            // A reader such as `head` has all it wants.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        });
    match printed {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
