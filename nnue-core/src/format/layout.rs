//! The order and size of a `.nnue` file's tensors. The reader and the writer both follow it.

use core::ops::Range;

use super::Part;
use crate::{Architecture, Generation, Layer};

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
    /// In file order.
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

/// A dense layer as stored: `i32` biases, then a padded row of `i8` weights for each output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DenseSize {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl DenseSize {
    pub(crate) fn of(generation: Generation, layer: Layer, width: usize) -> Self {
        let (inputs, outputs) = generation.layer_size(layer, width);
        Self { inputs, outputs }
    }

    pub(crate) fn padded_inputs(self) -> usize {
        self.inputs.next_multiple_of(32)
    }

    pub(crate) fn bytes(self) -> usize {
        self.outputs * (size_of::<i32>() + self.padded_inputs())
    }

    /// A whole stack, with its hash.
    pub(crate) fn stack_bytes(generation: Generation, width: usize) -> usize {
        size_of::<u32>()
            + Layer::STACK
                .iter()
                .map(|&layer| Self::of(generation, layer, width).bytes())
                .sum::<usize>()
    }
}
