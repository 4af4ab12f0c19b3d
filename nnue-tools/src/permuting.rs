//! The long steps of finding a permutation, with their progress shown.

use std::path::PathBuf;

use nnue_core::format::Tensors;
use nnue_train::net::Shape;
use nnue_train::permute::{self, Activations, Permutation, Sample, Search};

use crate::output::{note, warning};
use crate::progress::{Progress, Unit};

/// The activations of the net in `count` positions from `data`.
pub(crate) fn record(
    tensors: &Tensors,
    data: &[PathBuf],
    count: usize,
    sample: &Sample,
) -> anyhow::Result<Activations> {
    let architecture = tensors.architecture();
    Activations::check_size(count, 2 * permute::neurons(architecture)?)?;
    let progress = Progress::new("sampling", Unit::Items("entries"), None);
    let boards = sample.draw(data, |read| progress.set_position(read))?;
    drop(progress);
    if boards.len() < count {
        warning!(
            "{count} positions were asked for, but the data has only {} to offer",
            boards.len()
        );
    }
    let progress = Progress::new(
        "gathering",
        Unit::Items("positions"),
        Some(boards.len() as u64),
    );
    let network = Shape::from(architecture)
        .loader()
        .load(&tensors.to_aligned_bytes())?;
    Ok(Activations::gather(&network, &boards, |done| {
        progress.set_position(done as u64);
    })?)
}

pub(crate) fn search(activations: &Activations, search: Search) -> anyhow::Result<Permutation> {
    const STEPS: u64 = 1000;
    let progress = Progress::new("searching", Unit::Items("steps"), Some(STEPS));
    let permutation = search.run(activations, |done| {
        progress.set_position((done * STEPS as f64) as u64);
    });
    drop(progress);
    note!(
        "zero blocks in the {} fitted positions: {:.2}% before, {:.2}% after",
        activations.positions(),
        activations.zero_blocks(),
        activations.zero_blocks_after(&permutation)?
    );
    Ok(permutation)
}
