//! The subcommands: one module each, with its clap `Args` and a `run` function.

mod completions;
mod fetch;

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
pub(crate) enum Command {
    /// Download an official Stockfish net into the cache
    Fetch(fetch::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Fetch(args) => fetch::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
