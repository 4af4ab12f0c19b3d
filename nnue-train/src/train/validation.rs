//! Validation on positions that are drawn afresh each time, as nnue-pytorch's is.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Error, Resources, Settings, Trainer, feed};
use crate::data::{Batch, LoaderState};

/// The loss on the positions that follow `place` in the training data, or on the first of the
/// validation files, with other random choices each time. `None` if `stop` was set on any rank.
pub(super) fn on_fresh_positions(
    trainer: &mut Trainer,
    resources: &Resources,
    place: LoaderState,
    stop: &AtomicBool,
) -> Result<Option<f64>, Error> {
    let (settings, cluster) = (&trainer.settings, &resources.cluster);
    let (files, place) = if settings.validation_data.is_empty() {
        (&settings.data, Some(place))
    } else {
        (&settings.validation_data, None)
    };
    let draws = usize::try_from(settings.validation_draws).unwrap_or(usize::MAX);
    let drawing = Settings {
        data: files.clone(),
        seed: !settings.seed ^ trainer.clock.steps,
        // The order does not matter, so the training loader's buffers are not needed twice.
        shuffle_buffer: 0,
        ..settings.clone()
    };
    let mut is_stopped = false;
    let batches = feed::training(&drawing, resources, place)?
        .take(draws.div_ceil(settings.batch_size))
        .take_while(|_| {
            is_stopped = cluster.total([stop.load(Ordering::Relaxed).into()])[0] > 0.0;
            !is_stopped
        })
        .map(|batch| Ok(batch?));
    let loss = trainer.loss_of(batches, Batch::entries, cluster)?;
    Ok((!is_stopped).then_some(loss))
}
