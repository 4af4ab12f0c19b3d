//! Pawn pair features: one row for each two pawns on the same or neighbouring files.

use super::RelationView;
use crate::board::{Board, MAX_PIECES, Piece, Role, Square, Squares, attacks::three_files};

/// 48 squares for each colour.
const PAWNS: usize = 96;
pub(super) const ROWS: usize = PAWNS * (PAWNS - 1) / 2;

/// Any piece but the kings may be a pawn, and each has at most 17 others on its three files.
pub(super) const MAX_ACTIVE: usize = (MAX_PIECES - 2) * 17 / 2;

#[derive(Clone, Copy)]
pub(crate) struct PawnPair([(Piece, Square); 2]);

impl PawnPair {
    #[inline(always)]
    pub(crate) fn row(self, view: RelationView) -> u32 {
        let id = |(pawn, square): (Piece, Square)| {
            48 * pawn.seen_by(view.perspective).color() as u32
                + square.reflect(view.reflection).index() as u32
                - 8
        };
        let (first, second) = (id(self.0[0]), id(self.0[1]));
        let (high, low) = (first.max(second), first.min(second));
        high * (high - 1) / 2 + low
    }
}

/// Visits the pairs that `board` has and `other` lacks.
#[inline(always)]
pub(crate) fn for_each_pair_only_on(board: &Board, other: &Board, mut visit: impl FnMut(PawnPair)) {
    let mut pawns = board.by_role(Role::Pawn);
    for square in Squares(pawns & board.difference(other)) {
        pawns &= !square.bit();
        for mate in Squares(pawns & three_files(square)) {
            visit(PawnPair([
                (board.at(square), square),
                (board.at(mate), mate),
            ]));
        }
    }
}
