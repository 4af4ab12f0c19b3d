//! The order and size of a file's tensors. The reader and the writer both follow it.

use core::ops::Range;

use super::Part;
use crate::{
    Architecture,
    architecture::{DenseLayer, Family, Layer, Number, Order},
};

/// One of the first layer's tensors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Biases,
    /// The weights of the block at this place in the set.
    Weights(usize),
    /// The PSQT values of the blocks at these places.
    Psqt(Range<usize>),
}

impl Section {
    /// In the order of a `.nnue` file.
    pub(crate) fn all(architecture: &Architecture) -> impl Iterator<Item = Self> + use<> {
        let blocks = architecture.features().blocks().len();
        let has_psqt = architecture.psqt_columns() != 0;
        // Stockfish 18 has one PSQT tensor, after all weights.
        let joined = architecture.features().is_stockfish_18();
        let per_block = (0..blocks).flat_map(move |block| {
            let psqt = if joined {
                (block + 1 == blocks).then_some(0..blocks)
            } else {
                Some(block..block + 1)
            };
            [
                Some(Self::Weights(block)),
                psqt.filter(|_| has_psqt).map(Self::Psqt),
            ]
        });
        [Self::Biases].into_iter().chain(per_block.flatten())
    }

    /// The rows of the feature set that it covers.
    pub(crate) fn rows(&self, architecture: &Architecture) -> Range<usize> {
        let rows = |block| architecture.features().block_rows(block);
        match self {
            Self::Biases => 0..1,
            Self::Weights(block) => rows(*block),
            Self::Psqt(blocks) => rows(blocks.start).start..rows(blocks.end - 1).end,
        }
    }

    /// The number of values.
    pub(crate) fn len(&self, architecture: &Architecture) -> usize {
        let columns = if matches!(self, Self::Psqt(_)) {
            architecture.psqt_columns()
        } else {
            architecture.width()
        };
        self.rows(architecture).len() * columns
    }

    /// The bytes of one raw value. Those of one byte are never compressed.
    pub(crate) fn value_size(&self, architecture: &Architecture) -> usize {
        match self {
            Self::Biases => size_of::<i16>(),
            Self::Weights(block) => architecture.features().blocks()[*block].weight_size(),
            Self::Psqt(_) => size_of::<i32>(),
        }
    }

    pub(crate) fn part(&self, architecture: &Architecture) -> Part {
        match self {
            Self::Biases => Part::Biases,
            Self::Weights(block) => Part::Weights(architecture.features().blocks()[*block].name()),
            Self::Psqt(_) => Part::Psqt,
        }
    }
}

/// How a file stores the dense layers: in stacks of equal length, each with every layer once.
#[derive(Clone, Copy)]
pub(super) struct HeadLayout<'a> {
    layers: &'a [DenseLayer],
    pub(super) stacks: usize,
    buckets_per_stack: usize,
    /// The bytes before a stack's first layer.
    hash_len: usize,
    /// Rows of weights are padded to a multiple of this many.
    row_step: usize,
    biases_first: bool,
    order: Order,
}

impl<'a> HeadLayout<'a> {
    pub(super) fn of(architecture: &'a Architecture) -> Self {
        let (layers, buckets) = (architecture.head().layers(), architecture.buckets());
        match architecture.family() {
            Family::Stockfish(..) => Self {
                layers,
                stacks: buckets,
                buckets_per_stack: 1,
                hash_len: size_of::<u32>(),
                row_step: 32,
                biases_first: true,
                order: Order::Transposed,
            },
            Family::Bullet(spec) => Self {
                layers,
                stacks: 1,
                buckets_per_stack: buckets,
                hash_len: 0,
                row_step: 1,
                biases_first: false,
                order: spec.file.order,
            },
        }
    }

    /// The bytes of one stack, with its hash.
    pub(super) fn stack_len(self) -> usize {
        self.stack_at(0).last().map_or(0, |place| place.end)
    }

    /// In file order.
    pub(super) fn places(self) -> impl Iterator<Item = DensePlace> + use<'a> {
        (0..self.stacks).flat_map(move |stack| self.stack_at(stack * self.stack_len()))
    }

    /// Each layer's weights and then its biases, which is a bullet file's order.
    pub(super) fn tensors(self) -> impl Iterator<Item = DenseTensor> + use<'a> {
        self.places().flat_map(|place| {
            let DensePlace { layer, rows, .. } = place;
            let weights = (place.weights, rows * place.row_len, layer.weight_number());
            [weights, (place.biases, rows, layer.bias_number())].map(|(start, len, number)| {
                DenseTensor {
                    layer: layer.name(),
                    start,
                    len,
                    number,
                }
            })
        })
    }

    /// Where a bucket's layer lies, and its first row there.
    pub(super) fn find(self, bucket: usize, layer: &DenseLayer) -> Option<(DensePlace, usize)> {
        let mut stack = self.stack_at(bucket / self.buckets_per_stack * self.stack_len());
        let place = stack.find(|place| place.layer == *layer)?;
        Some((place, bucket % self.buckets_per_stack * layer.outputs()))
    }

    fn stack_at(self, start: usize) -> impl Iterator<Item = DensePlace> + use<'a> {
        let mut end = start + self.hash_len;
        self.layers.iter().map(move |&layer| {
            let rows = self.buckets_per_stack * layer.outputs();
            let row_len = layer.inputs().next_multiple_of(self.row_step);
            let biases_len = rows * layer.bias_number().size();
            let weights_len = rows * row_len * layer.weight_number().size();
            let (biases, weights) = if self.biases_first {
                (end, end + biases_len)
            } else {
                (end + weights_len, end)
            };
            end += biases_len + weights_len;
            DensePlace {
                layer,
                rows,
                row_len,
                order: self.order,
                biases,
                weights,
                end,
            }
        })
    }
}

/// The weights or the biases of a [`DensePlace`].
#[derive(Clone, Copy)]
pub(super) struct DenseTensor {
    pub(super) layer: Layer,
    pub(super) start: usize,
    /// The number of values.
    pub(super) len: usize,
    pub(super) number: Number,
}

/// Where one layer of one stack lies, in bytes from the first stack's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DensePlace {
    pub(super) layer: DenseLayer,
    /// One for each output of each of the stack's buckets.
    pub(super) rows: usize,
    /// The weights of a row, padding included.
    pub(super) row_len: usize,
    order: Order,
    biases: usize,
    weights: usize,
    end: usize,
}

impl DensePlace {
    #[inline]
    pub(super) fn bias(&self, row: usize) -> usize {
        self.biases + row * self.layer.bias_number().size()
    }

    #[inline]
    pub(super) fn weight(&self, row: usize, input: usize) -> usize {
        let (outputs, inputs) = (self.layer.outputs(), self.row_len);
        let in_runs_of = |run: usize| {
            let (bucket, output) = (row / outputs, row % outputs);
            (bucket * inputs + input / run * run) * outputs + output * run + input % run
        };
        let index = match self.order {
            Order::Transposed => row * inputs + input,
            Order::Untransposed => input * self.rows + row,
            Order::Packed if self.layer.weight_number() == Number::I8 => in_runs_of(4),
            Order::InputMajor | Order::Packed => in_runs_of(1),
        };
        self.weights + index * self.layer.weight_number().size()
    }
}
