//! The weights, laid out for the kernels.

use core::fmt;

use bytemuck::{Zeroable, cast_slice, fill_zeroes};

use super::{
    Board, Sizes, Weights,
    embedding::{self, EmbeddingTable},
    fold::{self, FoldedTable},
    piece::SIDE,
};
use crate::{
    Backend, MemoryError,
    kernels::shogi::{CHANNELS, LINES, LineSums, PANEL, PanelEnd, PanelWeights, dense_layers},
    simd::{Cpu, Job, Simd},
    storage::{Arena, Slab},
};

/// A loaded shogi value network. It is immutable, so threads can share one.
///
/// Each table covers a fixed number of channels. Channels and neurons beyond the sizes have zero weights.
pub struct Network<'a> {
    sizes: Sizes,
    pub(super) cpu: Cpu,
    pub(super) embeddings: Slab<'a, EmbeddingTable>,
    pub(super) folded: Slab<'a, FoldedTable>,
    hidden: Slab<'a, PanelWeights>,
    ends: Slab<'a, PanelEnd>,
    output_bias: f32,
}

static_assertions::assert_impl_all!(Network<'static>: Send, Sync);

#[cfg(feature = "alloc")]
impl Network<'static> {
    /// Folds the weights into tables on the heap, for the fastest back end that this CPU has.
    ///
    /// # Errors
    /// If folding overflows, or the system is out of memory.
    pub fn new(weights: &Weights<'_>) -> Result<Self, LoadError> {
        Self::reserve(weights, &mut Arena::Heap)?.fill(weights)
    }
}

impl<'a> Network<'a> {
    /// The length of the buffer that [`Self::in_buffer`] needs, at any alignment.
    pub fn buffer_len(weights: &Weights<'_>) -> usize {
        Arena::measure(|arena| Network::reserve(weights, arena).is_ok())
    }

    /// Folds the weights into tables in your buffer. They are not needed afterwards.
    ///
    /// # Errors
    /// If folding overflows, or the buffer is shorter than [`Self::buffer_len`].
    pub fn in_buffer(weights: &Weights<'_>, buffer: &'a mut [u8]) -> Result<Self, LoadError> {
        Self::reserve(
            weights,
            &mut Arena::buffer(buffer, Self::buffer_len(weights))?,
        )?
        .fill(weights)
    }

    /// The same network on another back end. Back ends differ only in rounding.
    ///
    /// # Errors
    /// If this CPU cannot run it.
    pub fn with_backend(self, backend: Backend) -> Result<Self, LoadError> {
        Ok(Self {
            cpu: Cpu::with(backend).ok_or(LoadError::BackendUnavailable(backend))?,
            ..self
        })
    }

    /// The sizes of its layers.
    pub const fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// The instruction set that it runs on.
    pub fn backend(&self) -> Backend {
        self.cpu.backend()
    }

    /// Evaluates a position from scratch.
    pub fn evaluate(&self, board: &Board) -> Evaluation {
        // Clearing room for the largest size would take a good part of a small net's time.
        if self.folded.len() == 1 {
            self.cpu.run(Fresh {
                network: self,
                board,
                inputs: &mut [LineSums::zeroed()],
            })
        } else {
            let inputs = &mut [LineSums::zeroed(); Sizes::MAX.channels / 4][..self.folded.len()];
            self.cpu.run(Fresh {
                network: self,
                board,
                inputs,
            })
        }
    }

    /// The layers after the first ReLU.
    #[inline(always)]
    pub(super) fn finish(&self, simd: impl Simd, inputs: &[LineSums]) -> Evaluation {
        Evaluation(self.output_bias + dense_layers(simd, inputs, &self.hidden, &self.ends))
    }

    fn reserve(weights: &Weights<'_>, arena: &mut Arena<'a>) -> Result<Self, MemoryError> {
        let sizes = weights.sizes;
        let (tables, panels) = (sizes.channels.div_ceil(4), sizes.hidden.div_ceil(PANEL));
        Ok(Self {
            sizes,
            cpu: Cpu::best(),
            embeddings: arena.take(sizes.embedding.div_ceil(CHANNELS))?,
            folded: arena.take(tables)?,
            hidden: arena.take(panels * tables)?,
            ends: arena.take(panels)?,
            output_bias: weights.output_bias,
        })
    }

    fn fill(mut self, weights: &Weights<'_>) -> Result<Self, LoadError> {
        fill_zeroes(&mut self.embeddings);
        fill_zeroes(&mut self.folded);
        fill_zeroes(&mut self.hidden);
        fill_zeroes(&mut self.ends);
        embedding::lay_out(weights, &mut self.embeddings);
        fold::fold(weights, &mut self.folded);

        let (channels, tables) = (self.sizes.channels, self.folded.len());
        for (neuron, row) in weights
            .hidden_matrix
            .chunks_exact(LINES * channels)
            .enumerate()
        {
            let (panel, lane) = (neuron / PANEL, neuron % PANEL);
            self.ends[panel].biases[lane] = weights.hidden_biases[neuron];
            self.ends[panel].output_weights[lane] = weights.output_row[neuron];
            // PyTorch's order is convolution, channel, line.
            for (input, &weight) in row.iter().enumerate() {
                let (axis, channel) = (input / SIDE / channels, input / SIDE % channels);
                self.hidden[panel * tables + channel / 4][axis * SIDE + input % SIDE]
                    [channel % 4][lane] = weight;
            }
        }

        let computed: [&[f32]; 2] = [cast_slice(&self.embeddings), cast_slice(&self.folded)];
        if computed
            .into_iter()
            .flatten()
            .all(|value| value.is_finite())
        {
            Ok(self)
        } else {
            Err(LoadError::Overflow)
        }
    }
}

impl fmt::Debug for Network<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Network({}, {})", self.sizes, self.backend())
    }
}

struct Fresh<'a> {
    network: &'a Network<'a>,
    board: &'a Board,
    inputs: &'a mut [LineSums],
}

impl Job for Fresh<'_> {
    type Output = Evaluation;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Evaluation {
        for (table, inputs) in self.network.folded.iter().zip(&mut *self.inputs) {
            *inputs = table.sum(simd, self.board, self.board.side_to_move());
            table.activate(simd, inputs, self.board);
        }
        self.network.finish(simd, self.inputs)
    }
}

/// The network's output, for the side to move.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Evaluation(f32);

impl Evaluation {
    /// The raw output.
    pub const fn logit(self) -> f32 {
        self.0
    }

    /// The sigmoid of the logit.
    pub fn win_probability(self) -> f32 {
        1.0 / (1.0 + libm::expf(-self.0))
    }
}

/// Why checked weights make no network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadError {
    /// The weights are so large that their folded products overflow.
    Overflow,
    /// This CPU cannot run this back end.
    BackendUnavailable(Backend),
    /// There is no room for the net.
    Memory(MemoryError),
}

impl From<MemoryError> for LoadError {
    fn from(error: MemoryError) -> Self {
        Self::Memory(error)
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Overflow => f.write_str(
                "l1_1, l1_2, l2_1, l2_2 and their batch norms overflow f32 when multiplied",
            ),
            Self::BackendUnavailable(backend) => {
                crate::LoadError::BackendUnavailable(backend).fmt(f)
            }
            Self::Memory(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for LoadError {}
