//! Bit sets, and counting their intersections with vector population counts.

#![allow(unsafe_code, reason = "instructions are chosen at run time")]

use std::array;

pub(super) const WORDS: usize = 8;

/// A cache line of a bit set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(super) struct Line(pub(super) [u64; WORDS]);

impl Line {
    pub(super) const BITS: usize = 64 * WORDS;

    #[inline(always)]
    pub(super) fn and(self, other: Self) -> Self {
        Self(array::from_fn(|word| self.0[word] & other.0[word]))
    }

    #[inline(always)]
    pub(super) fn count(self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub(super) fn get(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }
}

/// Runs an `#[inline(always)]` closure, compiled for AVX2 if the CPU has it.
pub(super) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn call<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the CPU has just been found to have it.
        return unsafe { call(work) };
    }
    work()
}

/// Sets are intersected in squares of this side, so that each load serves several counts.
const TILE: usize = 4;

/// Adds the size of `rows[r] ∩ columns[c]` to `counts[r][c]`. All sets have the same length.
pub(super) fn add_intersections(rows: &[&[Line]], columns: &[&[Line]], counts: &mut [i32]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vpopcntdq") {
        // SAFETY: the CPU has just been found to have both.
        return unsafe { add_with_avx512(rows, columns, counts) };
    }
    add_portably(rows, columns, counts);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512vpopcntdq")]
fn add_with_avx512(rows: &[&[Line]], columns: &[&[Line]], counts: &mut [i32]) {
    use std::arch::x86_64::{
        __m512i, _mm512_add_epi64, _mm512_and_si512, _mm512_popcnt_epi64, _mm512_reduce_add_epi64,
        _mm512_setzero_si512,
    };
    // SAFETY: both types are any 64 bytes.
    let vector = |line: &Line| unsafe { std::mem::transmute::<Line, __m512i>(*line) };
    let add = |sums, a: &Line, b: &Line| {
        _mm512_add_epi64(
            sums,
            _mm512_popcnt_epi64(_mm512_and_si512(vector(a), vector(b))),
        )
    };
    add_in_tiles(rows, columns, counts, _mm512_setzero_si512(), add, |sums| {
        _mm512_reduce_add_epi64(sums) as i32
    });
}

/// The compiler turns these counts into byte shuffles on AVX2, and into `cnt` on NEON.
fn add_portably(rows: &[&[Line]], columns: &[&[Line]], counts: &mut [i32]) {
    #[inline(always)]
    fn add(mut sums: [u64; WORDS], a: &Line, b: &Line) -> [u64; WORDS] {
        for (sum, word) in sums.iter_mut().zip(a.and(*b).0) {
            *sum += u64::from(word.count_ones());
        }
        sums
    }
    let total = |sums: [u64; WORDS]| sums.iter().sum::<u64>() as i32;
    vectorized(
        #[inline(always)]
        || add_in_tiles(rows, columns, counts, [0; WORDS], add, total),
    );
}

#[inline(always)]
fn add_in_tiles<Sums: Copy>(
    rows: &[&[Line]],
    columns: &[&[Line]],
    counts: &mut [i32],
    zero: Sums,
    add: impl Fn(Sums, &Line, &Line) -> Sums,
    total: impl Fn(Sums) -> i32,
) {
    for (across, column_sets) in columns.chunks(TILE).enumerate() {
        for (down, row_sets) in rows.chunks(TILE).enumerate() {
            let lines = row_sets[0].len();
            let (left, right) = (fill_tile(row_sets, lines), fill_tile(column_sets, lines));
            let mut sums = [[zero; TILE]; TILE];
            for line in 0..lines {
                for row in 0..TILE {
                    for column in 0..TILE {
                        sums[row][column] =
                            add(sums[row][column], &left[row][line], &right[column][line]);
                    }
                }
            }
            // A copy, because indexing by variables would keep the running sums out of registers.
            let finished = sums;
            for (row, sums) in finished[..row_sets.len()].iter().enumerate() {
                let counts = &mut counts[(down * TILE + row) * columns.len() + across * TILE..];
                for (count, &sums) in counts[..column_sets.len()].iter_mut().zip(sums) {
                    *count += total(sums);
                }
            }
        }
    }
}

/// A tile at the edge is filled up with its last set.
#[inline(always)]
fn fill_tile<'a>(sets: &[&'a [Line]], lines: usize) -> [&'a [Line]; TILE] {
    let last = sets.len() - 1;
    [
        &sets[0][..lines],
        &sets[last.min(1)][..lines],
        &sets[last.min(2)][..lines],
        &sets[last][..lines],
    ]
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn intersections_equal_a_count_bit_by_bit() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let sets: Vec<[Line; 3]> = (0..11)
            .map(|_| array::from_fn(|_| Line(random.random())))
            .collect();
        let sets: Vec<&[Line]> = sets.iter().map(|set| &set[..]).collect();
        let (rows, columns) = sets.split_at(5);
        let (mut counts, mut portable) = ([1; 5 * 6], [1; 5 * 6]);
        add_intersections(rows, columns, &mut counts);
        add_portably(rows, columns, &mut portable);
        assert_eq!(counts, portable);
        for (place, count) in counts.into_iter().enumerate() {
            let both = |&bit: &usize| {
                [rows[place / 6], columns[place % 6]]
                    .iter()
                    .all(|set| set[bit / Line::BITS].get(bit % Line::BITS))
            };
            assert_eq!(count, 1 + (0..3 * Line::BITS).filter(both).count() as i32);
        }
    }
}
