//! Shuffle windows: the stretches of the feed that are shuffled together.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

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

pub(super) struct Window {
    pub(super) start: WindowStart,
    entries: Lent<Entry>,
    /// Shuffling indices leaves the slow, scattered reads to the tasks that make batches.
    order: Lent<u32>,
    /// Hangs up once the fields above have been given back.
    _in_use: Sender<()>,
}

impl Window {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn gather(&self, places: Range<usize>, batch: &mut Vec<Entry>) {
        batch.extend(
            self.order[places]
                .iter()
                .map(|&index| self.entries[index as usize]),
        );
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
    pub(super) fn next(&mut self, in_use: Sender<()>) -> Result<Option<Window>, Error> {
        let start = self.place.clone();
        let (mut entries, mut order) = (self.spare_entries.lend(), self.spare_orders.lend());
        entries.try_reserve_exact(self.capacity).map_err(|_| {
            Error::settings(format!(
                "there is no memory for a shuffle buffer of {} entries",
                self.capacity
            ))
        })?;
        self.fill(&mut entries)?;
        order.extend(0..entries.len() as u32);
        seeded(&[self.seed, start.number]).shuffle(&mut order);
        self.place.number = start.number.wrapping_add(1);
        Ok((!entries.is_empty()).then_some(Window {
            start,
            entries,
            order,
            _in_use: in_use,
        }))
    }

    fn fill(&mut self, entries: &mut Vec<Entry>) -> Result<(), Error> {
        let (mut wanted, mut passes_ended, mut fruitless) = (self.capacity, 0, 0);
        while !self.stop.load(Ordering::Relaxed) {
            let rest = self
                .block
                .as_ref()
                .and_then(|block| block.get(self.place.taken..))
                .unwrap_or_default();
            let count = rest.len().min(wanted - entries.len());
            entries.extend_from_slice(&rest[..count]);
            self.place.taken += count;
            if entries.len() == wanted {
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
                    passes_ended += u32::from(!entries.is_empty());
                    if passes_ended >= 2 {
                        wanted = entries.len().next_multiple_of(self.batch_size);
                    }
                }
            }
        }
        Ok(())
    }
}
