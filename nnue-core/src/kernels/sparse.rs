//! The first dense layer, fc0, on the blocks of inputs that are not zero.

use super::{BLOCK, Inputs, MAX_FC0_OUTPUTS};
use crate::simd::{Simd, keep_rolled};

/// Blocks taken in each turn of the loop.
const GROUP: usize = 4;

/// Adds their products to `sums`. `weights` is `[block][OUTPUTS][BLOCK]`, with one block more than the inputs.
#[inline(always)]
pub(crate) fn add_listed_blocks<S: Simd, const OUTPUTS: usize>(
    simd: S,
    inputs: &mut Inputs<'_>,
    weights: &[i8],
    sums: &mut [i32; MAX_FC0_OUTPUTS],
) {
    let (inputs, groups) = inputs.groups::<GROUP>();
    let weights = &weights[..inputs.len() * OUTPUTS];
    let vectors = OUTPUTS * size_of::<i32>() / S::BYTES;
    // Independent sums hide the latency of the dot product.
    let count = (S::REGISTERS / 2 / vectors).clamp(1, GROUP);
    let mut chains = [[simd.zero(); MAX_FC0_OUTPUTS / 2]; GROUP];
    for blocks in groups {
        keep_rolled();
        for (turn, &block) in blocks.iter().enumerate() {
            let first = usize::from(block) * BLOCK;
            // SAFETY: only blocks of the inputs are listed, and each has its weights.
            unsafe {
                let values =
                    simd.splat_i32(inputs.as_ptr().add(first).cast::<i32>().read_unaligned());
                let weights = weights.as_ptr().add(first * OUTPUTS);
                for (place, sums) in chains[turn % count][..vectors].iter_mut().enumerate() {
                    *sums = simd.dot_i8(*sums, values, simd.load(weights.add(place * S::BYTES)));
                }
            }
        }
    }
    for place in 0..vectors {
        let mut total = simd.get(sums, place);
        for chain in &chains[..count] {
            total = simd.add_i32(total, chain[place]);
        }
        simd.set(sums, place, total);
    }
}
