//! A pass with a few wide rows, as straight code.

use core::array::from_fn;

use super::{PSQT_LANES, Psqt, RowAddress, Sums, Table};
use crate::simd::{Simd, keep_rolled, own_debug_frame};

/// A short pass needs a width that is a multiple of this.
pub(crate) const SHORT_PASS_STEP: usize = 64;

/// Changes one accumulator, or two side by side so that their rows travel together.
#[inline(always)]
#[allow(clippy::needless_pass_by_value, reason = "it writes through `sums`")]
pub(crate) fn short_pass<S: Simd, const SIDES: usize, const REMOVED: usize, const ADDED: usize>(
    simd: S,
    table: Table<'_>,
    sums: [Sums<'_>; SIDES],
    removed: [[RowAddress; REMOVED]; SIDES],
    added: [[RowAddress; ADDED]; SIDES],
) {
    own_debug_frame!(simd, {
        let width = table.width;
        for (side, Sums { from, to, .. }) in sums.iter().enumerate() {
            assert!(width + PSQT_LANES <= from.len() && width + PSQT_LANES <= to.len());
            // SAFETY: both accumulators have their PSQT sums, as was just checked.
            unsafe {
                let mut psqt = from
                    .cast::<i16>()
                    .add(width)
                    .cast::<Psqt>()
                    .read_unaligned();
                for row in removed[side] {
                    let values = table.psqt_of_whole::<i16>(row);
                    psqt = from_fn(|column| psqt[column].wrapping_sub(values[column]));
                }
                for row in added[side] {
                    let values = table.psqt_of_whole::<i16>(row);
                    psqt = from_fn(|column| psqt[column].wrapping_add(values[column]));
                }
                to.cast::<i16>()
                    .add(width)
                    .cast::<Psqt>()
                    .write_unaligned(psqt);
            }
        }
        for step in 0..width / SHORT_PASS_STEP {
            keep_rolled();
            for (side, Sums { from, to, .. }) in sums.iter().enumerate() {
                for place in 0..SHORT_PASS_STEP / S::LANES {
                    let column = step * SHORT_PASS_STEP + place * S::LANES;
                    // SAFETY: the accumulators and the rows were found to have the whole width.
                    unsafe {
                        let mut sums = simd.load(from.cast::<i16>().add(column));
                        for row in removed[side] {
                            sums = simd
                                .sub_i16(sums, simd.load(table.weights::<i16>(row).add(column)));
                        }
                        for row in added[side] {
                            sums = simd
                                .add_i16(sums, simd.load(table.weights::<i16>(row).add(column)));
                        }
                        simd.store(to.cast::<i16>().add(column), sums);
                    }
                }
            }
        }
    });
}
