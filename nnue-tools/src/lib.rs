//! Command-line tools and a UCI engine for NNUE networks.
//!
//! This crate holds arguments and output; `nnue-core` and `nnue-train` are the libraries. [`run`]
//! is for a program that wants to be the command.

// The printing macros panic on a closed pipe; `output` has replacements.
#![deny(clippy::print_stdout, clippy::print_stderr)]

// Shared with the Python module, which is built with this crate. It is no part of the stable API.
#[doc(hidden)]
pub mod binding;
mod cli;
mod commands;
mod diagram;
mod engine;
mod error;
mod flags;
mod interrupt;
mod net;
mod openings;
mod output;
mod permuting;
mod positions;
mod program;
mod progress;
mod scratch;
mod walks;

use std::ffi::OsString;

use nnue_train::train::Cluster;

use crate::error::UsageError;

/// Carries out a command line, whose first word is the program's name, and returns the exit status.
///
/// It takes over the process as the binary does: the standard streams, rayon's global threads, and
/// Ctrl-C, which ends the process. So call it once, and then exit.
///
/// ```
/// assert_eq!(nnue_tools::run(["nnue-tools", "eval", "--raw", "startpos"]), 0);
/// ```
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let cli = match cli::parse(arguments.into_iter().map(Into::into)) {
        Ok(cli) => cli,
        Err(help_or_error) => {
            // With the stream gone there is nowhere left to complain.
            let _ = help_or_error.print();
            return help_or_error.exit_code() as u8;
        }
    };
    let Err(error) = interrupt::install().and_then(|()| cli.run()) else {
        return 0;
    };
    let mut status = 0;
    if !output::reader_has_left() {
        output::note!("error: {}", error::describe(&error));
        status = if error.is::<UsageError>() { 2 } else { 1 };
    }
    Cluster::abort_job(status);
    status
}
