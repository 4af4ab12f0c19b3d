//! The refresh cache: for each perspective and class of king squares, the piece rows' sums for the
//! board that was last seen there. After a king move, that board is usually a few pieces away.

use core::array::from_mut;

use crate::{
    Board, Color, MemoryError,
    kernels::{self, Change, Sums},
    network::{PieceSlots, Transformer},
    simd::{Simd, outlined},
    storage::{Arena, Slab},
};

pub(super) struct RefreshCache<'a> {
    /// An empty board marks sums that were never written.
    boards: Slab<'a, Board>,
    sums: Slab<'a, i16>,
    slots: Slab<'a, [PieceSlots; 2]>,
}

impl<'a> RefreshCache<'a> {
    pub(super) fn new(
        transformer: &Transformer<'_>,
        arena: &mut Arena<'a>,
    ) -> Result<Self, MemoryError> {
        let entries = 2 * transformer.rows.king_class_count();
        Ok(Self {
            boards: arena.take_filled(entries, Board::EMPTY)?,
            sums: arena.take(entries * transformer.accumulator_len())?,
            slots: arena.take(1)?,
        })
    }

    /// The sums of the entry that a board belongs to.
    #[inline(always)]
    pub(super) fn sums(
        &self,
        transformer: &Transformer<'_>,
        board: &Board,
        perspective: Color,
    ) -> &[i16] {
        &self.sums[entry(transformer, board, perspective) * transformer.accumulator_len()..]
    }

    /// Brings a board's entry up to that board.
    #[inline(always)]
    pub(super) fn refresh<S: Simd>(
        &mut self,
        simd: S,
        transformer: &Transformer<'_>,
        board: &Board,
        perspective: Color,
    ) {
        outlined!(simd, {
            let entry = entry(transformer, board, perspective);
            let (cached, table) = (&mut self.boards[entry], transformer.table());
            let differing = cached.difference(board);
            if differing == 0 {
                return;
            }
            let sums = &mut self.sums[entry * transformer.accumulator_len()..];
            let rows = (differing & cached.occupied()).count_ones()
                + (differing & board.occupied()).count_ones();
            let (start, sums) = if rows as usize >= board.piece_count() {
                (&Board::EMPTY, Sums::Copy(transformer.biases(), sums))
            } else {
                (&*cached, Sums::Update(sums))
            };
            let [[removed], [added]] = transformer.rows.pieces(
                [start, board],
                [perspective],
                self.slots[0].each_mut().map(from_mut),
            );
            *cached = *board;
            for &row in added {
                table.prefetch::<i16>(simd, row);
            }
            kernels::pass(
                simd,
                table,
                sums,
                &Change::of_wide_rows(removed, added),
                0..table.width / 2,
                None,
            );
        });
    }
}

#[inline(always)]
fn entry(transformer: &Transformer<'_>, board: &Board, perspective: Color) -> usize {
    2 * transformer.rows.king_class(board, perspective) + perspective as usize
}
