//! The transform and fc0 of a net as narrow as Stockfish's small one. With so few blocks, it is
//! quicker to multiply them all than to list those that are not zero.

use super::{BLOCK, MAX_FC0_OUTPUTS, MIN_FC0_LANES, Transform};
use crate::simd::{Simd, own_debug_frame};

pub(crate) const NARROW_WIDTH: usize = 128;
/// The weights of one block.
const BLOCK_WEIGHTS: usize = BLOCK * MIN_FC0_LANES;
const CHAINS: usize = 4;
/// The greatest input that [`Transform::Pair127`] gives.
const MAX_INPUT: i32 = 126;

/// Whether no inputs can overflow [`Simd::dot_i8_twice`] on an even block and the next.
pub(crate) fn fits_narrow_sums(weights: &[i8]) -> bool {
    weights.chunks_exact(2 * BLOCK_WEIGHTS).all(|blocks| {
        (0..BLOCK_WEIGHTS).step_by(2).all(|first| {
            let four = [0, 1, BLOCK_WEIGHTS, BLOCK_WEIGHTS + 1]
                .map(|offset| i32::from(blocks[first + offset]));
            let extremes = [i32::min, i32::max]
                .map(|side| four.iter().map(|&weight| side(weight, 0)).sum::<i32>());
            extremes
                .iter()
                .all(|extreme| i16::try_from(extreme * MAX_INPUT).is_ok())
        })
    })
}

/// fc0's outputs, from both accumulators. The weights must [fit](fits_narrow_sums).
#[inline(always)]
pub(crate) fn run_narrow_fc0<S: Simd>(
    simd: S,
    sums: [&[i16]; 2],
    weights: &[i8; NARROW_WIDTH * MIN_FC0_LANES],
    biases: &[i32; MAX_FC0_OUTPUTS],
) -> [i32; MAX_FC0_OUTPUTS] {
    own_debug_frame!(simd, {
        #[repr(align(64))]
        struct Aligned([[u8; BLOCK]; NARROW_WIDTH / BLOCK]);

        let (mut inputs, vectors) = (Aligned([[0; _]; _]), NARROW_WIDTH / 2 / S::BYTES);
        for place in 0..2 * vectors {
            let (sums, column) = (
                &sums[place / vectors][..NARROW_WIDTH],
                place % vectors * S::BYTES,
            );
            // SAFETY: a half is that many whole vectors of inputs.
            simd.set(&mut inputs.0, place, unsafe {
                Transform::Pair127.vector(simd, sums, column)
            });
        }
        // Read back from memory, a block is spread over a vector by the load itself.
        let inputs = &core::hint::black_box(&inputs).0;

        // Independent sums hide the latency of the dot product.
        let (places, mut chains) = (
            BLOCK_WEIGHTS / S::BYTES,
            [[simd.zero(); BLOCK_WEIGHTS / 8]; CHAINS],
        );
        let groups = weights.as_chunks::<{ CHAINS * 2 * BLOCK_WEIGHTS }>().0;
        for (blocks, weights) in inputs.as_chunks::<{ CHAINS * 2 }>().0.iter().zip(groups) {
            for (pair, chain) in chains.iter_mut().enumerate() {
                let values = [
                    simd.splat_i32(i32::from_ne_bytes(blocks[2 * pair])),
                    simd.splat_i32(i32::from_ne_bytes(blocks[2 * pair + 1])),
                ];
                for (place, sums) in chain[..places].iter_mut().enumerate() {
                    let first = 2 * pair * places + place;
                    *sums = simd.dot_i8_twice(
                        *sums,
                        values,
                        [simd.get(weights, first), simd.get(weights, first + places)],
                    );
                }
            }
        }
        let mut outputs = [0; _];
        for place in 0..places {
            let mut total = simd.get(biases, place);
            for chain in &chains {
                total = simd.add_i32(total, chain[place]);
            }
            simd.set(&mut outputs, place, total);
        }
        outputs
    })
}
