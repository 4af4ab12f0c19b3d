//! Everything after the accumulators, laid out for the kernels.

mod kernel;
mod output;
mod stack;
mod tail;

use core::ops::Range;

use bytemuck::Zeroable;

pub(super) use self::kernel::Kernel;
use self::{
    output::Output,
    stack::{Stack, fc0_lanes, fill_small_layers},
    tail::Tail,
};
use crate::{
    Architecture, LoadError,
    architecture::MAX_HIDDEN_OUTPUTS,
    format::{NetFile, StoredDense},
    kernels::{
        self, BLOCK, Inputs, MAX_FC0_OUTPUTS, MIN_FC0_LANES, NARROW_WIDTH, OutputForm, SmallLayers,
        Transform, Wiring,
    },
    simd::Simd,
    storage::{Arena, Slab, no_padding},
};

/// What the head has summed of its inputs so far. Only a tail can need more than the first array,
/// and a single layer uses one number.
pub(crate) type Partial = [[i32; MAX_FC0_OUTPUTS]; MAX_HIDDEN_OUTPUTS[0] / MAX_FC0_OUTPUTS];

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
    Output(Output<'a>),
    Tail(Tail<'a>),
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
            Kernel::Output(form) => Layers::Output(Output::plan(architecture, form, width, arena)?),
            Kernel::Tail(transform, shape) => {
                Layers::Tail(Tail::plan(architecture, transform, shape, arena)?)
            }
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
                    let order = BlockOrder {
                        transform: *transform,
                        vector_lanes,
                        width,
                    };
                    order.fill(fc0, *lanes, fc0_lanes.clone(), stack[0], 0);
                    fill_small_layers(small, stack, layers, *lanes);
                }
                *is_narrow = (*transform, *wiring, width)
                    == (Transform::Pair127, Wiring::SkipSquared, NARROW_WIDTH)
                    && kernels::fits_narrow_sums(fc0);
            }
            Layers::Output(output) => output.fill(file, width),
            Layers::Tail(tail) => tail.fill(file, vector_lanes),
        }
    }

    /// `None` if the output layer reads the accumulators itself.
    #[inline(always)]
    pub(crate) fn transform(&self) -> Option<Transform> {
        match self.layers {
            Layers::Stack { transform, .. } => Some(transform),
            Layers::Tail(ref tail) => Some(tail.transform),
            Layers::Output(_) => None,
        }
    }

    /// The only layer, if it has the form that a pass can work out.
    #[inline(always)]
    pub(crate) fn square_output(&self) -> Option<&Output<'a>> {
        match &self.layers {
            Layers::Output(output) if output.form == OutputForm::NarrowSquare => Some(output),
            _ => None,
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
        all_partial: &mut Partial,
    ) -> Option<i32> {
        let half = self.width / 2;
        let is_last = side + SIDES == 2 && first + sums[0].len() / 2 == half;
        let partial = &mut all_partial[0];
        match &self.layers {
            Layers::Tail(tail) => {
                // Whole accumulators need no partial sums, which can then stay in registers for the other heads.
                let partial = if SIDES == 2 {
                    &mut Partial::default()
                } else {
                    all_partial
                };
                tail.feed(
                    simd,
                    bucket,
                    side * half + first,
                    &{ sums },
                    inputs,
                    partial,
                );
                is_last.then(|| tail.finish(simd, bucket, partial))
            }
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
            Layers::Output(output) => {
                let sum = output.weigh(simd, self.width, bucket, Portion { side, first, sums });
                partial[0] = partial[0].wrapping_add(sum);
                is_last.then(|| output.finish(bucket, partial[0]))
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

/// The order in which vectors of some number of lanes write a transform's blocks.
#[derive(Clone, Copy)]
struct BlockOrder {
    transform: Transform,
    vector_lanes: usize,
    width: usize,
}

impl BlockOrder {
    /// Puts a bucket's fc0 into `[block][lanes][BLOCK]`, with the outputs from `first_output` on in the `used` lanes.
    fn fill(
        self,
        fc0: &mut [i8],
        lanes: usize,
        used: Range<usize>,
        stored: StoredDense<'_>,
        first_output: usize,
    ) {
        let Self {
            transform, width, ..
        } = self;
        let mut blocks = fc0.chunks_exact_mut(lanes * BLOCK);
        for perspective in [0, width * transform.bytes_per_pair() / 2] {
            transform.for_each_block(self.vector_lanes, width, 0..width / 2, |first| {
                let block = blocks.next().unwrap_or_default().as_chunks_mut::<BLOCK>().0;
                for (output, weights) in (first_output..).zip(&mut block[used.clone()]) {
                    *weights = core::array::from_fn(|input| {
                        stored.weight(output, perspective + first + input)
                    });
                }
            });
        }
    }
}
