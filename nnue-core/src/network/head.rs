//! Everything after the accumulators, laid out for the kernels.

use core::ops::Range;

use bytemuck::Zeroable;

use crate::{
    Activation, Architecture, LoadError,
    architecture::{self, Bypass, DenseLayer, MAX_BUCKETS, Number, Skip},
    format::{NetFile, StoredDense},
    kernels::{
        self, BLOCK, FC1_OUTPUTS, Inputs, MAX_FC0_OUTPUTS, MIN_FC0_LANES, NARROW_WIDTH, OutputForm,
        SmallLayers, Transform, Wiring,
    },
    simd::Simd,
    storage::{Arena, Slab, no_padding},
};

/// What the head has summed of its inputs so far. A bullet net uses only the first.
pub(crate) type Partial = [i32; MAX_FC0_OUTPUTS];

no_padding!(plain SmallLayers);

pub(crate) struct Head<'a> {
    /// The accumulators' padded width.
    width: usize,
    layers: Layers<'a>,
}

enum Layers<'a> {
    Stack {
        transform: Transform,
        wiring: Wiring,
        lanes: usize,
        /// `[bucket][block][lanes][BLOCK]`, and one spare block.
        fc0: Slab<'a, i8>,
        small: Slab<'a, SmallLayers>,
        /// Whether [`kernels::run_narrow_fc0`] can serve.
        is_narrow: bool,
    },
    Output {
        form: OutputForm,
        /// `[bucket][2·width]`.
        weights: Slab<'a, i16>,
        biases: [i16; MAX_BUCKETS],
        qa: i16,
        /// The sum that stands for 1.0.
        one: i64,
        scale: i64,
    },
}

/// The code that runs a head's dense layers.
pub(super) enum Kernel {
    /// Three layers of `i8` weights, with this many lanes for fc0.
    Stack(Transform, Wiring, usize),
    /// One layer of `i16` weights.
    Output(OutputForm),
}

impl Kernel {
    /// The one place where a description meets the kernels: it must match them in every detail.
    pub(super) fn of(head: &architecture::Head) -> Result<Self, LoadError> {
        use Activation::{Crelu, Pairwise, Screlu};
        let ceiling = head.accumulator_levels().ceiling();
        let has_numbers = |numbers| {
            let mut layers = head.layers().iter();
            layers.all(|layer| (layer.weight_number(), layer.bias_number()) == numbers)
        };
        let (is_narrow, is_wide) = (
            has_numbers((Number::I8, Number::I32)),
            has_numbers((Number::I16, Number::I16)),
        );
        let kernel = match (head.transform(), ceiling, head.layers().len()) {
            (Crelu, _, 1) if is_wide => Some(Self::Output(OutputForm::Linear)),
            (Screlu, _, 1) if is_wide => Some(Self::Output(OutputForm::NarrowSquare)),
            (Crelu, 127, 3) if is_narrow => Self::of_stack(Transform::Clip, head),
            (Pairwise, 127, 3) if is_narrow => Self::of_stack(Transform::Pair127, head),
            (Pairwise, 255, 3) if is_narrow => Self::of_stack(Transform::Pair255, head),
            _ => None,
        };
        kernel.ok_or(LoadError::NoKernel)
    }

    fn of_stack(transform: Transform, head: &architecture::Head) -> Option<Self> {
        use Activation::{Crelu, SquaredAndCrelu};
        let [fc0, fc1, fc2] = head.layers() else {
            return None;
        };
        let fits = |layer: &DenseLayer, outputs| {
            layer.outputs() <= outputs
                && matches!(layer.activation(), Some(Crelu | SquaredAndCrelu))
        };
        if !fits(fc0, MAX_FC0_OUTPUTS)
            || !fits(fc1, FC1_OUTPUTS)
            || fc1.bypass().is_some()
            || head.output_scale() != 9600
        {
            return None;
        }
        let lanes = fc0.outputs().next_multiple_of(MIN_FC0_LANES);
        let scales = (
            head.hidden_levels().one(),
            [fc0, fc1, fc2].map(DenseLayer::scale),
        );
        let is_classic =
            scales == (127, [64 * 127, 64 * 127, 9600]) && fc1.activation() == Some(Crelu);
        Some(match (fc0.bypass(), fc0.skip()) {
            (None, None) if is_classic && fc0.activation() == Some(Crelu) => {
                Self::Stack(transform, Wiring::Chain, lanes)
            }
            (Some(Bypass::Last), None) if is_classic && lanes == MIN_FC0_LANES => {
                Self::Stack(transform, Wiring::SkipSquared, lanes)
            }
            (Some(Bypass::Difference), None | Some(Skip::Concat))
                if scales == (128, [128 * 128, 64 * 128, 128 * 128]) =>
            {
                Self::Stack(transform, Wiring::Concatenated, MAX_FC0_OUTPUTS)
            }
            _ => return None,
        })
    }
}

