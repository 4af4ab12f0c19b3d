//! A batch of entries, and the same as flat arrays.

use std::sync::OnceLock;

use nnue_core::Color;
use nnue_core::features::FeatureSet;

use super::rows::{ActiveRows, RowFinder};
use super::workers::Lent;
use crate::data::Entry;

/// Shuffled entries, and the rows of the first layer that each activates.
///
/// For another trainer it has flat arrays, in the types and layout that nnue-pytorch's model takes.
/// They neither move nor change while the batch lives, so they can be lent out without a copy.
///
/// ```
/// use nnue_core::{Color, features::FeatureSet};
/// use nnue_train::data::{Batch, Entry, GameResult};
///
/// let entry = Entry::from_chess(&shakmaty::Chess::new(), None, 25, 0, GameResult::Draw).unwrap();
/// let batch = Batch::new(vec![entry], Some(&"HalfKP".parse::<FeatureSet>()?));
///
/// // HalfKP has no rows for the two kings.
/// assert_eq!(batch.width(), 32);
/// assert_eq!(batch.indices(Color::White)[30..], [-1, -1]);
/// assert_eq!((batch.scores(), batch.outcomes()), (&[25.0][..], &[0.5][..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Batch {
    entries: Lent<Entry>,
    rows: ActiveRows,
    /// Made on first use: who reads the entries needs none.
    labels: OnceLock<Labels>,
}

#[derive(Clone, Debug)]
struct Labels {
    white_to_move: Vec<f32>,
    scores: Vec<f32>,
    outcomes: Vec<f32>,
    piece_counts: Vec<i32>,
}

impl Batch {
    /// The most entries in a batch.
    pub const MAX_LEN: usize = 1 << 22;

    /// Works out the rows of `entries`. Without a feature set, every entry has none.
    ///
    /// # Panics
    /// With more than [`MAX_LEN`](Self::MAX_LEN) entries.
    pub fn new(entries: Vec<Entry>, features: Option<&FeatureSet>) -> Self {
        let finder = features.map(RowFinder::new);
        Self::with_rows(entries.into(), ActiveRows::default(), finder.as_ref())
    }

    /// `rows` lends its memory.
    pub(super) fn with_rows(
        entries: Lent<Entry>,
        mut rows: ActiveRows,
        finder: Option<&RowFinder>,
    ) -> Self {
        assert!(
            entries.len() <= Self::MAX_LEN,
            "too many entries for one batch"
        );
        if let Some(finder) = finder {
            finder.find(&entries, &mut rows);
        }
        Self {
            entries,
            rows,
            labels: OnceLock::new(),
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
        self.rows.of(index, &self.entries[index])
    }

    /// The places that each entry has in [`indices`](Self::indices): the least multiple of 32 that
    /// holds the rows of any entry in this batch. It is always 32 for a single piece block, such as
    /// `HalfKAv2_hm`, and 0 without a feature set.
    pub fn width(&self) -> usize {
        self.rows.width()
    }

    /// One side's [`rows`](Self::rows) for every entry: `[len][width]`, each filled up with −1.
    pub fn indices(&self, perspective: Color) -> &[i32] {
        self.rows.padded(perspective)
    }

    /// For each entry, 1 if White is to move and 0 if Black is: nnue-pytorch's `us`.
    pub fn white_to_move(&self) -> &[f32] {
        &self.labels().white_to_move
    }

    /// Each entry's score, for the side to move.
    pub fn scores(&self) -> &[f32] {
        &self.labels().scores
    }

    /// Each entry's result for the side to move: 1 for a win, 0.5 for a draw and 0 for a loss.
    pub fn outcomes(&self) -> &[f32] {
        &self.labels().outcomes
    }

    /// Each entry's number of pieces, kings included, by which a net picks its output bucket.
    pub fn piece_counts(&self) -> &[i32] {
        &self.labels().piece_counts
    }

    fn labels(&self) -> &Labels {
        let floats = |label: fn(&Entry) -> f32| self.entries.iter().map(label).collect();
        self.labels.get_or_init(|| Labels {
            white_to_move: floats(|entry| entry.position.turn.fold_wb(1.0, 0.0)),
            scores: floats(|entry| entry.score.into()),
            outcomes: floats(|entry| entry.result.target()),
            piece_counts: self
                .entries
                .iter()
                .map(|entry| entry.piece_count() as i32)
                .collect(),
        })
    }
}

impl PartialEq for Batch {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries && self.rows == other.rows
    }
}

impl Eq for Batch {}
