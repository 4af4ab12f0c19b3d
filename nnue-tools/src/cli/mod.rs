//! The top of the command line: the list of commands, and the spellings that all of them accept.

mod completions;
mod examples;
#[cfg(test)]
mod released;
#[cfg(test)]
mod tests;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::{
    bench, cross_check, data, eval, fetch, ftperm, info, serialize, shogi, train, uci, verify, walk,
};

/// Evaluate, inspect, convert and train NNUE networks.
#[derive(Parser)]
#[command(
    name = "nnue-tools",
    version,
    after_help = "Flags and commands may be spelt with `-` or `_`, and counts as 200k, 1.5M or 1e6. As a file, `-` is standard input."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    /// `bench` alone is also how testing frameworks ask an engine for its signature.
    #[arg(skip)]
    wants_signature: bool,
}

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one value")]
enum Command {
    /// Describe a net
    Info(info::Args),
    /// Evaluate positions or walks
    Eval(eval::Args),
    /// Time the evaluator on a walk, alone or against a peer
    Bench(bench::Args),
    /// Check this build and CPU against Stockfish's outputs, on every back end
    Verify(verify::Args),
    /// Write out a built-in walk
    Walk(walk::Args),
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

impl Cli {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self.command {
            Command::Info(args) => info::run(&args),
            Command::Eval(args) => eval::run(&args),
            Command::Bench(args) if self.wants_signature => {
                bench::run(&args).and_then(|()| uci::print_signature())
            }
            Command::Bench(args) => bench::run(&args),
            Command::Verify(args) => verify::run(&args),
            Command::Walk(args) => walk::run(&args),
            Command::Fetch(args) => fetch::run(&args),
            Command::Data(args) => data::run(&args),
            Command::Train(args) => train::run(&args),
            Command::Uci(args) => uci::run(&args),
            Command::Serialize(args) => serialize::run(&args),
            Command::CrossCheck(args) => cross_check::run(&args),
            Command::Ftperm(args) => ftperm::run(&args),
            Command::Shogi(args) => shogi::run(&args),
            Command::Completions(args) => completions::run(&args, definition()),
        }
    }
}

/// The whole command line, as help and completions show it.
fn definition() -> clap::Command {
    with_both_spellings(examples::with_examples(Cli::command(), ""))
}

/// A request for help is an error too.
pub(crate) fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Cli, clap::Error> {
    let mut arguments: Vec<OsString> = arguments.collect();
    let wants_signature = matches!(&arguments[..], [_, only] if only == "bench");
    let greeting = (arguments.len() == 1)
        .then(uci::launch::await_greeting)
        .flatten();
    if greeting.is_some() || arguments.get(1..).is_some_and(uci::launch::are_commands) {
        arguments.insert(1, "uci".into());
    }
    let mut cli = Cli::from_arg_matches(&definition().try_get_matches_from(arguments)?)?;
    cli.wants_signature = wants_signature;
    if let Command::Uci(args) = &mut cli.command {
        args.greeting = greeting.unwrap_or_default();
    }
    Ok(cli)
}

/// Lets every long flag and subcommand be written with `-` or `_`: nnue-pytorch mixes the two.
fn with_both_spellings(command: clap::Command) -> clap::Command {
    let aliases = other_spellings(command.get_all_aliases().chain([command.get_name()]));
    command
        .aliases(aliases)
        .mut_args(|arg| {
            let names = arg.get_all_aliases().into_iter().flatten();
            let aliases = other_spellings(names.chain(arg.get_long()));
            arg.aliases(aliases)
        })
        .mut_subcommands(with_both_spellings)
}

/// Every mix of `-` and `_` in `names` that is not among them already.
fn other_spellings<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let names: Vec<&str> = names.collect();
    let mut spellings: Vec<String> = names.iter().flat_map(|name| spellings(name)).collect();
    spellings.retain(|spelling| !names.contains(&spelling.as_str()));
    spellings.sort();
    spellings.dedup();
    spellings
}

fn spellings(name: &str) -> Vec<String> {
    match name.split_once(['-', '_']) {
        None => vec![name.to_owned()],
        Some((word, rest)) => spellings(rest)
            .iter()
            .flat_map(|rest| [format!("{word}-{rest}"), format!("{word}_{rest}")])
            .collect(),
    }
}
