//! One pass over an accumulator: load it, add and subtract any rows, and store it.

use core::ops::Range;

use super::{Layout, PSQT_LANES, Psqt, RowAddress, Sums, Table, table::LOW_BYTE_BIAS};
use crate::simd::{Simd, keep_rolled, outlined, own_debug_frame};

#[derive(Clone, Copy, Default)]
pub(crate) struct Rows<'a> {
    /// Rows of `i16`.
    pub(crate) wide: &'a [RowAddress],
    /// Rows of `i8`.
    pub(crate) narrow: &'a [RowAddress],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub(crate) fn wide(wide: &'a [RowAddress]) -> Self {
        Self { wide, narrow: &[] }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Change<'a> {
    pub(crate) removed: Rows<'a>,
    pub(crate) added: Rows<'a>,
}

/// Applies a change to these columns. They are stored as an accumulator that has no others.
#[inline(always)]
pub(crate) fn pass<S: Simd>(
    simd: S,
    table: Table<'_>,
    Sums { from, to, .. }: Sums<'_>,
    change: &Change<'_>,
    columns: Range<usize>,
) {
    assert!(
        columns.end <= table.width
            && table.width + PSQT_LANES <= from.len()
            && columns.len() + PSQT_LANES <= to.len()
    );
    let sweep = Sweep {
        table,
        from: from.cast(),
        to: to.cast(),
        columns,
    };
    if S::PAIRS_COLUMNS && table.layout == Layout::Paired {
        outlined!(simd, sweep.run::<S, true>(simd, change));
    } else {
        outlined!(simd, sweep.run::<S, false>(simd, change));
    }
}

/// A pass under way. Both accumulators have its columns, and their PSQT sums.
#[derive(Clone)]
struct Sweep<'a> {
    table: Table<'a>,
    from: *const i16,
    /// Where the next column goes.
    to: *mut i16,
    columns: Range<usize>,
}

