//! The first dense layer, which reads only the blocks of inputs that are not zero.

use super::{BLOCK, MAX_FC0_OUTPUTS};
use crate::simd::{INDEX_SLACK, Simd};

/// Blocks taken in each turn of the loop.
const STRIDE: usize = 4;

/// Room that the inputs need after their end, for vector code that works past it.
const SLACK: usize = INDEX_SLACK * BLOCK;

/// The transformed values, and the room to list their blocks.
pub(crate) struct InputBuffer<'a> {
    pub(crate) bytes: &'a mut [u8],
    pub(crate) nonzero: &'a mut [u16],
}

impl InputBuffer<'_> {
    /// The lengths of the two slices for this many bytes of inputs.
    pub(crate) const fn lens(inputs: usize) -> (usize, usize) {
        (inputs + SLACK, inputs / BLOCK + INDEX_SLACK)
    }
}

/// Adds the products of the first `len` inputs to the first `OUTPUTS` sums.
///
/// `weights` is `[block][OUTPUTS][BLOCK]`, and has one block more than the inputs.
#[inline(always)]
pub(crate) fn add_fc0<S: Simd, const OUTPUTS: usize>(
    simd: S,
    InputBuffer { bytes, nonzero }: InputBuffer<'_>,
    len: usize,
    weights: &[i8],
    sums: &mut [i32; MAX_FC0_OUTPUTS],
) {
    let lens = InputBuffer::lens(len);
    let (inputs, nonzero) = (&mut bytes[..lens.0], &mut nonzero[..lens.1]);
    assert!(weights.len() >= (len + BLOCK) * OUTPUTS && len / BLOCK <= u16::MAX.into());

    // Listing is a loop of its own, where no load has to wait for the address of an earlier store.
    simd.set(&mut inputs[len..], 0, simd.zero());
    let mut count = 0;
    for place in 0..len.div_ceil(S::BYTES) {
        let first = place * S::BYTES;
        // SAFETY: the vector ends within the slack, and `count` is at most the blocks before it.
        unsafe {
            let vector = simd.load(inputs.as_ptr().add(first));
            count += simd.list_positive_lanes(
                vector,
                (first / BLOCK) as u16,
                nonzero.as_mut_ptr().add(count),
            );
        }
    }
    // The zeros after the inputs fill the last turn, which is cheaper than a loop for the remainder.
    nonzero[count..][..STRIDE].fill((len / BLOCK) as u16);

    let vectors = OUTPUTS * size_of::<i32>() / S::BYTES;
    // Independent chains of sums hide the latency of the dot product.
    let chains = (S::REGISTERS / 2 / vectors).clamp(1, STRIDE);
    let mut partial = [[simd.zero(); MAX_FC0_OUTPUTS / 2]; STRIDE];
    for blocks in nonzero[..count + STRIDE - 1].as_chunks::<STRIDE>().0 {
        for (turn, &block) in blocks.iter().enumerate() {
            let first = usize::from(block) * BLOCK;
            // SAFETY: no listed block starts after `len`, and both slices have a block there.
            unsafe {
                let block =
                    simd.splat_i32(inputs.as_ptr().add(first).cast::<i32>().read_unaligned());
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
