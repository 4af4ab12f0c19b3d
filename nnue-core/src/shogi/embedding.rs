//! The embedding layer by itself, for networks that continue differently.

use core::fmt;

use bytemuck::{Pod, Zeroable};

use super::{Board, Color, Network, Role, Square, Weights, bag, piece::Cell};
use crate::{
    MemoryError,
    kernels::shogi::{CHANNELS, Embedding},
    simd::{Job, Simd},
    storage::{Arena, Slab},
};

/// [`CHANNELS`] channels of both embeddings.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct EmbeddingTable {
    /// By the side to move, so that cells need no translation.
    pieces: [Embedding; 2],
    bag: [[f32; CHANNELS]; bag::ROWS],
}

type Planes = [[f32; Square::COUNT]; CHANNELS];

/// Fills zeroed tables.
pub(super) fn lay_out(weights: &Weights<'_>, tables: &mut [EmbeddingTable]) {
    let width = weights.sizes.embedding;
    for channel in 0..width {
        let table = &mut tables[channel / CHANNELS];
        for (viewer, pieces) in Color::ALL.into_iter().zip(&mut table.pieces) {
            for cell in Cell::occupied() {
                let value = weights.pieces[cell.seen_by(viewer).index() * width + channel];
                pieces.set(cell.index(), channel % CHANNELS, value);
            }
        }
        for (row, inputs) in table.bag.iter_mut().zip(bag::inputs()) {
            row[channel % CHANNELS] = inputs
                .map(|input| f64::from(weights.hand[input * width + channel]))
                .sum::<f64>() as f32;
        }
    }
}

/// Computes the embedding layer: each square's piece row, plus the sum of the hand and check rows.
///
/// [`Network::evaluate`] and [`Evaluator`](super::Evaluator) never need it.
pub struct Embedder<'a> {
    network: &'a Network<'a>,
    planes: Slab<'a, Planes>,
}

impl<'a> Embedder<'a> {
    /// An embedder with its output on the heap.
    ///
    /// # Panics
    /// If the system is out of memory.
    #[cfg(feature = "alloc")]
    pub fn new(network: &'a Network<'a>) -> Self {
        Self::in_arena(network, &mut Arena::Heap).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The length of the buffer that [`Self::in_buffer`] needs, at any alignment.
    pub fn buffer_len(network: &Network<'_>) -> usize {
        Arena::measure(|arena| Embedder::in_arena(network, arena).is_ok())
    }

    /// An embedder with its output in your buffer.
    ///
    /// # Errors
    /// If the buffer is shorter than [`Self::buffer_len`].
    pub fn in_buffer(network: &'a Network<'a>, buffer: &'a mut [u8]) -> Result<Self, MemoryError> {
        Self::in_arena(
            network,
            &mut Arena::buffer(buffer, Self::buffer_len(network))?,
        )
    }

    fn in_arena(network: &'a Network<'a>, arena: &mut Arena<'a>) -> Result<Self, MemoryError> {
        Ok(Self {
            network,
            planes: arena.take(network.embeddings.len())?,
        })
    }

    /// The `D × 81` values, channel by channel, starting on a multiple of 64 bytes. If White is to
    /// move, the board is turned round.
    pub fn embed(&mut self, board: &Board) -> &[f32] {
        self.network.cpu.run(Embed {
            tables: &self.network.embeddings,
            board,
            planes: &mut self.planes,
        });
        &bytemuck::cast_slice(&self.planes)[..self.network.sizes().embedding * Square::COUNT]
    }
}

impl fmt::Debug for Embedder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Embedder({})", self.network.sizes())
    }
}

struct Embed<'a> {
    tables: &'a [EmbeddingTable],
    board: &'a Board,
    planes: &'a mut [Planes],
}

impl Job for Embed<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (board, viewer) = (self.board, self.board.side_to_move());
        let (cells, mut slots) = (board.cells(), [0; Square::COUNT]);
        if viewer == Color::Black {
            for (slot, cell) in slots.iter_mut().zip(cells) {
                *slot = cell.byte();
            }
        } else {
            for (slot, cell) in slots.iter_mut().zip(cells.iter().rev()) {
                *slot = cell.byte();
            }
        }
        for (table, planes) in self.tables.iter().zip(self.planes) {
            let mut bag = table.bag[bag::check_row(board)];
            for role in Role::IN_HAND {
                let ours = &table.bag[bag::hand_row(board, viewer, viewer, role)];
                let theirs = &table.bag[bag::hand_row(board, viewer, !viewer, role)];
                for first in (0..CHANNELS / S::FLOATS).map(|place| place * S::FLOATS) {
                    let both = simd.add_f32(simd.get_f32(ours, first), simd.get_f32(theirs, first));
                    let sum = simd.add_f32(simd.get_f32(&bag, first), both);
                    simd.set_f32(&mut bag, first, sum);
                }
            }
            table.pieces[viewer as usize].fill_planes(simd, &slots, &bag, planes);
        }
    }
}
