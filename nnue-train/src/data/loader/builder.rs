//! The loader's settings.

use std::num::NonZero;
use std::path::PathBuf;

use nnue_core::features::FeatureSet;

use super::{Batch, Loader, LoaderState};
use crate::data::games::{Selection, Shard};
use crate::data::{Error, ReadOptions, SkipRules, Split};

const MAX_THREADS: usize = 1024;
const MAX_SHUFFLE_BUFFER: usize = 1 << 28;

/// The settings of a [`Loader`], from [`Loader::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LoaderBuilder {
    pub(super) files: Vec<PathBuf>,
    pub(super) features: Option<FeatureSet>,
    pub(super) batch_size: usize,
    shuffle_buffer: usize,
    pub(super) threads: usize,
    pub(super) seed: u64,
    pub(super) cyclic: bool,
    pub(super) rules: SkipRules,
    pub(super) selection: Selection,
    pub(super) options: ReadOptions,
    pub(super) state: Option<LoaderState>,
    pub(super) frugal: bool,
}

impl LoaderBuilder {
    pub(super) fn new(files: Vec<PathBuf>) -> Self {
        Self {
            files,
            features: None,
            batch_size: 16384,
            shuffle_buffer: 1 << 20,
            threads: std::thread::available_parallelism()
                .map_or(1, NonZero::get)
                .min(MAX_THREADS),
            seed: 0,
            cyclic: false,
            rules: SkipRules::default(),
            selection: Selection::ALL,
            options: ReadOptions::default(),
            state: None,
            frugal: false,
        }
    }

    /// The feature set whose rows the batches carry. By default they carry none.
    pub fn features(mut self, features: impl Into<FeatureSet>) -> Self {
        self.features = Some(features.into());
        self
    }

    /// Entries in a batch: 16,384 by default, and at most [`Batch::MAX_LEN`]. Only the last batch
    /// of a loader that is not cyclic can have fewer.
    pub fn batch_size(mut self, entries: usize) -> Self {
        self.batch_size = entries;
        self
    }

    /// Entries shuffled together, rounded up to whole batches: 2²⁰ by default, and at most 2²⁸.
    /// Up to three buffers exist at a time, at 52 bytes an entry.
    pub fn shuffle_buffer(mut self, entries: usize) -> Self {
        self.shuffle_buffer = entries;
        self
    }

    /// Threads that decode and make batches: one for each core by default, and at most 1024.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The seed of mixing, skipping and shuffling. 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Whether to start again at the end of the data, for ever. Off by default.
    pub fn cyclic(mut self, cyclic: bool) -> Self {
        self.cyclic = cyclic;
        self
    }

    /// Which entries to leave out. nnue-pytorch's rules by default.
    pub fn skip(mut self, rules: SkipRules) -> Self {
        self.rules = rules;
        self
    }

    /// Loads only the training games, or only those held out.
    pub fn split(mut self, split: Split) -> Self {
        self.selection.split = split;
        self
    }

    /// Loads only share `index` of `count`, counted from 0. The shares have no game in common.
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.selection.shard = Shard {
            index: index as u64,
            count: count as u64,
        };
        self
    }

    /// How to read the files.
    pub fn read_options(mut self, options: ReadOptions) -> Self {
        self.options = options;
        self
    }

    /// Goes on from where [`Loader::state`] was taken. With the same settings the batches are the
    /// same as if there had been no stop; with others, they are from the same place in the files.
    pub fn resume(mut self, state: LoaderState) -> Self {
        self.state = Some(state);
        self
    }

    /// For a consumer that is far slower than decoding: keeps to one shuffle buffer, and few
    /// decoded entries besides. The batches are the same.
    pub(crate) fn frugal(mut self) -> Self {
        self.frugal = true;
        self
    }

    /// Checks the settings, samples the files and starts the threads.
    ///
    /// # Errors
    /// If a setting is out of range, a file cannot be read or is not what it claims, the state to
    /// resume from is of other files, or no entry would be loaded.
    pub fn build(self) -> Result<Loader, Error> {
        for (what, value, range) in [
            ("the batch size", self.batch_size, 1..=Batch::MAX_LEN),
            (
                "the shuffle buffer",
                self.shuffle_buffer,
                0..=MAX_SHUFFLE_BUFFER,
            ),
            ("the number of threads", self.threads, 1..=MAX_THREADS),
        ] {
            if !range.contains(&value) {
                let (least, most) = range.into_inner();
                return Err(Error::settings(format!(
                    "{what} must be from {least} to {most}, not {value}"
                )));
            }
        }
        let Selection {
            split,
            shard: Shard { index, count },
        } = self.selection;
        if index >= count {
            return Err(Error::settings(format!(
                "there is no shard {index} among {count}, counted from 0"
            )));
        }
        if let Split::Training(share) | Split::Validation(share) = split
            && !(0.0..=1.0).contains(&share)
        {
            return Err(Error::settings(format!(
                "the share of games held out must be from 0 to 1, not {share}"
            )));
        }
        Loader::start(&self)
    }

    pub(super) fn window_len(&self) -> usize {
        self.shuffle_buffer.max(1).next_multiple_of(self.batch_size)
    }
}
