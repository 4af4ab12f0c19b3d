//! `nnue-tools completions`.

use std::io::Write;

use crate::{cli, output};

#[derive(clap::Args)]
#[command(after_help = "To try it in bash: source <(nnue-tools completions bash)")]
pub(crate) struct Args {
    /// The shell that will load the script
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    // The generator panics when a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut cli::definition(),
        "nnue-tools",
        &mut script,
    );
    Ok(output::Stdout.write_all(&script)?)
}