impl Sweep<'_> {
    /// Tiles are as wide as the registers allow, since each has its own loops over the rows.
    #[inline(always)]
    fn run<S: Simd, const PAIRED: bool>(mut self, simd: S, change: &Change<'_>) {
        // SAFETY: the sweep begins with a first tile, for which it has the columns.
        unsafe {
            if S::REGISTERS >= 32 && self.has_columns_for::<S, 8>() {
                self.tile::<S, 8, true, PAIRED>(simd, change);
                if S::BYTES < 64 {
                    self.tiles::<S, 12, PAIRED>(simd, change);
                }
                self.tiles::<S, 8, PAIRED>(simd, change);
            } else if self.has_columns_for::<S, 4>() {
                self.tile::<S, 4, true, PAIRED>(simd, change);
                if S::REGISTERS == 16 {
                    self.tiles::<S, 7, PAIRED>(simd, change);
                }
            } else if self.has_columns_for::<S, 2>() {
                self.tile::<S, 2, true, PAIRED>(simd, change);
            } else if self.has_columns_for::<S, 1>() {
                self.tile::<S, 1, true, PAIRED>(simd, change);
            } else {
                self.tile::<S, 0, true, PAIRED>(simd, change);
            }
            self.tiles::<S, 4, PAIRED>(simd, change);
            if !self.columns.is_empty() {
                self.leftover::<S, PAIRED>(simd, change);
            }
        }
    }

    #[inline(always)]
    fn has_columns_for<S: Simd, const PAIRS: usize>(&self) -> bool {
        self.columns.start + PAIRS * 2 * S::LANES <= self.columns.end
    }

    /// Takes columns while they fill a tile of so many pairs of vectors.
    ///
    /// # Safety
    /// The sweep must have begun with this change.
    #[inline(always)]
    unsafe fn tiles<S: Simd, const PAIRS: usize, const PAIRED: bool>(
        &mut self,
        simd: S,
        change: &Change<'_>,
    ) {
        while self.has_columns_for::<S, PAIRS>() {
            // SAFETY: the loop's condition keeps the tile within the columns.
            unsafe { self.tile::<S, PAIRS, false, PAIRED>(simd, change) };
        }
    }

    /// Takes the remaining columns a pair at a time, with ever narrower vectors. Paired rows
    /// always fill the widest.
    ///
    /// # Safety
    /// The sweep must have begun with this change.
    #[inline(never)]
    unsafe fn leftover<S: Simd, const PAIRED: bool>(mut self, simd: S, change: &Change<'_>) {
        // SAFETY: passed on to the caller.
        outlined!(simd, unsafe {
            self.tiles::<S, 1, PAIRED>(simd, change);
            if S::Half::LANES < S::LANES && !self.columns.is_empty() {
                self.leftover::<_, false>(simd.half(), change);
            }
        });
    }

    /// # Safety
    /// As for [`Self::inlined_tile`].
    #[inline(always)]
    unsafe fn tile<S: Simd, const PAIRS: usize, const FIRST: bool, const PAIRED: bool>(
        &mut self,
        simd: S,
        change: &Change<'_>,
    ) {
        // SAFETY: passed on to the caller.
        unsafe {
            own_debug_frame!(
                simd,
                self.inlined_tile::<S, PAIRS, FIRST, PAIRED>(simd, change)
            );
        }
    }

    /// The tile stays in registers from its load to its store, however many rows there are.
    /// The `FIRST` also checks that every row is whole, and changes the PSQT sums.
    ///
    /// # Safety
    /// The tile must lie within the columns. Unless it is the `FIRST`, the sweep must have begun
    /// with this change.
    #[inline(always)]
    unsafe fn inlined_tile<S: Simd, const PAIRS: usize, const FIRST: bool, const PAIRED: bool>(
        &mut self,
        simd: S,
        Change { removed, added }: &Change<'_>,
    ) {
        let (table, first) = (self.table, self.columns.start);
        // A CPU drops some of a long run of prefetches, so added rows are asked for again, a tile ahead.
        let ahead = first + 16 * S::LANES;
        let (mut psqt, mut tile) = (Psqt::default(), [[simd.zero(); 2]; PAIRS]);
        /// Combines each pair with the two vectors that `$values` makes of its place in `$row`.
        macro_rules! combine {
            ($operation:ident, $row:expr, $values:expr) => {
                let row = $row.add(first);
                for (pair, sums) in tile.iter_mut().enumerate() {
                    let values = $values(simd, row.add(pair * 2 * S::LANES));
                    sums[0] = simd.$operation(sums[0], values[0]);
                    sums[1] = simd.$operation(sums[1], values[1]);
                }
            };
        }
        macro_rules! apply {
            ($rows:ident: $type:ty, $values:expr) => {
                apply!(removed.$rows, wrapping_sub, sub_i16, $type, $values, false);
                apply!(
                    added.$rows,
                    wrapping_add,
                    add_i16,
                    $type,
                    $values,
                    ahead < table.width
                );
            };
            ($rows:expr, $scalar:ident, $vector:ident, $type:ty, $values:expr, $ahead:expr) => {
                for &row in $rows {
                    keep_rolled();
                    if FIRST {
                        let values = table.psqt_of_whole::<$type>(row);
                        psqt = core::array::from_fn(|column| psqt[column].$scalar(values[column]));
                    }
                    if $ahead {
                        table.prefetch_columns::<$type>(simd, row, ahead, PAIRS * 2 * S::LANES);
                    }
                    combine!($vector, table.weights::<$type>(row), $values);
                }
            };
        }
        // SAFETY: `pass` has checked the accumulators, and the first tile checks each row before it
        // reads it. An accumulator has its PSQT sums after its last column.
        unsafe {
            if FIRST {
                psqt = self.from.add(table.width).cast::<Psqt>().read_unaligned();
            }
            combine!(add_i16, self.from, S::load_two);
            // Narrow rows come last, as they were asked for last.
            apply!(wide: i16, S::load_two);
            if PAIRED {
                // While they are applied, the first vector's sums carry 256 times the second's.
                let biases = (removed.narrow.len() as i16).wrapping_sub(added.narrow.len() as i16);
                let biases = simd.splat_i16(biases.wrapping_mul(LOW_BYTE_BIAS));
                for [low, high] in &mut tile {
                    *low = simd.add_i16(simd.add_i16(*low, biases), simd.shift_left_i16(*high, 8));
                }
                apply!(narrow: i8, load_paired);
                for [low, high] in &mut tile {
                    *low = simd.sub_i16(*low, simd.shift_left_i16(*high, 8));
                }
            } else {
                apply!(narrow: i8, S::load_widened);
            }
            if FIRST {
                self.to
                    .add(self.columns.len())
                    .cast::<Psqt>()
                    .write_unaligned(psqt);
            }
            for (place, &sums) in tile.as_flattened().iter().enumerate() {
                simd.store(self.to.add(place * S::LANES), sums);
            }
            self.to = self.to.add(PAIRS * 2 * S::LANES);
        }
        self.columns.start += PAIRS * 2 * S::LANES;
    }
}

/// The lanes of a [paired](Layout::Paired) row as they are, and their high bytes.
///
/// # Safety
/// A vector must be readable.
#[inline(always)]
unsafe fn load_paired<S: Simd>(simd: S, from: *const i8) -> [S::Vector; 2] {
    // SAFETY: passed on to the caller.
    let lanes = unsafe { simd.load(from) };
    [lanes, simd.shift_right_i16(lanes, 8)]
}
