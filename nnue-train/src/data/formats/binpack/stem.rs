//! The 32 bytes that start a chain.

use shakmaty::{Bitboard, Color, Rank, Role, Square};

use super::{fold, unfold};
use crate::data::chess::{Move, Placement, Position};
use crate::data::error::Fault;
use crate::data::formats::{field, pack_pieces, unpack_pieces};
use crate::data::{Entry, GameResult};

pub(in crate::data) const BYTES: usize = 32;
pub(in crate::data) const MAX_PLY: u16 = (1 << 14) - 1;

const EN_PASSANT_PAWN: u8 = 12;
const WHITE_CASTLING_ROOK: u8 = 13;
const BLACK_CASTLING_ROOK: u8 = 14;
const BLACK_KING_TO_MOVE: u8 = 15;

#[inline(always)]
pub(in crate::data) fn decode(stem: &[u8; BYTES]) -> Result<Entry, Fault> {
    let word = |offset| u16::from_be_bytes(field(stem, offset));
    let mut position = Position::new(Placement::default(), Color::White);
    let occupied = Bitboard(u64::from_be_bytes(field(stem, 0)));
    position.placement = unpack_pieces(occupied, field(stem, 8), |square, code| match code {
        EN_PASSANT_PAWN => {
            let passed = Square::new(square as u32 ^ 8);
            match (position.en_passant.replace(passed), square.rank()) {
                (None, Rank::Fourth) => Ok(Color::White.pawn()),
                (None, Rank::Fifth) => Ok(Color::Black.pawn()),
                _ => Err(Fault::EnPassant),
            }
        }
        WHITE_CASTLING_ROOK | BLACK_CASTLING_ROOK => {
            position.allow_castling(square)?;
            Ok(Color::from_white(code == WHITE_CASTLING_ROOK).rook())
        }
        BLACK_KING_TO_MOVE => {
            position.turn = Color::Black;
            Ok(Color::Black.king())
        }
        _ => Ok(Role::ALL[usize::from(code / 2)].of(Color::from_black(code % 2 == 1))),
    })?;
    let sixth_rank = position.turn.relative_rank(Rank::Sixth);
    if position
        .en_passant
        .is_some_and(|passed| passed.rank() != sixth_rank)
    {
        return Err(Fault::EnPassant);
    }
    position.halfmove_clock = word(30);
    Ok(Entry {
        position: position.validated()?,
        mv: Move::from_bits(word(24)),
        score: unfold(word(26)),
        ply: word(28) & MAX_PLY,
        result: GameResult::from_sign(unfold(word(28) >> 14) as i8).ok_or(Fault::Result)?,
        has_ply: true,
    })
}

/// Keeps only the bits of the ply that fit.
pub(in crate::data) fn encode(entry: &Entry, out: &mut Vec<u8>) {
    let position = &entry.position;
    let castling_rooks = position.castling_rooks();
    out.extend(position.placement.occupied().0.to_be_bytes());
    out.extend(pack_pieces(&position.placement, |square, piece| {
        if position
            .en_passant
            .is_some_and(|passed| passed as u32 ^ 8 == square as u32)
        {
            EN_PASSANT_PAWN
        } else if castling_rooks.contains(square) {
            piece
                .color
                .fold_wb(WHITE_CASTLING_ROOK, BLACK_CASTLING_ROOK)
        } else if piece == Color::Black.king() && position.turn.is_black() {
            BLACK_KING_TO_MOVE
        } else {
            2 * (piece.role as u8 - 1) + u8::from(piece.color.is_black())
        }
    }));
    let result_and_ply = fold(entry.result as i16) << 14 | entry.ply & MAX_PLY;
    for word in [
        entry.mv.bits(),
        fold(entry.score),
        result_and_ply,
        position.halfmove_clock,
    ] {
        out.extend(word.to_be_bytes());
    }
}
