//! Shuffling more entries than memory holds.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::PathBuf;

use super::chess::Position;
use super::formats::binpack::stem;
use super::random::seeded;
use super::{Entry, Error};
use crate::text::path_name;

const PILES: usize = 64;
const PILE_BUFFER_BYTES: usize = 8 << 10;
/// What the piles' buffers take.
const OVERHEAD_BYTES: usize = (PILES + 1) * PILE_BUFFER_BYTES;
/// A stem, the rights of Chess960, and a byte of what else a stem lacks: the ply's top two bits, and
/// whether the entry has a ply.
const RECORD_BYTES: usize = stem::BYTES + 3;

/// Puts entries in a uniformly random order within a memory limit.
///
/// What does not fit is dealt at random onto piles on the disk, 35 bytes an entry, and each pile is
/// then shuffled the same way. The piles have no names, so nothing is left if the process dies.
///
/// ```
/// use nnue_train::data::{Entry, Error, GameResult, Shuffler};
///
/// let entry = Entry::from_chess(&shakmaty::Chess::new(), None, 0, 0, GameResult::Draw).unwrap();
/// let mut shuffler = Shuffler::new(1 << 20, std::env::temp_dir(), 7)?;
/// (0..100).try_for_each(|score| shuffler.push(entry.with_score(score)))?;
/// let mut scores = Vec::new();
/// shuffler.finish(|entry| Ok::<_, Error>(scores.push(entry.score())))?;
/// assert!(scores.len() == 100 && !scores.is_sorted());
/// # Ok::<(), Error>(())
/// ```
pub struct Shuffler {
    capacity: usize,
    folder: PathBuf,
    rng: fastrand::Rng,
    entries: Vec<Entry>,
    /// Empty until `entries` has overflowed.
    piles: Vec<BufWriter<File>>,
    record: Vec<u8>,
}

impl Shuffler {
    /// The smallest memory limit, in bytes.
    pub const MIN_MEMORY: usize = 1 << 20;

    /// Uses at most `memory` bytes, and beyond that temporary files in `folder`. The order depends
    /// on `seed` and `memory`.
    ///
    /// # Errors
    /// If `memory` is below [`MIN_MEMORY`](Self::MIN_MEMORY) or cannot be had.
    pub fn new(memory: usize, folder: impl Into<PathBuf>, seed: u64) -> Result<Self, Error> {
        if memory < Self::MIN_MEMORY {
            return Err(Error::settings("shuffling needs at least 1 MiB of memory"));
        }
        let capacity = (memory - OVERHEAD_BYTES) / size_of::<Entry>();
        // Pages that are reserved cost nothing until they are written.
        let mut entries = Vec::new();
        entries.try_reserve_exact(capacity).map_err(|_| {
            Error::settings(format!(
                "this machine cannot spare {memory} bytes of memory to shuffle in"
            ))
        })?;
        let (piles, record) = (Vec::new(), Vec::new());
        Ok(Self {
            capacity,
            folder: folder.into(),
            rng: seeded(&[seed]),
            entries,
            piles,
            record,
        })
    }

    /// Adds an entry.
    ///
    /// # Errors
    /// If a temporary file cannot be written.
    pub fn push(&mut self, entry: Entry) -> Result<(), Error> {
        self.add(entry).map_err(|error| self.failed(&error))
    }

    /// Gives `emit` every entry, in random order.
    ///
    /// # Errors
    /// If `emit` or a temporary file fails.
    pub fn finish<E: From<Error>>(
        mut self,
        mut emit: impl FnMut(&Entry) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut waiting = Vec::new();
        loop {
            for pile in std::mem::take(&mut self.piles) {
                waiting.push(
                    pile.into_inner()
                        .map_err(|error| self.failed(error.error()))?,
                );
            }
            self.rng.shuffle(&mut self.entries);
            self.entries.iter().try_for_each(&mut emit)?;
            self.entries.clear();
            let Some(pile) = waiting.pop() else {
                return Ok(());
            };
            self.take_up(pile).map_err(|error| self.failed(&error))?;
        }
    }

    fn add(&mut self, entry: Entry) -> io::Result<()> {
        if !self.piles.is_empty() {
            return self.deal(&entry);
        }
        self.entries.push(entry);
        if self.entries.len() == self.capacity {
            for _ in 0..PILES {
                let file = tempfile::tempfile_in(&self.folder)?;
                self.piles
                    .push(BufWriter::with_capacity(PILE_BUFFER_BYTES, file));
            }
            while let Some(entry) = self.entries.pop() {
                self.deal(&entry)?;
            }
        }
        Ok(())
    }

    fn deal(&mut self, entry: &Entry) -> io::Result<()> {
        self.record.clear();
        let mut standard = *entry;
        let chess960_files = std::mem::take(&mut standard.position.chess960_files);
        stem::encode(&standard, &mut self.record);
        self.record.extend(chess960_files);
        self.record
            .push((entry.ply >> 14) as u8 * 2 + u8::from(entry.has_ply));
        self.piles[self.rng.usize(..PILES)].write_all(&self.record)
    }

    fn take_up(&mut self, mut pile: File) -> io::Result<()> {
        let count = pile.stream_position()? / RECORD_BYTES as u64;
        pile.rewind()?;
        let mut pile = BufReader::with_capacity(PILE_BUFFER_BYTES, pile);
        for _ in 0..count {
            let mut record = [0; RECORD_BYTES];
            pile.read_exact(&mut record)?;
            let [stem @ .., black, white, rest] = record;
            let entry = stem::decode(&stem).map_err(io::Error::other)?;
            self.add(Entry {
                position: Position {
                    chess960_files: [black, white],
                    ..entry.position
                },
                ply: entry.ply | u16::from(rest / 2) << 14,
                has_ply: rest % 2 == 1,
                ..entry
            })?;
        }
        Ok(())
    }

    fn failed(&self, error: &io::Error) -> Error {
        let folder = path_name(&self.folder);
        Error::io(
            &folder,
            format!("cannot use a temporary file here: {error}"),
        )
    }
}

impl std::fmt::Debug for Shuffler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Shuffler")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
