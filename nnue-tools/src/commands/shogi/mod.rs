//! `shogi`: the shogi value network.

mod bench;
mod eval;
mod game;
mod net;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Evaluate SFENs, or USI `position … moves …` lines
    Eval(eval::Args),
    /// Time the embedding layer, and fresh and incremental evaluation
    Bench(bench::Args),
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::Eval(args) => eval::run(args),
        Command::Bench(args) => bench::run(args),
    }
}
