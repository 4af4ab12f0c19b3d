//! Shuffle windows: the stretches of the feed that are shuffled together.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::LoaderBuilder;
use super::feed::{Feed, Item};
use super::workers::{Lent, Spares};
use crate::data::mix::Bookmark;
use crate::data::random::seeded;
use crate::data::{Entry, Error, ErrorKind};

/// After this much work without one survivor, in entries decoded, there will not be any.
const PATIENCE: u64 = 300_000_000;
/// What starting on a block or a pass counts for.
const OVERHEAD: u64 = 3_000;

/// Where a window starts. Everything in it follows from this and the settings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct WindowStart {
    pub(super) number: u64,
    /// From here the window's first block comes next.
    pub(super) bookmark: Bookmark,
    /// The survivors of that block that went into earlier windows.
    pub(super) taken: usize,
}

/// A whole window, or a part of one.
pub(super) struct Window {
    pub(super) start: WindowStart,
    /// The entries of the whole that come before these.
    pub(super) first: usize,
    entries: Lent<Entry>,
    /// Shuffling indices leaves the slow, scattered reads to the tasks that make batches.
    order: Option<Lent<u32>>,
}

impl Window {
    /// Entries that are shuffled already.
    pub(super) fn part(start: WindowStart, first: usize, entries: Lent<Entry>) -> Self {
        Self {
            start,
            first,
            entries,
            order: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn gather(&self, places: Range<usize>, batch: &mut Vec<Entry>) {
        match &self.order {
            Some(order) => batch.extend(
                order[places]
                    .iter()
                    .map(|&index| self.entries[index as usize]),
            ),
            None => batch.extend_from_slice(&self.entries[places]),
        }
    }
}

/// How far a window has been filled.
pub(super) struct Filling {
    start: WindowStart,
    len: usize,
    wanted: usize,
    passes_ended: u32,
}

impl Filling {
    pub(super) fn len(&self) -> usize {
        self.len
    }
}

pub(super) struct Windows {
    feed: Feed,
    /// Where the next entry is.
    place: WindowStart,
    block: Option<Lent<Entry>>,
    capacity: usize,
    batch_size: usize,
    seed: u64,
    spare_entries: Spares<Entry>,
    spare_orders: Spares<u32>,
    stop: Arc<AtomicBool>,
}

impl Windows {
    /// `feed` is at the bookmark of `start`.
    pub(super) fn new(
        feed: Feed,
        start: WindowStart,
        settings: &LoaderBuilder,
        stop: Arc<AtomicBool>,
    ) -> Self {
        Self {
            feed,
            place: start,
            block: None,
            capacity: settings.window_len(),
            batch_size: settings.batch_size,
            seed: seeded(&[settings.seed, settings.selection.shard.index]).u64(..),
            spare_entries: Spares::new(),
            spare_orders: Spares::new(),
            stop,
        }
    }

    /// The next window, which is a whole number of batches unless it is the last.
    pub(super) fn next(&mut self) -> Result<Option<Window>, Error> {
        let (mut entries, mut order) = (self.spare_entries.lend(), self.spare_orders.lend());
        self.reserve(&mut entries)?;
        let mut filling = self.begin();
        self.fill(&mut filling, usize::MAX, |_, arrivals| {
            entries.extend_from_slice(arrivals);
        })?;
        order.extend(0..entries.len() as u32);
        let start = self.shuffle(filling, &mut order);
        Ok((!entries.is_empty()).then_some(Window {
            start,
            first: 0,
            entries,
            order: Some(order),
        }))
    }

    /// Makes room for a window.
    pub(super) fn reserve(&self, entries: &mut Vec<Entry>) -> Result<(), Error> {
        entries.try_reserve_exact(self.capacity).map_err(|_| {
            Error::settings(format!(
                "there is no memory for a shuffle buffer of {} entries",
                self.capacity
            ))
        })
    }

    /// Begins a window where the last one ended.
    pub(super) fn begin(&mut self) -> Filling {
        let start = self.place.clone();
        self.place.number = start.number.wrapping_add(1);
        Filling {
            start,
            len: 0,
            wanted: self.capacity,
            passes_ended: 0,
        }
    }

    /// Shuffles a full window's indices, and returns where it started.
    pub(super) fn shuffle(&self, filling: Filling, order: &mut [u32]) -> WindowStart {
        seeded(&[self.seed, filling.start.number]).shuffle(order);
        filling.start
    }

    /// Goes on until the window is full or has `most` entries. `store` gets each run of them, with
    /// the index of its first.
    pub(super) fn fill(
        &mut self,
        filling: &mut Filling,
        most: usize,
        mut store: impl FnMut(usize, &[Entry]),
    ) -> Result<(), Error> {
        let mut fruitless = 0;
        while !self.stop.load(Ordering::Relaxed) {
            let rest = self
                .block
                .as_ref()
                .and_then(|block| block.get(self.place.taken..))
                .unwrap_or_default();
            let room = filling.wanted.min(most) - filling.len;
            let count = rest.len().min(room);
            store(filling.len, &rest[..count]);
            filling.len += count;
            self.place.taken += count;
            if count == room {
                break;
            }
            fruitless = if count > 0 { 0 } else { fruitless + OVERHEAD };
            if fruitless > PATIENCE {
                let cause = "the skip rules, split and shard leave no entries to load";
                return Err(Error::new(ErrorKind::NoEntries, "", cause));
            }
            // The block is used up, and the next can have its memory.
            if let Some(block) = &mut self.block {
                *block = Vec::new().into();
            }
            match self.feed.next()? {
                None => break,
                Some((bookmark, Item::Block(survivors))) => {
                    fruitless += survivors.decoded;
                    // The very first block is the one that `taken` was saved for.
                    if self.block.replace(survivors.entries).is_some() {
                        self.place.taken = 0;
                    }
                    self.place.bookmark = bookmark;
                }
                Some((_, Item::EndOfPass)) => {
                    // A window that holds a whole pass gains nothing from more copies of it.
                    filling.passes_ended += u32::from(filling.len > 0);
                    if filling.passes_ended >= 2 {
                        filling.wanted = filling.len.next_multiple_of(self.batch_size);
                    }
                }
            }
        }
        Ok(())
    }
}
