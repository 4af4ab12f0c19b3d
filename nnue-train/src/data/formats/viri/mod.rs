//! viriformat: games, each a marlinformat record, then a move and White's score for every position,
//! then a word of zeros.

mod decode;
mod encode;
mod games;

use shakmaty::Square;

pub(in crate::data) use decode::decode_game;
pub(in crate::data) use encode::Encoder;
pub(in crate::data) use games::{game_size, next_games, seek_game, starts_with_games};

use super::marlin;
use crate::data::chess::{Move, MoveKind};

const HEADER_BYTES: usize = marlin::RECORD_BYTES;
const WORD_BYTES: usize = 4;
/// The rules of chess end a game before 18,000.
const MAX_PLIES: usize = 1 << 15;
const MAX_GAME_BYTES: usize = HEADER_BYTES + (MAX_PLIES + 1) * WORD_BYTES;
/// The format has no mark for a move without a score. This one has no negation, so no engine gives
/// it, and the format's usual filter drops it with the mates.
const UNSCORED: i16 = i16::MIN;
const KINDS: [MoveKind; 4] = [
    MoveKind::Normal,
    MoveKind::EnPassant,
    MoveKind::Castling,
    MoveKind::Promotion,
];

#[inline(always)]
fn unpack_move(bits: u16) -> Move {
    let square = |shift: u32| Square::new(u32::from(bits >> shift & 63));
    Move::new(
        KINDS[usize::from(bits >> 14)],
        square(0),
        square(6),
        bits >> 12 & 3,
    )
}

fn pack_move(mv: Move) -> u16 {
    let kind = KINDS.iter().take_while(|&&kind| kind != mv.kind()).count() as u16;
    kind << 14 | (mv.promotion_index() as u16) << 12 | (mv.to() as u16) << 6 | mv.from() as u16
}
