//! `shogi`: the shogi value network.

mod bench;
mod game;

use std::path::PathBuf;

use anyhow::Context;
use nnue_core::Backend;
use nnue_core::shogi::{Board, Network, Weights};
use nnue_train::{checkpoint, text};

use self::game::Game;
use crate::net::backend_parser;
use crate::output::outln;
use crate::positions::for_each_line;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Evaluate SFENs, or USI `position … moves …` lines
    Eval(EvalArgs),
    /// Time the embedding layer, and fresh and incremental evaluation
    Bench(bench::Args),
}

#[derive(clap::Args)]
struct NetArgs {
    /// The weights: a .safetensors file or a PyTorch state dictionary
    #[arg(long, value_name = "FILE")]
    net: PathBuf,

    /// The instruction set to evaluate with [default: the fastest that this CPU has]
    #[arg(long, value_name = "NAME", value_parser = backend_parser(), ignore_case = true)]
    backend: Option<Backend>,
}

#[derive(clap::Args)]
struct EvalArgs {
    #[command(flatten)]
    net: NetArgs,

    /// A position, or several in quotes; after `moves`, the last position counts [default: startpos]
    #[arg(value_name = "SFEN")]
    positions: Vec<String>,

    /// A file with a position on each line
    #[arg(long, short, value_name = "FILE")]
    input: Option<PathBuf>,

    /// Print only the logit for the side to move
    #[arg(long)]
    raw: bool,

    /// Print a line of JSON for each position
    #[arg(long, conflicts_with = "raw")]
    json: bool,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::Eval(args) => evaluate(args),
        Command::Bench(args) => bench::run(args),
    }
}

impl NetArgs {
    fn open(&self) -> anyhow::Result<Network<'static>> {
        let tensors = checkpoint::read_tensors(&self.net)?;
        // A wrapper or an enclosing checkpoint puts something like `module.` before every name.
        let prefix = tensors
            .keys()
            .filter_map(|name| name.strip_suffix("l1_1.weight"))
            .min_by_key(|prefix| prefix.len());
        let find = |name: &str| {
            let tensor = tensors.get(&format!("{}{name}", prefix.unwrap_or_default()))?;
            Some((tensor.shape(), tensor.values()))
        };
        let file = || self.net.display().to_string();
        let weights = Weights::new(find).with_context(file)?;
        let network = Network::new(&weights).with_context(file)?;
        Ok(network.with_backend(self.backend.unwrap_or_else(Backend::best))?)
    }
}

fn evaluate(args: &EvalArgs) -> anyhow::Result<()> {
    let network = args.net.open()?;
    let print_line = |line: &str| print(args, &network, line.parse::<Game>()?.last());
    // Without quotes, the shell splits one position into words.
    let joined = [args.positions.join(" ")];
    let is_split = args.positions.len() > 1
        && !args
            .positions
            .iter()
            .any(|word| word.contains(char::is_whitespace));
    for argument in if is_split {
        &joined[..]
    } else {
        &args.positions[..]
    } {
        if argument == "-" {
            for_each_line(argument.as_ref(), print_line)?;
        } else {
            print_line(argument).with_context(|| text::quote(argument))?;
        }
    }
    match &args.input {
        Some(path) => for_each_line(path, print_line),
        None if args.positions.is_empty() => print(args, &network, &Board::start()),
        None => Ok(()),
    }
}

fn print(args: &EvalArgs, network: &Network<'_>, position: &Board) -> anyhow::Result<()> {
    let evaluation = network.evaluate(position);
    let (logit, probability) = (evaluation.logit(), evaluation.win_probability());
    anyhow::ensure!(
        logit.is_finite(),
        "the weights are so large that the evaluation overflows"
    );
    if args.raw {
        outln!("{logit:.6}")?;
    } else if args.json {
        let (sfen, in_check) = (position.to_string(), position.is_in_check());
        outln!(
            "{}",
            serde_json::json!({ "sfen": sfen, "in_check": in_check, "logit": logit, "win_probability": probability })
        )?;
    } else {
        let (side, check) = (
            position.side_to_move(),
            if position.is_in_check() {
                ", in check"
            } else {
                ""
            },
        );
        outln!(
            "{position}\n  {side} to move{check}: logit {logit:+.6}, {:.1}% to win",
            100.0 * probability
        )?;
    }
    Ok(())
}
