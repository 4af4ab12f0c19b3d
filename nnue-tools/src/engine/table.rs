//! The transposition table. An entry is one atomic word, so threads share it without locks.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Context;
use shakmaty::Move;
use shakmaty::zobrist::Zobrist64;

use super::score::{Score, closer_by};

/// The low bits of a key are kept in the entry; the high bits choose the slot.
const CHECK_BITS: u32 = 22;

/// A move in 16 bits. It is only ever compared with legal moves, so a key collision does no harm.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct MoveId(u16);

impl From<Move> for MoveId {
    fn from(mv: Move) -> Self {
        let from = mv.from().map_or(0, u16::from);
        Self(from | u16::from(mv.to()) << 6 | mv.promotion().map_or(0, u16::from) << 12)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Bound {
    Lower = 1,
    Upper = 2,
    Exact = 3,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) best: MoveId,
    pub(super) score: Score,
    pub(super) depth: i32,
    pub(super) bound: Bound,
}

impl Entry {
    /// Whether the entry makes a search of this depth and window unnecessary.
    pub(super) fn settles(self, depth: i32, alpha: Score, beta: Score) -> bool {
        self.depth >= depth
            && match self.bound {
                Bound::Lower => self.score >= beta,
                Bound::Upper => self.score <= alpha,
                Bound::Exact => true,
            }
    }
}

pub(crate) struct Table {
    slots: Vec<AtomicU64>,
}

impl Table {
    pub(crate) fn new(megabytes: usize) -> anyhow::Result<Self> {
        let length = megabytes.saturating_mul((1 << 20) / size_of::<AtomicU64>());
        let mut slots = Vec::new();
        slots
            .try_reserve_exact(length)
            .with_context(|| format!("no memory for a hash table of {megabytes} MiB"))?;
        slots.resize_with(length, AtomicU64::default);
        Ok(Self { slots })
    }

    pub(crate) fn clear(&self) {
        for slot in &self.slots {
            slot.store(0, Relaxed);
        }
    }

    /// The entry for a position that lies `ply` moves below the root.
    pub(super) fn probe(&self, key: Zobrist64, ply: usize) -> Option<Entry> {
        let word = self.slot(key).load(Relaxed);
        if (word ^ check(key)) >> (64 - CHECK_BITS) != 0 {
            return None;
        }
        let bound = match word >> 40 & 3 {
            0 => return None,
            1 => Bound::Lower,
            2 => Bound::Upper,
            _ => Bound::Exact,
        };
        Some(Entry {
            best: MoveId(word as u16),
            score: closer_by((word >> 16) as i16 as Score, -(ply as i32)),
            depth: (word >> 32) as u8 as i32,
            bound,
        })
    }

    /// Replaces whatever is in the slot. Mates are stored as counted from the position itself.
    pub(super) fn store(&self, key: Zobrist64, ply: usize, entry: Entry) {
        let word = entry.best.0 as u64
            | (closer_by(entry.score, ply as i32) as u16 as u64) << 16
            | (entry.depth as u8 as u64) << 32
            | (entry.bound as u64) << 40;
        self.slot(key).store(word | check(key), Relaxed);
    }

    fn slot(&self, key: Zobrist64) -> &AtomicU64 {
        &self.slots[((key.0 as u128 * self.slots.len() as u128) >> 64) as usize]
    }
}

fn check(key: Zobrist64) -> u64 {
    key.0 << (64 - CHECK_BITS)
}
