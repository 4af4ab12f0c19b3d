//! The small layers of a Stockfish net, from fc0's outputs to `positional`.

use bytemuck::{Pod, Zeroable};

use super::BLOCK;
use crate::simd::{Simd, own_debug_frame};

/// fc0 has at least this many lanes, which fill the widest vector.
pub(crate) const MIN_FC0_LANES: usize = 16;
pub(crate) const MAX_FC0_OUTPUTS: usize = 32;
pub(crate) const FC1_OUTPUTS: usize = 32;

/// The ways of wiring three dense layers that there is code for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wiring {
    /// Each layer reads the clipped outputs of the one before.
    Chain,
    /// fc0's last lane bypasses the other layers, and fc1 reads squares too.
    SkipSquared,
    /// Squares throughout, fc2 reads both earlier layers, and fc0's last two lanes are added in.
    Concatenated,
}

/// One bucket's layers in a layout that serves every wiring: what a generation lacks is zero.
///
/// With `OUTPUTS` lanes of fc0 outputs, fc1 reads that many squares and then that many plain values.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct SmallLayers {
    pub(crate) fc0_biases: [i32; MAX_FC0_OUTPUTS],
    pub(crate) fc1_biases: [i32; FC1_OUTPUTS],
    pub(crate) fc1_weights: [[[i8; BLOCK]; FC1_OUTPUTS]; 2 * MAX_FC0_OUTPUTS / BLOCK],
    /// For fc0's squares and plain outputs, then fc1's.
    pub(crate) fc2_weights: [[i16; FC1_OUTPUTS]; 4],
    pub(crate) fc2_bias: i32,
    filler: [i32; 15],
}

/// A layer's squared activations, and its plain ones, from sums that have `shift` more bits.
///
/// A sum that does not fit 16 bits gives the same as the nearest that does. Negative sums are squared too.
#[inline(always)]
fn activate<const LANES: usize>(sums: &[i32], shift: u32) -> [[i16; LANES]; 2] {
    let mut activations = [[0; LANES]; 2];
    for lane in 0..LANES {
        let sum = sums[lane].clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        let square = ((i32::from(sum) * i32::from(sum)) >> 16) as i16;
        activations[0][lane] = (square >> (2 * shift + 7 - 16)).min(127);
        activations[1][lane] = (sum >> shift).clamp(0, 127);
    }
    activations
}

/// `positional`, from fc0's outputs.
#[inline(always)]
pub(crate) fn run_small_layers<S: Simd, const OUTPUTS: usize>(
    simd: S,
    layers: &SmallLayers,
    wiring: Wiring,
    fc0: &[i32; MAX_FC0_OUTPUTS],
) -> i32 {
    own_debug_frame!(simd, {
        let first = activate::<OUTPUTS>(fc0, if wiring == Wiring::Concatenated { 7 } else { 6 });
        let mut inputs = [[0_u8; OUTPUTS]; 2];
        for (input, &value) in inputs
            .as_flattened_mut()
            .iter_mut()
            .zip(first.as_flattened())
        {
            *input = value as u8;
        }
        let first_block = if wiring == Wiring::Chain {
            OUTPUTS / BLOCK
        } else {
            0
        };
        // Read back from memory, a block is spread over a vector by the load itself.
        let inputs = core::hint::black_box(&inputs).as_flattened();
        let second = activate::<FC1_OUTPUTS>(&run_fc1(simd, layers, inputs, first_block), 6);

        let mut products = simd.zero();
        let activations = [&first[0][..], &first[1], &second[0], &second[1]];
        for row in (if wiring == Wiring::Concatenated { 0 } else { 3 })..4 {
            for place in 0..FC1_OUTPUTS / S::LANES {
                products = simd.dot_i16(
                    products,
                    simd.get(activations[row], place),
                    simd.get(&layers.fc2_weights[row], place),
                );
            }
        }
        let fc2 = layers.fc2_bias.wrapping_add(simd.sum_i32(products));

        // The factors bring what bypasses the layers to the output's scale, 600 · 16.
        match wiring {
            Wiring::Chain => fc2,
            Wiring::SkipSquared => fc2.wrapping_add(fc0[OUTPUTS - 1].wrapping_mul(9600) / 8128),
            Wiring::Concatenated => {
                let output = fc2.wrapping_add(fc0[OUTPUTS - 2].wrapping_sub(fc0[OUTPUTS - 1]));
                (i64::from(output) * 9600 / 16384) as i32
            }
        }
    })
}

#[inline(always)]
fn run_fc1<S: Simd>(
    simd: S,
    layers: &SmallLayers,
    inputs: &[u8],
    first_block: usize,
) -> [i32; FC1_OUTPUTS] {
    let blocks = inputs.as_chunks::<BLOCK>().0;
    let mut outputs = [0; FC1_OUTPUTS];
    for place in 0..size_of_val(&outputs) / S::BYTES {
        // Two chains halve the wait for the dot product's latency.
        let mut chains = [simd.get(&layers.fc1_biases, place), simd.zero()];
        for block in first_block..blocks.len() {
            let inputs = simd.splat_i32(i32::from_ne_bytes(blocks[block]));
            chains[block % 2] = simd.dot_i8(
                chains[block % 2],
                inputs,
                simd.get(&layers.fc1_weights[block], place),
            );
        }
        simd.set(&mut outputs, place, simd.add_i32(chains[0], chains[1]));
    }
    outputs
}
