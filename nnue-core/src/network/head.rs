//! Everything after the accumulators, laid out for the kernels.

use core::ops::Range;

use bytemuck::Zeroable;

use crate::{
    Activation, Architecture, FtScale, MemoryError,
    architecture::{Family, MAX_OUTPUT_BUCKETS, Wiring},
    format::{NetFile, StoredDense},
    kernels::{self, BLOCK, InputBuffer, MAX_FC0_OUTPUTS, OutputForm, SmallLayers, Transform},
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
        biases: [i16; MAX_OUTPUT_BUCKETS],
        qa: i64,
        qb: i64,
        scale: i64,
    },
}

impl<'a> Head<'a> {
    /// Reserves memory.
    pub(super) fn plan(
        architecture: &Architecture,
        width: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let buckets = architecture.buckets();
        let (transform, layers) = match architecture.family() {
            Family::Stockfish(generation, scale) => {
                let transform = match scale {
                    _ if !generation.multiplies_pairs() => Transform::Clip,
                    FtScale::S127 => Transform::Pair {
                        ceiling: 127,
                        shift: 7,
                    },
                    FtScale::S255 => Transform::Pair {
                        ceiling: 255,
                        shift: 9,
                    },
                };
                let lanes = generation.shape().fc0_outputs.max(MIN_FC0_LANES);
                let fc0 = arena.take_filled(
                    (buckets * width * transform.bytes_per_pair() + BLOCK) * lanes,
                    0,
                )?;
                let small = arena.take_filled(buckets, SmallLayers::zeroed())?;
                (
                    transform,
                    Layers::Stockfish {
                        wiring: generation.shape().wiring,
                        lanes,
                        fc0,
                        small,
                    },
                )
            }
            Family::Bullet(spec) => {
                let layers = Layers::Bullet {
                    form: if spec.activation() == Activation::Crelu {
                        OutputForm::Linear
                    } else {
                        OutputForm::NarrowSquare
                    },
                    weights: arena.take_filled(buckets * 2 * width, 0)?,
                    biases: [0; MAX_OUTPUT_BUCKETS],
                    qa: spec.qa().into(),
                    qb: spec.qb().into(),
                    scale: spec.scale().into(),
                };
                (Transform::Clamp { ceiling: spec.qa() }, layers)
            }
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
        match &mut self.layers {
            Layers::Stockfish {
                wiring,
                lanes,
                fc0,
                small,
            } => {
                let buckets = fc0.chunks_exact_mut(inputs * *lanes).zip(small.iter_mut());
                for ((fc0, small), stack) in buckets.zip(file.stacks()) {
                    let mut blocks = fc0.chunks_exact_mut(*lanes * BLOCK);
                    for perspective in [0, inputs / 2] {
                        transform.for_each_block(vector_lanes, width, 0..width / 2, |first| {
                            let block =
                                blocks.next().unwrap_or_default().as_chunks_mut::<BLOCK>().0;
                            for (weights, row) in block.iter_mut().zip(stack[0].rows()) {
                                weights.copy_from_slice(&row[perspective + first..][..BLOCK]);
                            }
                        });
                    }
                    fill_small_layers(small, stack, *wiring, *lanes);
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
                    biases[bucket] = file.output_bias(bucket);
                    let mut blocks = weights.chunks_exact_mut(BLOCK);
                    transform.for_each_block(vector_lanes, width, 0..width / 2, |first| {
                        for (weight, column) in blocks
                            .next()
                            .unwrap_or_default()
                            .iter_mut()
                            .zip(first..hidden)
                        {
                            *weight = file.output_weight(bucket, perspective + column);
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
                    (Wiring::Skip | Wiring::SkipSquared, _) => {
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
                qb,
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
                    let value = (sum + i64::from(biases[bucket])) * scale / (qa * qb);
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

fn fill_small_layers(
    small: &mut SmallLayers,
    [fc0, fc1, fc2]: [StoredDense<'_>; 3],
    wiring: Wiring,
    lanes: usize,
) {
    fn copy(to: &mut [i32], from: impl Iterator<Item = i32>) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from);
    }
    copy(&mut small.fc0_biases, fc0.biases());
    copy(&mut small.fc1_biases, fc1.biases());
    small.fc2_bias = fc2.biases().sum();

    let squares = if matches!(wiring, Wiring::Chain | Wiring::Skip) {
        0
    } else {
        fc1.size.inputs / 2
    };
    for (output, row) in fc1.rows().enumerate() {
        for (input, &weight) in row[..fc1.size.inputs].iter().enumerate() {
            let place = if input < squares {
                input
            } else {
                input - squares + lanes
            };
            small.fc1_weights[place / BLOCK][output][place % BLOCK] = weight;
        }
    }
    // Every wiring has fc1's plain outputs last.
    let weights = small.fc2_weights.as_flattened_mut();
    let unused = weights.len() - fc2.size.inputs;
    copy(
        &mut weights[unused..],
        fc2.rows().flatten().map(|&weight| weight.into()),
    );
}
