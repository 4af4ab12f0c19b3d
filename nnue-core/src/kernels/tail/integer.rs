//! The tails in `i32`. Each has the activations `dual` and `crelu`, and its products and sums wrap.

use super::{FirstSums, LANES, MAX_HIDDEN, OUTPUT_BIAS_ROW, ROW, TailRow, TailShape, add_products};
use crate::{architecture::Tail, simd::Simd};

/// The bits below 1.0 in fc1's sums, and in fc2's.
const FC1_BITS: u32 = 18;
const FC2_BITS: u32 = 24;

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, shape: &TailShape, rows: &[TailRow], sums: &FirstSums) -> i32 {
    let (mut hidden, mut skipping) = ([0; MAX_HIDDEN], [0; MAX_HIDDEN]);
    let biases = rows[..OUTPUT_BIAS_ROW].as_flattened();
    // The squares come second, and write over the unused lanes of the plain values.
    for copy in 0..2 {
        for first in (0..shape.first).step_by(LANES) {
            let (sums, biases) = (&sums[first..][..LANES], &biases[first..][..LANES]);
            // Constant arguments give each tail its own straight code.
            let (values, spare_bits) = match shape.tail {
                Tail::Int6 => (activate(Tail::Int6, sums, biases)[copy], 0),
                Tail::Int12 => (activate(Tail::Int12, sums, biases)[copy], 6),
                _ => (activate(Tail::Int14, sums, biases)[copy], 0),
            };
            let place = copy * shape.first + first;
            for (input, value) in hidden[place..][..LANES].iter_mut().zip(values) {
                *input = value >> spare_bits;
            }
            if shape.skip.is_some() {
                skipping[place..][..LANES].copy_from_slice(&values);
            }
        }
    }

    let spare_bits = if shape.tail == Tail::Int14 { 7 } else { 0 };
    let mut output = rows[OUTPUT_BIAS_ROW][0];
    for (group, skipping) in skipping.as_chunks::<ROW>().0[..shape.groups]
        .iter()
        .enumerate()
    {
        let (biases, weights, last_weights) = shape.group(rows, group);
        let products = add_products::<S, i32, false>(simd, &[0; ROW], &hidden, weights);
        for lane in 0..ROW {
            let sum = biases[lane].wrapping_add(products[lane] >> spare_bits);
            let value = sum.clamp(0, 1 << FC1_BITS).wrapping_add(skipping[lane]);
            output = output.wrapping_add(value.wrapping_mul(last_weights[lane]));
        }
    }
    let scaled = i64::from(output) * i64::from(shape.scale) / (1 << FC2_BITS);
    scaled.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

/// The plain activations and the squares of some of fc0's sums.
#[inline(always)]
fn activate(tail: Tail, sums: &[i32], biases: &[i32]) -> [[i32; LANES]; 2] {
    let mut values = [[0; LANES]; 2];
    for lane in 0..LANES {
        [values[0][lane], values[1][lane]] = match tail {
            Tail::Int6 => {
                let sum = (sums[lane] >> 8).wrapping_add(biases[lane]);
                [
                    sum.clamp(0, 1 << 6) << 6,
                    sum.wrapping_mul(sum).min(1 << 12),
                ]
            }
            Tail::Int12 => {
                let sum = (sums[lane] >> 2).wrapping_add(biases[lane]);
                [
                    sum.clamp(0, 1 << 12) << 6,
                    sum.wrapping_mul(sum).min(1 << 24) >> 6,
                ]
            }
            _ => {
                let sum = sums[lane]
                    .wrapping_add(biases[lane])
                    .clamp(-1 << 14, 1 << 14);
                [sum.max(0) << 5, (sum * sum) >> 9]
            }
        };
    }
    values
}