impl<'a> Head<'a> {
    /// Reserves memory.
    pub(super) fn plan(
        architecture: &Architecture,
        width: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, LoadError> {
        let (head, buckets) = (architecture.head(), architecture.buckets());
        let layers = match Kernel::of(head)? {
            Kernel::Stack(transform, wiring, lanes) => Layers::Stack {
                transform,
                wiring,
                lanes,
                fc0: arena.take_filled(
                    (buckets * width * transform.bytes_per_pair() + BLOCK) * lanes,
                    0,
                )?,
                small: arena.take_filled(buckets, SmallLayers::zeroed())?,
                is_narrow: false,
            },
            Kernel::Output(form) => Layers::Output {
                form,
                weights: arena.take_filled(buckets * 2 * width, 0)?,
                biases: [0; MAX_BUCKETS],
                qa: head.accumulator_levels().one(),
                one: head.layers()[0].scale().into(),
                scale: head.output_scale().into(),
            },
        };
        Ok(Self { width, layers })
    }

    /// Copies the weights, in the order in which vectors of this many lanes write the inputs.
    pub(super) fn fill(&mut self, file: &NetFile<'_>, vector_lanes: usize) {
        let (width, inputs) = (self.width, self.input_bytes());
        let layers = file.architecture().head().layers();
        match &mut self.layers {
            Layers::Stack {
                transform,
                wiring,
                lanes,
                fc0,
                small,
                is_narrow,
            } => {
                let fc0_lanes = fc0_lanes(&layers[0], *lanes);
                let buckets = fc0.chunks_exact_mut(inputs * *lanes).zip(small.iter_mut());
                for (bucket, (fc0, small)) in buckets.enumerate() {
                    let stack = [0, 1, 2].map(|depth| file.dense(bucket, &layers[depth]));
                    let mut blocks = fc0.chunks_exact_mut(*lanes * BLOCK);
                    for perspective in [0, inputs / 2] {
                        transform.for_each_block(vector_lanes, width, 0..width / 2, |first| {
                            let block =
                                blocks.next().unwrap_or_default().as_chunks_mut::<BLOCK>().0;
                            for (output, weights) in block[fc0_lanes.clone()].iter_mut().enumerate()
                            {
                                *weights = core::array::from_fn(|input| {
                                    stack[0].weight(output, perspective + first + input)
                                });
                            }
                        });
                    }
                    fill_small_layers(small, stack, layers, *lanes);
                }
                *is_narrow = (*transform, *wiring, width)
                    == (Transform::Pair127, Wiring::SkipSquared, NARROW_WIDTH)
                    && kernels::fits_narrow_sums(fc0);
            }
            Layers::Output {
                form,
                weights,
                biases,
                qa,
                ..
            } => {
                let hidden = file.architecture().width();
                for (index, weights) in weights.chunks_exact_mut(width).enumerate() {
                    let (bucket, perspective) = (index / 2, index % 2 * hidden);
                    let output = file.dense(bucket, &layers[0]);
                    biases[bucket] = output.bias(0);
                    for (column, weight) in weights[..hidden].iter_mut().enumerate() {
                        *weight = output.weight(0, perspective + column);
                    }
                }
                let fits = |&weight: &i16| weight.checked_mul(*qa).is_some();
                if *form == OutputForm::NarrowSquare && !weights.iter().all(fits) {
                    *form = OutputForm::WideSquare;
                }
            }
        }
    }

    /// `None` if the output layer reads the accumulators itself.
    #[inline(always)]
    pub(crate) fn transform(&self) -> Option<Transform> {
        match self.layers {
            Layers::Stack { transform, .. } => Some(transform),
            Layers::Output { .. } => None,
        }
    }

    /// The size of both perspectives' inputs.
    #[inline(always)]
    pub(crate) fn input_bytes(&self) -> usize {
        self.transform()
            .map_or(0, |transform| self.width * transform.bytes_per_pair())
    }

    /// Takes in some of the accumulators' sums, and returns `positional` if they were the last.
    /// `partial` starts as zeros.
    #[inline(always)]
    pub(crate) fn feed<S: Simd, const SIDES: usize>(
        &self,
        simd: S,
        bucket: usize,
        Portion { side, first, sums }: Portion<'_, SIDES>,
        inputs: Inputs<'_>,
        partial: &mut Partial,
    ) -> Option<i32> {
        let half = self.width / 2;
        let is_last = side + SIDES == 2 && first + sums[0].len() / 2 == half;
        match &self.layers {
            Layers::Stack {
                is_narrow: true,
                fc0,
                small,
                ..
            } if SIDES == 2 => {
                let (small, sums) = (&small[bucket], [sums[0], sums[SIDES - 1]]);
                let outputs = kernels::run_narrow_fc0(
                    simd,
                    sums,
                    &fc0.as_chunks().0[bucket],
                    &small.fc0_biases,
                );
                Some(kernels::run_small_layers::<S, MIN_FC0_LANES>(
                    simd,
                    small,
                    Wiring::SkipSquared,
                    &outputs,
                ))
            }
            Layers::Stack {
                transform,
                wiring,
                lanes,
                fc0,
                small,
                ..
            } => {
                let first_input = ((2 * bucket + side) * half + first) * transform.bytes_per_pair();
                let stack = Stack {
                    transform: *transform,
                    sums,
                    fc0: &fc0[first_input * lanes..],
                    small: &small[bucket],
                    is_last,
                };
                // Constant arguments give each shape its own straight code.
                match (*wiring, *lanes) {
                    (Wiring::Chain, MIN_FC0_LANES) => {
                        stack.feed::<S, MIN_FC0_LANES>(simd, Wiring::Chain, inputs, partial)
                    }
                    (Wiring::Chain, _) => {
                        stack.feed::<S, MAX_FC0_OUTPUTS>(simd, Wiring::Chain, inputs, partial)
                    }
                    (Wiring::SkipSquared, _) => {
                        stack.feed::<S, MIN_FC0_LANES>(simd, Wiring::SkipSquared, inputs, partial)
                    }
                    (Wiring::Concatenated, _) => stack.feed::<S, MAX_FC0_OUTPUTS>(
                        simd,
                        Wiring::Concatenated,
                        inputs,
                        partial,
                    ),
                }
            }
            Layers::Output {
                form,
                weights,
                biases,
                qa,
                one,
                scale,
            } => {
                let weights = &weights[(2 * bucket + side) * self.width + first..];
                let parts = if let [us, them] = sums[..] {
                    [(us, weights), (them, &weights[self.width..])]
                } else {
                    let (low, high) = sums[0].split_at(sums[0].len() / 2);
                    [(low, weights), (high, &weights[half..])]
                };
                partial[0] =
                    partial[0].wrapping_add(kernels::weighted_sum(simd, *form, *qa, parts));
                is_last.then(|| {
                    let sum = if *form == OutputForm::Linear {
                        partial[0]
                    } else {
                        partial[0] / i32::from(*qa)
                    };
                    let value = (i64::from(sum) + i64::from(biases[bucket])) * scale / one;
                    value.clamp(i32::MIN.into(), i32::MAX.into()) as i32
                })
            }
        }
    }
}

/// Both whole accumulators, or some columns from each half of one.
#[derive(Clone, Copy)]
pub(crate) struct Portion<'a, const SIDES: usize> {
    /// 0 for the side to move.
    pub(crate) side: usize,
    pub(crate) first: usize,
    pub(crate) sums: [&'a [i16]; SIDES],
}

/// One bucket's dense layers, from the sums at hand on.
struct Stack<'a, const SIDES: usize> {
    transform: Transform,
    sums: [&'a [i16]; SIDES],
    fc0: &'a [i8],
    small: &'a SmallLayers,
    is_last: bool,
}

impl<const SIDES: usize> Stack<'_, SIDES> {
    #[inline(always)]
    fn feed<S: Simd, const LANES: usize>(
        self,
        simd: S,
        wiring: Wiring,
        mut inputs: Inputs<'_>,
        partial: &mut Partial,
    ) -> Option<i32> {
        inputs.push(simd, self.transform, &self.sums);
        kernels::add_listed_blocks::<S, LANES>(simd, &mut inputs, self.fc0, partial);
        if !self.is_last {
            return None;
        }
        for (sum, bias) in partial[..LANES].iter_mut().zip(self.small.fc0_biases) {
            *sum = sum.wrapping_add(bias);
        }
        Some(kernels::run_small_layers::<S, LANES>(
            simd, self.small, wiring, partial,
        ))
    }
}

