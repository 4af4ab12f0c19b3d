//! The vector kernels. No sum runs across the lanes of a register, so the results do not depend on
//! the register width.

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*};

use super::memory::{LANES, Line, Lists, Matrix};

/// Whether a register holds a whole line. Such CPUs also have 32 of them, and take larger tiles.
#[inline(always)]
fn is_wide<S: Simd>() -> bool {
    S::f32s::LEN >= LANES
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, line: &Line) -> f32x16<S> {
    f32x16::load_array_ref(simd, &line.0)
}

/// Rows that lie `stride` lines apart.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) lines: &'a [Line],
    pub(super) stride: usize,
}

/// Cuts `0..lines` into the fewest ranges of at most `longest`, as evenly as possible.
#[inline(always)]
pub(super) fn tiles(lines: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let count = lines.div_ceil(longest);
    (0..count).map(move |tile| lines * tile / count..lines * (tile + 1) / count)
}

/// For each list, writes row 0 plus the rows that it names into the next row of `sums`, in the
/// given lines only. With `ADD`, what is there takes the place of row 0.
/// `sums` has the stride of `rows`.
#[inline(always)]
pub(super) fn sum_rows<S: Simd, const ADD: bool>(
    simd: S,
    rows: Rows<'_>,
    lists: Lists<'_>,
    lines: Range<usize>,
    sums: &mut [Line],
) {
    for tile in tiles(lines.len(), if is_wide::<S>() { 12 } else { 6 }) {
        let first = lines.start + tile.start;
        macro_rules! with_length {
            ($($length:literal)*) => {
                match tile.len() {
                    $($length if is_wide::<S>() || $length <= 6 => sum_tile::<S, ADD, $length>(simd, rows, lists, first, sums),)*
                    _ => unreachable!("no tile is longer"),
                }
            };
        }
        with_length!(1 2 3 4 5 6 7 8 9 10 11 12);
    }
}

#[inline(always)]
fn sum_tile<S: Simd, const ADD: bool, const N: usize>(
    simd: S,
    rows: Rows<'_>,
    lists: Lists<'_>,
    first: usize,
    sums: &mut [Line],
) {
    for (list, sum) in lists.iter().zip(sums.chunks_mut(rows.stride)) {
        let mut totals = [f32x16::splat(simd, 0.0); N];
        if ADD && list.is_empty() {
            continue;
        }
        let start = if ADD { &*sum } else { rows.lines };
        for (total, line) in totals.iter_mut().zip(&start[first..first + N]) {
            *total = load(simd, line);
        }
        for &row in list {
            let start = row as usize * rows.stride + first;
            for (total, line) in totals.iter_mut().zip(&rows.lines[start..start + N]) {
                *total += load(simd, line);
            }
        }
        for (total, line) in totals.iter().zip(&mut sum[first..first + N]) {
            total.store_array(&mut line.0);
        }
    }
}

/// The size of a matrix product.
#[derive(Clone, Copy)]
pub(super) struct Product {
    /// The rows of the result: a multiple of [`Product::ROW_STEP`].
    pub(super) rows: usize,
    /// The lines in each of them.
    pub(super) lines: usize,
    /// The terms in each sum.
    pub(super) depth: usize,
}

impl Product {
    pub(super) const ROW_STEP: usize = 8;

    /// `c += a · b`, or with `TRANSPOSED`, `c += aᵀ · b`.
    #[inline(always)]
    pub(super) fn add<S: Simd, const TRANSPOSED: bool>(
        self,
        simd: S,
        a: &Matrix,
        b: &Matrix,
        c: &mut Matrix,
    ) {
        let mut line = 0;
        while line < self.lines {
            line += match self.lines - line {
                _ if !is_wide::<S>() => self.add_strip::<S, TRANSPOSED, 4, 1>(simd, a, b, c, line),
                1 => self.add_strip::<S, TRANSPOSED, 8, 1>(simd, a, b, c, line),
                2 | 3 => self.add_strip::<S, TRANSPOSED, 8, 2>(simd, a, b, c, line),
                _ => self.add_strip::<S, TRANSPOSED, 4, 4>(simd, a, b, c, line),
            };
        }
    }

    /// Computes `N` lines of every row, `M` rows at a time, and returns `N`.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "fixed bounds keep the tile in registers"
    )]
    fn add_strip<S: Simd, const TRANSPOSED: bool, const M: usize, const N: usize>(
        self,
        simd: S,
        a: &Matrix,
        b: &Matrix,
        c: &mut Matrix,
        line: usize,
    ) -> usize {
        let zero = f32x16::splat(simd, 0.0);
        for top in (0..self.rows).step_by(M) {
            let mut tile = [[zero; N]; M];
            let mut a_rows: [&[f32]; M] = [&[]; M];
            for m in 0..M {
                let c_lines = &c.row(top + m)[line..line + N];
                for n in 0..N {
                    tile[m][n] = load(simd, &c_lines[n]);
                }
                if !TRANSPOSED {
                    a_rows[m] = &a.values(top + m)[..self.depth];
                }
            }
            for k in 0..self.depth {
                let b_lines = b.lines_at::<N>(k, line);
                let a_column = if TRANSPOSED {
                    &a.values(k)[top..top + M]
                } else {
                    &[]
                };
                for m in 0..M {
                    let factor = f32x16::splat(
                        simd,
                        if TRANSPOSED {
                            a_column[m]
                        } else {
                            a_rows[m][k]
                        },
                    );
                    for n in 0..N {
                        tile[m][n] = factor.mul_add(load(simd, &b_lines[n]), tile[m][n]);
                    }
                }
            }
            for m in 0..M {
                let c_lines = &mut c.row_mut(top + m)[line..line + N];
                for n in 0..N {
                    tile[m][n].store_array(&mut c_lines[n].0);
                }
            }
        }
        N
    }
}

#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, a: &[Line], b: &[Line]) -> f32 {
    let mut sums = f32x16::splat(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        sums = load(simd, a).mul_add(load(simd, b), sums);
    }
    let mut sums = sums.to_array();
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    sums[0]
}

/// `sum += factor · values`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, sum: &mut [Line], factor: f32, values: &[Line]) {
    for (sum, values) in sum.iter_mut().zip(values) {
        load(simd, values)
            .mul_add(factor, load(simd, sum))
            .store_array(&mut sum.0);
    }
}
