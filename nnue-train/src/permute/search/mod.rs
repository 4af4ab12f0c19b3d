//! The search for an order with many zero blocks.
//!
//! A *seat* is a place in the order, and its *mates* are the other three neurons of its block. A
//! neuron's *score* at a seat is the number of rows in which it and those mates are all zero. While
//! a move changes at most one seat of each block, scores give its gain exactly.

mod anneal;
mod descend;

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::bits::{self, Line};
use super::{Activations, BLOCK, Permutation};

/// Sets are intersected in stretches of this many lines, so that the mates stay in the cache.
const STRETCH: usize = 128;
/// The part of the progress that annealing stands for.
const ANNEALING_SHARE: f64 = 0.9;

/// Simulated annealing, then swaps and three-cycles until none gains.
///
/// It runs on rayon's threads. The result does not depend on their number,
/// and is never worse on these activations than the net's own order.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search {
    sweeps: u32,
    seed: u64,
}

impl Search {
    /// The default for [`Self::sweeps`].
    pub const DEFAULT_SWEEPS: u32 = 200;

    /// The default search.
    pub fn new() -> Self {
        Self {
            sweeps: Self::DEFAULT_SWEEPS,
            seed: 0,
        }
    }

    /// How often annealing considers each pair of neurons, on average. Its time grows in proportion.
    /// With 0, there are only swaps and three-cycles from the net's own order.
    pub fn sweeps(self, sweeps: u32) -> Self {
        Self { sweeps, ..self }
    }

    /// Seeds the annealing.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Finds an order, and tells `progress` how far it is, from 0 to 1.
    pub fn run(&self, activations: &Activations, mut progress: impl FnMut(f64)) -> Permutation {
        let own = Permutation::identity(activations.neurons()).0;
        let mut order = own.clone();
        anneal::anneal(activations, &mut order, self, |done| {
            progress(ANNEALING_SHARE * done);
        });
        let mut left = 1.0 - ANNEALING_SHARE;
        // The number of passes is not known in advance.
        let mut after_pass = || {
            left *= 0.9;
            progress(1.0 - left);
        };
        descend::descend(activations, &mut order, &mut after_pass);
        if activations.count_zero_blocks(&order) < activations.count_zero_blocks(&own) {
            order = own;
            descend::descend(activations, &mut order, &mut after_pass);
        }
        // With the busiest blocks together, so are the fc0 weights that an engine reads most.
        order
            .as_chunks_mut()
            .0
            .sort_by_cached_key(|block| activations.count_zero_rows(block));
        progress(1.0);
        Permutation(order)
    }
}

impl Default for Search {
    fn default() -> Self {
        Self::new()
    }
}

/// Computes scores over some of the rows.
struct Scorer<'a> {
    activations: &'a Activations,
    lines: Range<usize>,
    mates: Vec<Line>,
}

impl<'a> Scorer<'a> {
    fn new(activations: &'a Activations, lines: Range<usize>) -> Self {
        Self {
            activations,
            lines,
            mates: Vec::new(),
        }
    }

    /// Sets `scores[s][n]` to the score of `neurons[n]` at `seats[s]` of `order`.
    fn score(&mut self, order: &[usize], seats: &[usize], neurons: &[usize], scores: &mut [i32]) {
        scores.fill(0);
        for start in self.lines.clone().step_by(STRETCH) {
            let len = STRETCH.min(self.lines.end - start);
            let zeros = |neuron| &self.activations.zeros(neuron)[start..][..len];
            let candidates: Vec<_> = neurons.iter().map(|&neuron| zeros(neuron)).collect();
            self.mates.resize(seats.len() * len, Line::default());
            dispatch!(Level::new(), _ => {
                for (&seat, mates) in seats.iter().zip(self.mates.chunks_exact_mut(len)) {
                    let [a, b, c] = [
                        zeros(order[seat ^ 1]),
                        zeros(order[seat ^ 2]),
                        zeros(order[seat ^ 3]),
                    ];
                    for line in 0..len {
                        mates[line] = a[line].and(b[line]).and(c[line]);
                    }
                }
            });
            bits::add_intersections(
                Level::new(),
                &self.mates.chunks_exact(len).collect::<Vec<_>>(),
                &candidates,
                scores,
            );
        }
    }
}

