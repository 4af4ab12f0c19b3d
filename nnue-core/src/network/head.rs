//! Everything after the accumulators, laid out for the kernels.

use core::ops::Range;

use bytemuck::Zeroable;

use crate::{
    Activation, Architecture, LoadError,
    architecture::{self, Bypass, DenseLayer, MAX_BUCKETS, Number, Skip},
    format::{NetFile, StoredDense},
    kernels::{
        self, BLOCK, FC1_OUTPUTS, InputBuffer, MAX_FC0_OUTPUTS, OutputForm, SmallLayers, Transform,
        Wiring,
    },
    simd::Simd,
    storage::{Arena, Slab},
};

/// What the head has summed of its inputs so far. A bullet net uses only the first.
pub(crate) type Partial = [i32; MAX_FC0_OUTPUTS];

/// fc0 has at least this many lanes, which fill the widest vector.
const MIN_FC0_LANES: usize = 16;

pub(crate) struct Head<'a> {
    transform: Transform,
    /// The accumulators' padded width.
    width: usize,
    input_bytes: usize,
    layers: Layers<'a>,
}

enum Layers<'a> {
    Stockfish {
        wiring: Wiring,
        lanes: usize,
        /// `[bucket][block][lanes][BLOCK]`, and one spare block.
        fc0: Slab<'a, i8>,
        small: Slab<'a, SmallLayers>,
    },
    Bullet {
        form: OutputForm,
        /// `[bucket][2·width]`.
        weights: Slab<'a, i16>,
        biases: [i16; MAX_BUCKETS],
        qa: i64,
        /// The sum that stands for 1.0.
        one: i64,
        scale: i64,
    },
}

/// The code that runs a head's dense layers.
pub(super) enum Kernel {
    /// Three layers of `i8` weights, with this many lanes for fc0.
    Stack(Wiring, usize),
    /// One layer of `i16` weights.
    Output(OutputForm),
}

impl Kernel {
    /// The one place where a description meets the kernels: it must match them in every detail.
    pub(super) fn of(head: &architecture::Head) -> Result<(Transform, Self), LoadError> {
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
        let stack = || Self::of_stack(head).ok_or(LoadError::NoKernel);
        Ok(match (head.transform(), head.layers().len()) {
            (Crelu, 1) if is_wide => (
                Transform::Clamp { ceiling },
                Self::Output(OutputForm::Linear),
            ),
            (Screlu, 1) if is_wide => (
                Transform::Clamp { ceiling },
                Self::Output(OutputForm::NarrowSquare),
            ),
            (Crelu, 3) if is_narrow && ceiling == 127 => (Transform::Clip, stack()?),
            (Pairwise, 3) if is_narrow => {
                let shift = head.pair_shift().cast_signed();
                (Transform::Pair { ceiling, shift }, stack()?)
            }
            _ => return Err(LoadError::NoKernel),
        })
    }

    fn of_stack(head: &architecture::Head) -> Option<Self> {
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
                Self::Stack(Wiring::Chain, lanes)
            }
            (Some(Bypass::Last), None) if is_classic && lanes == MIN_FC0_LANES => {
                Self::Stack(Wiring::SkipSquared, lanes)
            }
            (Some(Bypass::Difference), None | Some(Skip::Concat))
                if scales == (128, [128 * 128, 64 * 128, 128 * 128]) =>
            {
                Self::Stack(Wiring::Concatenated, MAX_FC0_OUTPUTS)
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
        let (transform, kernel) = Kernel::of(head)?;
        let layers = match kernel {
            Kernel::Stack(wiring, lanes) => Layers::Stockfish {
                wiring,
                lanes,
                fc0: arena.take_filled(
                    (buckets * width * transform.bytes_per_pair() + BLOCK) * lanes,
                    0,
                )?,
                small: arena.take_filled(buckets, SmallLayers::zeroed())?,
            },
            Kernel::Output(form) => Layers::Bullet {
                form,
                weights: arena.take_filled(buckets * 2 * width, 0)?,
                biases: [0; MAX_BUCKETS],
                qa: head.accumulator_levels().one().into(),
                one: head.layers()[0].scale().into(),
                scale: head.output_scale().into(),
            },
        };
        Ok(Self {
            transform,
            input_bytes: width * transform.bytes_per_pair(),
            width,
            layers,
        })
    }