/// The lanes of fc0's outputs. The kernels look for a bypass in the last ones.
fn fc0_lanes(fc0: &DenseLayer, lanes: usize) -> Range<usize> {
    let start = fc0.bypass().map_or(0, |_| lanes - fc0.outputs());
    start..start + fc0.outputs()
}

/// For each of a layer's activations in the file's order: its row (0 for squares, 1 for plain values) and its lane.
fn places(layer: &DenseLayer, first_lane: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let lanes = first_lane..first_lane + layer.activated();
    let first_row = usize::from(layer.activation() != Some(Activation::SquaredAndCrelu));
    (first_row..2).flat_map(move |row| lanes.clone().map(move |lane| (row, lane)))
}

fn fill_small_layers(
    small: &mut SmallLayers,
    [fc0, fc1, fc2]: [StoredDense<'_>; 3],
    layers: &[DenseLayer],
    lanes: usize,
) {
    let fc0_lanes = fc0_lanes(&layers[0], lanes);
    let of_fc0 = || places(&layers[0], fc0_lanes.start);
    for (output, lane) in fc0_lanes.clone().enumerate() {
        small.fc0_biases[lane] = fc0.bias(output);
    }
    for output in 0..layers[1].outputs() {
        small.fc1_biases[output] = fc1.bias(output);
        for (input, (row, lane)) in of_fc0().enumerate() {
            let place = row * lanes + lane;
            small.fc1_weights[place / BLOCK][output][place % BLOCK] = fc1.weight(output, input);
        }
    }
    small.fc2_bias = fc2.bias(0);
    let skipping = of_fc0().filter(|_| layers[0].skip().is_some());
    let of_fc1 = places(&layers[1], 0).map(|(row, lane)| (2 + row, lane));
    for (input, (row, lane)) in skipping.chain(of_fc1).enumerate() {
        small.fc2_weights[row][lane] = fc2.weight::<i8>(0, input).into();
    }
}
