//! A batch of entries with their feature rows.

use nnue_core::features::FeatureSet;

use crate::data::Entry;

/// Shuffled entries, and the rows of the first layer that each activates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    entries: Vec<Entry>,
    rows: Vec<u32>,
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
        assert!(
            entries.len() <= Self::MAX_LEN,
            "too many entries for one batch"
        );
        let Some(features) = features else {
            return Self {
                starts: vec![0; 2 * entries.len() + 1],
                rows: Vec::new(),
                entries,
            };
        };
        let most = features.max_active();
        let mut starts = Vec::with_capacity(2 * entries.len() + 1);
        starts.push(0);
        let mut rows = Vec::with_capacity(2 * entries.len() * most);
        let mut active = vec![0; most];
        for entry in &entries {
            let board = entry.board();
            for perspective in [board.side_to_move(), !board.side_to_move()] {
                // Unlike a vector's length, this count stays in a register.
                let (active, mut count) = (active.as_mut_slice(), 0);
                features.active_rows(&board, perspective, |row| {
                    active[count] = row.index() as u32;
                    count += 1;
                });
                rows.extend_from_slice(&active[..count]);
                starts.push(rows.len() as u32);
            }
        }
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
