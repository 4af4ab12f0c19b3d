//! Command-line tools and a UCI engine for NNUE networks.

// The printing macros panic on a closed pipe; `output` has replacements.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod cli;
mod commands;
mod diagram;
mod engine;
mod export;
mod hardware;
mod interrupt;
mod net;
mod output;
mod positions;
mod program;
mod progress;
mod source;

use std::process::ExitCode;

use crate::cli::UsageError;

fn main() -> ExitCode {
    let command = cli::parse();
    let Err(error) = interrupt::install().and_then(|()| command.run()) else {
        return ExitCode::SUCCESS;
    };
    if output::reader_has_left() {
        return ExitCode::SUCCESS;
    }
    output::note!("error: {}", output::describe(&error));
    ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
}
