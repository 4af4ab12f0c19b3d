//! The first dense layer, which reads only the blocks of inputs that are not zero.

use super::{BLOCK, Inputs, MAX_FC0_OUTPUTS};
use crate::simd::Simd;

/// Blocks taken in each turn of the loop.
const STRIDE: usize = 4;

/// Adds the inputs' products to the first `OUTPUTS` sums.
///
/// `weights` is `[block][OUTPUTS][BLOCK]`, and has one block more than the inputs.
#[inline(always)]
pub(crate) fn add_fc0<S: Simd, const OUTPUTS: usize>(
    simd: S,
    inputs: &mut Inputs<'_>,
    weights: &[i8],
    sums: &mut [i32; MAX_FC0_OUTPUTS],
) {
    let vectors = OUTPUTS * size_of::<i32>() / S::BYTES;
    // Independent chains of sums hide the latency of the dot product.
    let chains = (S::REGISTERS / 2 / vectors).clamp(1, STRIDE);
    let mut partial = [[simd.zero(); MAX_FC0_OUTPUTS / 2]; STRIDE];

    // A block of zeros fills the last turn, which is cheaper than a loop for the remainder.
    let zero_block = inputs.len / BLOCK;
    inputs.bytes[zero_block * BLOCK..][..BLOCK].fill(0);
    inputs.nonzero[inputs.count..][..STRIDE].fill(zero_block as u16);
    assert!(weights.len() >= (zero_block + 1) * OUTPUTS * BLOCK);

    for blocks in inputs.nonzero[..inputs.count + STRIDE - 1]
        .as_chunks::<STRIDE>()
        .0
    {
        for (turn, &block) in blocks.iter().enumerate() {
            let first = usize::from(block) * BLOCK;
            // SAFETY: listed blocks go up to `zero_block`, which both slices were just checked for.
            unsafe {
                let block = simd.splat_i32(
                    inputs
                        .bytes
                        .as_ptr()
                        .add(first)
                        .cast::<i32>()
                        .read_unaligned(),
                );
                let weights = weights.as_ptr().add(first * OUTPUTS);
                for (place, sums) in partial[turn % chains][..vectors].iter_mut().enumerate() {
                    *sums = simd.dot_i8(*sums, block, simd.load(weights.add(place * S::BYTES)));
                }
            }
        }
    }
    for place in 0..vectors {
        let mut total = simd.get(sums, place);
        for chain in &partial[..chains] {
            total = simd.add_i32(total, chain[place]);
        }
        simd.set(sums, place, total);
    }
}
