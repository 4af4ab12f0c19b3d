//! The stream of entries that survive skipping, decoded block by block ahead of need.

use std::collections::VecDeque;
use std::sync::Arc;

use super::workers::{Lent, Spares, Task, Workers};
use crate::data::block::BLOCK_BYTES;
use crate::data::games::{Games, Selection, Shard};
use crate::data::mix::{Bookmark, Drawn, Mix};
use crate::data::random::seeded;
use crate::data::sink::Sink;
use crate::data::skip::Odds;
use crate::data::{Entry, Error, Filter};

/// A file with this many blocks for each shard is shared out by block, which spares each machine
/// decoding the others' games.
const BLOCKS_PER_SHARD: u64 = 16;
/// The decoded entries that a frugal loader has waiting for each thread. Without skipping, one
/// block of a `.binpack` holds several times as many.
const FRUGAL_ENTRIES: usize = 1 << 17;

pub(super) enum Item<B> {
    Block(B),
    EndOfPass,
}

/// What is left of a block.
pub(super) struct Survivors {
    pub(super) entries: Lent<Entry>,
    pub(super) decoded: u64,
}

type Decoding = Task<Result<Survivors, Error>>;

pub(super) struct Feed {
    mix: Mix,
    workers: Arc<Workers>,
    odds: Arc<Odds>,
    selection: Selection,
    seed: u64,
    spares: Spares<Entry>,
    /// Each item with the bookmark from which it comes next.
    ahead: VecDeque<(Bookmark, Result<Item<Decoding>, Error>)>,
    /// The blocks that may be ahead.
    reach: usize,
    /// The most survivors that a block has had.
    largest: usize,
    frugal: bool,
    cyclic: bool,
    exhausted: bool,
}

impl Feed {
    pub(super) fn new(
        mix: Mix,
        workers: Arc<Workers>,
        odds: Odds,
        settings: &super::LoaderBuilder,
    ) -> Self {
        Self {
            reach: if settings.frugal {
                1
            } else {
                workers.threads() + 1
            },
            largest: 1,
            frugal: settings.frugal,
            mix,
            workers,
            odds: Arc::new(odds),
            selection: settings.selection,
            seed: settings.seed,
            spares: Spares::new(),
            ahead: VecDeque::new(),
            cyclic: settings.cyclic,
            exhausted: false,
        }
    }

    /// The next item and its bookmark, or `None` after the only pass.
    pub(super) fn next(&mut self) -> Result<Option<(Bookmark, Item<Survivors>)>, Error> {
        while !self.exhausted && self.blocks_ahead() < self.reach && self.ahead.len() < 256 {
            let bookmark = self.mix.bookmark().clone();
            let item = self.start_next();
            self.exhausted |= item.is_err();
            self.ahead.push_back((bookmark, item));
        }
        let Some((bookmark, item)) = self.ahead.pop_front() else {
            return Ok(None);
        };
        Ok(Some(match item? {
            Item::Block(task) => {
                let survivors = task.wait()??;
                if self.frugal {
                    // The largest block decides, as every buffer grows to hold it.
                    self.largest = self.largest.max(survivors.entries.len());
                    let threads = self.workers.threads();
                    self.reach = (threads * FRUGAL_ENTRIES / self.largest).clamp(1, threads + 1);
                }
                (bookmark, Item::Block(survivors))
            }
            Item::EndOfPass => (bookmark, Item::EndOfPass),
        }))
    }

    fn blocks_ahead(&self) -> usize {
        self.ahead
            .iter()
            .filter(|(_, item)| matches!(item, Ok(Item::Block(_))))
            .count()
    }

    fn start_next(&mut self) -> Result<Item<Decoding>, Error> {
        while let Some(drawn) = self.mix.next()? {
            let Selection { split, shard } = self.selection;
            let blocks = self.mix.bookmark().files[drawn.file].size / BLOCK_BYTES as u64;
            if blocks / shard.count < BLOCKS_PER_SHARD {
                return Ok(Item::Block(self.start_decoding(drawn, self.selection)));
            }
            if shard.holds(drawn.number) {
                return Ok(Item::Block(self.start_decoding(
                    drawn,
                    Selection {
                        split,
                        shard: Shard::WHOLE,
                    },
                )));
            }
        }
        self.exhausted = !self.cyclic;
        self.mix.start_next_pass();
        Ok(Item::EndOfPass)
    }

    fn start_decoding(
        &self,
        Drawn {
            block,
            file,
            number,
        }: Drawn,
        selection: Selection,
    ) -> Decoding {
        let rng = seeded(&[self.seed, self.mix.bookmark().pass, file as u64, number, 0]);
        let mut sieve = Sieve {
            games: Games::new(selection),
            filter: Filter::new(self.odds.clone(), rng),
            survivors: Survivors {
                entries: self.spares.lend(),
                decoded: 0,
            },
        };
        let options = self.mix.options().clone();
        self.workers.start(move || {
            if !block.decode(&mut sieve, &options)? {
                sieve.survivors.entries.clear();
            }
            Ok(sieve.survivors)
        })
    }
}

struct Sieve {
    games: Games,
    filter: Filter,
    survivors: Survivors,
}

impl Sink for Sieve {
    #[inline(always)]
    fn begin_chain(&mut self, first: &Entry) {
        self.games.begin_chain(first);
    }

    #[inline(always)]
    fn push(&mut self, entry: &Entry) {
        self.survivors.decoded += 1;
        if self.games.is_selected() && self.filter.keeps(entry) {
            self.survivors.entries.push(*entry);
        }
    }

    #[inline(always)]
    fn end_chain(&mut self, last: &Entry) {
        self.games.end_chain(last);
    }
}
