//! The small layers of a bullet net with hidden layers, from fc0's sums to its evaluation.
//!
//! fc1 is worked out for one row of outputs at a time. Those are activated and go straight into
//! fc2's sum, so only fc0's activations are ever stored. Lanes that a net lacks hold zeros.

mod float;
mod integer;

use bytemuck::{Pod, cast};

use crate::{
    Activation, Layer,
    architecture::{Head, MAX_HIDDEN_OUTPUTS, Skip, Tail},
    simd::Simd,
};

/// Activations are made this many at a time, which is also how many sums a float fc2 keeps.
const LANES: usize = 16;
const ROW: usize = 2 * LANES;
const MAX_FIRST: usize = MAX_HIDDEN_OUTPUTS[0];
/// The most activations that fc0 has.
const MAX_HIDDEN: usize = 2 * MAX_FIRST;

/// Weights or biases: integers, or the bits of floats.
pub(crate) type TailRow = [i32; ROW];
/// fc0's sums, without their biases.
pub(crate) type FirstSums = [i32; MAX_FIRST];

/// A bucket's rows start with fc0's biases, then a row for fc2's bias.
const OUTPUT_BIAS_ROW: usize = MAX_FIRST / ROW;
const FIRST_GROUP_ROW: usize = OUTPUT_BIAS_ROW + 1;

/// The sizes and the arithmetic of a tail, and where each of its numbers lies in a bucket's rows.
///
/// After the biases above come the *groups* of fc1's outputs. Each has a row of biases, a row of
/// weights for each input, and a row of fc2's weights. Last are fc2's weights for appended activations.
#[derive(Clone, Copy)]
pub(crate) struct TailShape {
    tail: Tail,
    /// fc0's outputs.
    first: usize,
    /// fc0's activations.
    hidden: usize,
    /// fc1's activations.
    second: usize,
    activations: [Option<Activation>; 2],
    skip: Option<Skip>,
    groups: usize,
    multiplier: f32,
    scale: i32,
}

impl TailShape {
    /// A description's rules keep the head of a tail within what the kernels take.
    pub(crate) fn of(head: &Head) -> Option<Self> {
        let (tail, [fc0, fc1, _]) = (head.tail()?, head.layers()) else {
            return None;
        };
        let mut shape = Self {
            tail,
            first: fc0.outputs(),
            hidden: fc0.activations(),
            second: fc1.activations(),
            activations: [fc0.activation(), fc1.activation()],
            skip: fc0.skip(),
            groups: 0,
            multiplier: head.tail_multiplier(),
            scale: head.output_scale(),
        };
        shape.groups = shape.second.div_ceil(shape.group_len());
        Some(shape)
    }

    /// The activations that a group gives. With swiglu, the second half of its sums gates the first.
    #[inline(always)]
    fn group_len(&self) -> usize {
        if self.activations[1] == Some(Activation::Swiglu) {
            LANES
        } else {
            ROW
        }
    }

    /// The first row of a group, or of what follows the last.
    #[inline(always)]
    fn group_row(&self, group: usize) -> usize {
        FIRST_GROUP_ROW + group * (self.hidden + 2)
    }

    /// Appended activations go on in the lane after fc1's last.
    #[inline(always)]
    fn appended_lanes(&self) -> core::ops::Range<usize> {
        let start = self.second % LANES;
        if self.skip == Some(Skip::Append) {
            start..start + self.hidden
        } else {
            0..0
        }
    }

    /// The rows of one bucket.
    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.group_row(self.groups) + self.appended_lanes().end.div_ceil(ROW)
    }

    /// The place of a bias, in numbers from the bucket's first.
    pub(crate) fn bias(&self, layer: Layer, output: usize) -> usize {
        match layer {
            Layer::Fc0 => output,
            Layer::Fc1 => {
                let (gate, output) = (output / self.second, output % self.second);
                ROW * self.group_row(output / self.group_len())
                    + LANES * gate
                    + output % self.group_len()
            }
            Layer::Fc2 => ROW * OUTPUT_BIAS_ROW,
        }
    }

    /// Likewise a weight of fc1 or fc2.
    pub(crate) fn weight(&self, layer: Layer, output: usize, input: usize) -> usize {
        match (layer, input.checked_sub(self.second)) {
            (Layer::Fc2, None) => self.bias(Layer::Fc1, input) + ROW * (1 + self.hidden),
            (Layer::Fc2, Some(appended)) => {
                ROW * self.group_row(self.groups) + self.appended_lanes().start + appended
            }
            _ => self.bias(layer, output) + ROW * (1 + input),
        }
    }

    /// The evaluation, from a bucket's rows.
    #[inline(always)]
    pub(crate) fn run<S: Simd>(&self, simd: S, rows: &[TailRow], sums: &FirstSums) -> i32 {
        match self.tail {
            Tail::Float => float::run(simd, self, rows, sums),
            _ => integer::run(simd, self, rows, sums),
        }
    }

    /// A group's biases, its rows of weights, and fc2's weights for it.
    #[inline(always)]
    fn group<'a>(
        &self,
        rows: &'a [TailRow],
        group: usize,
    ) -> (&'a TailRow, &'a [TailRow], &'a TailRow) {
        let rows = &rows[self.group_row(group)..][..self.hidden + 2];
        (&rows[0], &rows[1..=self.hidden], &rows[self.hidden + 1])
    }
}

/// Adds each input times its row of weights to `start`, in the order of the inputs.
#[inline(always)]
fn add_products<S: Simd, T: Pod, const FLOAT: bool>(
    simd: S,
    start: &TailRow,
    inputs: &[T],
    weights: &[TailRow],
) -> [T; ROW] {
    let (vectors, mut sums) = (size_of::<TailRow>() / S::BYTES, [simd.zero(); ROW / 2]);
    for place in 0..vectors {
        sums[place] = simd.get(start, place);
    }
    for (&input, row) in inputs.iter().zip(weights) {
        let input = simd.splat_i32(cast(input));
        for place in 0..vectors {
            let weights = simd.get(row, place);
            sums[place] = if FLOAT {
                simd.fused_f32(input, weights, sums[place])
            } else {
                simd.add_i32(simd.mul_i32(input, weights), sums[place])
            };
        }
    }
    let mut outputs = [T::zeroed(); ROW];
    for place in 0..vectors {
        simd.set(&mut outputs, place, sums[place]);
    }
    outputs
}
