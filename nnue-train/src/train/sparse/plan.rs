//! The indices of a batch: which rows each accumulator sums, and which accumulators use each row.
//!
//! The rows that a batch activates are numbered afresh as *slots*, so that their weights and
//! gradients lie together. Slot 0 is the bias, which every accumulator starts from.

use nnue_core::Color;
use rayon::prelude::*;

use super::memory::Lists;
use crate::data::{ActiveRows, Entry, RowFinder};
use crate::model::Blueprint;
use crate::train::Cluster;

/// The most positions in a [`Job`]. It does not depend on the number of threads, and so neither
/// does the order of any sum.
const JOB_SIZE: usize = 256;
/// The jobs in a [`Section`]: few enough for its accumulators with one king square to stay in the cache.
const SECTION_JOBS: usize = 6;
/// Each has a counter for every row, so a huge batch gets larger sections instead of more.
const MAX_SECTIONS: usize = 32;
/// The rows in a word of a set of rows.
const WORD: usize = u64::BITS as usize;
/// The words that a thread takes at a time.
const WORDS_PER_TASK: usize = 8;

/// Positions of one layer stack, which one thread takes through the net and back.
#[derive(Default)]
pub(super) struct Job {
    pub(super) stack: usize,
    pub(super) entries: Vec<Entry>,
    /// The number of its first accumulator in the batch. Each position has two, its mover's first.
    first_accumulator: usize,
    starts: Vec<u32>,
    slots: Vec<u32>,
}

impl Job {
    /// The slots that each accumulator adds to the bias.
    pub(super) fn slots(&self) -> Lists<'_> {
        Lists {
            starts: &self.starts,
            items: &self.slots,
        }
    }
}

/// For a run of jobs, the accumulators that use each slot, in ascending order. Sums go through the
/// sections in turn, so where these end changes no bit.
#[derive(Default)]
struct Section {
    /// One job's rows at a time.
    found: ActiveRows,
    /// For each row, at first its number of users, and then where the next one goes.
    counters: Vec<u32>,
    starts: Vec<u32>,
    users: Vec<u32>,
}

impl Section {
    fn count(&mut self, finder: &RowFinder, rows: usize, jobs: &mut [Job]) {
        self.counters.clear();
        self.counters.resize(rows, 0);
        let counters = &mut self.counters[..];
        for job in jobs {
            finder.find(&job.entries, &mut self.found);
            job.slots.clear();
            job.starts.clear();
            job.starts.push(0);
            for (index, entry) in job.entries.iter().enumerate() {
                for rows in self.found.of(index, entry) {
                    job.slots.extend_from_slice(rows);
                    job.starts.push(job.slots.len() as u32);
                }
            }
            for &row in &job.slots {
                counters[row as usize] += 1;
            }
        }
    }

    /// Lists the users of `rows`, and turns the jobs' rows into slots.
    fn link(&mut self, jobs: &mut [Job], rows: &[u32], slot_of: &[u32]) {
        let mut end = 0;
        self.starts.clear();
        self.starts.push(0);
        self.starts.extend(rows.iter().map(|&row| {
            end += std::mem::replace(&mut self.counters[row as usize], end);
            end
        }));
        self.users.resize(end as usize, 0);
        let (counters, users) = (&mut self.counters[..], &mut self.users[..]);
        for job in jobs {
            for (accumulator, ends) in (job.first_accumulator as u32..).zip(job.starts.windows(2)) {
                for item in &mut job.slots[ends[0] as usize..ends[1] as usize] {
                    let next = &mut counters[*item as usize];
                    users[*next as usize] = accumulator;
                    *next += 1;
                    *item = slot_of[*item as usize];
                }
            }
        }
    }
}

/// The indices of one batch. Its memory serves again for the next.
pub(super) struct Plan {
    finder: RowFinder,
    pub(super) jobs: Vec<Job>,
    /// nnue-core's number for the row in each slot after the bias.
    pub(super) rows: Vec<u32>,
    /// For each of nnue-core's rows, its slot, or else 0.
    slot_of: Vec<u32>,
    sections: Vec<Section>,
}

impl Plan {
    pub(super) fn new(blueprint: &Blueprint) -> Self {
        Self {
            finder: RowFinder::new(blueprint.features().set()),
            jobs: Vec::new(),
            rows: Vec::new(),
            slot_of: vec![0; blueprint.features().set().rows()],
            sections: Vec::new(),
        }
    }

    /// The slots in use, the bias included.
    pub(super) fn slots(&self) -> usize {
        self.rows.len() + 1
    }

    /// The slot of the row that nnue-core numbers so, if the batch activates it.
    #[inline]
    pub(super) fn slot(&self, row: u32) -> Option<u32> {
        Some(self.slot_of[row as usize]).filter(|&slot| slot > 0)
    }

