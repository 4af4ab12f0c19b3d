//! Choosing whole games, for validation and for sharing data among machines.

use super::Entry;
use super::random::seeded;

/// Which games to load. The number is the share of games held out for validation; two loaders with
/// the same files and share divide the games between them, whatever their seeds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// Every game.
    #[default]
    All,
    /// The games that are not held out.
    Training(f64),
    /// The games that are held out.
    Validation(f64),
}

/// One of several shares of the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shard {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1 };

    pub(super) fn holds(self, number: u64) -> bool {
        number % self.count == self.index
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Selection {
    pub(super) split: Split,
    pub(super) shard: Shard,
}

impl Selection {
    pub(super) const ALL: Self = Self {
        split: Split::All,
        shard: Shard::WHOLE,
    };
}

/// Follows the games of one block, and says whether the current one is selected.
pub(super) struct Games {
    selection: Selection,
    last: Option<Entry>,
    /// Counts games, from a number that depends on the block's first entry.
    number: u64,
    selected: bool,
}

impl Games {
    pub(super) fn new(selection: Selection) -> Self {
        Self {
            selection,
            last: None,
            number: 0,
            selected: true,
        }
    }

    #[inline]
    pub(super) fn begin_chain(&mut self, first: &Entry) {
        // Multiples of the golden ratio spread evenly, so even a few games split as asked.
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        match self.last {
            Some(last) if first.follows(&last) => return,
            Some(_) => self.number += 1,
            None => {
                let occupied = first.position.placement.occupied().0;
                self.number = seeded(&[occupied, first.score as u64]).u32(..).into();
            }
        }
        let place = (self.number.wrapping_mul(GOLDEN_RATIO) >> 11) as f64 / (1_u64 << 53) as f64;
        self.selected = self.selection.shard.holds(self.number)
            && match self.selection.split {
                Split::All => true,
                Split::Training(held_out) => place >= held_out,
                Split::Validation(held_out) => place < held_out,
            };
    }

    #[inline(always)]
    pub(super) fn is_selected(&self) -> bool {
        self.selected
    }

    #[inline(always)]
    pub(super) fn end_chain(&mut self, last: &Entry) {
        self.last = Some(*last);
    }
}
