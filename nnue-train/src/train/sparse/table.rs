//! The feature transformer: the rows that a batch uses, their gradient, and the update.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::kernels::{Rows, sum_rows, tiles};
use super::memory::{Arena, LANES, Line, Lists, floats, floats_mut};
use super::plan::Plan;
use crate::model::{Blueprint, Param};
use crate::train::Cluster;
use crate::train::clip::Limits;
use crate::train::optimizer::Step;
use crate::train::state::Slots;

/// The backward pass sums this many lines of up to this many rows at a time. Neighbouring rows have
/// the same king, and so the same users, which then stay in the cache.
const BACKWARD_LINES: usize = 12;
const BACKWARD_ROWS: usize = 384;
/// Rows a multiple of this apart would put a tile in few of the cache's sets, so they get a spare line.
const ALIASING_LINES: usize = 32;
/// The rows that a thread takes at a time.
const ROWS_PER_TASK: usize = 64;
const PLACES_PER_TASK: usize = 512;

/// One buffer with a row for each slot of a [`Plan`]. It holds the slots' weights for the forward
/// pass, and after the backward pass their gradients, followed by those of the virtual rows.
pub(super) struct Table {
    level: Level,
    arena: Arena,
    /// The lines in a row.
    stride: usize,
    /// For each row of the net's table, where its gradient is, if it has one.
    places: Vec<Option<u32>>,
    kinds: Vec<RowKind>,
    /// For each virtual row, the real ones that share it, in the order in which they are summed.
    sharers: Vec<Vec<u32>>,
    /// For each row of the net's table, whether its moments are known to be zero. Most steps then
    /// leave it as it is until it has a gradient, and need not read it.
    at_rest: Vec<AtomicBool>,
}

/// What a row of the net's table is.
#[derive(Clone, Copy)]
enum RowKind {
    /// With nnue-core's number for it.
    Real(u32),
    /// With its index among the virtual rows.
    Virtual(u32),
    /// A virtual row that no real one shares.
    Unused,
}

impl Table {
    pub(super) fn new(blueprint: &Blueprint, level: Level) -> io::Result<Self> {
        let rows = blueprint.features().rows();
        let lines = blueprint.columns().div_ceil(LANES);
        let stride = lines + usize::from(lines.is_multiple_of(ALIASING_LINES));
        let (features, mut kinds) = (blueprint.features(), vec![RowKind::Unused; rows]);
        let mut sharers = BTreeMap::<usize, Vec<u32>>::new();
        for real in (0..features.set().rows()).rev() {
            kinds[features.table_row(real)] = RowKind::Real(real as u32);
            for shared in features.virtual_rows(real) {
                sharers.entry(shared).or_default().push(real as u32);
            }
        }
        for (index, &shared) in (0..).zip(sharers.keys()) {
            kinds[shared] = RowKind::Virtual(index);
        }
        Ok(Self {
            level,
            arena: Arena::new((rows + 1) * stride)?,
            stride,
            places: vec![None; rows],
            kinds,
            sharers: sharers.into_values().collect(),
            at_rest: (0..rows).map(|_| AtomicBool::new(false)).collect(),
        })
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        Rows {
            lines: self.arena.lines(),
            stride: self.stride,
        }
    }

    /// Fills each slot with its row's weights, virtual rows added in. The forward pass then reads
    /// one row for each feature instead of two or three.
    pub(super) fn load(&mut self, blueprint: &Blueprint, table: &[f32], bias: &[f32], plan: &Plan) {
        let (features, columns) = (blueprint.features(), blueprint.columns());
        let (first, slots) = self.arena.lines_mut().split_at_mut(self.stride);
        floats_mut(first)[..columns].copy_from_slice(bias);
        blueprint.round_table_row(&mut floats_mut(first)[..columns]);
        slots
            .par_chunks_mut(self.stride)
            .zip(&plan.rows)
            .with_min_len(ROWS_PER_TASK)
            .for_each(|(slot, &row)| {
                let slot = &mut floats_mut(slot)[..columns];
                features.coalesce_row(table, row as usize, 0, slot);
                blueprint.round_table_row(slot);
            });
    }

    /// Sums the accumulators' gradients into those of the rows, over all ranks.
    pub(super) fn backward(&mut self, plan: &Plan, accumulators: &[Line], cluster: &Cluster) {
        let (level, stride) = (self.level, self.stride);
        let (real, spare) = self.arena.lines_mut().split_at_mut(plan.slots() * stride);
        let rows = Rows {
            lines: accumulators,
            stride,
        };
        // The jobs have summed the bias's gradient.
        sum_in_parallel(level, rows, &plan.users(), &mut real[stride..]);
        cluster.sum(floats_mut(&mut real[stride..]));

        let rows = Rows {
            lines: real,
            stride,
        };
        let virtual_rows = spare.par_chunks_mut(stride).zip(&self.sharers);
        virtual_rows.for_each_init(Vec::new, |slots, (sum, sharers)| {
            slots.clear();
            slots.extend(sharers.iter().filter_map(|&row| plan.slot(row)));
            let lists = Lists {
                starts: &[0, slots.len() as u32],
                items: slots,
            };
            sum.fill(Line::default());
            add_rows(level, rows, lists, 0..stride, sum);
        });

        let places = self.places.par_iter_mut().zip(&self.kinds);
        places
            .with_min_len(PLACES_PER_TASK)
            .for_each(|(place, kind)| {
                *place = match *kind {
                    RowKind::Real(row) => plan.slot(row),
                    RowKind::Virtual(index) => Some(plan.slots() as u32 + index),
                    RowKind::Unused => None,
                };
            });
    }

