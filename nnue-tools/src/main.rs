//! The `nnue-tools` binary.

use std::process::ExitCode;

fn main() -> ExitCode {
    nnue_tools::run(std::env::args_os()).into()
}
