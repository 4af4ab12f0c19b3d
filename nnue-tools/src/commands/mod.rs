//! The subcommands: one module each, with its clap `Args` and a `run` function.

mod bench;
mod completions;
mod cross_check;
pub(crate) mod data;
mod eval;
mod fetch;
pub(crate) mod ftperm;
mod info;
mod serialize;
mod shogi;
mod train;
mod uci;

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
pub(crate) enum Command {
    /// Describe a net
    Info(info::Args),
    /// Evaluate positions or walks
    Eval(eval::Args),
    /// Time the evaluator on a walk, alone or against a peer
    Bench(bench::Args),
    /// Download an official Stockfish net into the cache
    Fetch(fetch::Args),
    /// Convert, inspect and prepare training data
    Data(data::Args),
    /// Train a net on data files
    Train(train::Args),
    /// Run a UCI chess engine
    Uci(uci::Args),
    /// Convert among checkpoints, .nnue and bullet files
    Serialize(serialize::Args),
    /// Compare a float model with its quantized net, or with an engine
    CrossCheck(cross_check::Args),
    /// Find the order of neurons that evaluates fastest
    Ftperm(ftperm::Args),
    /// Evaluate with the shogi value network
    Shogi(shogi::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Info(args) => info::run(&args),
            Self::Eval(args) => eval::run(&args),
            Self::Bench(args) => bench::run(&args),
            Self::Fetch(args) => fetch::run(&args),
            Self::Data(args) => data::run(&args),
            Self::Train(args) => train::run(&args),
            Self::Uci(args) => uci::run(&args),
            Self::Serialize(args) => serialize::run(&args),
            Self::CrossCheck(args) => cross_check::run(&args),
            Self::Ftperm(args) => ftperm::run(&args),
            Self::Shogi(args) => shogi::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
