//! The small layers of a Stockfish net, from fc0's outputs to `positional`.

use bytemuck::{Pod, Zeroable};

use super::BLOCK;
use crate::simd::Simd;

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
    pub(crate) fc2_weights: [[i32; FC1_OUTPUTS]; 4],
    pub(crate) fc2_bias: i32,
    filler: [i32; 15],
}

#[inline(always)]
fn clipped(value: i32, shift: u32) -> i32 {
    (value >> shift).clamp(0, 127)
}

/// Negative values are squared too. Beyond the clamp the result is 127 anyway.
#[inline(always)]
fn squared(value: i32, shift: u32) -> i32 {
    let value = value.clamp(-32767, 32767);
    ((value * value) >> (2 * shift + 7)).min(127)
}

/// `positional`, from fc0's outputs.
#[inline(always)]
pub(crate) fn run_small_layers<S: Simd, const OUTPUTS: usize>(
    simd: S,
    layers: &SmallLayers,
    wiring: Wiring,
    fc0: &[i32; MAX_FC0_OUTPUTS],
) -> i32 {
    let shift = if wiring == Wiring::Concatenated { 7 } else { 6 };
    let (mut squares, mut plain) = ([0; OUTPUTS], [0; OUTPUTS]);
    let mut inputs = [[0_u8; OUTPUTS]; 2];
    for lane in 0..OUTPUTS {
        (squares[lane], plain[lane]) = (squared(fc0[lane], shift), clipped(fc0[lane], shift));
        (inputs[0][lane], inputs[1][lane]) = (squares[lane] as u8, plain[lane] as u8);
    }
    let first_block = if wiring == Wiring::Chain {
        OUTPUTS / BLOCK
    } else {
        0
    };
    let fc1 = run_fc1(simd, layers, inputs.as_flattened(), first_block);

    let [fc0_squares, fc0_plain, fc1_squares, fc1_plain] = &layers.fc2_weights;
    let mut products = 0;
    for lane in 0..FC1_OUTPUTS {
        products += fc1_plain[lane] * clipped(fc1[lane], 6);
        if wiring == Wiring::Concatenated {
            products += fc1_squares[lane] * squared(fc1[lane], 6)
                + fc0_squares[lane] * squares[lane % OUTPUTS]
                + fc0_plain[lane] * plain[lane % OUTPUTS];
        }
    }
    let fc2 = layers.fc2_bias.wrapping_add(products);

    // The factors bring what bypasses the layers to the output's scale, 600 · 16.
    match wiring {
        Wiring::Chain => fc2,
        Wiring::SkipSquared => fc2.wrapping_add(fc0[OUTPUTS - 1].wrapping_mul(9600) / 8128),
        Wiring::Concatenated => {
            let output = fc2.wrapping_add(fc0[OUTPUTS - 2].wrapping_sub(fc0[OUTPUTS - 1]));
            (i64::from(output) * 9600 / 16384) as i32
        }
    }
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
