//! `nnue-tools data filter`.

use anyhow::ensure;
use indicatif::HumanCount;
use nnue_train::data::NO_SCORE;

use super::input::is_pipe;
use super::output::FileArgs;
use crate::error::UsageError;
use crate::flags::SkipArgs;
use crate::output::{entries, note};

#[derive(clap::Args)]
#[command(
    override_usage = "nnue-tools data filter [OPTIONS] IN... OUT",
    after_help = "The defaults are those of training, and keep about 1 entry in 70. \
                  --no-chance-skipping drops only checks, captures and entries without a score."
)]
pub(super) struct Args {
    #[command(flatten)]
    files: FileArgs,

    /// Set the score of skipped entries to 32002 instead of dropping them, which keeps a .binpack small
    #[arg(long)]
    mark: bool,

    /// The seed of the rules that involve chance
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    skip: SkipArgs,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (inputs, rules) = (args.files.paths()?.0, args.skip.rules());
    if rules.balances_piece_counts() && inputs.iter().any(|path| is_pipe(path)) {
        let advice =
            "the piece-count rule reads the data twice, so a pipe needs --no-piece-count-skipping";
        return Err(UsageError(advice.into()).into());
    }
    if args.skip.has_newer_flags() {
        note!("following the skip rules of the 2026 recipe, in which --pc-y0 to 4 shape a spline");
    }
    let mut output = args.files.create(None)?;
    let mut filter = rules.filter(inputs, &args.files.read.options(), args.seed)?;
    let mut kept = 0;
    let read = args.files.for_each(|entry| {
        let entry = output.vet(entry);
        if filter.keeps(&entry) {
            kept += 1;
            output.write(&entry)
        } else if args.mark {
            output.write(&entry.with_score(NO_SCORE))
        } else {
            Ok(())
        }
    })?;
    ensure!(
        kept > 0,
        "the skip rules reject everything: none of {} is kept",
        entries(read)
    );
    note!(
        "kept {} of {} ({:.1}%)",
        HumanCount(kept),
        entries(read),
        100.0 * kept as f64 / read as f64
    );
    output.commit()
}
