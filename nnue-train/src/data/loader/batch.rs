//! A batch of entries with their feature rows.

use nnue_core::features::FeatureSet;

use super::rows::RowFinder;
use super::workers::Lent;
use crate::data::Entry;

/// Shuffled entries, and the rows of the first layer that each activates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    entries: Lent<Entry>,
    rows: Lent<u32>,
    /// Where each perspective's rows start, and the last one's end.
    starts: Vec<u32>,
}

impl Batch {
    /// The most entries in a batch.
    pub const MAX_LEN: usize = 1 << 22;

    /// Works out the rows of `entries`. Without a feature set, every entry has none.
    ///
    /// # Panics
    /// With more than [`MAX_LEN`](Self::MAX_LEN) entries.
    pub fn new(entries: Vec<Entry>, features: Option<&FeatureSet>) -> Self {
        Self::with_rows(entries.into(), Vec::new().into(), &RowFinder::new(features))
    }

    pub(super) fn with_rows(entries: Lent<Entry>, mut rows: Lent<u32>, finder: &RowFinder) -> Self {
        assert!(
            entries.len() <= Self::MAX_LEN,
            "too many entries for one batch"
        );
        let starts = finder.find(&entries, &mut rows);
        Self {
            entries,
            rows,
            starts,
        }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no entries, which a loader's batch always has.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The entries, each with its score, result and piece count.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The rows of the entry at `index`: for the side to move, then for the other side. They are
    /// the feature set's own, without factorizers.
    ///
    /// # Panics
    /// If there is no such entry.
    #[inline]
    pub fn rows(&self, index: usize) -> [&[u32]; 2] {
        let starts = &self.starts[2 * index..2 * index + 3];
        [0, 1].map(|side| &self.rows[starts[side] as usize..starts[side + 1] as usize])
    }
}
