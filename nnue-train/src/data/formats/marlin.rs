//! marlinformat: 32-byte records, with the score and the result for White and no move.

use shakmaty::{Bitboard, Color, Role, Square};

use super::score::from_full_range;
use super::{field, pack_pieces, unpack_pieces};
use crate::data::chess::{Move, Position};
use crate::data::error::Fault;
use crate::data::{Entry, GameResult};

pub(in crate::data) const RECORD_BYTES: usize = 32;
const BLACK: u8 = 8;
const CASTLING_ROOK: u8 = 6;
const BLACK_TO_MOVE: u8 = 0x80;
const NO_EN_PASSANT: u8 = 64;

/// `record` is [`RECORD_BYTES`] long.
pub(in crate::data) fn decode(record: &[u8]) -> Result<Entry, Fault> {
    let occupied = Bitboard(u64::from_le_bytes(field(record, 0)));
    if occupied.is_empty() && record.iter().all(|&byte| byte == 0) {
        return Err(Fault::Zeros);
    }
    let mut rooks = Bitboard::EMPTY;
    let placement = unpack_pieces(occupied, field(record, 8), |square, code| {
        let role = match code & !BLACK {
            CASTLING_ROOK => {
                rooks.add(square);
                Role::Rook
            }
            role => *Role::ALL.get(usize::from(role)).ok_or(Fault::PieceType)?,
        };
        Ok(role.of(Color::from_black(code & BLACK != 0)))
    })?;
    let turn = Color::from_black(record[24] & BLACK_TO_MOVE != 0);
    let mut position = Position::new(placement, turn);
    position.en_passant = match record[24] & !BLACK_TO_MOVE {
        NO_EN_PASSANT => None,
        square => Some(Square::try_from(square).map_err(|_| Fault::EnPassant)?),
    };
    position.halfmove_clock = record[25].into();
    let moves_played = u16::from_le_bytes(field(record, 26)).saturating_sub(1);
    let result = GameResult::from_sign(record[30].wrapping_sub(1) as i8).ok_or(Fault::Result)?;
    Ok(Entry {
        position: position.validated()?.with_rights(rooks)?,
        mv: Move::NONE,
        score: from_full_range(i16::from_le_bytes(field(record, 28)), turn.is_black()),
        ply: moves_played
            .saturating_mul(2)
            .saturating_add(turn.is_black().into()),
        result: turn.fold_wb(result, -result),
        // Writers that do not know the move number put 0 or 1.
        has_ply: moves_played > 0 || occupied.count() == 32,
    })
}

/// Whether a record also has an en passant field that a game could give. Those of bulletformat
/// often decode, but seldom have one.
pub(in crate::data) fn is_likely(record: &[u8]) -> bool {
    matches!(record[24] & !BLACK_TO_MOVE, 16..24 | 40..48 | NO_EN_PASSANT) && decode(record).is_ok()
}

pub(in crate::data) fn encode(entry: &Entry, out: &mut Vec<u8>) {
    let position = &entry.position;
    let (turn, rooks) = (position.turn, position.castling_rooks());
    out.extend(position.placement.occupied().0.to_le_bytes());
    out.extend(pack_pieces(&position.placement, |square, piece| {
        let role = if rooks.contains(square) {
            CASTLING_ROOK
        } else {
            piece.role as u8 - 1
        };
        role | piece.color.fold_wb(0, BLACK)
    }));
    out.push(turn.fold_wb(0, BLACK_TO_MOVE) | position.en_passant.map_or(NO_EN_PASSANT, u8::from));
    out.push(u8::try_from(position.halfmove_clock).unwrap_or(u8::MAX));
    out.extend((entry.ply / 2 + 1).to_le_bytes());
    out.extend(score_for_white(entry).to_le_bytes());
    out.extend([
        (turn.fold_wb(entry.result, -entry.result) as i8 + 1) as u8,
        0,
    ]);
}

/// Never `i16::MIN`.
pub(super) fn score_for_white(entry: &Entry) -> i16 {
    let score = entry.score.max(-i16::MAX);
    entry.position.turn.fold_wb(score, -score)
}
