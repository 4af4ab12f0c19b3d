//! `nnue-tools data rescore`.

use nnue_core::{Board, Evaluator};
use nnue_train::data::{Entry, MATE_SCORE, NO_SCORE};
use rayon::prelude::*;

use super::output::{FileArgs, Output};
use crate::flags::{NetArgs, ThreadArgs};

/// Each thread takes this many entries at a time. Neighbours in a game share most of their work.
const ENTRIES_PER_THREAD: usize = 1 << 14;
/// An evaluation must not look like a mate, or like the mark of no score.
const MAX_SCORE: i32 = MATE_SCORE as i32 - 1001;

#[derive(clap::Args)]
#[command(
    override_usage = "nnue-tools data rescore [OPTIONS] IN... OUT",
    after_help = "The new score is the net's value for the side to move, in its engine's internal units."
)]
pub(super) struct Args {
    #[command(flatten)]
    files: FileArgs,

    /// Also score entries marked 32002, which training would otherwise go on skipping
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    net: NetArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut output = args.files.create(args.net.path().as_deref())?;
    let network = args.net.open()?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.given().map_or(0, usize::from))
        .build()?;
    let mut evaluators: Vec<_> = (0..pool.current_num_threads())
        .map(|_| Evaluator::new(&network, &Board::start()))
        .collect();
    let capacity = evaluators.len() * ENTRIES_PER_THREAD;

    let mut flush = |waiting: &mut Vec<Entry>, output: &mut Output| {
        let shares = waiting
            .par_chunks_mut(ENTRIES_PER_THREAD)
            .zip(&mut evaluators);
        pool.install(|| {
            shares.for_each(|(entries, evaluator)| rescore(entries, evaluator, args.all));
        });
        waiting.drain(..).try_for_each(|entry| output.write(&entry))
    };
    let mut waiting = Vec::new();
    args.files.for_each(|entry| {
        waiting.push(entry);
        if waiting.len() == capacity {
            flush(&mut waiting, &mut output)
        } else {
            Ok(())
        }
    })?;
    flush(&mut waiting, &mut output)?;
    output.commit()
}

fn rescore(entries: &mut [Entry], evaluator: &mut Evaluator<'_>, all: bool) {
    for entry in entries
        .iter_mut()
        .filter(|entry| all || entry.score() != NO_SCORE)
    {
        evaluator.reset(&entry.board());
        *entry = entry.with_score(evaluator.evaluate().value().clamp(-MAX_SCORE, MAX_SCORE) as i16);
    }
}
