//! Swaps and three-cycles, on all rows, until none gains.

use std::cmp::Reverse;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::{Activations, BLOCK, Scorer};

/// The seats that share one reading of all bit sets from memory.
const SEATS_PER_TASK: usize = 32;
/// The gain of a move within a block. Three of these can be added.
const FORBIDDEN: i32 = i32::MIN / 4;

/// Each seat takes the neuron of the next one, and the last that of the first.
struct Cycle {
    seats: Vec<usize>,
    gain: i32,
}

pub(super) fn descend(
    activations: &Activations,
    order: &mut [usize],
    mut after_pass: impl FnMut(),
) {
    let len = order.len();
    // By seat and neuron.
    let mut scores = vec![0; len * len];
    let mut stale: Vec<_> = (0..len).collect();
    while !stale.is_empty() {
        rescore(activations, order, &stale, &mut scores);
        let gains = Gains::new(order, &scores);
        let mut cycles: Vec<_> = (0..len)
            .into_par_iter()
            .filter_map(|seat| gains.best_swap(seat))
            .collect();
        if cycles.is_empty() {
            cycles = (0..len)
                .into_par_iter()
                .filter_map(|seat| gains.best_three_cycle(seat))
                .collect();
        }
        stale = apply(cycles, order);
        after_pass();
    }
}

fn rescore(activations: &Activations, order: &[usize], seats: &[usize], scores: &mut [i32]) {
    let len = order.len();
    let neurons: Vec<_> = (0..len).collect();
    let per_task = seats
        .len()
        .div_ceil(rayon::current_num_threads())
        .next_multiple_of(BLOCK)
        .min(SEATS_PER_TASK);
    let mut fresh = vec![0; seats.len() * len];
    seats
        .par_chunks(per_task)
        .zip(fresh.par_chunks_mut(per_task * len))
        .for_each(|(seats, fresh)| {
            Scorer::new(activations, 0..activations.lines()).score(order, seats, &neurons, fresh);
        });
    for (&seat, fresh) in seats.iter().zip(fresh.chunks_exact(len)) {
        scores[seat * len..][..len].copy_from_slice(fresh);
    }
}

/// Makes the best moves that share no block, and returns the seats whose mates have changed.
fn apply(mut cycles: Vec<Cycle>, order: &mut [usize]) -> Vec<usize> {
    cycles.sort_by_key(|cycle| Reverse(cycle.gain));
    let mut is_locked = vec![false; order.len() / BLOCK];
    let mut stale = Vec::new();
    for Cycle { seats, .. } in cycles {
        if seats.iter().any(|seat| is_locked[seat / BLOCK]) {
            continue;
        }
        for pair in seats.windows(2) {
            order.swap(pair[0], pair[1]);
        }
        for seat in seats {
            is_locked[seat / BLOCK] = true;
            stale.extend((1..BLOCK).map(|other| seat ^ other));
        }
    }
    stale
}

/// What each seat gains by taking the neuron of each other seat.
struct Gains {
    len: usize,
    by_taker: Vec<i32>,
    /// The transpose, so that the searches read along rows.
    by_giver: Vec<i32>,
}

impl Gains {
    fn new(order: &[usize], scores: &[i32]) -> Self {
        let len = order.len();
        let mut by_taker = Vec::with_capacity(len * len);
        for (taker, scores) in scores.chunks_exact(len).enumerate() {
            let present = scores[order[taker]];
            by_taker.extend(order.iter().map(|&neuron| scores[neuron] - present));
            by_taker[taker * len + taker / BLOCK * BLOCK..][..BLOCK].fill(FORBIDDEN);
        }
        let mut by_giver = vec![0; len * len];
        by_giver
            .par_chunks_mut(len)
            .enumerate()
            .for_each(|(giver, gains)| {
                for (taker, gain) in gains.iter_mut().enumerate() {
                    *gain = by_taker[taker * len + giver];
                }
            });
        Self {
            len,
            by_taker,
            by_giver,
        }
    }

    /// For each seat, the gain when `taker` takes its neuron and it takes the neuron of `giver`.
    #[inline(always)]
    fn through(&self, taker: usize, giver: usize) -> impl Iterator<Item = i32> {
        let inward = &self.by_taker[taker * self.len..][..self.len];
        let outward = &self.by_giver[giver * self.len..][..self.len];
        inward.iter().zip(outward).map(|(a, b)| a + b)
    }

    fn best_swap(&self, first: usize) -> Option<Cycle> {
        let (gain, second) = self.through(first, first).zip(0..).max()?;
        (gain > 0).then(|| Cycle {
            seats: vec![first, second],
            gain,
        })
    }

    fn best_three_cycle(&self, first: usize) -> Option<Cycle> {
        let (mut gain, mut best_second) = (0, None);
        dispatch!(Level::new(), _ => {
            for (second, &opening) in self.by_taker[first * self.len..][..self.len]
                .iter()
                .enumerate()
            {
                // A cycle that gains can be started at a step that gains.
                if opening > 0 {
                    let total = opening + self.through(second, first).fold(i32::MIN, i32::max);
                    if total > gain {
                        (gain, best_second) = (total, Some(second));
                    }
                }
            }
        });
        let second = best_second?;
        let (_, third) = self.through(second, first).zip(0..).max()?;
        Some(Cycle {
            seats: vec![first, second, third],
            gain,
        })
    }
}