const _: () = assert!(
    BLOCK == 4,
    "a seat's mates are found by flipping its two low bits"
);

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, seq::SliceRandom};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Neurons that follow one of a few hidden causes, with noise.
    fn correlated(positions: usize, neurons: usize, seed: u64) -> Activations {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let causes: Vec<u8> = (0..2 * positions).map(|_| random.random()).collect();
        let masks: Vec<u8> = (0..neurons)
            .map(|_| random.random::<u8>() & random.random::<u8>())
            .collect();
        Activations::from_fn(positions, neurons, |row, neuron| {
            causes[row] & masks[neuron] != 0 && random.random_bool(0.95)
        })
    }

    /// Searches neurons that each copy the coin named in `planted`, and counts each block's coins.
    fn coins_per_block(planted: &[usize]) -> Vec<usize> {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let coins: Vec<u64> = (0..600).map(|_| random.random()).collect();
        let activations = Activations::from_fn(300, planted.len(), |row, neuron| {
            coins[row] >> planted[neuron] & 1 == 1
        });
        let found = Search::new().sweeps(50).run(&activations, |_| ());
        let count = |block: &[usize]| {
            block
                .iter()
                .fold(0_u64, |seen, &neuron| seen | 1 << planted[neuron])
                .count_ones() as usize
        };
        found.as_slice().chunks(BLOCK).map(count).collect()
    }

    #[test]
    fn neurons_that_changed_places_go_back_to_their_planted_blocks() {
        let mut planted: Vec<_> = (0..160).map(|neuron| neuron / BLOCK).collect();
        for block in 0..20 {
            planted.swap(BLOCK * block, 159 - BLOCK * block);
        }
        assert_eq!(coins_per_block(&planted), [1; 40]);
    }

    /// Two pairs can stay together, as moving one neuron at a time loses before it gains.
    #[test]
    fn shuffled_neurons_end_up_in_planted_blocks_or_pairs() {
        let mut planted: Vec<_> = (0..160).map(|neuron| neuron / BLOCK).collect();
        planted.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
        let coins = coins_per_block(&planted);
        assert!(coins.iter().all(|&coins| coins <= 2), "{coins:?}");
        assert!(coins.contains(&1), "{coins:?}");
    }

    #[test]
    fn no_swap_or_three_cycle_improves_the_result() {
        for seed in 0..6 {
            let activations = correlated(300, 24, seed);
            let order = Search::new().sweeps(0).run(&activations, |_| ()).0;
            let count = |order: &[usize]| {
                order
                    .as_chunks()
                    .0
                    .iter()
                    .map(|block| activations.count_zero_rows(block))
                    .sum::<u64>()
            };
            let best = count(&order);
            for [a, b, c] in (0..24 * 24 * 24).map(|i| [i % 24, i / 24 % 24, i / 24 / 24]) {
                let is_cycle = a / BLOCK != c / BLOCK && b / BLOCK != c / BLOCK;
                if a / BLOCK != b / BLOCK && (is_cycle || b == c) {
                    let mut changed = order.clone();
                    changed.swap(a, b);
                    changed.swap(b, c);
                    assert!(count(&changed) <= best, "seed {seed}: seats {a}, {b}, {c}");
                }
            }
        }
    }

    #[test]
    fn scores_cover_every_stretch() {
        let activations = correlated(STRETCH * Line::BITS / 2 + 77, 8, 2);
        let (order, mut scores) = ([7, 1, 2, 3, 4, 5, 6, 0], [0; 2]);
        Scorer::new(&activations, 0..activations.lines()).score(&order, &[2], &[2, 5], &mut scores);
        let count = |block: [usize; 4]| {
            (0..activations.rows())
                .filter(|&row| block.iter().all(|&n| activations.is_zero(row, n)))
                .count() as i32
        };
        assert_eq!(scores, [count([7, 1, 2, 3]), count([7, 1, 5, 3])]);
    }

    #[test]
    fn the_result_is_the_same_on_any_number_of_threads() {
        let activations = correlated(300, 280, 3);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| Search::new().sweeps(5).run(&activations, |_| ()))
        });
        assert_eq!(one, three);
        assert!(Permutation::new(one.0).is_ok());
    }

    #[test]
    fn a_good_order_is_never_made_worse() {
        let activations = correlated(300, 64, 4);
        let good = Search::new().run(&activations, |_| ());
        let permuted = Activations::from_fn(300, 64, |row, neuron| {
            activations.is_zero(row, good.0[neuron])
        });
        for seed in 0..4 {
            let hasty = Search::new().sweeps(2).seed(seed).run(&permuted, |_| ());
            assert!(permuted.zero_blocks_after(&hasty).unwrap() >= permuted.zero_blocks());
        }
    }

    #[test]
    fn a_single_block_stays_whole() {
        let mut order = Search::new().run(&correlated(1, 4, 5), |_| ()).0;
        order.sort_unstable();
        assert_eq!(order, [0, 1, 2, 3]);
    }
}