    /// Copies the weights, in the order in which vectors of this many lanes write the inputs.
    pub(super) fn fill(&mut self, file: &NetFile<'_>, vector_lanes: usize) {
        let (transform, width, inputs) = (self.transform, self.width, self.input_bytes());
        let layers = file.architecture().head().layers();
        match &mut self.layers {
            Layers::Stockfish {
                lanes, fc0, small, ..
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
            }
            Layers::Bullet {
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
                    let mut blocks = weights.chunks_exact_mut(BLOCK);
                    transform.for_each_block(vector_lanes, width, 0..width / 2, |first| {
                        for (weight, column) in blocks
                            .next()
                            .unwrap_or_default()
                            .iter_mut()
                            .zip(first..hidden)
                        {
                            *weight = output.weight(0, perspective + column);
                        }
                    });
                }
                let fits = |&weight: &i16| i16::try_from(*qa * i64::from(weight)).is_ok();
                if *form == OutputForm::NarrowSquare && !weights.iter().all(fits) {
                    *form = OutputForm::WideSquare;
                }
            }
        }
    }

    #[inline(always)]
    pub(crate) fn transform(&self) -> Transform {
        self.transform
    }

    /// The size of both perspectives' inputs.
    #[inline(always)]
    pub(crate) fn input_bytes(&self) -> usize {
        self.input_bytes
    }

    /// Takes in this range of all the inputs, from the start of the buffer, and returns `positional`
    /// if they were the last. `partial` starts as zeros.
    #[inline(always)]
    pub(crate) fn feed<S: Simd>(
        &self,
        simd: S,
        bucket: usize,
        range: Range<usize>,
        inputs: InputBuffer<'_>,
        partial: &mut Partial,
    ) -> Option<i32> {
        let (len, is_last) = (range.len(), range.end == self.input_bytes());
        let offset = bucket * self.input_bytes() + range.start;
        match &self.layers {
            Layers::Stockfish {
                wiring,
                lanes,
                fc0,
                small,
            } => {
                let stack = Stack {
                    fc0: &fc0[offset * lanes..],
                    small: &small[bucket],
                    len,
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
            Layers::Bullet {
                form,
                weights,
                biases,
                qa,
                one,
                scale,
            } => {
                let sum = kernels::weighted_sum(
                    simd,
                    *form,
                    bytemuck::cast_slice(&inputs.bytes[..len]),
                    &weights[offset / size_of::<i16>()..],
                );
                partial[0] = partial[0].wrapping_add(sum);
                is_last.then(|| {
                    let sum = if *form == OutputForm::Linear {
                        partial[0].into()
                    } else {
                        i64::from(partial[0]) / qa
                    };
                    let value = (sum + i64::from(biases[bucket])) * scale / one;
                    value.clamp(i32::MIN.into(), i32::MAX.into()) as i32
                })
            }
        }
    }
}

/// One bucket's dense layers, from the inputs at hand on.
struct Stack<'a> {
    fc0: &'a [i8],
    small: &'a SmallLayers,
    len: usize,
    is_last: bool,
}

impl Stack<'_> {
    #[inline(always)]
    fn feed<S: Simd, const LANES: usize>(
        self,
        simd: S,
        wiring: Wiring,
        inputs: InputBuffer<'_>,
        partial: &mut Partial,
    ) -> Option<i32> {
        kernels::add_fc0::<S, LANES>(simd, inputs, self.len, self.fc0, partial);
        if !self.is_last {
            return None;
        }
        let mut outputs = [0; MAX_FC0_OUTPUTS];
        for lane in 0..LANES {
            outputs[lane] = partial[lane].wrapping_add(self.small.fc0_biases[lane]);
        }
        Some(kernels::run_small_layers::<S, LANES>(
            simd, self.small, wiring, &outputs,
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
