//! Simulated annealing, which gets past the local optima where swaps and three-cycles stop.
//!
//! In each step the blocks are dealt into groups, which threads work on independently. A round
//! frees one seat in each block of a group and scores the freed neurons at all freed seats. Those
//! scores hold through any number of swaps among them, so one matrix product serves many moves.

use std::ops::Range;

use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{Activations, BLOCK, Line, Scorer, Search};

/// A group's bit sets should fit in a core's own cache.
const GROUP_BLOCKS: usize = 32;
const ROUNDS_PER_STEP: usize = 16;
/// Each group sees a window of at most this many lines, so that more positions take no more time.
const WINDOW_LINES: usize = 16;
/// The first and last temperature, as a share of the rows.
const TEMPERATURES: [f64; 2] = [0.01, 0.001];
/// A swap that loses more than this many temperatures is refused without drawing a number.
const HOPELESS: f64 = 12.0;

pub(super) fn anneal(
    activations: &Activations,
    order: &mut [usize],
    search: &Search,
    mut progress: impl FnMut(f64),
) {
    let (neurons, blocks) = (order.len(), order.len() / BLOCK);
    let groups = blocks.div_ceil(GROUP_BLOCKS);
    let group_blocks = blocks.div_ceil(groups);
    let pairs_per_step = ROUNDS_PER_STEP * blocks * group_blocks;
    let steps =
        (u64::from(search.sweeps) * (neurons * neurons) as u64).div_ceil(pairs_per_step as u64);
    let window = WINDOW_LINES.min(activations.lines());
    let rows = activations.rows().min(window * Line::BITS);
    let [first, last] = TEMPERATURES;
    let mut random = ChaCha8Rng::seed_from_u64(search.seed);
    for step in 0..steps {
        let done = step as f64 / steps as f64;
        let temperature = rows as f64 * first * (last / first).powf(done);
        order.as_chunks_mut::<BLOCK>().0.shuffle(&mut random);
        let seeds: Vec<_> = (0..groups)
            .map(|_| ChaCha8Rng::from_rng(&mut random))
            .collect();
        order
            .par_chunks_mut(group_blocks * BLOCK)
            .zip(seeds)
            .for_each(|(group, mut random)| {
                let start = random.random_range(0..=activations.lines() - window);
                stir(
                    activations,
                    start..start + window,
                    group,
                    temperature,
                    &mut random,
                );
            });
        progress(done);
    }
}

fn stir(
    activations: &Activations,
    lines: Range<usize>,
    group: &mut [usize],
    temperature: f64,
    random: &mut impl Rng,
) {
    let blocks = group.len() / BLOCK;
    let mut window = Scorer::new(activations, lines);
    let mut scores = vec![0; blocks * blocks];
    for _ in 0..ROUNDS_PER_STEP {
        let seats: Vec<_> = (0..blocks)
            .map(|block| block * BLOCK + random.random_range(0..BLOCK))
            .collect();
        let freed: Vec<_> = seats.iter().map(|&seat| group[seat]).collect();
        window.score(group, &seats, &freed, &mut scores);
        let score = |seat: usize, neuron: usize| scores[seat * blocks + neuron];
        let mut seated: Vec<_> = (0..blocks).collect();
        for a in 0..blocks {
            for b in 0..a {
                let loss = score(a, seated[a]) + score(b, seated[b])
                    - score(a, seated[b])
                    - score(b, seated[a]);
                let loss = f64::from(loss) / temperature;
                if loss < HOPELESS && random.random::<f64>() < (-loss).exp() {
                    seated.swap(a, b);
                }
            }
        }
        for (seat, neuron) in seats.into_iter().zip(seated) {
            group[seat] = freed[neuron];
        }
    }
}
