//! `nnue-tools completions`.

use std::io::Write;

use clap_complete::Shell;

use crate::output;

const NAME: &str = "nnue-tools";

#[derive(clap::Args)]
#[command(after_help = "To try it in bash: source <(nnue-tools completions bash)")]
pub(super) struct Args {
    /// The shell that will load the script
    shell: Shell,
}

pub(super) fn run(args: &Args, mut definition: clap::Command) -> anyhow::Result<()> {
    // The generator panics when a write fails, so it gets a buffer.
    let mut script = Vec::new();
    // For bash it spells a name with a hyphen in two ways, and then completes no subcommand's flags.
    let name = match args.shell {
        Shell::Bash => NAME.replace('-', "_"),
        _ => NAME.to_owned(),
    };
    clap_complete::generate(args.shell, &mut definition, &name, &mut script);
    let script = String::from_utf8(script)?.replace(&name, NAME);
    Ok(output::Stdout.write_all(script.as_bytes())?)
}
