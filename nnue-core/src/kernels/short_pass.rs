//! A pass with a few wide rows, as straight code.

use core::array::from_fn;

use super::{
    OutputForm, PSQT_LANES, Psqt, RowAddress, SquareWeights, Sums, Table, output::add_weighted,
};
use crate::simd::{Simd, keep_rolled, own_debug_frame};

/// A short pass needs a width that is a multiple of this.
pub(crate) const SHORT_PASS_STEP: usize = 64;

/// Changes one accumulator, or two side by side so that their rows travel together.
///
/// Given an output layer, it weighs the new sums while they are in registers, and returns their total.
#[inline(always)]
#[allow(clippy::needless_pass_by_value, reason = "it writes through `sums`")]
pub(crate) fn short_pass<S: Simd, const SIDES: usize, const REMOVED: usize, const ADDED: usize>(
    simd: S,
    table: Table<'_>,
    sums: [Sums<'_>; SIDES],
    removed: [[RowAddress; REMOVED]; SIDES],
    added: [[RowAddress; ADDED]; SIDES],
    output: Option<SquareWeights<'_, SIDES>>,
) -> Option<i32> {
    own_debug_frame!(simd, {
        let width = table.width;
        for (side, Sums { from, to, .. }) in sums.iter().enumerate() {
            assert!(width + PSQT_LANES <= from.len() && width + PSQT_LANES <= to.len());
            assert!(output.is_none_or(|output| width <= output.weights[side].len()));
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
        let mut totals = [[simd.zero(); 2]; SIDES];
        for step in 0..width / SHORT_PASS_STEP {
            keep_rolled();
            for (side, Sums { from, to, .. }) in sums.iter().enumerate() {
                for place in 0..SHORT_PASS_STEP / S::LANES {
                    let column = step * SHORT_PASS_STEP + place * S::LANES;
                    // SAFETY: the accumulators, rows and weights were found to have the whole width.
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
                        if let Some(SquareWeights { weights, ceiling }) = output {
                            let vectors = [sums, simd.load(weights[side].as_ptr().add(column))];
                            let total = &mut totals[side][place % 2];
                            *total = add_weighted(
                                simd,
                                OutputForm::NarrowSquare,
                                ceiling,
                                *total,
                                vectors,
                            );
                        }
                    }
                }
            }
        }
        let mut total = simd.zero();
        for &part in totals.as_flattened() {
            total = simd.add_i32(total, part);
        }
        output.and(Some(simd.sum_i32(total)))
    })
}
