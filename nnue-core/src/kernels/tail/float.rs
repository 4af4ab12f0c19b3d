//! A tail in `f32`. The order of its operations is part of the net's definition.

use bytemuck::{cast, cast_slice};

use super::{FirstSums, LANES, MAX_HIDDEN, OUTPUT_BIAS_ROW, ROW, TailRow, TailShape, add_products};
use crate::{Activation, architecture::Skip, simd::Simd};

type Lanes = [f32; LANES];

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, shape: &TailShape, rows: &[TailRow], sums: &FirstSums) -> i32 {
    #[repr(align(64))]
    struct Aligned([f32; LANES + MAX_HIDDEN + LANES]);

    // Zeros on both sides let the activations be read and written from any lane.
    let padded = &mut Aligned([0.0; _]).0;
    activate_first(
        simd,
        shape,
        cast_slice(&rows[..OUTPUT_BIAS_ROW]),
        sums,
        &mut padded[LANES..],
    );
    let hidden = &padded[LANES..];

    let mut lanes = [0.0; LANES];
    for group in 0..shape.groups {
        let (biases, weights, last_weights) = shape.group(rows, group);
        let sums: [f32; ROW] = add_products::<S, f32, true>(simd, biases, hidden, weights);
        let (sums, last_weights): ([Lanes; 2], [Lanes; 2]) = (cast(sums), cast(*last_weights));
        for half in 0..2 {
            let mut values = match shape.activations[1] {
                Some(Activation::Swiglu) if half == 1 => break,
                Some(Activation::Swiglu) => product(&swish(sums[0]), &sums[1]),
                activation => activate(activation, sums[half]),
            };
            if shape.skip == Some(Skip::Add) {
                let skipping = &hidden[group * shape.group_len() + half * LANES..][..LANES];
                for lane in 0..LANES {
                    values[lane] += skipping[lane];
                }
            }
            lanes = fused(simd, &values, &last_weights[half], &lanes);
        }
    }
    let appended = shape.appended_lanes();
    let weights: &[Lanes] = cast_slice(&rows[shape.group_row(shape.groups)..]);
    let values = padded[LANES - appended.start..].as_chunks().0;
    for (values, weights) in values.iter().zip(&weights[..appended.end.div_ceil(LANES)]) {
        lanes = fused(simd, values, weights, &lanes);
    }

    let [sum] = fold::<1>(cast(fold::<2>(cast(fold::<4>(cast(fold::<8>(cast(
        lanes,
    ))))))));
    ((sum + cast::<i32, f32>(rows[OUTPUT_BIAS_ROW][0])) * shape.scale as f32) as i32
}

/// Adds the second half of some lanes to the first.
#[inline(always)]
fn fold<const HALF: usize>([mut low, high]: [[f32; HALF]; 2]) -> [f32; HALF] {
    for lane in 0..HALF {
        low[lane] += high[lane];
    }
    low
}

/// Writes fc0's activations without gaps, as the file numbers them.
#[inline(always)]
fn activate_first<S: Simd>(
    simd: S,
    shape: &TailShape,
    biases: &[Lanes],
    sums: &FirstSums,
    hidden: &mut [f32],
) {
    // The squares of `dual` come second, and write over the unused lanes of the plain values.
    for copy in 0..=usize::from(shape.hidden > shape.first) {
        for (block, sums) in sums.as_chunks::<LANES>().0[..shape.first.div_ceil(LANES)]
            .iter()
            .enumerate()
        {
            let mut values = [0.0; LANES];
            for lane in 0..LANES {
                values[lane] = sums[lane] as f32;
            }
            values = fused(simd, &values, &[shape.multiplier; LANES], &biases[block]);
            if copy == 1 {
                values = product(&values, &values);
            }
            hidden[copy * shape.first + block * LANES..][..LANES]
                .copy_from_slice(&activate(shape.activations[0], values));
        }
    }
}

#[inline(always)]
fn activate(activation: Option<Activation>, values: Lanes) -> Lanes {
    match activation {
        Some(Activation::Swish) => swish(values),
        Some(Activation::Screlu) => {
            let clipped = clip(values, 1.0);
            product(&clipped, &clipped)
        }
        _ => clip(values, 1.0),
    }
}

/// Written so that each comparison is one instruction.
#[inline(always)]
fn clip(mut values: Lanes, ceiling: f32) -> Lanes {
    for value in &mut values {
        let positive = if *value > 0.0 { *value } else { 0.0 };
        *value = if positive < ceiling {
            positive
        } else {
            ceiling
        };
    }
    values
}

#[inline(always)]
fn swish(values: Lanes) -> Lanes {
    let mut gates = values;
    for gate in &mut gates {
        *gate += 3.0;
    }
    product(&product(&values, &clip(gates, 6.0)), &[1.0 / 6.0; LANES])
}

#[inline(always)]
fn product(a: &Lanes, b: &Lanes) -> Lanes {
    let mut products = *a;
    for lane in 0..LANES {
        products[lane] *= b[lane];
    }
    products
}

/// `a · b + c`, rounded once.
#[inline(always)]
fn fused<S: Simd>(simd: S, a: &Lanes, b: &Lanes, c: &Lanes) -> Lanes {
    let mut sums = [0.0; LANES];
    for place in 0..size_of::<Lanes>() / S::BYTES {
        let vector = simd.fused_f32(simd.get(a, place), simd.get(b, place), simd.get(c, place));
        simd.set(&mut sums, place, vector);
    }
    sums
}
