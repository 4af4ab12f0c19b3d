//! `.bin`: 40-byte little-endian records, the position being a bit stream read lowest bit first.

use shakmaty::{Color, Role, Square};

use super::field;
use crate::data::chess::{Move, Placement, Position};
use crate::data::error::Fault;
use crate::data::{Entry, GameResult};

pub(in crate::data) const RECORD_BYTES: usize = 40;
const POSITION_BYTES: usize = 32;
const MAX_CLOCK: u16 = 127;

/// `record` is [`RECORD_BYTES`] long.
pub(in crate::data) fn decode(record: &[u8]) -> Result<Entry, Fault> {
    let position = decode_position(field(record, 0)).map_err(|fault| {
        if record.iter().all(|&byte| byte == 0) {
            Fault::Zeros
        } else {
            fault
        }
    })?;
    let mv = u16::from_le_bytes(field(record, 34));
    Ok(Entry {
        position,
        mv: Move::from_bits(swap_kind(mv) | (mv & 0xfff) << 2 | mv >> 12 & 3),
        score: i16::from_le_bytes(field(record, 32)),
        ply: u16::from_le_bytes(field(record, 36)),
        result: GameResult::from_sign(record[38] as i8).ok_or(Fault::Result)?,
        has_ply: true,
    })
}

pub(in crate::data) fn encode(entry: &Entry, out: &mut Vec<u8>) {
    let mv = entry.mv.bits();
    out.extend(&encode_position(&entry.position, entry.ply / 2 + 1).bytes[..POSITION_BYTES]);
    out.extend(entry.score.to_le_bytes());
    out.extend((swap_kind(mv) | (mv & 3) << 12 | mv >> 2 & 0xfff).to_le_bytes());
    out.extend(entry.ply.to_le_bytes());
    out.extend([entry.result as u8, 0xff]);
}

/// A move's two kind bits in the other format, which swaps castling and en passant.
fn swap_kind(mv: u16) -> u16 {
    (mv ^ (mv >> 1 & 0x4000)) & 0xc000
}

/// The squares in FEN order, without the kings'.
fn listed_squares(kings: [Square; 2]) -> impl Iterator<Item = Square> {
    (0..64)
        .map(|index| Square::new(index ^ 0b11_1000))
        .filter(move |square| !kings.contains(square))
}

fn decode_position(bytes: [u8; POSITION_BYTES]) -> Result<Position, Fault> {
    let mut bits = Bits::new();
    bits.bytes[..POSITION_BYTES].copy_from_slice(&bytes);
    let turn = Color::from_black(bits.read(1) == 1);
    let kings = [Square::new(bits.read(6)), Square::new(bits.read(6))];
    if kings[0] == kings[1] {
        return Err(Fault::Kings);
    }
    let mut placement = Placement::default();
    placement.put(kings[0], Color::White.king());
    placement.put(kings[1], Color::Black.king());
    for square in listed_squares(kings) {
        if bits.read(1) == 1 {
            let code = bits.read(4);
            let role = Role::ALL[..5]
                .get(code as usize & 7)
                .ok_or(Fault::PieceType)?;
            placement.put(square, role.of(Color::from_black(code >= 8)));
        }
    }
    let mut position = Position::new(placement, turn);
    position.castling = bits.read(4) as u8;
    position.en_passant = (bits.read(1) == 1).then(|| Square::new(bits.read(6)));
    let (low_clock, _move_number, high_clock) = (bits.read(6), bits.read(16), bits.read(1));
    position.halfmove_clock = (high_clock << 6 | low_clock) as u16;
    if bits.used > 8 * POSITION_BYTES {
        return Err(Fault::PositionOverflow);
    }
    position.validated()
}

fn encode_position(position: &Position, move_number: u16) -> Bits {
    let mut bits = Bits::new();
    let kings = [Color::White, Color::Black].map(|color| position.placement.king(color));
    bits.write(position.turn.is_black().into(), 1);
    bits.write(kings[0].into(), 6);
    bits.write(kings[1].into(), 6);
    for square in listed_squares(kings) {
        match position.placement.piece_at(square) {
            Some(piece) => {
                bits.write(
                    1 | (piece.role as u32 - 1) << 1 | piece.color.fold_wb(0, 16),
                    5,
                );
            }
            None => bits.used += 1,
        }
    }
    bits.write(position.castling.into(), 4);
    match position.en_passant {
        Some(square) => bits.write(1 | u32::from(square) << 1, 7),
        None => bits.used += 1,
    }
    let clock = u32::from(position.halfmove_clock.min(MAX_CLOCK));
    bits.write(clock & 63, 6);
    bits.write(move_number.into(), 16);
    bits.write(clock >> 6, 1);
    bits
}

/// The position's bits, with room for the 357 that a board full of pieces would claim.
struct Bits {
    bytes: [u8; 52],
    used: usize,
}

impl Bits {
    fn new() -> Self {
        Self {
            bytes: [0; 52],
            used: 0,
        }
    }

    fn read(&mut self, width: usize) -> u32 {
        let word = u32::from_le_bytes(field(&self.bytes, self.used / 8)) >> (self.used % 8);
        self.used += width;
        word & ((1 << width) - 1)
    }

    fn write(&mut self, value: u32, width: usize) {
        let start = self.used / 8;
        let word = u32::from(self.bytes[start]) | value << (self.used % 8);
        self.bytes[start..start + 4].copy_from_slice(&word.to_le_bytes());
        self.used += width;
    }
}