    /// With padding at the end; `None` if the batch did not activate the row.
    #[inline(always)]
    pub(super) fn row_gradient(&self, row: usize) -> Option<&[f32]> {
        let start = self.places[row]? as usize * self.stride;
        Some(floats(&self.arena.lines()[start..start + self.stride]))
    }

    /// The sum of the squares of all rows' gradients.
    pub(super) fn gradient_squares(&self) -> f64 {
        let of_task = |places: &[Option<u32>]| {
            let mut sums = [0.0_f32; LANES];
            for &place in places.iter().flatten() {
                for line in &self.arena.lines()[place as usize * self.stride..][..self.stride] {
                    for (sum, value) in sums.iter_mut().zip(line.0) {
                        *sum += value * value;
                    }
                }
            }
            sums.into_iter().map(f64::from).sum()
        };
        // Collected first, as the order of a parallel sum depends on the threads.
        let sums: Vec<f64> = self.places.par_chunks(ROWS_PER_TASK).map(of_task).collect();
        sums.into_iter().sum()
    }

    /// Takes the optimizer's step for every row, those without a gradient too, and clips it.
    pub(super) fn update(
        &self,
        step: &Step,
        limits: &Limits,
        table: &mut [f32],
        mut state: Slots<&mut [f32]>,
    ) {
        let columns = table.len() / self.places.len();
        let zeros = vec![0.0; columns];
        let spares_rest =
            step.decay.of(Param::InputWeight).to_bits() == 1.0_f32.to_bits() && !step.averages;
        let tasks: Vec<_> = table
            .chunks_mut(ROWS_PER_TASK * columns)
            .map(|rows| (state.split_off(rows.len()), rows))
            .collect();
        tasks
            .into_par_iter()
            .enumerate()
            .for_each(|(task, (mut state, rows))| {
                dispatch!(self.level, _ => {
                    for (row, weights) in (task * ROWS_PER_TASK..).zip(rows.chunks_mut(columns)) {
                        let (gradient, mut state) = (self.row_gradient(row), state.split_off(columns));
                        let at_rest = &self.at_rest[row];
                        if spares_rest && gradient.is_none() && at_rest.load(Ordering::Relaxed) {
                            continue;
                        }
                        step.apply(Param::InputWeight, weights, gradient.unwrap_or(&zeros), state.map_mut(|slot| &mut **slot));
                        limits.clip_table_row(row, weights);
                        at_rest.store(gradient.is_none() && has_no_moments(&state), Ordering::Relaxed);
                    }
                });
            });
    }
}

#[inline(always)]
fn has_no_moments(state: &Slots<&mut [f32]>) -> bool {
    let mut moments = [&state.variance, &state.momentum]
        .into_iter()
        .chain(&state.resting);
    moments.all(|values| values.iter().all(|value| value.to_bits() == 0))
}

/// Sets each row of `sums` to the sum of the `rows` that its list in each of `sections` names.
fn sum_in_parallel(level: Level, rows: Rows<'_>, sections: &[Lists<'_>], sums: &mut [Line]) {
    // With few king buckets every task reads nearly all accumulators, so more tasks cost more than
    // they gain in balance.
    let each = (sums.len() / rows.stride).div_ceil(rayon::current_num_threads());
    let size = each.clamp(1, BACKWARD_ROWS);
    let tasks = sums
        .par_chunks_mut(size * rows.stride)
        .enumerate()
        .with_max_len(1);
    tasks.for_each(|(task, sums)| {
        let ours = task * size..task * size + sums.len() / rows.stride;
        for lines in tiles(rows.stride, BACKWARD_LINES) {
            for sum in sums.chunks_mut(rows.stride) {
                sum[lines.clone()].fill(Line::default());
            }
            for section in sections {
                add_rows(
                    level,
                    rows,
                    section.slice(ours.clone()),
                    lines.clone(),
                    sums,
                );
            }
        }
    });
}

fn add_rows(
    level: Level,
    rows: Rows<'_>,
    lists: Lists<'_>,
    lines: Range<usize>,
    sums: &mut [Line],
) {
    dispatch!(level, simd => sum_rows::<_, true>(simd, rows, lists, lines, sums));
}
