//! The refresh cache: for each perspective and class of king squares, the piece rows' sums for the
//! board that was last seen there. After a king move, that board is usually a few pieces away.

use super::changes::piece_rows;
use crate::{
    Board, Color, MemoryError, Network,
    kernels::{self, Change, Inputs, Psqt, RowAddress, Rows, Sums},
    simd::Simd,
    storage::{Arena, Slab},
};

pub(super) struct RefreshCache<'a> {
    /// An empty board marks sums that were never written.
    boards: Slab<'a, Board>,
    sums: Slab<'a, i16>,
    rows: Slab<'a, RowAddress>,
}

impl<'a> RefreshCache<'a> {
    pub(super) fn new(
        network: &Network<'_>,
        row_slots: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let entries = 2 * network.transformer.king_class_count();
        Ok(Self {
            boards: arena.take_filled(entries, Board::EMPTY)?,
            sums: arena.take(entries * network.transformer.accumulator_len())?,
            rows: arena.take(2 * row_slots)?,
        })
    }

    #[inline(always)]
    fn entry(network: &Network<'_>, board: &Board, perspective: Color) -> usize {
        2 * network.transformer.king_class(board, perspective) + perspective as usize
    }

    /// The sums of the entry that a board belongs to.
    #[inline(always)]
    pub(super) fn sums(&self, network: &Network<'_>, board: &Board, perspective: Color) -> &[i16] {
        &self.sums
            [Self::entry(network, board, perspective) * network.transformer.accumulator_len()..]
    }

    /// Brings a board's entry up to that board, and transforms it on the way if asked to.
    #[inline(always)]
    pub(super) fn refresh<S: Simd>(
        &mut self,
        simd: S,
        network: &Network<'_>,
        board: &Board,
        perspective: Color,
        inputs: Option<&mut Inputs<'_>>,
    ) -> Psqt {
        simd.enable(
            #[inline(always)]
            move || {
                let (entry, table) = (
                    Self::entry(network, board, perspective),
                    network.transformer.table(),
                );
                let cached = &mut self.boards[entry];
                let sums = &mut self.sums[entry * network.transformer.accumulator_len()..];

                let differing = cached.difference(board);
                let changes = (differing & cached.occupied()).count_ones()
                    + (differing & board.occupied()).count_ones();
                let (start, sums) = if changes as usize >= board.piece_count() {
                    (
                        &Board::EMPTY,
                        Sums::Copy(network.transformer.biases(), sums),
                    )
                } else {
                    (&*cached, Sums::Update(sums))
                };
                let slots = self.rows.len() / 2;
                let (removed, added) = self.rows.split_at_mut(slots);
                let [removed] =
                    piece_rows(network, [start, board, board], [perspective], [removed]);
                let [added] = piece_rows(network, [board, start, board], [perspective], [added]);
                let change = Change {
                    removed: Rows {
                        wide: removed,
                        narrow: &[],
                    },
                    added: Rows {
                        wide: added,
                        narrow: &[],
                    },
                    exchange: None,
                };
                *cached = *board;
                let is_idle = changes == 0 && inputs.is_none();
                kernels::pass(
                    simd,
                    table,
                    sums,
                    &change,
                    0..if is_idle { 0 } else { table.width / 2 },
                    inputs,
                )
            },
        )
    }
}
