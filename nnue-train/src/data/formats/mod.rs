//! One module for each format. They know bytes and entries, and nothing of files or threads.

pub(super) mod bin;
pub(super) mod binpack;
pub(super) mod bullet;
pub(super) mod labelled;
pub(super) mod marlin;
pub(super) mod pgn;
pub(super) mod plain;
mod score;
pub(super) mod viri;

use super::chess::Placement;
use super::error::Fault;
use super::{Entry, Error};

use shakmaty::{Bitboard, Piece, Square};

/// A text format's reader. After a [`Corrupt`](super::ErrorKind::Corrupt) error it can go on.
pub(super) trait Parser: Send {
    fn next_entry(&mut self) -> Result<Option<Entry>, Error>;
}

/// Reads the board that all binary formats but `.bin` share: four bits for each occupied square,
/// rising, low half of each byte first.
#[inline(always)]
fn unpack_pieces(
    occupied: Bitboard,
    codes: [u8; 16],
    mut piece_of: impl FnMut(Square, u8) -> Result<Piece, Fault>,
) -> Result<Placement, Fault> {
    if occupied.count() > 32 {
        return Err(Fault::TooManyPieces);
    }
    let mut codes = u128::from_le_bytes(codes);
    let mut placement = Placement::default();
    for square in occupied {
        placement.put(square, piece_of(square, codes as u8 & 15)?);
        codes >>= 4;
    }
    Ok(placement)
}

fn pack_pieces(placement: &Placement, code_of: impl Fn(Square, Piece) -> u8) -> [u8; 16] {
    let mut codes = 0_u128;
    for (index, (square, piece)) in placement.pieces().enumerate() {
        codes |= u128::from(code_of(square, piece)) << (4 * index);
    }
    codes.to_le_bytes()
}

/// The field of a fixed-size record that starts at `offset`.
#[inline(always)]
fn field<const N: usize>(record: &[u8], offset: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&record[offset..offset + N]);
    bytes
}
