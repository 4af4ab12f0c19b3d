//! `nnue-tools eval`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use nnue_core::{Board, Evaluation, Evaluator, Network};
use nnue_train::text::quote;
use serde::Serialize;

use crate::diagram::Diagram;
use crate::flags::NetArgs;
use crate::output::Stdout;
use crate::positions::{Step, Walk, for_each_line};

/// Output up to this size is held back until all input has proved good.
const HELD_BACK_BYTES: usize = 16 << 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    net: NetArgs,

    /// A FEN, an EPD record, `startpos moves e2e4 …`, or a walk `FEN | e2e4 = <` [default: startpos]
    #[arg(value_name = "FEN")]
    positions: Vec<String>,

    /// A file with one such position or walk a line
    #[arg(long, short, value_name = "FILE")]
    input: Vec<PathBuf>,

    /// Print only `psqt positional`, a line per evaluation
    #[arg(long, conflicts_with = "json")]
    raw: bool,

    /// Print a JSON list with an object per evaluation
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let network = args.net.open()?;
    let style = match args {
        Args { raw: true, .. } => Style::Raw,
        Args { json: true, .. } => Style::Json,
        _ => Style::Readable,
    };
    let mut printer = Printer {
        out: BufWriter::with_capacity(HELD_BACK_BYTES, Stdout),
        style,
        count: 0,
        first: None,
    };
    if let Err(error) = evaluate_all(args, &network, &mut printer) {
        // Unlike dropping it, this discards what is held back.
        let _ = printer.out.into_parts();
        return Err(error);
    }
    if printer.count == 0 {
        crate::output::warning!("nothing was evaluated; a walk evaluates at each `=`");
    }
    Ok(printer.finish(&network)?)
}

fn evaluate_all(args: &Args, network: &Network, printer: &mut Printer) -> anyhow::Result<()> {
    let mut evaluator = Evaluator::new(network, &Board::start());
    let mut has_warned = false;
    let mut evaluate = |text: &str| {
        let walk = text.parse()?;
        follow(&walk, &mut evaluator, printer)?;
        if !has_warned && let Err(illegal) = walk.check_legality() {
            crate::output::warning!("{illegal}; it is played as typed, and so is any later one");
            has_warned = true;
        }
        Ok(())
    };
    let mut texts = rejoin(&args.positions);
    if texts.is_empty() && args.input.is_empty() {
        texts.push("startpos".into());
    }
    for text in texts {
        match text.as_str() {
            "-" => for_each_line(Path::new("-"), &mut evaluate)?,
            file if Path::new(file).is_file() => for_each_line(Path::new(file), &mut evaluate)?,
            _ => evaluate(&text).with_context(|| quote(&text))?,
        }
    }
    args.input
        .iter()
        .try_for_each(|path| for_each_line(path, &mut evaluate))
}

/// Puts together again what the shell split because it was pasted without quotes.
fn rejoin(arguments: &[String]) -> Vec<String> {
    let mut texts: Vec<String> = Vec::new();
    for argument in arguments {
        let starts_position = argument.contains(['/', ' '])
            || matches!(argument.as_str(), "startpos" | "position" | "fen");
        let continues = |last: &str| match last.rsplit(' ').next() {
            Some("position" | "fen") => true,
            // A dash is a FEN's field if the side to move came just before it, or a field after that.
            _ if argument == "-" => (2..=3).contains(
                &last
                    .split(' ')
                    .skip_while(|word| !word.contains('/'))
                    .count(),
            ),
            _ => !starts_position && !Path::new(argument).is_file() || argument.len() == 1,
        };
        match texts.last_mut() {
            Some(last) if continues(last) => *last = format!("{last} {argument}"),
            _ => texts.push(argument.clone()),
        }
    }
    texts
}

fn follow(walk: &Walk, evaluator: &mut Evaluator, printer: &mut Printer) -> anyhow::Result<()> {
    evaluator.reset(&walk.start.board()?);
    walk.for_each_step(|step| {
        match step {
            Step::Play(mv) => evaluator.push(mv.try_into()?)?,
            Step::Pass => evaluator.push_null()?,
            Step::TakeBack => evaluator.pop()?,
            Step::Evaluate => printer.add(evaluator.evaluate(), evaluator.board())?,
        }
        Ok(())
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// A diagram for one evaluation, a table for several.
    Readable,
    Raw,
    Json,
}

/// Scores are for the side to move.
#[derive(Serialize)]
struct Row {
    fen: String,
    psqt: i32,
    positional: i32,
    value: i32,
    centipawns: i32,
}

struct Printer {
    out: BufWriter<Stdout>,
    style: Style,
    count: u64,
    /// Kept until it is known whether more follow.
    first: Option<(Evaluation, Board)>,
}

impl Printer {
    fn add(&mut self, evaluation: Evaluation, board: &Board) -> io::Result<()> {
        self.count += 1;
        match self.style {
            Style::Raw => writeln!(
                self.out,
                "{} {}",
                evaluation.psqt(),
                evaluation.positional()
            ),
            Style::Json => {
                self.out
                    .write_all(if self.count == 1 { b"[\n  " } else { b",\n  " })?;
                Ok(serde_json::to_writer(
                    &mut self.out,
                    &Row::new(evaluation, board),
                )?)
            }
            Style::Readable if self.count == 1 => {
                self.first = Some((evaluation, *board));
                Ok(())
            }
            Style::Readable => {
                if let Some((evaluation, board)) = self.first.take() {
                    writeln!(
                        self.out,
                        "centipawns   value      psqt  positional  position"
                    )?;
                    self.table_line(&Row::new(evaluation, &board))?;
                }
                self.table_line(&Row::new(evaluation, board))
            }
        }
    }

    fn table_line(&mut self, row: &Row) -> io::Result<()> {
        let Row {
            fen,
            psqt,
            positional,
            value,
            centipawns,
        } = row;
        writeln!(
            self.out,
            "{centipawns:10} {value:7} {psqt:9} {positional:11}  {fen}"
        )
    }

    fn finish(mut self, network: &Network) -> io::Result<()> {
        if let Some((_, board)) = &self.first {
            writeln!(self.out, "{}", Diagram::new(network, board))?;
        }
        if self.style == Style::Json {
            self.out
                .write_all(if self.count == 0 { b"[]\n" } else { b"\n]\n" })?;
        }
        self.out.flush()
    }
}

impl Row {
    fn new(evaluation: Evaluation, board: &Board) -> Self {
        Self {
            fen: board.to_string(),
            psqt: evaluation.psqt(),
            positional: evaluation.positional(),
            value: evaluation.value(),
            centipawns: evaluation.centipawns(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unquoted_positions_are_put_together() {
        for positions in [
            &["k7/8/K7 w - - 0 1", "k7/8/K7 b KQ -", "startpos", "-"][..],
            &[
                "-",
                "position fen k7/8/K7 w - - 0 1 moves a1a2",
                "position startpos moves e2e4",
                "-",
            ],
        ] {
            let quoted: Vec<String> = positions.iter().map(ToString::to_string).collect();
            let split: Vec<String> = positions.join(" ").split(' ').map(String::from).collect();
            assert_eq!(rejoin(&quoted), positions);
            assert_eq!(rejoin(&split), positions);
        }
    }
}
