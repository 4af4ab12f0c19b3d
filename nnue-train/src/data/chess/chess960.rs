//! Castling from any squares.

use shakmaty::{Bitboard, Color, Square, attacks};

use super::{Move, Position};
use crate::data::error::Fault;

impl Position {
    /// Whether it has castling rights of Chess960.
    #[inline(always)]
    pub(in crate::data) fn is_chess960(&self) -> bool {
        self.chess960_files != [0; 2]
    }

    pub(super) fn chess960_rooks(&self) -> Bitboard {
        let [black, white] = self.chess960_files.map(u64::from);
        Bitboard(black << 56 | white)
    }

    /// Gives a valid position without rights those of `rooks`, as standard rights if they can be.
    pub(in crate::data) fn with_rights(self, rooks: Bitboard) -> Result<Self, Fault> {
        let mut standard = self;
        (rooks
            .into_iter()
            .try_for_each(|rook| standard.allow_castling(rook)))
        .and_then(|()| standard.validated())
        .or_else(|_| self.with_chess960_rights(rooks))
    }

    /// The same, as rights of Chess960 wherever the pieces stand.
    pub(in crate::data) fn with_chess960_rights(mut self, rooks: Bitboard) -> Result<Self, Fault> {
        for color in Color::ALL {
            let (king, rank) = (self.placement.king(color), color.backrank());
            let own = rooks & self.placement.by_piece(color.rook()) & rank;
            let below_king = Bitboard((1 << king as u32) - 1);
            let is_crowded =
                (own & below_king).more_than_one() || (own & !below_king).more_than_one();
            if king.rank() == rank && !is_crowded {
                self.chess960_files[color as usize] = (own.0 >> (8 * rank as u32)) as u8;
            }
        }
        if self.chess960_rooks() == rooks {
            Ok(self)
        } else {
            Err(Fault::CastlingRook)
        }
    }

    /// Takes away the rights that a move, yet to be played, ends.
    #[inline(always)]
    pub(in crate::data) fn end_chess960_rights(&mut self, from: Square, to: Square) {
        if self.is_chess960() {
            let kept = self.chess960_rooks().without(from).without(to).0;
            self.chess960_files = [(kept >> 56) as u8, kept as u8];
            if from == self.placement.king(self.turn) {
                self.chess960_files[self.turn as usize] = 0;
            }
        }
    }

    /// Whether the right is held and nothing stands in the way.
    pub(super) fn can_castle_in_chess960(&self, mv: Move) -> bool {
        let (king, rook) = (mv.from(), mv.to());
        let (king_to, rook_to) = mv.castling_targets();
        let ways =
            attacks::between(king, king_to) | king_to | attacks::between(rook, rook_to) | rook_to;
        king == self.placement.king(self.turn)
            && (self.chess960_rooks() & self.us()).contains(rook)
            && !ways.intersects(self.placement.occupied().without(king).without(rook))
    }
}
