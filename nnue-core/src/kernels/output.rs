//! The output layer of a bullet net.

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

/// The wrapping sum over all inputs.
#[inline(always)]
pub(crate) fn weighted_sum<S: Simd>(
    simd: S,
    form: OutputForm,
    values: &[i16],
    weights: &[i16],
) -> i32 {
    let weights = &weights[..values.len()];
    let step = 2 * S::LANES;
    let vectorized = if form == OutputForm::WideSquare {
        0
    } else {
        values.len() / step * step
    };

    let mut chains = [simd.zero(); 2];
    for (values, weights) in values[..vectorized]
        .chunks_exact(step)
        .zip(weights.chunks_exact(step))
    {
        for (place, sums) in chains.iter_mut().enumerate() {
            let (values, weights) = (simd.get(values, place), simd.get(weights, place));
            let factors = if form == OutputForm::Linear {
                weights
            } else {
                simd.mul_i16(values, weights)
            };
            *sums = simd.dot_i16(*sums, values, factors);
        }
    }
    let mut lanes = [0_i32; 16];
    simd.set(&mut lanes, 0, simd.add_i32(chains[0], chains[1]));
    let mut sum = lanes.into_iter().fold(0, i32::wrapping_add);

    for (&value, &weight) in values[vectorized..].iter().zip(&weights[vectorized..]) {
        let factor = if form == OutputForm::Linear {
            1
        } else {
            i32::from(value)
        };
        sum = sum.wrapping_add((i32::from(value) * i32::from(weight)).wrapping_mul(factor));
    }
    sum
}
