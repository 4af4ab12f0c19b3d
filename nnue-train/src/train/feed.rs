//! The data of a run: a loader for training, and a fixed set for validation.

use std::path::PathBuf;

use super::{Error, Resources, Settings};
use crate::data::{Entry, ErrorKind, Loader, LoaderBuilder, LoaderState, Split};

const VALIDATION_BATCH: usize = 1024;

fn loader(files: &[PathBuf], resources: &Resources) -> LoaderBuilder {
    Loader::builder(files)
        .frugal()
        .threads(resources.loader_threads)
        .read_options(resources.read_options.clone())
}

/// The share of the training files' games that is held out, if any is.
pub(super) fn held_out(settings: &Settings) -> Option<f64> {
    let holds_out = settings.validation_size > 0 && settings.validation_data.is_empty();
    Some(settings.validation_split).filter(|&share| holds_out && share > 0.0)
}

/// This rank's endless stream of batches.
pub(super) fn training(
    settings: &Settings,
    resources: &Resources,
    place: Option<LoaderState>,
) -> Result<Loader, Error> {
    let mut builder = training_builder(settings, resources)?;
    if let Some(place) = place {
        builder = builder.resume(place);
    }
    Ok(builder.build()?)
}

/// The same from its start, without reports on the data.
pub(super) fn trial(settings: &Settings, resources: &Resources) -> Result<Loader, Error> {
    let builder = training_builder(settings, resources)?;
    Ok(builder
        .read_options(resources.read_options.silent())
        .build()?)
}

fn training_builder(settings: &Settings, resources: &Resources) -> Result<LoaderBuilder, Error> {
    let cluster = &resources.cluster;
    if settings.batch_size < cluster.ranks() {
        let value = settings.batch_size.to_string();
        return Err(Error::Setting {
            name: "batch-size",
            value,
            rule: "at least the number of ranks",
        });
    }
    let mut builder = loader(&settings.data, resources)
        .batch_size(cluster.share(settings.batch_size).len())
        .shuffle_buffer(settings.shuffle_buffer)
        .seed(settings.seed)
        .skip(settings.skipping)
        .shard(cluster.rank(), cluster.ranks())
        .cyclic(true);
    if let Some(share) = held_out(settings) {
        builder = builder.split(Split::Training(share));
    }
    Ok(builder)
}

/// The same entries whatever the seed, so that runs can be compared. Skipping at random would only
/// make the set smaller. It is empty if validation is off, or no held-out entry passes the rules.
pub(super) fn validation(settings: &Settings, resources: &Resources) -> Result<Vec<Entry>, Error> {
    let size = settings.validation_size;
    let builder = match held_out(settings) {
        Some(share) => loader(&settings.data, resources).split(Split::Validation(share)),
        None if size == 0 || settings.validation_data.is_empty() => return Ok(Vec::new()),
        None => loader(&settings.validation_data, resources),
    };
    let batches = match builder
        .skip(settings.skipping.random(0))
        .batch_size(VALIDATION_BATCH)
        .shuffle_buffer(size)
        .build()
    {
        Err(error) if error.kind() == ErrorKind::NoEntries && held_out(settings).is_some() => {
            return Ok(Vec::new());
        }
        batches => batches?,
    };
    let mut entries = Vec::new();
    for batch in batches.take(size.div_ceil(VALIDATION_BATCH)) {
        entries.extend_from_slice(batch?.entries());
    }
    entries.truncate(size);
    Ok(entries)
}
