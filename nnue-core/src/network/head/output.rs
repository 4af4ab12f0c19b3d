//! The one layer of a net that has no other.

use super::Portion;
use crate::{
    Architecture, Color, MemoryError,
    architecture::MAX_BUCKETS,
    format::NetFile,
    kernels::{self, OutputForm, SquareWeights},
    simd::Simd,
    storage::{Arena, Slab},
};

pub(crate) struct Output<'a> {
    pub(super) form: OutputForm,
    /// `[bucket][2·width]`, where the width is the padded one.
    weights: Slab<'a, i16>,
    biases: [i16; MAX_BUCKETS],
    qa: i16,
    /// The sum that stands for 1.0.
    one: u64,
    scale: i64,
}

impl<'a> Output<'a> {
    pub(super) fn plan(
        architecture: &Architecture,
        form: OutputForm,
        width: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let head = architecture.head();
        Ok(Self {
            form,
            weights: arena.take_filled(head.buckets() * 2 * width, 0)?,
            biases: [0; MAX_BUCKETS],
            qa: head.accumulator_levels().one(),
            one: head.layers()[0].scale().unsigned_abs().into(),
            scale: head.output_scale().into(),
        })
    }

    pub(super) fn fill(&mut self, file: &NetFile<'_>, width: usize) {
        let (hidden, layer) = (
            file.architecture().width(),
            &file.architecture().head().layers()[0],
        );
        for (index, weights) in self.weights.chunks_exact_mut(width).enumerate() {
            let (bucket, perspective) = (index / 2, index % 2 * hidden);
            let output = file.dense(bucket, layer);
            self.biases[bucket] = output.bias(0);
            for (column, weight) in weights[..hidden].iter_mut().enumerate() {
                *weight = output.weight(0, perspective + column);
            }
        }
        let fits = |&weight: &i16| weight.checked_mul(self.qa).is_some();
        if self.form == OutputForm::NarrowSquare && !self.weights.iter().all(fits) {
            self.form = OutputForm::WideSquare;
        }
    }

    /// The weights for White's accumulator and Black's.
    #[inline(always)]
    pub(crate) fn square_weights(
        &self,
        width: usize,
        bucket: usize,
        us: Color,
    ) -> SquareWeights<'_, 2> {
        SquareWeights {
            weights: [us, !us].map(|place| &self.weights[(2 * bucket + place as usize) * width..]),
            ceiling: self.qa,
        }
    }

    /// What a portion adds to the layer's sum.
    #[inline(always)]
    pub(super) fn weigh<S: Simd, const SIDES: usize>(
        &self,
        simd: S,
        width: usize,
        bucket: usize,
        Portion { side, first, sums }: Portion<'_, SIDES>,
    ) -> i32 {
        let weights = &self.weights[(2 * bucket + side) * width + first..];
        let parts = if let [us, them] = sums[..] {
            [(us, weights), (them, &weights[width..])]
        } else {
            let (low, high) = sums[0].split_at(sums[0].len() / 2);
            [(low, weights), (high, &weights[width / 2..])]
        };
        kernels::weighted_sum(simd, self.form, self.qa, parts)
    }

    /// The evaluation, from the whole sum.
    #[inline(always)]
    pub(crate) fn finish(&self, bucket: usize, sum: i32) -> i32 {
        let sum = if self.form == OutputForm::Linear {
            sum
        } else {
            sum / i32::from(self.qa)
        };
        let scaled = (i64::from(sum) + i64::from(self.biases[bucket])) * self.scale;
        // A 64-bit division branches on whether its operands fit 32 bits. With a sign, that is a coin toss.
        let value = (scaled.unsigned_abs() / self.one) as i64 * scaled.signum();
        value.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }
}
