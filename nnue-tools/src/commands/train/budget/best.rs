//! The checkpoint with the lowest validation loss.

use nnue_train::checkpoint::{self, Checkpoint};
use nnue_train::model::FloatNet;
use nnue_train::train::{Epoch, Outcome, Resources, Run, Saved, Settings};

use crate::output::note;

/// The epoch in the folder's best checkpoint, if that is from the run being resumed, and its loss
/// can be compared with those to come.
pub(crate) fn held(resources: &Resources, run: &Saved, settings: &Settings) -> Option<Epoch> {
    let best = Saved::try_from(Checkpoint::open(resources.best_checkpoint()).ok()?).ok()?;
    let judge = |settings: &Settings| {
        let settings = settings.clone().with_max_epochs(1).with_epoch_size(1);
        settings.with_data(Vec::new())
    };
    // It is saved before the last checkpoint, so it can be an epoch ahead.
    let is_of_run = best
        .history()
        .iter()
        .zip(run.history())
        .all(|(a, b)| a == b);
    let is_comparable = judge(best.settings()) == judge(settings) && best.fits(settings.data());
    best.history()
        .last()
        .copied()
        .filter(|_| is_of_run && is_comparable)
}

/// The net to export in place of the run's last, if an earlier one was better.
pub(crate) fn earlier_net(run: &Run, outcome: Outcome) -> anyhow::Result<Option<FloatNet>> {
    let resources = run.resources();
    let exports = outcome != Outcome::Stopped && resources.cluster().is_leader();
    let is_earlier = |best: &Epoch| exports && best.clock() != run.clock();
    let Some(best) = resources.best_epoch().filter(is_earlier) else {
        return Ok(None);
    };
    let path = resources.best_checkpoint();
    note!(
        "epoch {} had the lowest validation loss, so the net is exported from {}",
        best.clock().epochs(),
        path.display()
    );
    let checkpoint = checkpoint::Options::default().without_state().open(path)?;
    Ok(Some(checkpoint.into_net()))
}
