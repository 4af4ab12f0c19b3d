//! The output layer of a net that has no other.

use crate::simd::Simd;

/// How each clamped value `h` meets its weight `w`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputForm {
    /// `h·w`.
    Linear,
    /// `(h·w)·h`, when `h·w` is known to fit an `i16`.
    NarrowSquare,
    /// `h·h·w` in 32 bits, for any weights.
    WideSquare,
}

/// The weights of a [`OutputForm::NarrowSquare`] layer for the accumulators of a pass.
#[derive(Clone, Copy)]
pub(crate) struct SquareWeights<'a, const SIDES: usize> {
    pub(crate) weights: [&'a [i16]; SIDES],
    pub(crate) ceiling: i16,
}

/// Adds a vector of values, clamped and weighted, to `sums`. The form is not the wide one.
#[inline(always)]
pub(super) fn add_weighted<S: Simd>(
    simd: S,
    form: OutputForm,
    ceiling: i16,
    sums: S::Vector,
    [values, weights]: [S::Vector; 2],
) -> S::Vector {
    let values = simd.min_i16(simd.max_i16(values, simd.zero()), simd.splat_i16(ceiling));
    let factors = if form == OutputForm::Linear {
        weights
    } else {
        simd.mul_i16(values, weights)
    };
    simd.dot_i16(sums, values, factors)
}

/// The wrapping sum over some accumulator values, each clamped from 0 to `ceiling`, and their weights.
#[inline(always)]
pub(crate) fn weighted_sum<S: Simd, const PARTS: usize>(
    simd: S,
    form: OutputForm,
    ceiling: i16,
    parts: [(&[i16], &[i16]); PARTS],
) -> i32 {
    let (step, mut chains, mut sum) = (2 * S::LANES, [simd.zero(); 2], 0_i32);
    for (values, weights) in parts {
        let weights = &weights[..values.len()];
        let vectorized = if form == OutputForm::WideSquare {
            0
        } else {
            values.len() / step * step
        };
        for (values, weights) in values[..vectorized]
            .chunks_exact(step)
            .zip(weights.chunks_exact(step))
        {
            for (place, sums) in chains.iter_mut().enumerate() {
                let vectors = [simd.get(values, place), simd.get(weights, place)];
                *sums = add_weighted(simd, form, ceiling, *sums, vectors);
            }
        }
        for (&value, &weight) in values[vectorized..].iter().zip(&weights[vectorized..]) {
            let value = i32::from(value.max(0).min(ceiling));
            let factor = if form == OutputForm::Linear { 1 } else { value };
            sum = sum.wrapping_add((value * i32::from(weight)).wrapping_mul(factor));
        }
    }
    sum.wrapping_add(simd.sum_i32(simd.add_i32(chains[0], chains[1])))
}
