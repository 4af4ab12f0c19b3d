//! Bit sets, and counting their intersections with vector population counts.

use std::array;

use fearless_simd::{Level, Simd, dispatch, prelude::*, u64x8};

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

/// Sets are intersected in squares of this side, so that each load serves several counts.
const TILE: usize = 4;

/// Adds the size of `rows[r] ∩ columns[c]` to `counts[r][c]`. All sets have the same length.
pub(super) fn add_intersections(
    level: Level,
    rows: &[&[Line]],
    columns: &[&[Line]],
    counts: &mut [i32],
) {
    for (across, column_sets) in columns.chunks(TILE).enumerate() {
        for (down, row_sets) in rows.chunks(TILE).enumerate() {
            let tile = dispatch!(level, simd => count_tile(simd, row_sets, column_sets));
            for (row, sizes) in tile[..row_sets.len()].iter().enumerate() {
                let counts = &mut counts[(down * TILE + row) * columns.len() + across * TILE..];
                for (count, size) in counts[..column_sets.len()].iter_mut().zip(sizes) {
                    *count += size;
                }
            }
        }
    }
}

#[inline(always)]
fn count_tile<S: Simd>(simd: S, rows: &[&[Line]], columns: &[&[Line]]) -> [[i32; TILE]; TILE] {
    let lines = rows[0].len();
    let (left, right) = (fill_tile(rows, lines), fill_tile(columns, lines));
    let mut sums = [[u64x8::splat(simd, 0); TILE]; TILE];
    for line in 0..lines {
        for row in 0..TILE {
            let bits = u64x8::load_array_ref(simd, &left[row][line].0);
            for column in 0..TILE {
                let both = bits & u64x8::load_array_ref(simd, &right[column][line].0);
                sums[row][column] += both.count_ones();
            }
        }
    }
    let mut sizes = [[0; TILE]; TILE];
    for row in 0..TILE {
        for column in 0..TILE {
            sizes[row][column] = sums[row][column].reduce_sum() as i32;
        }
    }
    sizes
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
        add_intersections(Level::new(), rows, columns, &mut counts);
        add_intersections(Level::baseline(), rows, columns, &mut portable);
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