    /// For each section of the batch, the accumulators that use each of [`rows`](Self::rows).
    pub(super) fn users(&self) -> Vec<Lists<'_>> {
        self.sections
            .iter()
            .map(|section| Lists {
                starts: &section.starts,
                items: &section.users,
            })
            .collect()
    }

    /// Indexes a batch. A row that any rank activates gets the same slot on all of them.
    pub(super) fn make(&mut self, blueprint: &Blueprint, batch: &[Entry], cluster: &Cluster) {
        self.share_out(blueprint, batch);
        let (rows, jobs) = (self.slot_of.len(), self.jobs.len());
        // Every thread is to have a section.
        let size = (jobs / rayon::current_num_threads()).clamp(1, SECTION_JOBS);
        let size = size.max(jobs.div_ceil(MAX_SECTIONS));
        self.sections
            .resize_with(self.jobs.len().div_ceil(size), Section::default);
        let sections = self
            .sections
            .par_iter_mut()
            .zip(self.jobs.par_chunks_mut(size));
        sections.for_each(|(section, jobs)| section.count(&self.finder, rows, jobs));

        self.number_slots(&active_anywhere(&self.sections, rows, cluster));
        let sections = self
            .sections
            .par_iter_mut()
            .zip(self.jobs.par_chunks_mut(size));
        sections.for_each(|(section, jobs)| section.link(jobs, &self.rows, &self.slot_of));
    }

    /// Gives the active rows their slots, in ascending order.
    fn number_slots(&mut self, active: &[u64]) {
        let count = |words: &[u64]| words.iter().map(|word| word.count_ones() as usize).sum();
        self.rows.resize(count(active), 0);
        let (mut rest, mut slots) = (&mut self.rows[..], 1);
        let tasks: Vec<_> = (active.chunks(WORDS_PER_TASK))
            .filter_map(|words| {
                let rows = rest.split_off_mut(..count(words))?;
                slots += rows.len();
                Some((words, slots - rows.len(), rows))
            })
            .collect();
        let slots_of = self.slot_of.par_chunks_mut(WORDS_PER_TASK * WORD);
        let tasks = tasks.into_par_iter().zip(slots_of).enumerate();
        tasks.for_each(|(task, ((words, first_slot, rows), slot_of))| {
            slot_of.fill(0);
            let is_active = |index: &usize| words[index / WORD] >> (index % WORD) & 1 == 1;
            let indices = (0..slot_of.len()).filter(is_active);
            for ((slot, row), index) in (first_slot as u32..).zip(rows).zip(indices) {
                *row = (task * WORDS_PER_TASK * WORD + index) as u32;
                slot_of[index] = slot;
            }
        });
    }

    /// Groups positions by stack. Within a stack they are sorted by their kings, so that neighbours
    /// read the same rows.
    fn share_out(&mut self, blueprint: &Blueprint, batch: &[Entry]) {
        let key = |(index, entry): (usize, &Entry)| {
            let board = entry.board();
            let [us, them] = [board.side_to_move(), !board.side_to_move()]
                .map(|side| board.king(side).index() ^ if side == Color::White { 0 } else { 56 });
            ((blueprint.bucket(&board) << 12 | us << 6 | them) as u64) << 32 | index as u64
        };
        let stack = |key: u64| (key >> 44) as usize;
        let mut keys: Vec<u64> = batch
            .par_iter()
            .enumerate()
            .with_min_len(JOB_SIZE)
            .map(key)
            .collect();
        keys.par_sort_unstable();

        let (mut rest, mut groups) = (&keys[..], Vec::new());
        while let Some(&first) = rest.first() {
            let most = &rest[..rest.len().min(JOB_SIZE)];
            let group = &most[..most.partition_point(|&key| stack(key) == stack(first))];
            groups.push((keys.len() - rest.len(), group));
            rest = &rest[group.len()..];
        }
        self.jobs.resize_with(groups.len(), Job::default);
        let jobs = self.jobs.par_iter_mut().zip(groups);
        jobs.for_each(|(job, (first, keys))| {
            (job.stack, job.first_accumulator) = (stack(keys[0]), 2 * first);
            job.entries.clear();
            job.entries
                .extend(keys.iter().map(|&key| batch[key as u32 as usize]));
        });
    }
}

/// A bit for each row, set if any rank's batch activates it.
fn active_anywhere(sections: &[Section], rows: usize, cluster: &Cluster) -> Vec<u64> {
    let word = |word: usize| {
        let (ours, mut uses) = (word * WORD..rows.min((word + 1) * WORD), [0; WORD]);
        for section in sections {
            for (uses, count) in uses.iter_mut().zip(&section.counters[ours.clone()]) {
                *uses |= count;
            }
        }
        (uses.iter()).rfold(0, |bits, &uses| bits << 1 | u64::from(uses > 0))
    };
    let words = (0..rows.div_ceil(WORD)).into_par_iter();
    let mut active: Vec<u64> = words.with_min_len(WORDS_PER_TASK).map(word).collect();
    if cluster.ranks() > 1 {
        let bytes: Vec<u8> = active.iter().flat_map(|word| word.to_le_bytes()).collect();
        for theirs in cluster.gather_bytes(&bytes) {
            for (word, bytes) in active.iter_mut().zip(theirs.as_chunks().0) {
                *word |= u64::from_le_bytes(*bytes);
            }
        }
    }
    active
}
