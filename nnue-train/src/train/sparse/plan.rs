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

/// For a run of jobs, the accumulators that use each slot, in ascending order.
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
    sections: Vec<Section>,
}

impl Plan {
    pub(super) fn new(blueprint: &Blueprint) -> Self {
        Self {
            finder: RowFinder::new(blueprint.features().set()),
            jobs: Vec::new(),
            rows: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// The slots in use, the bias included.
    pub(super) fn slots(&self) -> usize {
        self.rows.len() + 1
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
        let rows = blueprint.features().set().rows();
        let size = SECTION_JOBS.max(self.jobs.len().div_ceil(MAX_SECTIONS));
        self.sections
            .resize_with(self.jobs.len().div_ceil(size), Section::default);
        let sections = self
            .sections
            .par_iter_mut()
            .zip(self.jobs.par_chunks_mut(size));
        sections.for_each(|(section, jobs)| section.count(&self.finder, rows, jobs));

        let active = active_anywhere(&self.sections, rows, cluster);
        self.rows.clear();
        self.rows.extend(
            (0..)
                .zip(&active)
                .filter_map(|(row, &active)| active.then_some(row)),
        );
        let mut slot_of = vec![0; rows];
        for (slot, &row) in (1..).zip(&self.rows) {
            slot_of[row as usize] = slot;
        }
        let sections = self
            .sections
            .par_iter_mut()
            .zip(self.jobs.par_chunks_mut(size));
        sections.for_each(|(section, jobs)| section.link(jobs, &self.rows, &slot_of));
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

        let groups = || {
            keys.chunk_by(|&a, &b| stack(a) == stack(b))
                .flat_map(|keys| keys.chunks(JOB_SIZE))
        };
        self.jobs.resize_with(groups().count(), Job::default);
        let mut accumulators = 0;
        for (job, keys) in self.jobs.iter_mut().zip(groups()) {
            (job.stack, job.first_accumulator) = (stack(keys[0]), accumulators);
            job.entries.clear();
            job.entries
                .extend(keys.iter().map(|&key| batch[key as u32 as usize]));
            accumulators += 2 * keys.len();
        }
    }
}

fn active_anywhere(sections: &[Section], rows: usize, cluster: &Cluster) -> Vec<bool> {
    let mut active = vec![false; rows];
    for section in sections {
        active
            .iter_mut()
            .zip(&section.counters)
            .for_each(|(active, &uses)| *active |= uses > 0);
    }
    if cluster.ranks() > 1 {
        let pack = |rows: &[bool]| {
            rows.iter()
                .rfold(0, |byte, &active| byte << 1 | u8::from(active))
        };
        for bits in cluster.gather_bytes(&active.chunks(8).map(pack).collect::<Vec<_>>()) {
            active
                .iter_mut()
                .enumerate()
                .for_each(|(row, active)| *active |= bits[row / 8] >> (row % 8) & 1 == 1);
        }
    }
    active
}
