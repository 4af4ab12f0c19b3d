//! `nnue-tools data convert`.

use nnue_train::data::NO_SCORE;

use super::output::FileArgs;
use crate::output::warning;

#[derive(clap::Args)]
#[command(override_usage = "nnue-tools data convert [OPTIONS] IN... OUT")]
pub(super) struct Args {
    #[command(flatten)]
    files: FileArgs,
}

pub(super) fn run(Args { files }: &Args) -> anyhow::Result<()> {
    let mut output = files.create_converted()?;
    let mut any_score = false;
    files.for_each(|entry| {
        any_score |= entry.score() != NO_SCORE;
        let entry = output.vet(entry);
        output.write(&entry)
    })?;
    output.commit()?;
    if !any_score {
        warning!(
            "no entry has a score, so none will be trained on; `data rescore --all` gives them one"
        );
    }
    Ok(())
}
