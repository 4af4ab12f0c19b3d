//! Choosing the positions to fit an order on.

use std::path::Path;

use nnue_core::Board;
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::Error;
use crate::data::{Loader, ReadOptions, SkipRules, Split};

/// Reading stops after this many entries, from about a million games, however large the files are.
const HORIZON: u64 = 100_000_000;

/// Draws positions that are not in check, each with the same chance, from the first 100 million
/// entries of training data. Several files contribute in proportion to their sizes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sample {
    count: usize,
    seed: u64,
    split: Split,
    options: ReadOptions,
}

impl Sample {
    /// A sample of `count` positions, or of all that there are if those are fewer.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            seed: 0,
            split: Split::All,
            options: ReadOptions::default(),
        }
    }

    /// Seeds the choice.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws from only some of the games, so that a result can be judged on the others.
    pub fn split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// How to read the files.
    pub fn read_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Returns the positions in random order, and tells `progress` how many entries it has read.
    ///
    /// # Errors
    /// If a file cannot be read, or no position is left.
    pub fn draw(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        mut progress: impl FnMut(u64),
    ) -> Result<Vec<Board>, Error> {
        let loader = Loader::builder(files)
            .skip(SkipRules::none())
            .shuffle_buffer(0)
            .split(self.split);
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let mut kept = Vec::new();
        let (mut read, mut offered) = (0, 0);
        for batch in loader.read_options(self.options.clone()).build()? {
            let batch = batch?;
            for &entry in batch.entries().iter().filter(|entry| !entry.is_check()) {
                offered += 1;
                if kept.len() < self.count {
                    kept.push(entry);
                } else if let Some(replaced) = kept.get_mut(random.random_range(0..offered)) {
                    *replaced = entry;
                }
            }
            read += batch.len() as u64;
            progress(read);
            if read >= HORIZON {
                break;
            }
        }
        if offered == 0 {
            return Err(Error::NoPositions);
        }
        kept.shuffle(&mut random);
        Ok(kept.into_iter().map(|entry| entry.board()).collect())
    }
}
