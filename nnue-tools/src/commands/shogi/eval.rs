//! `shogi eval`.

use std::path::PathBuf;

use anyhow::Context;
use nnue_core::shogi::{Board, Network};
use nnue_train::text;

use super::game::Game;
use super::net::NetArgs;
use crate::output::outln;
use crate::positions::for_each_line;

#[derive(clap::Args)]
pub(super) struct Args {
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

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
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

fn print(args: &Args, network: &Network<'_>, position: &Board) -> anyhow::Result<()> {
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
